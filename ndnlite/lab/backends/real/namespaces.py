"""Back end `mininet`: a Mininet host for each router and a veth pair for each link."""

import ipaddress
import os
import shutil
import subprocess
import sys
from typing import IO, Any, Final

from ndnlite.client.address import DEFAULT_PORT
from ndnlite.errors import JobError, require
from ndnlite.lab.backends.real.testbed import Testbed
from ndnlite.lab.inputs.maps.topology import Link
from ndnlite.lab.scenario.model import Scenario
from ndnlite.node.config import Limits

_FIRST_ADDRESS: Final = ipaddress.IPv4Address("10.0.0.0")
# netem counts packets where a face counts bytes. This is room for a full face of the smallest.
_NETEM_QUEUE_PACKETS: Final = Limits().send_queue_bytes // 8
_TOOLS: Final = ("mnexec", "ip", "ifconfig")


def obstacles() -> list[str]:
    """What this machine lacks for Mininet."""
    found = []
    if sys.platform != "linux":
        found.append("Linux")
    if os.geteuid() != 0:
        found.append("root (run it with sudo)")
    missing = [tool for tool in _TOOLS if shutil.which(tool) is None]
    if missing:
        found.append(f"{', '.join(missing)} (sudo apt-get install mininet)")
    return found


def netem_command(interface: str, link: Link) -> list[str]:
    shape = ["limit", str(_NETEM_QUEUE_PACKETS), "delay", f"{link.delay_ms:f}ms"]
    return ["tc", "qdisc", "replace", "dev", interface, "root", "netem", *shape]


class MininetTestbed(Testbed):
    """Hosts are named r0, r1, ... in the topology's order. Every interface lives in a host's
    namespace, and goes with it.

    netem only delays. Loss stays with the faces, where events can change it. So does the rate:
    its queue then holds the same on every back end, and its drops are counted.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.net: Any = None
        self._hosts: dict[str, Any] = {}
        self._addresses: dict[tuple[str, str], str] = {}
        if lacking := obstacles():
            raise JobError(f"the mininet back end needs {' and '.join(lacking)}")
        self._mininet = require("mininet.net", "mininet").Mininet
        require("mininet.log", "mininet").setLogLevel("error")

    async def make_network(self) -> None:
        self._mininet.inited = True  # Its own set-up would change sysctls of the whole machine.
        self.net = self._mininet(controller=None, build=False)
        if subprocess.run(["mnexec", "-n", "true"], capture_output=True).returncode:
            raise JobError("the mininet back end cannot make network namespaces here")
        for router, index in self.index.items():
            self._hosts[router] = self.net.addHost(f"r{index}", ip=None)
            self._run(router, "ip", "link", "set", "lo", "up")
        first = self.scenario.topology.routers[0]
        probe = self._command(first, ["tc", "qdisc", "add", "dev", "lo", "root", "netem"])
        if subprocess.run(probe, capture_output=True).returncode == 0:
            self._run(first, "tc", "qdisc", "del", "dev", "lo", "root")
            self.link_emulation = "netem"
        for number, link in enumerate(self.scenario.topology.links):
            self._add_link(number, link)

    def _add_link(self, number: int, link: Link) -> None:
        pair = self.net.addLink(self._hosts[link.a], self._hosts[link.b])
        ends = ((link.a, link.b, pair.intf1, 1), (link.b, link.a, pair.intf2, 2))
        for router, other, interface, offset in ends:
            address = self._addresses[router, other] = str(_FIRST_ADDRESS + 4 * number + offset)
            if error := interface.setIP(address, 30):
                raise JobError(f"cannot give {interface.name} its address: {error.strip()}")
            if self.link_emulation == "netem":
                self._run(router, *netem_command(interface.name, link))

    def _command(self, router: str, command: list[str]) -> list[str]:
        return ["mnexec", "-a", str(self._hosts[router].pid), *command]

    def _run(self, router: str, *command: str) -> None:
        done = subprocess.run(self._command(router, list(command)), capture_output=True, text=True)
        if done.returncode:
            raise JobError(f"`{' '.join(command)}` failed for {router!r}: {done.stderr.strip()}")

    def listen_uri(self, router: str) -> str:
        return f"udp://0.0.0.0:{DEFAULT_PORT}"

    def neighbour_uri(self, router: str, neighbour: str) -> str:
        return f"udp://{self._addresses[neighbour, router]}:{DEFAULT_PORT}"

    def spawn(self, router: str, command: list[str], log: IO[bytes]) -> "subprocess.Popen[bytes]":
        return super().spawn(router, self._command(router, command), log)

    async def close(self) -> None:
        try:
            await super().close()
        finally:
            for host in self._hosts.values():
                host.terminate()
