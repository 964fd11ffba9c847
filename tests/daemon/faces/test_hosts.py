"""Hosts with several addresses, and a tunnel. Most of them are network namespaces."""

import socket
import subprocess
import sys
from random import Random

import pytest
from support.daemons import NDNLITE, Lab, free_port, run, wait_for
from support.hosts import Network, can_make_hosts

from ndnlite.client.address import Address, parse_address
from ndnlite.daemon.faces.hosts import numeric
from ndnlite.errors import InputError
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_interest

# Prints where the answers come from, when one socket asks all the given addresses at once.
ASK_EACH = """
import socket, sys
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_interest
targets = [socket.getaddrinfo(host, 6363, type=socket.SOCK_DGRAM)[0] for host in sys.argv[1:]]
sock = socket.socket(targets[0][0], socket.SOCK_DGRAM)
sock.settimeout(20)
for number, target in enumerate(targets):
    sock.sendto(make_interest(names.from_uri(f"/ask{number}"), number).wire, target[4])
answers = [sock.recvfrom(9000) for _ in targets]
print(*[source[0] for _, source in sorted(answers, key=lambda a: a[0][a[0].index(b"ask") :])])
"""


@pytest.fixture
def lab():
    with Lab() as lab:
        yield lab


@pytest.fixture
def network(lab, unavailable):
    if not can_make_hosts():
        unavailable("network namespaces need root, util-linux, iproute2 and nftables")
    with Network(lab.folder) as network:
        yield network


def wait_until_up(host, *others):
    wait_for(lambda: all(f"{o.name!r} is up" in host.log() for o in others), "the neighbours")


def sources(host):
    return {f["neighbour"]: f["local_uri"] for f in host.status()["faces"] if "neighbour" in f}


@pytest.mark.peer
def test_each_link_has_its_own_address(network):
    hub, left, right = network.hosts("hub", "left", "right")
    network.join(hub, "10.0.1.1/24", left, "10.0.1.2/24")
    network.join(hub, "10.0.2.1/24", right, "10.0.2.2/24")
    hub.daemon(["udp://10.0.1.1", "udp://10.0.2.1"], ["udp://10.0.1.2", "udp://10.0.2.2"])
    left.daemon(["udp://10.0.1.2"], ["udp://10.0.1.1"])
    right.daemon(["udp://10.0.2.2"], ["udp://10.0.2.1"])
    wait_until_up(hub, left, right)
    assert sources(hub) == {"left": "udp://10.0.1.1:6363", "right": "udp://10.0.2.1:6363"}


@pytest.mark.peer
def test_a_static_route_leaves_by_the_address_on_its_link(network):
    hub, left, right = network.hosts("hub", "left", "right")
    network.join(hub, "10.0.1.1/24", left, "10.0.1.2/24")
    network.join(hub, "10.0.2.1/24", right, "10.0.2.2/24")
    route = [{"prefix": "/r", "uri": "udp://10.0.2.2"}]
    hub.daemon(["udp://10.0.1.1", "udp://10.0.2.1"], route=route)
    own = {face["uri"]: face["local_uri"] for face in hub.status()["faces"]}
    assert own["udp://10.0.2.2:6363"] == "udp://10.0.2.1:6363"


@pytest.mark.peer
@pytest.mark.parametrize("wildcard", [False, True])
def test_neighbours_that_know_each_other_by_second_addresses(network, wildcard):
    one, other = network.hosts("one", "other")
    network.join(one, "10.0.1.1/24", other, "10.0.1.2/24")
    one.add_address("to-other", "10.0.1.11/24")
    other.add_address("to-one", "10.0.1.12/24")
    for host, own, far in ((one, 1, 2), (other, 2, 1)):
        listen = ["udp://0.0.0.0"] if wildcard else [f"udp://10.0.1.{own}", f"udp://10.0.1.1{own}"]
        host.daemon(listen, [f"udp://10.0.1.1{far}"])
    wait_until_up(one, other)
    wait_until_up(other, one)
    assert sources(one) == {"other": "udp://10.0.1.11:6363"}


@pytest.mark.peer
def test_a_wildcard_answers_from_the_address_that_was_asked(network):
    router, client = network.hosts("router", "client")
    network.join(router, "10.0.1.1/24", client, "10.0.1.2/24")
    for address in ("10.0.1.11/24", "fd00::1/64", "fd00::11/64", "fe80::1/64"):
        router.add_address("to-client", address)
    for address in ("fd00::2/64", "fe80::2/64"):
        client.add_address("to-router", address)
    router.daemon(["udp://0.0.0.0", "udp://[::]"])
    for asked in (["10.0.1.11", "10.0.1.1"], ["fd00::11", "fd00::1", "fe80::1%to-router"]):
        answered = client.run(sys.executable, "-c", ASK_EACH, *asked).split()
        assert answered == [host.partition("%")[0] for host in asked]


@pytest.mark.peer
@pytest.mark.parametrize("wildcard", [False, True])
def test_the_same_link_local_addresses_on_two_links(network, wildcard):
    hub, left, right = network.hosts("hub", "left", "right")
    links = ["to-left", "to-right"]
    for end in (left, right):
        network.join(hub, "fe80::1/64", end, "fe80::2/64")
        end.daemon(["udp://[fe80::2%to-hub]", "tcp://[fe80::2%to-hub]"], ["udp://[fe80::1%to-hub]"])
    listen = ["udp://[::]"] if wildcard else [f"udp://[fe80::1%{link}]" for link in links]
    route = [{"prefix": "/t", "uri": "tcp://[fe80::2%to-right]"}]
    hub.daemon(listen, [f"udp://[fe80::2%{link}]" for link in links], route=route)
    wait_until_up(hub, left, right)
    assert sources(hub) == {end: f"udp://[fe80::1%to-{end}]:6363" for end in ("left", "right")}

    def accepted():
        return [face["uri"] for face in right.status()["faces"] if face["uri"].startswith("tcp")]

    assert "%to-hub]:" in wait_for(accepted, "the TCP face")[0]


@pytest.mark.peer
def test_a_packet_crosses_a_tunnel_that_sends_no_icmp(network, lab):
    near, tunnel, far = network.hosts("near", "tunnel", "far")
    network.join(near, "10.0.1.1/24", tunnel, "10.0.1.2/24")
    network.join(tunnel, "10.0.2.2/24", far, "10.0.2.1/24", mtu=1300)
    near.run("ip", "route", "add", "default", "via", "10.0.1.2")
    far.run("ip", "route", "add", "default", "via", "10.0.2.2")
    tunnel.run("sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward")
    chain = "chain out { type filter hook output priority 0; ip protocol icmp drop; }"
    tunnel.run("nft", f"table ip quiet {{ {chain}; }}")
    near.daemon(["udp://10.0.1.1"], ["udp://10.0.2.1"])
    far.daemon(["udp://10.0.2.1"], ["udp://10.0.1.1"])
    (lab.folder / "file").write_bytes(content := b"x" * 1300)
    lab.publish("/f", lab.folder / "file", near.unix)
    wait_for(lambda: any(r["prefix"] == "/f" for r in far.status()["routes"]), "the route")
    assert run("catchchunks", "/f", "--router", far.unix, timeout_s=60).stdout == content
    # A client's own packets must cross too: this Interest is as long, and is answered by a Nack.
    peek = [*NDNLITE, "peek", "/" + "y" * 1300, "--router", "udp://10.0.2.1"]
    assert b"NoRoute" in subprocess.run([*near.prefix, *peek], capture_output=True).stderr


@pytest.mark.peer
@pytest.mark.parametrize("size", [1000, 8000])
@pytest.mark.parametrize("prefix, hosts", [("/24", "10.0.1.%d"), ("/64", "[fd00::%d]")])
def test_bursts_cross_a_link_in_frames_below_and_above_its_mtu(network, lab, prefix, hosts, size):
    near, far = network.hosts("near", "far")
    one, other = hosts % 1, hosts % 2
    network.join(near, one.strip("[]") + prefix, far, other.strip("[]") + prefix)
    near.daemon([f"udp://{one}"])
    far.daemon([f"udp://{other}"], route=[{"prefix": "/f", "uri": f"udp://{one}"}])
    (lab.folder / "file").write_bytes(content := Random(1).randbytes(200 * size))
    lab.publish("/f", lab.folder / "file", near.unix, "--size", size)
    assert run("catchchunks", "/f", "--router", far.unix).stdout == content
    assert "send_failed" not in near.status()["drops"]


@pytest.mark.peer
def test_a_route_outlives_the_address_that_it_was_answered_at(network, lab):
    near, far = network.hosts("near", "far")
    network.join(near, "10.0.1.1/24", far, "10.0.1.2/24")
    near.daemon(["udp://0.0.0.0"], route=[{"prefix": "/f", "uri": "udp://10.0.1.2"}])
    far.daemon(["udp://0.0.0.0"])
    assert b"NoRoute" in run("peek", "/f/1", "--router", near.unix, status=1).stderr
    near.run("ip", "address", "del", "10.0.1.1/24", "dev", "to-far")
    near.add_address("to-far", "10.0.1.3/24")

    def is_answered():
        return b"NoRoute" in run("peek", "/f/2", "-w", 500, "--router", near.unix, status=1).stderr

    wait_for(is_answered, "an answer at the new address")


def test_a_wildcard_answers_from_the_loopback_address_that_was_asked(lab):
    router, port = lab.daemon(), free_port()
    router.settings["listen"].append(f"udp://0.0.0.0:{port}")
    router.start()
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.settimeout(30)
        sock.connect(("127.0.0.7", port))
        sock.send(make_interest(names.from_uri("/nowhere"), 1).wire)
        assert b"nowhere" in sock.recv(9000)
        for host in ("0.0.0.0", "127.0.0.7"):
            assert b"in use" in run("daemon", "--listen", f"udp://{host}:{port}", status=1).stderr


def test_a_neighbour_that_stays_down_is_logged_once_with_the_cause(lab):
    (lab.folder / "key").write_text("k" * 32)
    router, unkeyed, absent = lab.daemon(key_file="key"), lab.daemon(), lab.daemon()
    lab.connect(router, unkeyed)
    lab.connect(router, absent)
    unkeyed.start()
    router.start()
    wait_for(lambda: router.process.log().count("has been down") == 2, "both to be logged")
    keyed, silent = (line for line in router.process.log().splitlines() if "been down" in line)
    assert unkeyed.udp in keyed and "same key" in keyed
    assert absent.udp in silent and "refused" in silent and f"as {router.udp}" in silent


def test_the_scheme_chooses_the_family(monkeypatch):
    def both(host, port, family, kind):
        found = [(socket.AF_INET6, ("::1", port, 0, 0)), (socket.AF_INET, ("127.0.0.1", port))]
        return [(own, kind, 0, "", target) for own, target in found if family in (0, own)]

    monkeypatch.setattr(socket, "getaddrinfo", both)
    hosts = [numeric(parse_address(f"{s}://both")).host for s in ("udp", "udp4", "udp6", "tcp6")]
    assert hosts == ["127.0.0.1", "127.0.0.1", "::1", "::1"]
    assert str(parse_address("udp6://both")) == "udp6://both:6363"


@pytest.mark.parametrize(
    "uri, message",
    [
        ("udp4://[::1]", "not an IPv4 address"),
        ("udp6://127.0.0.1", "not an IPv6 address"),
        ("udp://[fe80::1]", "needs its zone"),
        ("udp://[fe80::1%absent0]", "no such interface"),
    ],
)
def test_an_address_that_cannot_work_is_refused(uri, message):
    with pytest.raises(InputError, match=message):
        numeric(parse_address(uri))


@pytest.mark.parametrize("zone", ["lo", "%d", "25lo"])
def test_a_zone_has_one_spelling(zone):
    zone = zone.replace("%d", str(socket.if_nametoindex("lo")))
    assert numeric(parse_address(f"udp://[FE80::01%{zone}]:7")) == Address("udp", "fe80::1%lo", 7)
