"""WebSocket faces, and what a web page can do to a router."""

import asyncio
import socket
import subprocess
import sys
from random import Random

import pytest
from support.daemons import PATIENCE_S, Lab, free_port, until, wait_for
from websockets.client import ClientProtocol
from websockets.exceptions import ConnectionClosed
from websockets.frames import Opcode
from websockets.sync.client import connect
from websockets.uri import parse_uri

from ndnlite.client import commands
from ndnlite.client.address import Address
from ndnlite.daemon.faces import websocket
from ndnlite.daemon.faces.table import FaceTable
from ndnlite.daemon.loop.packet_loop import PacketLoop
from ndnlite.node.config import RouterConfig
from ndnlite.node.router import Router
from ndnlite.protocol import names, nfd, tlv
from ndnlite.protocol.header import Header
from ndnlite.protocol.link import LinkService
from ndnlite.protocol.packets import Nack, make_data, make_interest

NAME = names.from_uri("/page/1")


def started(lab, **settings):
    router = lab.daemon(**settings)
    router.ws_port = free_port()
    router.settings["listen"].insert(0, f"ws://127.0.0.1:{router.ws_port}")
    return router.start()


@pytest.fixture(scope="module")
def router():
    with Lab() as lab:
        yield started(lab, websocket_registration=True)


def dial(router):
    sock = socket.create_connection(("127.0.0.1", router.ws_port))
    return connect(f"ws://127.0.0.1:{router.ws_port}", sock=sock, open_timeout=PATIENCE_S)


def read(page):
    return LinkService().decode(page.recv(PATIENCE_S), 0)[0]


def command(scope, verb, **fields):
    name = names.from_uri(f"/{scope}/nfd/{verb}")
    return nfd.make_command(name, nfd.ControlParameters(**fields), 1, 1, 4000).wire


def register(page, prefix, **fields):
    page.send(command("localhop", "rib/register", name=names.from_uri(prefix), **fields))
    return nfd.ControlResponse.decode(read(page).content).code


def test_one_page_serves_another_and_its_route_goes_with_it(router):
    with dial(router) as producer, dial(router) as consumer:
        assert register(producer, "/page") == 200
        (frame,) = LinkService().encode(make_interest(NAME, 1), Header(b"token", None, ()))
        consumer.send([frame[:5], frame[5:]])  # One message in two WebSocket frames.
        assert read(producer).name == NAME
        data = make_data(NAME, bytes(tlv.MAX_PACKET_BYTES - 58))
        assert len(data.wire) == tlv.MAX_PACKET_BYTES
        producer.send(data.wire)
        packet, header = LinkService().decode(consumer.recv(PATIENCE_S), 0)
        assert (packet.wire, header.token) == (data.wire, b"token")
    wait_for(lambda: not router.has_route("/page"), "the route to go")


def test_registration_is_off_by_default():
    with Lab() as lab, dial(router := started(lab)) as page:
        assert register(page, "/page") == 403
        assert not router.has_route("/page")


def test_a_page_cannot_manage_the_router(router):
    with dial(router) as page:
        assert register(page, "/taken", face_id=1) == 403
        page.send(make_interest(names.from_uri("/localhop/nfd/rib/list"), 1, 4000, True).wire)
        assert nfd.ControlResponse.decode(read(page).content).code == 403
        page.send(command("localhost", "rib/register", name=names.from_uri("/taken")))
        page.send(make_interest(commands.STATUS, 1, can_be_prefix=True).wire)
        page.send(command("localhop", "cs/config", capacity=0))
        assert isinstance(read(page), Nack)  # For the last one: the others were dropped.
        status = router.status()
    assert status["tables"]["cs_capacity"] and not router.has_route("/taken")
    assert {face["local"] for face in status["faces"] if "wsclient" in face["uri"]} == {False}


def test_a_page_cannot_post_a_command_to_the_tcp_listener(router):
    # Read as TLV, "PO" starts an element of 79 bytes, and the body is the next one.
    head = b"POST / HTTP/1.1\r\nHost: ".ljust(77, b"x") + b"\r\n\r\n"
    with socket.create_connection(("127.0.0.1", router.port), PATIENCE_S) as page:
        page.sendall(head + command("localhost", "rib/register", name=names.from_uri("/posted")))
        assert page.recv(1) == b""


@pytest.mark.parametrize(
    ("message", "code"), [("text", 1003), (bytes(10_000), 1009)], ids=["text", "long"]
)
def test_what_cannot_be_a_packet_closes_the_connection(router, message, code):
    with dial(router) as page:
        page.send(b"garbage")
        page.send(make_interest(names.from_uri("/nowhere"), 1).wire)
        assert isinstance(read(page), Nack)
        page.send(message)
        with pytest.raises(ConnectionClosed) as closed:
            page.recv(PATIENCE_S)
    assert closed.value.rcvd.code == code


@pytest.mark.parametrize("opening", [b"GET / HTTP/1.1\r\nHost: a\r\n\r\n", b"\x05\x00\r\n\r\n"])
def test_a_failed_handshake_leaves_no_face(router, opening):
    with socket.create_connection(("127.0.0.1", router.ws_port), PATIENCE_S) as sock:
        sock.sendall(opening)
        assert b" 101 " not in sock.makefile("rb").read()
    wait_for(lambda: "wsclient" not in str(router.status()["faces"]), "the face to go")


async def test_a_client_that_answers_no_ping_is_closed(monkeypatch):
    monkeypatch.setattr(websocket, "PING_INTERVAL_S", 0.3)
    packet_loop = PacketLoop(Router(RouterConfig(name="r"), Random(1)))
    faces = FaceTable(packet_loop)
    port = faces.listeners.open(Address("ws", "127.0.0.1", 0)).port
    await faces.listeners.serve()
    client = ClientProtocol(parse_uri(f"ws://127.0.0.1:{port}"))
    client.send_request(client.connect())
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    pings = 0
    async with asyncio.timeout(PATIENCE_S):
        while True:
            if pings < 3:  # The library has put its pongs there.
                writer.write(b"".join(client.data_to_send()))
            if not (received := await reader.read(4096)):
                break
            client.receive_data(received)
            pings += sum(getattr(e, "opcode", 0) == Opcode.PING for e in client.events_received())
    writer.close()
    await until(lambda: not faces.all(), "the face to close")
    faces.close()
    assert pings == 3


def test_the_library_is_loaded_only_when_used():
    check = "import sys, ndnlite.daemon.server; sys.exit('websockets' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
