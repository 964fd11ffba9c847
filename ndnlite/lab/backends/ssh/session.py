"""One SSH connection to a machine, and the agent at its far end."""

import asyncio
import contextlib
import itertools
import json
import statistics
import time
from pathlib import Path
from typing import Any, Final

from ndnlite.errors import JobError
from ndnlite.lab.backends.ssh import agent
from ndnlite.lab.backends.ssh.login import Login, Unreachable, cause, load_asyncssh
from ndnlite.lab.scenario.machines import Machine

AGENT_PATIENCE: Final = 3  # Timeouts of silence, after which an agent stops its routers.
_BEAT_S: Final = 0.5
_DISTANCE_PINGS: Final = 9
_MAX_ANSWER_BYTES: Final = 64 << 20
_CLOSE_LIMIT_S: Final = 10.0
# The same in every shell and every Python, and free of users' text.
_BOOTSTRAP: Final = (
    "import sys; del sys.path[0]; "
    'sys.version_info < (3, 11) and sys.exit("this is Python %d.%d" % sys.version_info[:2]); '
    "exec(sys.stdin.buffer.read(int(sys.argv[1]))); "
    'print("\\n" + MARK.decode() + "[0, null, null]", flush=True); main(float(sys.argv[2]))'
)


def _quoted(word: str) -> str:
    """Always in quotes: `shlex.quote` would leave `a=b` for a shell to take as an assignment."""
    return "'" + word.replace("'", "'\"'\"'") + "'"


class Session:
    """It takes one of sshd's sessions, however many routers the machine runs."""

    def __init__(self, machine: Machine, config: Path | None, timeout_s: float) -> None:
        self.machine = machine
        self.lost = ""  # The cause, once the machine has gone.
        self.distance_s = 0.0
        self._ssh = load_asyncssh()
        self._login = Login(machine, config)
        self._timeout_s = timeout_s
        self._connection: Any = None
        self._process: Any = None
        self._numbers = itertools.count(1)
        self._answers: dict[int, asyncio.Future[tuple[Any, str | None]]] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._silent_beats = 0
        self._complaint = b""  # The end of the agent's standard error.

    async def connect(self) -> None:
        self._connection = await self._login.open(self._timeout_s)

    async def start_agent(self) -> None:
        source = Path(agent.__file__).read_bytes()
        python = self.machine.python or "python3"
        python = "." + python[1:] if python.startswith("~/") else python  # sshd starts at home.
        patience_s = AGENT_PATIENCE * self._timeout_s
        command = f"{_quoted(python)} -c {_quoted(_BOOTSTRAP)} {len(source)} {patience_s:f}"
        ready = self._answers[0] = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(patience_s):
                self._process = await self._connection.create_process(
                    command, encoding=None, request_pty=False, x11_forwarding=False
                )
                errors = asyncio.create_task(self._read_errors())
                self._tasks += [errors, asyncio.create_task(self._read())]
                with contextlib.suppress(OSError):  # It has ended, and says why.
                    self._process.stdin.write(source)
                await ready
                if self.lost:
                    await errors
        except (OSError, self._ssh.Error) as error:
            self._lose(cause(error))
        if self.lost:
            said = self._complaint.decode(errors="replace").strip().splitlines() or [self.lost]
            raise JobError(
                f"{self.machine.host}: cannot run {python!r} ({said[-1]}); a machine needs "
                "Python 3.11 or later, which ssh.python can name"
            )
        self._tasks.append(asyncio.create_task(self._beat()))

    async def call(self, verb: str, *arguments: object) -> Any:
        """Have the agent do something. This waits for as long as the machine shows life."""
        number = next(self._numbers)
        answer = self._answers[number] = asyncio.get_running_loop().create_future()
        try:
            self._send(number, verb, arguments)
            value, error = (None, self.lost) if self.lost else await answer
        finally:
            del self._answers[number]
        if error is not None:
            raise (Unreachable if self.lost else JobError)(f"{self.machine.host}: {error}")
        return value

    async def is_alive(self) -> bool:
        with contextlib.suppress(Unreachable):
            await self.call("ping")
        return not self.lost

    async def measure_distance(self) -> None:
        trips = []
        for _ in range(_DISTANCE_PINGS):
            started = time.monotonic()
            await self.call("ping")
            trips.append(time.monotonic() - started)
        self.distance_s = statistics.median_low(trips)

    async def forward(self, here: str, there: str) -> None:
        """Make a Unix socket of this machine lead to one of the other."""
        await self._connection.forward_local_path(here, there)

    async def check_forwarding(self, there: str) -> None:
        try:
            _, writer = await self._connection.open_unix_connection(there)
            writer.close()
        except self._ssh.Error as error:
            raise JobError(
                f"{self.machine.host}: cannot reach a router's Unix socket ({error}); its sshd "
                "must allow that (AllowStreamLocalForwarding and AllowTcpForwarding)"
            ) from None

    def _send(self, number: int, verb: str, arguments: tuple[object, ...]) -> None:
        try:
            self._process.stdin.write(json.dumps([number, verb, arguments]).encode() + b"\n")
        except (OSError, self._ssh.Error):
            self._lose("the connection was closed")

    async def _beat(self) -> None:
        # Beats are counted, not timed, so that a pause of this process blames no machine.
        while not self.lost:
            self._send(-1, "ping", ())
            await asyncio.sleep(_BEAT_S)
            self._silent_beats += 1
            if self._silent_beats * _BEAT_S > self._timeout_s:
                self._lose(f"silent for {self._timeout_s:g} s")
        self._connection.abort()  # Which also ends the connections to its routers.

    async def _read(self) -> None:
        unread = b""
        with contextlib.suppress(OSError, ValueError, self._ssh.Error):
            while len(unread) < _MAX_ANSWER_BYTES and (
                block := await self._process.stdout.read(1 << 20)
            ):
                self._silent_beats = 0
                *lines, unread = (unread + block).split(b"\n")
                for line in lines:
                    if line.startswith(agent.MARK):
                        number, value, error = json.loads(line.removeprefix(agent.MARK))
                        if number in self._answers and not self._answers[number].done():
                            self._answers[number].set_result((value, error))
        self._lose("the connection was closed")

    async def _read_errors(self) -> None:
        with contextlib.suppress(OSError, self._ssh.Error):
            while block := await self._process.stderr.read(4096):
                self._complaint = (self._complaint + block)[-1000:]

    def _lose(self, why: str) -> None:
        self.lost = self.lost or why
        for answer in self._answers.values():
            if not answer.done():
                answer.set_result((None, self.lost))

    async def close(self) -> None:
        """End the agent's input, and wait while it cleans up."""
        try:
            for task in self._tasks[2:]:
                task.cancel()
            if self._process is not None and not self.lost:
                with contextlib.suppress(OSError, self._ssh.Error):
                    self._process.stdin.write_eof()
                    await asyncio.wait_for(self._process.wait_closed(), _CLOSE_LIMIT_S)
        finally:
            for task in self._tasks:
                task.cancel()
            self._lose("the connection was closed")
            if self._connection is not None:
                self._connection.close()
                await self._connection.wait_closed()
            await self._login.close()
