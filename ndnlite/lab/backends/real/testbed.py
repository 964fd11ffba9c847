"""Where daemons run. A back end is a subclass that says how to reach and start them."""

import asyncio
import contextlib
import os
import random
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO, Final

import msgspec
import tomli_w
from msgspec.structs import replace

from ndnlite import _version
from ndnlite.client.address import MAX_UNIX_PATH_BYTES
from ndnlite.errors import JobError, writing
from ndnlite.lab.inputs.maps.topology import routing_distances_ms
from ndnlite.lab.scenario.model import Scenario, without_none
from ndnlite.node.config import DEFAULT_PCAP_BYTES, NeighbourConfig, RouterConfig

NDNLITE: Final = (sys.executable, "-P", "-m", "ndnlite")  # -P: not from the working directory.
MAX_LOG_BYTES: Final = 4 << 20
_STOP_PATIENCE_S: Final = 5.0
_PORTS: Final = range(20_000, 32_000)  # Below those that kernels hand out by themselves.


def config_text(config: RouterConfig) -> str:
    return tomli_w.dumps(without_none(msgspec.to_builtins(config)))


class Testbed:
    """Daemons as processes of this machine, joined over loopback: back end `local`.

    A daemon stops when its standard input closes, so none outlives this process however it ends.
    """

    __test__ = False  # Not a test, whatever pytest makes of its name.
    link_emulation = "face"  # Who delays packets.

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.index = {router: at for at, router in enumerate(scenario.topology.routers)}
        self.folder = Path()
        self.scratch: Path | None = None  # Where captures end up. Without it there are none.
        self._captures: dict[str, list[str]] = {}
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._ports: dict[str, int] = {}
        self._opened = False

    async def open(self) -> None:
        roomy = len(tempfile.gettempdir()) + 32 < MAX_UNIX_PATH_BYTES
        self.folder = Path(tempfile.mkdtemp(prefix="ndnlite-", dir=None if roomy else "/tmp"))
        self._opened = True
        if self.scenario.settings.routing.authenticate:
            (self.folder / "key").write_text(secrets.token_hex(32))  # The folder is private.
        await self.make_network()

    async def make_network(self) -> None:
        """Make whatever the daemons' addresses need."""
        candidates = iter(random.sample(_PORTS, len(_PORTS)))
        for router in self.index:
            for port in candidates:
                with contextlib.suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", port))
                    self._ports[router] = port
                    break
            else:
                raise JobError("there are not enough free UDP ports on 127.0.0.1")

    def listen_uri(self, router: str) -> str:
        return f"udp://127.0.0.1:{self._ports[router]}"

    def neighbour_uri(self, router: str, neighbour: str) -> str:
        """The address at which `router` reaches `neighbour`."""
        return self.listen_uri(neighbour)

    def control_uri(self, router: str) -> str:
        """Where this process reaches a daemon, as a local application."""
        return f"unix://{self.folder}/{self.index[router]}.sock"

    def distance_s(self, router: str) -> float:
        """The round trip from this process to a router's machine, which no link stands for."""
        return 0.0

    def addressed(self, config: RouterConfig) -> RouterConfig:
        """A router's configuration with its addresses and its neighbours, for one start."""
        router, neighbours = str(config.name), []
        for link, distance_ms in routing_distances_ms(self.scenario.topology.links):
            if router in (link.a, link.b):
                uri = self.neighbour_uri(router, link.b if link.a == router else link.a)
                neighbour = NeighbourConfig(uri=uri, distance_ms=distance_ms, loss=link.loss)
                neighbour.bandwidth_mbps = link.bandwidth_mbps
                neighbour.price_per_gb = link.price_per_gb
                if self.link_emulation == "face":
                    neighbour.delay_ms = link.delay_ms
                neighbours.append(neighbour)
        key_file = "key" if self.scenario.settings.routing.authenticate else None
        listen = [self.listen_uri(router), self.control_uri(router)]
        config = replace(config, listen=listen, neighbour=neighbours, key_file=key_file)
        run = self.scenario.settings.run
        if run.pcap and self.scratch is not None:
            self._captures.setdefault(router, []).append(name := f"{secrets.token_hex(8)}.pcap")
            config.pcap = self.capture_place(name)
            config.pcap_max_bytes = run.pcap_max_bytes or DEFAULT_PCAP_BYTES
        return config

    def capture_place(self, name: str) -> str:
        """Where a daemon writes a capture, as its configuration says it."""
        assert self.scratch is not None
        return str(self.scratch.absolute() / name)

    async def fetch_capture(self, router: str, target: Path) -> None:
        """Bring the capture that has the name of `target` there, unless it is lost."""

    async def captures(self) -> dict[str, list[Path]]:
        """Each router's captures, once the daemons have stopped."""
        found = {}
        for router, file_names in self._captures.items():
            assert self.scratch is not None
            paths = [self.scratch / name for name in file_names]
            for path in paths:
                await self.fetch_capture(router, path)
            found[router] = [path for path in paths if path.exists()]
        return found

    async def start(self, config: RouterConfig) -> None:
        """Start a daemon, without waiting for it to listen."""
        router = str(config.name)
        path = self.folder / f"{self.index[router]}.toml"
        with writing(path):
            path.write_text(config_text(self.addressed(config)), encoding="utf-8")
        command = [*NDNLITE, "daemon", "--config", str(path), "--until-stdin-closes"]
        with path.with_suffix(".log").open("ab") as log:
            self._processes[router] = self.spawn(router, command, log)

    def spawn(self, router: str, command: list[str], log: IO[bytes]) -> "subprocess.Popen[bytes]":
        return spawn_child(command, log)

    def has_exited(self, router: str) -> bool:
        return router in self._processes and self._processes[router].poll() is not None

    async def log(self, router: str) -> str:
        """What a router has logged since this was last asked."""
        path = self.folder / f"{self.index[router]}.log"
        if not path.exists():
            return ""
        with path.open("r+b") as file:
            text = file.read(MAX_LOG_BYTES).decode(errors="replace")
            file.truncate(0)
        return text

    async def kill(self, router: str) -> None:
        """End a daemon as a crash would."""
        process = self._processes.pop(router)
        process.kill()
        reap(process)

    async def stop_all(self) -> None:
        processes, self._processes = list(self._processes.values()), {}
        for process in processes:
            process.terminate()
        for process in processes:
            reap(process)  # Without yielding, so that a second Ctrl-C cannot cut this short.
        await asyncio.sleep(0)

    async def close(self) -> None:
        try:
            await self.stop_all()
        finally:
            if self._opened:
                shutil.rmtree(self.folder, ignore_errors=True)


def spawn_child(command: list[str], log: IO[bytes]) -> "subprocess.Popen[bytes]":
    """A process that imports what this one does, and whose standard input closes with it."""
    search = [*filter(None, sys.path), str(Path(_version.__file__).parents[1])]
    return subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=log,
        stderr=log,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(search)},
        process_group=0,  # Ctrl-C is for this process, which then stops them in order.
    )


def reap(process: "subprocess.Popen[bytes]") -> None:
    assert process.stdin is not None
    process.stdin.close()
    try:
        process.wait(_STOP_PATIENCE_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
