"""What runs on each machine: it installs ndnlite, and owns that machine's daemons.

This file is sent as text and run by the machine's Python, so it imports only the standard
library. Requests are lines of JSON on standard input, and answers are marked lines on standard
output. When the input ends or falls silent, it stops its daemons and removes its files.
"""

import base64
import contextlib
import hashlib
import io
import json
import os
import random
import re
import select
import shutil
import signal
import socket
import subprocess
import sys
import sysconfig
import tempfile
import threading
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

MARK = b"ndnlite-agent "  # Login scripts may print lines of their own.
KEEP_UNUSED_DAYS = 30
START_LIMIT_S = 120.0
PIP_LIMIT_S = 600.0
_STOP_PATIENCE_S = 5.0
_PIP = ("-m", "pip", "install", "--no-input", "--no-cache-dir", "--disable-pip-version-check")
_CHECK = """
import importlib.metadata, json, re, sys
def numbers(version): return [int(part) for part in re.findall("[0-9]+", version)]
for name, least in json.loads(sys.argv[1]).items():
    try: found = importlib.metadata.version(name)
    except ImportError: found = "0"
    if numbers(found) < numbers(least): print(f"{name}>={least}")
"""


class Agent:
    """Runs on a remote machine, and starts and stops daemons there as the lab asks."""

    def __init__(self) -> None:
        roomy = len(tempfile.gettempdir()) < 70  # A Unix socket's path is short.
        self.folder = Path(tempfile.mkdtemp(prefix="ndnlite-", dir=None if roomy else "/tmp"))
        self._cache = self._source = self._libraries = Path()
        self._children: dict[object, subprocess.Popen[bytes]] = {}
        self._unfinished: set[Path] = set()
        self._spawning = threading.Lock()
        self._writing = threading.Lock()

    def answer(self, line: bytes) -> None:
        number, verb, arguments = json.loads(line)
        try:
            reply = [number, getattr(self, f"do_{verb}")(*arguments), None]
        except Exception as error:
            reply = [number, None, str(error) or repr(error)]
        with self._writing, contextlib.suppress(OSError):
            sys.stdout.buffer.write(b"\n" + MARK + json.dumps(reply).encode() + b"\n")
            sys.stdout.buffer.flush()

    def do_ping(self) -> None:
        pass

    def do_hello(self, cache: str | None, digest: str) -> dict[str, Any]:
        usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ndnlite"
        self._cache = Path(cache).expanduser().absolute() if cache else usual
        self._source = self._cache / f"ndnlite-source-{digest}"
        if installed := self._source.is_dir():
            os.utime(self._source)
        for old in self._cache.glob("ndnlite-source-*"):
            with contextlib.suppress(OSError):
                unused = time.time() - old.stat().st_mtime > KEEP_UNUSED_DAYS * 86_400
                if unused and re.fullmatch("ndnlite-source-[0-9a-f]{16}", old.name):
                    shutil.rmtree(old)
        return {"folder": str(self.folder), "installed": installed}

    @contextlib.contextmanager
    def _building(self, target: Path) -> Iterator[Path]:
        """A folder that appears in one step, since machines may share a home."""
        self._cache.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=".ndnlite-", dir=self._cache))
        self._unfinished.add(draft)
        yield draft
        try:
            draft.rename(target)
        except OSError:
            if not target.is_dir():
                raise

    def do_install(self, archive: str) -> None:
        with self._building(self._source) as draft:
            zipfile.ZipFile(io.BytesIO(base64.b64decode(archive))).extractall(draft)

    def _spawn(self, key: object, arguments: list[str], log: Path) -> "subprocess.Popen[bytes]":
        search = [str(self._source), str(self._libraries), os.environ.get("PYTHONPATH")]
        environment = {"PYTHONPATH": os.pathsep.join(filter(None, search))}
        with self._spawning, log.open("ab") as output:
            process = self._children[key] = subprocess.Popen(
                [sys.executable, "-P", *arguments],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=os.environ | environment | {"TMPDIR": str(self.folder)},
            )
        return process

    def _python(self, *arguments: str) -> tuple[int, list[str]]:
        log = self.folder / "python.log"
        log.write_bytes(b"")
        status = self._spawn("python", list(arguments), log).wait(PIP_LIMIT_S)
        return status, log.read_text(errors="replace").strip().splitlines()

    def do_libraries(self, least: dict[str, str]) -> None:
        """Have the daemon's libraries: the machine's own, or else from its package index."""
        wanted = [f"{name}>={version}" for name, version in least.items()]
        kind = f"{sys.implementation.cache_tag}-{sysconfig.get_platform()}"
        digest = hashlib.sha256(" ".join(wanted).encode()).hexdigest()[:8]
        self._libraries = self._cache / f"ndnlite-libraries-{kind}-{digest}"
        said = self._python("-c", _CHECK, json.dumps(least))[1]
        if missing := [line for line in said if line in wanted]:
            with self._building(self._libraries) as draft:
                pip = [*_PIP, "--retries=1", "--target", str(draft)]
                status, said = self._python(*pip, *wanted)
                if status:
                    raise RuntimeError(
                        f"{sys.executable} lacks {' '.join(missing)}, and pip could not fetch "
                        f"them ({said[-1] if said else status}); install them there, or set "
                        "ssh.python to a Python that has them"
                    )

    def do_ports(self, address: str | None, span: list[int], count: int) -> tuple[str, list[int]]:
        """The address for router traffic, and free UDP ports on it."""
        reached = os.environ.get("SSH_CONNECTION", "").split()[2:3]
        if not address and not reached:
            raise RuntimeError("its SSH server does not tell its address; give it an `address`")
        address = address or reached[0].removeprefix("::ffff:")
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        with socket.socket(family, socket.SOCK_DGRAM) as probe:
            try:
                probe.bind((address, 0))
            except OSError as error:
                raise RuntimeError(f"cannot listen on {address}: {error.strerror}") from None
        ports, free = range(span[0], span[1] + 1), []
        for port in random.sample(ports, len(ports)):
            with contextlib.suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as probe:
                probe.bind((address, port))
                free.append(port)
            if len(free) == count:
                return address, free
        raise RuntimeError(f"{count} routers need more free UDP ports than {span} has")

    def do_write(self, name: str, content: str) -> None:
        (self.folder / name).write_bytes(base64.b64decode(content))  # The folder is private.

    def do_read(self, name: str, offset: int, size: int) -> str:
        """A piece of a file of this run; empty at its end, or if there is no such file."""
        with contextlib.suppress(FileNotFoundError), (self.folder / name).open("rb") as file:
            return base64.b64encode(os.pread(file.fileno(), size, offset)).decode()
        return ""

    def do_start(self, index: int, config: str) -> bool:
        """Start a daemon, and say whether it came to listen."""
        path = self.folder / f"{index}.toml"
        path.write_text(config, encoding="utf-8")
        command = ["-m", "ndnlite", "daemon", "--config", str(path), "--until-stdin-closes"]
        process = self._spawn(index, command, path.with_suffix(".log"))
        deadline = time.monotonic() + START_LIMIT_S
        while process.poll() is None and time.monotonic() < deadline:
            with socket.socket(socket.AF_UNIX) as probe:
                if probe.connect_ex(str(path.with_suffix(".sock"))) == 0:
                    return True
            time.sleep(0.1)
        return False

    def do_log(self, index: int, max_bytes: int) -> str:
        with (self.folder / f"{index}.log").open("a+b") as file:
            file.seek(0)
            text = file.read(max_bytes).decode(errors="replace")
            file.truncate(0)
        return text

    def do_kill(self, index: int) -> None:
        process = self._children.pop(index)
        process.kill()
        process.communicate()

    def do_stop(self) -> None:
        processes = list(self._children.values())
        for process in processes:
            process.terminate()
        deadline = time.monotonic() + _STOP_PATIENCE_S
        for process in processes:
            try:
                process.wait(max(0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def clean_up(self) -> None:
        self._spawning.acquire()  # For good: nothing starts after this.
        self.do_stop()
        for folder in (self.folder, *self._unfinished):
            shutil.rmtree(folder, ignore_errors=True)


def main(patience_s: float) -> None:
    agent = Agent()
    endings = (signal.SIGHUP, signal.SIGTERM, signal.SIGINT)
    try:
        for number in endings:
            signal.signal(number, lambda *_: sys.exit())
        unread = b""
        while select.select([0], [], [], patience_s)[0] and (block := os.read(0, 1 << 16)):
            *lines, unread = (unread + block).split(b"\n")
            for line in lines:
                # This thread never writes, so a controller that has vanished cannot block it.
                threading.Thread(target=agent.answer, args=(line,), daemon=True).start()
    finally:
        for number in endings:
            signal.signal(number, signal.SIG_IGN)
        agent.clean_up()
        os._exit(0)
