"""The kernel's queues: full ones, slow ones, and ones that are too small."""

import signal
import socket
import sys
from pathlib import Path
from random import Random

import pytest
from support.daemons import Lab, ask, wait_for
from support.hosts import Network, can_make_hosts

from ndnlite.client import address
from ndnlite.daemon.faces import listeners
from ndnlite.daemon.faces.table import FaceTable
from ndnlite.daemon.loop.packet_loop import PacketLoop
from ndnlite.node.config import RouterConfig
from ndnlite.node.router import Router

# HOST PORT: from this port, asks the host for a stored packet 100 times a second.
ASK = """
import socket, sys, time
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_interest
sock = socket.socket(type=socket.SOCK_DGRAM)
sock.bind(("", int(sys.argv[2])))
for number in range(150):
    sock.sendto(make_interest(names.from_uri("/f/v=1/seg=0"), number).wire, (sys.argv[1], 6363))
    time.sleep(0.01)
"""


@pytest.fixture
def lab():
    with Lab() as lab:
        yield lab


@pytest.fixture
def hosts(lab, unavailable):
    """A router that has a packet to serve, and a host behind a link of 1 Mbit/s."""
    if not can_make_hosts():
        unavailable("network namespaces need root, util-linux, iproute2 and nftables")
    with Network(lab.folder) as network:
        near, far = network.hosts("near", "far")
        network.join(near, "10.0.1.1/24", far, "10.0.1.2/24", mtu=9000)
        near.add_address("to-far", "10.0.1.11/24")

        def start(queue_bytes, **settings):
            shaping = f"tc qdisc add dev to-far root tbf rate 1mbit burst 10k limit {queue_bytes}"
            near.run(*shaping.split())
            near.daemon(["udp://0.0.0.0"], **settings)
            (lab.folder / "f").write_bytes(bytes(8000))
            lab.publish("/f/v=1", lab.folder / "f", near.unix)
            return near, far

        yield start


def face_at(host, port):
    return next(face for face in host.status()["faces"] if face["uri"].endswith(f":{port}"))


@pytest.mark.peer
def test_a_full_queue_does_not_change_the_source_address(hosts):
    near, far = hosts(20_000, route=[{"prefix": "/g", "uri": "udp://10.0.1.2:7000"}])
    far.run(sys.executable, "-c", ASK, "10.0.1.11", 7000)
    assert near.status()["drops"]["send_failed"] > 50
    assert face_at(near, 7000)["local_uri"] == "udp://10.0.1.11:6363"


@pytest.mark.peer
def test_a_slow_face_gets_no_other_marked(hosts, lab):
    ends = ["udp://10.0.1.2:7000", "udp://10.0.1.1:7001"]
    near, far = hosts(10_000_000, route=[{"prefix": "/g", "uri": uri} for uri in ends])
    with Network(lab.folder) as network:
        slow = network.start([*far.prefix, sys.executable, "-c", ASK, "10.0.1.1", "7000"])
        near.run(sys.executable, "-c", ASK, "10.0.1.1", 7001)  # To the same socket, by loopback.
        assert slow.wait(30) == 0
    slow, fast = face_at(near, 7000), face_at(near, 7001)
    assert slow["marked"] > 0 and fast["marked"] == 0
    assert min(slow["interests_in"], fast["interests_in"]) > 140


def test_what_the_kernel_drops_on_receipt_is_counted(lab):
    router, sent = lab.daemon().start(), 2500
    frame = ask("/nowhere", parameters=bytes(8000)).wire
    router.process.popen.send_signal(signal.SIGSTOP)
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        for _ in range(sent):
            sock.sendto(frame, ("127.0.0.1", router.port))
        router.process.popen.send_signal(signal.SIGCONT)

        def are_all_counted():
            drops = router.status()["drops"]
            return drops.get("no_route", 0) + drops["receive_buffer_full"] == sent

        wait_for(are_all_counted, "every datagram to be counted")


@pytest.mark.parametrize("over", [0, 4096])
async def test_a_receive_buffer_that_was_cut_is_logged(monkeypatch, caplog, over):
    most = int(Path("/proc/sys/net/core/rmem_max").read_text())
    for module in (address, listeners):
        monkeypatch.setattr(module, "UDP_BUFFER_BYTES", most + over)
    faces = FaceTable(PacketLoop(Router(RouterConfig(name="r"), Random(1))))
    faces.listeners.open(address.Address("udp", "127.0.0.1", 0))
    faces.close()
    assert (f"to {most} bytes" in caplog.text) == bool(over)
