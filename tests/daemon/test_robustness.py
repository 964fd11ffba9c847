"""A daemon outlives mistakes in a scheme, and keeps what its operator has set."""

import asyncio
import resource
import socket

import pytest
from support.daemons import Lab, run, wait_for

from ndnlite.client.connection import Client, new_nonce
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_data, make_interest

SCHEMES = """
from ndnlite import Strategy

class HugeTag(Strategy):
    def on_miss(self, request):
        if b"bad" in request.name:
            request.tag = (1 << 70,)

class BadStatus(Strategy):
    calls = 0

    def status(self):
        self.calls += 1
        return {"ratio": 1 // (self.calls - 1)}
"""


@pytest.fixture
def lab():
    with Lab() as lab:
        (lab.folder / "own.py").write_text(SCHEMES)
        yield lab


def ask(uri):
    return make_interest(names.from_uri(uri), new_nonce(), 200)


async def test_a_tag_that_cannot_be_sent_is_left_off_and_reported(lab):
    first, second = lab.chain(2, strategy="own.py:HugeTag")
    async with await Client.connect(first.unix) as app, await Client.connect(second.unix) as client:
        app.on_packet = lambda packet, _: app.send(make_data(packet.name, b"x"))
        await app.register(names.from_uri("/p"))
        await asyncio.to_thread(second.wait_for_route, "/p")
        assert (await client.express(ask("/p/bad"), 20)).content == b"x"
    assert "64 bits" in second.status()["warnings"][0] and "64 bits" in second.process.log()


def test_an_exception_in_status_costs_one_packet(lab):
    router = lab.daemon(strategy="own.py:BadStatus").start()
    run("status", "--router", router.unix, status=None)
    assert router.status()["drops"]["internal_error"] == 1
    assert "own.py, line 14" in router.process.log()


def test_a_static_route_keeps_a_udp_face_that_the_far_end_had_opened(lab):
    router = lab.daemon().start()
    with socket.socket(type=socket.SOCK_DGRAM) as far:
        far.bind(("127.0.0.1", 0))
        uri = f"udp://127.0.0.1:{far.getsockname()[1]}"
        far.sendto(ask("/hello").wire, ("127.0.0.1", router.port))
        wait_for(lambda: uri in [face["uri"] for face in router.status()["faces"]], "its face")
        run("route", "add", "/p", uri, "--router", router.unix)
    run("peek", "/p/1", "--lifetime", 100, "--router", router.unix, status=None)
    status = router.status()
    (face,) = [face for face in status["faces"] if face["uri"] == uri]
    assert face["interests_out"] and face["persistent"] and not face["local"]
    assert "/p" in [route["prefix"] for route in status["routes"]]


def test_the_lowest_mtu_of_the_routes_that_share_a_face_holds(lab):
    with socket.socket(type=socket.SOCK_DGRAM) as far:
        far.bind(("127.0.0.1", 0))
        far.settimeout(30)
        uri = f"udp://127.0.0.1:{far.getsockname()[1]}"
        routes = [{"prefix": "/a", "uri": uri}, {"prefix": "/b", "uri": uri, "mtu": 300}]
        router = lab.daemon(route=routes).start()
        with socket.create_connection(("127.0.0.1", router.port)) as client:
            client.sendall(ask("/b/" + "x" * 1000).wire)
            assert len(far.recv(9000)) <= 300


def test_a_low_limit_on_open_files_does_not_come_before_the_face_limit(lab):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, hard))
    try:
        router = lab.daemon(limits={"faces": 64}).start()
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    crowd = [socket.create_connection(("127.0.0.1", router.port), 10) for _ in range(70)]
    try:
        assert crowd[-1].recv(1) == b""
    finally:
        for connection in crowd:
            connection.close()


@pytest.mark.parametrize(
    "method, message", [("setup(self)", "own.py, line 4"), ("__init__(self)", "positional")]
)
def test_a_scheme_that_cannot_start_is_named(tmp_path, method, message):
    source = f"from ndnlite import Strategy\nclass Own(Strategy):\n  def {method}:\n    1 / 0\n"
    (tmp_path / "own.py").write_text(source)
    (tmp_path / "r.toml").write_text("strategy = 'own.py:Own'\nlisten = ['udp://127.0.0.1:0']")
    assert message in run("daemon", "--config", tmp_path / "r.toml", status=2).stderr.decode()
