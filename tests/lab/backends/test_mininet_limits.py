"""Kernel limits, read from a made-up /proc, and the queues of links under netem."""

import re
import resource

import pytest
from support.scenarios import scenario

from ndnlite.lab.backends import registry
from ndnlite.lab.backends.real import kernel_limits, namespaces
from ndnlite.lab.backends.real.testbed import Testbed
from ndnlite.lab.inputs.maps.topology import Link
from ndnlite.node.config import Limits, RouterConfig
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_interest

ARP = "net.ipv4.neigh.default.gc_thresh"
LINUX = {f"{ARP}2": 512, f"{ARP}3": 1024, "net.core.netdev_max_backlog": 1000}
LINUX |= {"net.core.rmem_max": 212_992, "user.max_net_namespaces": 30_000}
LINUX |= {"kernel.pty.max": 4096, "kernel.pty.nr": 5, "kernel.pty.reserve": 1024}


@pytest.fixture
def check(tmp_path, monkeypatch):
    def warnings(pairs, limits=LINUX, files=1024):
        for name, value in limits.items():
            path = tmp_path / "sys" / name.replace(".", "/")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{value}\n")
        (tmp_path / "net/stat").mkdir(parents=True, exist_ok=True)
        (tmp_path / "net/stat/arp_cache").write_text("entries allocs\n00000010 00000099\n")
        (tmp_path / "links").write_text("".join(f"r{a} r{b} 1\n" for a, b in pairs))
        monkeypatch.setattr(resource, "getrlimit", lambda _: (files, files))
        built = scenario(topology={"source": str(tmp_path / "links"), "origins": 1, "edges": 1})
        return list(map(str, kernel_limits.too_low(built.topology, tmp_path)))

    return warnings


def ring(routers, reach=1):
    return [(a, (a + step) % routers) for a in range(routers) for step in range(1, reach + 1)]


@pytest.mark.parametrize(
    ("pairs", "named"),
    [
        (ring(40, 2), []),
        (ring(124, 2), []),  # 496 ends, and the machine's own 16 neighbours.
        (ring(125, 2), [f"{ARP}2"]),
        (ring(60, 9), [f"{ARP}2", f"{ARP}3", "net.core.netdev_max_backlog"]),
        (ring(200), ["the limit on open files"]),
        ([(0, leaf) for leaf in range(1, 30)], ["net.core.rmem_max"]),
    ],
)
def test_with_the_defaults_of_linux(check, pairs, named):
    assert [warning.partition(" is ")[0] for warning in check(pairs)] == named


def test_the_commands_in_the_warnings_end_them(check):
    low = dict.fromkeys(LINUX, 3)
    said = "\n".join(check(ring(9), low, files=70))
    raised = {name: int(value) for name, value in re.findall(r"sysctl -w (\S+)=(\d+)`", said)}
    assert set(raised) == set(LINUX) - {"kernel.pty.nr", "kernel.pty.reserve"}
    assert check(ring(9), low | raised, int(re.search(r"ulimit -n (\d+)`", said)[1])) == []


def test_limits_that_a_container_hides_get_no_warning(check):
    assert check(ring(60, 9), {}, resource.RLIM_INFINITY) == []


def test_only_mininet_is_warned(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (70, 70))
    warned = [name for name in registry.BACKENDS if registry.warnings(name, scenario())]
    assert warned == ["mininet"]


@pytest.mark.parametrize(("emulation", "delay_ms"), [("face", 2.5), ("netem", None)])
def test_the_rate_and_its_queue_stay_with_the_face(tmp_path, emulation, delay_ms):
    (tmp_path / "links.csv").write_text("source,target,delay_ms,bandwidth_mbps\nx,y,2.5,10\n")
    topology = {"source": str(tmp_path / "links.csv"), "origins": 1, "edges": 1}
    testbed = Testbed(scenario(topology=topology))
    testbed.listen_uri = lambda router: "udp://127.0.0.1:1"
    testbed.link_emulation = emulation
    (face,) = testbed.addressed(RouterConfig(name="x")).neighbour
    assert (face.delay_ms, face.distance_ms, face.bandwidth_mbps) == (delay_ms, 2.5, 10)


def test_netem_only_delays_and_has_room_for_all_that_a_face_would_hold():
    *_, limit, packets, delay, time = namespaces.netem_command("eth", Link("a", "b", 2.5, 10))
    assert (limit, delay, time) == ("limit", "delay", "2.500000ms")
    smallest = make_interest(names.from_uri("/a"), 1).wire
    assert int(packets) * len(smallest) >= Limits().send_queue_bytes
