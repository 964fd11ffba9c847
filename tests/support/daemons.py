"""Real `ndnlite` processes on free loopback ports and temporary Unix sockets.

with Lab() as lab:
    first, middle, last = lab.chain(3, strategy="coop", k=3)
    lab.publish("/a", path, last.unix)
    assert run("catchchunks", "/a", "--router", first.udp).stdout == path.read_bytes()
"""

import asyncio
import json
import select
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ndnlite.client import remote
from ndnlite.client.connection import Client, new_nonce
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_data, make_interest

NDNLITE = [sys.executable, "-m", "ndnlite"]
PATIENCE_S = 30

_given_ports = set()


def free_port():
    """A loopback port that is free for both UDP and TCP, and was not given out before."""
    while True:
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            tcp.bind(("127.0.0.1", 0))
            port = tcp.getsockname()[1]
            try:
                udp.bind(("127.0.0.1", port))
            except OSError:
                continue
        if port not in _given_ports:
            _given_ports.add(port)
            return port


def wait_for(condition, what, timeout_s=PATIENCE_S):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        time.sleep(0.05)
    return value


async def until(condition, what, timeout_s=PATIENCE_S):
    """`wait_for` inside an event loop."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        await asyncio.sleep(0.01)
    return value


async def wait_until(router, condition):
    """The first status of a router that meets `condition`."""
    async with asyncio.timeout(PATIENCE_S), await Client.connect(router.unix) as client:
        while not condition(status := await remote.status(client)):
            await asyncio.sleep(0.05)
    return status


def ask(uri, **fields):
    return make_interest(names.from_uri(uri), new_nonce(), **fields)


async def producer(uri, prefix="/p", size=10):
    client = await Client.connect(uri)
    client.on_packet = lambda packet, _: client.send(make_data(packet.name, bytes(size)))
    await client.register(names.from_uri(prefix))
    return client


def run(*arguments, status=0, input=b"", timeout_s=120):
    """Run one command to its end, and check its exit status unless `status` is None."""
    command = [*NDNLITE, *map(str, arguments)]
    result = subprocess.run(command, input=input, capture_output=True, timeout=timeout_s)
    assert b"Traceback" not in result.stderr, result.stderr.decode()
    assert status in (None, result.returncode), (result.returncode, result.stderr.decode())
    return result


def processes_with(marker):
    """By process id, the command lines of those whose environment has this text."""
    found = {}
    for path in Path("/proc").glob("[0-9]*"):
        try:
            if marker.encode() in (path / "environ").read_bytes():
                found[int(path.name)] = (path / "cmdline").read_bytes()
        except OSError:
            continue
    return found


def to_toml(settings):
    return "".join(f"{key} = {_toml_value(value)}\n" for key, value in settings.items())


def _toml_value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps(value)


class Process:
    """An `ndnlite` command in the background. Its standard error goes to a file."""

    def __init__(self, arguments, log_path, stdin=subprocess.DEVNULL):
        self._log_path = log_path
        with log_path.open("ab") as log:
            self.popen = subprocess.Popen(
                [*NDNLITE, *map(str, arguments)],
                stdin=stdin,
                stdout=subprocess.PIPE,
                stderr=log,
                bufsize=0,
            )

    def log(self):
        return self._log_path.read_text()

    def read_line(self):
        assert select.select([self.popen.stdout], [], [], PATIENCE_S)[0], self.log()
        line = self.popen.stdout.readline().decode()
        assert line, self.log()
        return line.rstrip("\n")

    def wait(self):
        return self.popen.wait(PATIENCE_S)

    def stop(self):
        """Send SIGTERM, and return the exit status."""
        self.popen.terminate()
        try:
            return self.wait()
        finally:
            self.kill()

    def kill(self):
        self.popen.kill()
        self.popen.wait()


class Daemon:
    """One router, listening at `udp`, `tcp` and `unix`. `settings` becomes its TOML file."""

    def __init__(self, lab, name, settings):
        self.name = name
        self.port = free_port()
        self.socket_path = lab.folder / f"{name}.sock"
        self.config_path = lab.folder / f"{name}.toml"
        self.udp = f"udp://127.0.0.1:{self.port}"
        self.tcp = f"tcp://127.0.0.1:{self.port}"
        self.unix = f"unix://{self.socket_path}"
        self.settings = {"name": name, "listen": [self.udp, self.tcp, self.unix]} | settings
        self.process = None
        self._lab = lab

    def start(self, *flags):
        """Start or restart it, and wait until it takes connections."""
        self.write_config()
        self.process = self._lab.spawn("daemon", "--config", self.config_path, *flags)
        self.wait_until_listening()
        return self

    def write_config(self):
        self.config_path.write_text(to_toml(self.settings))

    def wait_until_listening(self):
        wait_for(self._listens, f"{self.name} to listen")

    def _listens(self):
        assert self.process.popen.poll() is None, self.process.log()
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(self.socket_path)) == 0

    def stop(self):
        return self.process.stop()

    def status(self):
        return json.loads(run("status", "--json", "--router", self.unix).stdout)

    def has_route(self, prefix):
        return any(route["prefix"] == prefix for route in self.status()["routes"])

    def wait_for_route(self, prefix):
        wait_for(lambda: self.has_route(prefix), f"a route to {prefix} at {self.name}")

    def wait_until_ready(self):
        wait_for(lambda: self.status()["ready"], f"{self.name} to be ready")


class Lab:
    """Owns a temporary folder and every process started through it."""

    def __init__(self):
        # Not pytest's tmp_path, which can be too long for a Unix socket.
        self.folder = Path(tempfile.mkdtemp(prefix="ndnlite-"))
        self._processes = []
        self._routers = 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        logs = []
        for process in self._processes:
            process.kill()
            process.popen.stdout.close()
            logs.append(process.log())
        shutil.rmtree(self.folder)
        assert not any("Traceback" in log for log in logs), "\n".join(logs)

    def spawn(self, *arguments, stdin=subprocess.DEVNULL):
        log_path = self.folder / f"{len(self._processes)}.log"
        self._processes.append(Process(arguments, log_path, stdin))
        return self._processes[-1]

    def daemon(self, name=None, **settings):
        """A router that is not started yet, named r1, r2, ... by default."""
        self._routers += 1
        return Daemon(self, name or f"r{self._routers}", settings)

    def connect(self, one, other, **link):
        """Make two routers neighbours, with settings such as `delay_ms` and `loss` both ways."""
        one.settings.setdefault("neighbour", []).append({"uri": other.udp} | link)
        other.settings.setdefault("neighbour", []).append({"uri": one.udp} | link)

    def chain(self, count, link=None, **settings):
        """A line of routers, started and ready."""
        routers = [self.daemon(**settings) for _ in range(count)]
        for one, other in zip(routers, routers[1:], strict=False):
            self.connect(one, other, **(link or {"delay_ms": 1}))
        for router in routers:
            router.start()
        for router in routers:
            router.wait_until_ready()
        return routers

    def publish(self, name, path, router, *flags):
        """A running `sendchunks`, with the versioned name in its `published`."""
        process = self.spawn("sendchunks", name, path, "--router", router, *flags)
        process.published = process.read_line()
        return process
