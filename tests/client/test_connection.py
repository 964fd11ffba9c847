"""The client against a scripted router on loopback."""

import asyncio
import contextlib
import tempfile

import pytest
from support.daemons import free_port, until

from ndnlite.client import channels
from ndnlite.client import connection as client_module
from ndnlite.client.address import Address, default_router, parse_address
from ndnlite.client.connection import Client
from ndnlite.daemon.management.nfd import Datasets
from ndnlite.errors import InputError, JobError
from ndnlite.protocol import names, nfd, tlv
from ndnlite.protocol.header import Header
from ndnlite.protocol.link import LinkService
from ndnlite.protocol.packets import Nack, make_data, make_interest

NAME = names.from_uri("/a")


class ScriptedRouter(asyncio.Protocol, asyncio.DatagramProtocol):
    """Answers each packet with `respond(packet)`, in fragments, under the packet's token."""

    def __init__(self):
        self.respond = lambda interest: make_data(interest.name, bytes(5000))
        self.received = []
        self.link = LinkService(1500)
        self.unread = b""

    def connection_made(self, transport):
        self.transport = transport

    def answers(self, frame):
        packet, header = self.link.decode(frame, 0)
        self.received.append(packet)
        answer = self.respond(packet)
        return self.link.encode(answer, header) if answer else []

    def datagram_received(self, frame, sender):
        for answer in self.answers(frame):
            self.transport.sendto(answer, sender)

    def data_received(self, data):
        self.unread += data
        while 0 < (size := tlv.frame_size(self.unread, 0)) <= len(self.unread):
            self.transport.write(b"".join(self.answers(self.unread[:size])))
            self.unread = self.unread[size:]


@contextlib.asynccontextmanager
async def connected(scheme):
    loop, router = asyncio.get_running_loop(), ScriptedRouter()
    place = ("127.0.0.1", free_port())
    uri = f"{scheme}://127.0.0.1:{place[1]}"
    with tempfile.TemporaryDirectory() as folder:
        if scheme == "udp":
            listener, _ = await loop.create_datagram_endpoint(lambda: router, place)
        elif scheme == "tcp":
            listener = await loop.create_server(lambda: router, *place)
        else:
            listener = await loop.create_unix_server(lambda: router, f"{folder}/s")
            uri = f"unix://{folder}/s"
        with contextlib.closing(listener):
            async with await Client.connect(uri) as client:
                await until(lambda: hasattr(router, "transport"), "the connection")
                yield client, router


@pytest.fixture(params=["udp", "tcp", "unix"])
def scheme(request):
    return request.param


async def test_express_gives_data_or_says_why_not(scheme):
    async with connected(scheme) as (client, router):
        assert (await client.express(make_interest(NAME, 1))).content == bytes(5000)
        router.respond = lambda interest: Nack(interest, 150)
        with pytest.raises(JobError, match="/a: Nack, reason NoRoute"):
            await client.express(make_interest(NAME, 2))
        router.respond = lambda _: None
        with pytest.raises(JobError, match="/a: timeout"):
            await client.express(make_interest(NAME, 3, lifetime_ms=10), retries=2)
        await until(lambda: len(router.received) == 5, "the retransmissions")
        assert len({interest.nonce for interest in router.received}) == 5


async def test_other_packets_reach_the_callback_with_their_tokens(scheme):
    async with connected(scheme) as (client, _):
        tokens = []
        client.on_packet = lambda _, header: tokens.append(header.token[0])
        for number in range(20):
            client.send(make_interest(NAME, number), Header(bytes([number]), None, ()))
        await until(lambda: len(tokens) == 20, "the answers")
        assert tokens == list(range(20))


async def test_a_router_that_goes_away_is_noticed(scheme):
    async with connected(scheme) as (client, router):
        closes = []
        client.on_close = lambda: closes.append(1)
        router.transport.abort()
        await asyncio.sleep(0)
        with pytest.raises(JobError, match="no router at|closed the connection"):
            await client.express(make_interest(NAME, 1, lifetime_ms=30_000))
        assert closes == [1]


async def test_no_router(tmp_path):
    for uri in (f"tcp://127.0.0.1:{free_port()}", f"udp://127.0.0.1:{free_port()}"):
        with pytest.raises(JobError, match=f"no router at {uri} .Connection refused"):
            async with await Client.connect(uri) as client:
                await client.register(NAME)


async def test_a_stream_is_read_across_any_cut_and_junk_ends_it():
    async with connected("unix") as (client, router):
        packets, wire = [], make_data(NAME, bytes(300)).wire
        client.on_packet = lambda packet, _: packets.append(packet.wire)
        for byte in b"\x06\x01\x00" + wire:
            router.transport.write(bytes([byte]))
            await asyncio.sleep(0)
        await until(lambda: packets, "the packet")
        router.transport.write(b"\x06\xfd\xff\xff")
        await until(lambda: client.closed, "the close")
        assert (packets, client.channel.dropped) == ([wire], 1)
        assert "does not speak NDN" in client.close_reason


async def test_a_stalled_router_costs_bounded_memory(monkeypatch):
    monkeypatch.setattr(channels, "MAX_QUEUED_BYTES", 100_000)
    async with connected("unix") as (client, router):
        router.transport.pause_reading()
        for _ in range(1000):
            client.send(make_data(NAME, bytes(8000)))
            await asyncio.sleep(0)
        assert client.channel.dropped > 800


async def test_a_refused_registration_gives_the_reason():
    async with connected("unix") as (client, router):
        refusal = nfd.ControlResponse(403, "not you").encode()
        router.respond = lambda interest: make_data(interest.name, refusal)
        with pytest.raises(JobError, match="cannot register /a .*403 'not you'"):
            await client.register(NAME)


async def test_registration_over_udp_falls_back_to_localhop(monkeypatch):
    monkeypatch.setattr(client_module, "REQUEST_LIFETIME_MS", 300)
    async with connected("udp") as (client, router):
        ok = nfd.ControlResponse(200, "OK").encode()
        router.respond = lambda one: one.name.startswith(names.LOCALHOP) and make_data(one.name, ok)
        await client.register(NAME)
        await client.unregister(NAME)
        scopes = [names.split(interest.name)[0] for interest in router.received]
        assert scopes == [names.LOCALHOST, names.LOCALHOP, names.LOCALHOP]


@pytest.mark.parametrize("size", [0, 100_000])
async def test_fetch_dataset(size):
    async with connected("tcp") as (client, router):
        datasets, content = Datasets(), bytes(number % 251 for number in range(size))
        router.respond = lambda interest: datasets.serve(interest, NAME, lambda: content, 0)
        assert await client.fetch_dataset(NAME) == content


@pytest.mark.parametrize(
    ("uri", "address", "normal"),
    [
        ("udp4://localhost", Address("udp", "localhost", 6363, ""), "udp://localhost:6363"),
        ("TCP6://[::1]:7/", Address("tcp", "::1", 7, ""), "tcp://[::1]:7"),
        ("unix:///run/a b.sock", Address("unix", "", 0, "/run/a b.sock"), "unix:///run/a b.sock"),
    ],
)
def test_addresses(uri, address, normal):
    assert parse_address(uri) == address == parse_address(normal)
    assert str(address) == normal


@pytest.mark.parametrize(
    "uri",
    ["", "localhost:1", "http://a", "udp://", "udp://a:x", "udp://a:65536", "udp://::1"]
    + ["udp://a..b", "udp://a/b", "unix://", "unix:///" + "x" * 108],
)
def test_bad_addresses(uri):
    with pytest.raises(InputError, match="bad URI"):
        parse_address(uri)


def test_the_default_router(monkeypatch):
    monkeypatch.setenv("NDN_CLIENT_TRANSPORT", "unix:///s")
    assert default_router() == "unix:///s"
    monkeypatch.delenv("NDN_CLIENT_TRANSPORT")
    assert default_router() == "udp://127.0.0.1:6363"
