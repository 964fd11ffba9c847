"""Daemons on other machines, whose control sockets are forwarded to this one."""

import asyncio
import base64
import contextlib
import logging
from pathlib import Path
from typing import Any, Final

import msgspec
from msgspec.structs import replace

from ndnlite.client.address import Address
from ndnlite.errors import JobError
from ndnlite.lab.backends.real.fleet import gather
from ndnlite.lab.backends.real.testbed import MAX_LOG_BYTES, Testbed, config_text
from ndnlite.lab.backends.ssh import bundle
from ndnlite.lab.backends.ssh.login import Unreachable
from ndnlite.lab.backends.ssh.session import Session
from ndnlite.lab.scenario import machines
from ndnlite.lab.scenario.model import Scenario
from ndnlite.node.config import RouterConfig
from ndnlite.notices import Notice

DEFAULT_PORTS: Final = (20_000, 31_999)
_LOGINS_AT_ONCE: Final = 8  # sshd starts to refuse at 10, and a jump host sees them all.
_PIECE_BYTES: Final = 1 << 20

_log = logging.getLogger(__name__)


def _text(content: bytes) -> str:
    return base64.b64encode(content).decode()


class SshTestbed(Testbed):
    """Spreads the routers over the listed machines, and starts and stops their daemons there."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.settings = settings = scenario.settings.ssh or machines.SshSettings()
        listed = machines.list_machines(settings, scenario.source, scenario.base)
        machines.check_pins(listed, scenario.topology.routers, scenario.source)
        config = machines.config_path(settings, scenario.source, scenario.base)
        self.session_of: dict[str, Session] = {}
        self.warnings: list[Notice] = []
        self._sessions = [Session(machine, config, settings.timeout_s) for machine in listed]
        self._addresses: dict[str, Address] = {}
        self._folders: dict[Session, str] = {}

    def routers_of(self, session: Session) -> list[str]:
        return [router for router, own in self.session_of.items() if own is session]

    def used(self) -> list[Session]:
        return list(dict.fromkeys(self.session_of.values()))

    async def make_network(self) -> None:
        turn = asyncio.Semaphore(_LOGINS_AT_ONCE)

        async def log_in(session: Session) -> str:
            try:
                async with turn:
                    await session.connect()
            except Unreachable as error:
                return str(error)
            return ""

        causes = dict(zip(self._sessions, await gather(map(log_in, self._sessions)), strict=True))
        answering = {s.machine.host: s for s, cause in causes.items() if not cause}
        if not answering:
            raise JobError("no machine can be used: " + "; ".join(list(causes.values())[:5]))
        self.warnings = [
            Notice("machine-left-out", "{cause}, so it was left out", cause=str(cause))
            for cause in causes.values()
            if cause
        ]
        placed = machines.place([s.machine for s in answering.values()], list(self.index))
        self.session_of = {r: answering[host] for host, own in placed.items() for r in own}
        await gather(map(self._prepare, self.used()))
        await gather(session.measure_distance() for session in self.used())

    async def _prepare(self, session: Session) -> None:
        machine, routers = session.machine, self.routers_of(session)
        digest, archive = bundle.this_version()
        await session.start_agent()
        found = await session.call("hello", machine.folder, digest)
        self._folders[session] = found["folder"]
        if not found["installed"]:
            _log.info("installing ndnlite on %s", machine.host)
            await session.call("install", _text(archive))
        await session.call("libraries", bundle.LIBRARIES)
        if self.scenario.settings.routing.authenticate:
            await session.call("write", "key", _text((self.folder / "key").read_bytes()))
        span = machine.ports or DEFAULT_PORTS
        address, ports = await session.call("ports", machine.address, span, len(routers))
        for router, port in zip(routers, ports, strict=True):
            self._addresses[router] = Address("udp", address, port)
            here = self.control_uri(router).removeprefix("unix://")
            await session.forward(here, self._socket_there(router))

    def _socket_there(self, router: str) -> str:
        return f"{self._folders[self.session_of[router]]}/{self.index[router]}.sock"

    def listen_uri(self, router: str) -> str:
        return str(self._addresses[router])

    def distance_s(self, router: str) -> float:
        return self.session_of[router].distance_s

    async def _send_schemes(self, router: str, plain: dict[str, Any]) -> None:
        """Copy the files of the user's own strategy and policies, and name the copies."""
        tables = [plain, plain["cache"], *plain["cache"]["partition"]]
        for number, table in enumerate(tables):
            key = "policy" if number else "strategy"
            place, _, attribute = (table[key] or "").rpartition(":")
            if place.endswith(".py"):
                name = f"{self.index[router]}-{number}-{Path(place).name}"
                await self.session_of[router].call("write", name, _text(Path(place).read_bytes()))
                table[key] = f"{name}:{attribute}"

    async def start(self, config: RouterConfig) -> None:
        """Waits for the daemon to listen, since a forwarded socket accepts whether or not."""
        router = str(config.name)
        session, there = self.session_of[router], self._socket_there(router)
        listen = [self.listen_uri(router), f"unix://{there}"]
        plain = msgspec.to_builtins(replace(self.addressed(config), listen=listen))
        await self._send_schemes(router, plain)
        text = config_text(msgspec.convert(plain, RouterConfig))
        if not await session.call("start", self.index[router], text):
            said = (await self.log(router)).strip().splitlines() or ["timeout"]
            raise JobError(f"router {router!r} did not start on {session.machine.host}: {said[-1]}")
        await session.check_forwarding(there)

    async def log(self, router: str) -> str:
        try:
            return str(await self.session_of[router].call("log", self.index[router], MAX_LOG_BYTES))
        except Unreachable:
            return ""

    def capture_place(self, name: str) -> str:
        return name  # Beside the configuration, in the run's folder there.

    async def fetch_capture(self, router: str, target: Path) -> None:
        session, offset = self.session_of[router], 0
        try:
            while text := await session.call("read", target.name, offset, _PIECE_BYTES):
                with target.open("ab") as file:
                    offset += file.write(base64.b64decode(text))
        except Unreachable:
            target.unlink(missing_ok=True)  # It would end in the middle of a packet.

    async def kill(self, router: str) -> None:
        await self.session_of[router].call("kill", self.index[router])

    async def stop_all(self) -> None:
        async def stop(session: Session) -> None:
            with contextlib.suppress(Unreachable):
                await session.call("stop")

        await gather(stop(session) for session in self._folders if not session.lost)

    async def close(self) -> None:
        try:
            await gather(session.close() for session in self._sessions)
        finally:
            await super().close()
