import asyncio
import json
import signal
import socket

import pytest
from support.daemons import Lab, ask, free_port, producer, run, until, wait_for

from ndnlite.client import remote
from ndnlite.client.connection import Client, NackError


@pytest.fixture
def lab():
    with Lab() as lab:
        yield lab


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_cleanly(lab, number):
    router = lab.daemon().start()
    with socket.socket(socket.AF_UNIX) as connected:
        connected.connect(str(router.socket_path))
        router.process.popen.send_signal(number)
        assert router.process.wait() == 0
    assert not router.socket_path.exists()


def test_it_does_not_take_the_addresses_of_a_running_daemon(lab):
    router = lab.daemon().start()
    for uri in (router.udp, router.tcp, router.unix):
        assert b"already in use" in run("daemon", "--listen", uri, status=1).stderr
    assert router.status()["name"] == "r1"


@pytest.mark.parametrize(
    "text, message",
    [
        ("stratgy = 'coop'", "did you mean 'strategy'"),
        ("strategy = 'coop'", "needs k"),
        ("strategy = 'coop'\nk = 2\nlabel = 2", "not below k"),
        ("key_file = 'absent'", "key_file: cannot read"),
        ("[[neighbour]]\nuri = 'tcp://127.0.0.1:9'", "joined by UDP"),
        ("[[route]]\nprefix = '/a/seg=x'\nuri = 'udp://127.0.0.1:9'", "seg= needs"),
        ("[cache]\ncapacity = -1", "cache.capacity"),
    ],
)
def test_a_bad_configuration_names_the_file_and_the_cause(tmp_path, text, message):
    path = tmp_path / "router.toml"
    path.write_text(text)
    errors = run("daemon", "--config", path, "--listen", "udp://127.0.0.1:0", status=2).stderr
    assert message in errors.decode() and b"router.toml" in errors


@pytest.mark.parametrize("scheme", ["udp", "tcp", "unix"])
async def test_static_routes_chain_forwarders(lab, scheme):
    upper = lab.daemon().start()
    lower = lab.daemon().start("--route", f"/p={getattr(upper, scheme)}")
    async with await producer(upper.unix, size=8000), await Client.connect(lower.udp) as client:
        assert len((await client.express(ask("/p/1", lifetime_ms=200), 20)).content) == 8000
        await asyncio.to_thread(run, "route", "remove", "/p", "--router", lower.udp)
        with pytest.raises(NackError):
            await client.express(ask("/p/2"))
        add = ("route", "add", "/p", getattr(upper, scheme), "--cost", 7, "--router", lower.udp)
        await asyncio.to_thread(run, *add)
        await client.express(ask("/p/2", lifetime_ms=200), 20)
    routes = json.loads(run("route", "list", "--json", "--router", lower.udp).stdout)
    assert [route["cost"] for route in routes if route["prefix"] == "/p"] == [7]
    assert (
        b"no static route" in run("route", "remove", "/q", "--router", lower.udp, status=1).stderr
    )


@pytest.mark.parametrize("scheme", ["udp", "tcp"])
async def test_ipv6(lab, scheme):
    try:
        with socket.socket(socket.AF_INET6) as probe:
            probe.bind(("::1", 0))
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    router, uri = lab.daemon(), f"{scheme}://[::1]:{free_port()}"
    router.settings["listen"].append(uri)
    router.start()
    async with await producer(uri), await Client.connect(uri) as client:
        assert (await client.express(ask("/p/1"))).content == bytes(10)


async def test_dumpnames_lists_a_store_of_many_packets(lab):
    router = lab.daemon().start("--cs-capacity", 3000)
    uris = [f"/p/a-name-of-some-length/seg={i}" for i in range(3100)]
    async with await producer(router.unix), await Client.connect(router.unix) as client:
        for start in range(0, len(uris), 50):
            await asyncio.gather(*(client.express(ask(uri)) for uri in uris[start : start + 50]))
    assert run("dumpnames", "--router", router.udp).stdout.decode().split() == uris[100:]


async def test_keyed_neighbours_fragment_label_and_show_their_state(lab):
    key = "a key that must never be printed"
    (lab.folder / "key").write_text(key + "\n")
    link = {"delay_ms": 15, "mtu": 600}
    first, second = lab.chain(2, link, strategy="coop", k=2, key_file="key")
    async with await producer(first.unix, size=8000), await Client.connect(second.unix) as client:
        second.wait_for_route("/p")
        started = asyncio.get_running_loop().time()
        assert len((await client.express(ask("/p/seg=0"))).content) == 8000
        assert asyncio.get_running_loop().time() - started >= 0.03
    shown = run("status", "--router", second.udp).stdout.decode()
    assert all(
        part in shown for part in ("label: 1 (k = 2)", "CRT", "neighbour r1 (up)", "cs_hits")
    )
    assert key not in shown + json.dumps(second.status()) + second.process.log()
    wait_for(lambda: not second.has_route("/p"), "the prefix to go with its face")


def test_a_neighbour_without_the_key_stays_down(lab):
    (lab.folder / "key").write_text("k" * 32)
    keyed, stranger = lab.daemon(key_file="key"), lab.daemon()
    lab.connect(keyed, stranger)
    keyed.start()
    stranger.start()
    wait_for(lambda: keyed.status()["drops"].get("forged", 0) > 2, "hellos to be refused")
    assert keyed.status()["routing"]["routers"] == 1


async def test_a_face_that_is_not_local_cannot_manage(lab):
    with socket.socket(type=socket.SOCK_DGRAM) as far:
        far.bind(("127.0.0.1", 0))
        router = lab.daemon().start("--route", f"/far=udp://127.0.0.1:{far.getsockname()[1]}")
        for uri in ("/localhost/ndnlite/status", "/localhost/nfd/fib/list"):
            far.sendto(ask(uri, can_be_prefix=True).wire, ("127.0.0.1", router.port))
        wait_for(lambda: router.status()["drops"] == {"scope": 2}, "both to be dropped")


async def test_bad_packets_are_counted_and_the_router_serves_on(lab):
    router = lab.daemon().start()
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        for frame in (b"", b"\x05", b"\x64\x02\x50\x09", ask("/p").wire[:-1], bytes(20_000)):
            sock.sendto(frame, ("127.0.0.1", router.port))
    with socket.create_connection(("127.0.0.1", router.port)) as stream:
        stream.sendall(b"\x06\xfe\xff\xff\xff\xff")
        assert stream.recv(1) == b""
    async with await producer(router.udp), await Client.connect(router.udp) as client:
        await client.express(ask("/p/1"))
        assert (await remote.status(client))["drops"] == {"malformed": 6}


async def test_a_slow_tcp_reader_stalls_nobody_else(lab):
    router = lab.daemon(limits={"send_queue_bytes": 50_000}).start()
    async with await producer(router.unix, size=8000), await Client.connect(router.unix) as client:
        await client.express(ask("/p/big"))
        with socket.create_connection(("127.0.0.1", router.port)) as slow:
            slow.sendall(b"".join(ask("/p/big").wire for _ in range(3000)))
            await until(
                lambda: router.status()["drops"].get("send_queue_full"), "its queue to fill"
            )
            assert len((await client.express(ask("/p/other"))).content) == 8000


async def test_past_the_face_limit_newcomers_are_refused_and_the_others_served(lab):
    router = lab.daemon(limits={"faces": 4}).start()
    async with await Client.connect(router.unix) as client:
        await remote.status(client)
        crowd = [socket.create_connection(("127.0.0.1", router.port)) for _ in range(5)]
        assert crowd[-1].recv(1) == b""
        status = await remote.status(client)
        assert len(status["faces"]) == 4 and status["drops"]["face_limit"] >= 3
        for connection in crowd:
            connection.close()


async def test_a_killed_udp_producer_loses_its_route(lab):
    router = lab.daemon().start()
    (await producer(router.udp)).close()
    async with await Client.connect(router.unix) as client:
        with pytest.raises(NackError):
            await client.express(ask("/p/1", lifetime_ms=100), 50)


def test_a_refused_route_leaves_no_face(lab):
    router, uri = lab.daemon().start(), f"udp://127.0.0.1:{free_port()}"
    run("route", "add", "/ndnlite.isp/x", uri, "--router", router.unix, status=1)
    assert uri not in [face["uri"] for face in router.status()["faces"]]
