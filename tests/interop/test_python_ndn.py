"""An unmodified python-ndn producer and consumer, across three cooperating daemons."""

import asyncio
import contextlib
from hashlib import sha256
from random import Random

import pytest
from ndn import appv2
from ndn.encoding import Component, Name
from ndn.security import DigestSha256Signer
from ndn.transport.stream_face import TcpFace, UnixFace
from ndn.transport.udp_face import UdpFace
from ndn.types import InterestNack, ValidResult
from support.daemons import Lab, wait_for

pytestmark = pytest.mark.network

SEGMENTS = [Random(number).randbytes(4000) for number in range(30)]
FACES = {
    "unix": lambda router: UnixFace(str(router.socket_path)),
    "udp": lambda router: UdpFace("127.0.0.1", router.port),
    "tcp": lambda router: TcpFace("127.0.0.1", router.port),
}


@pytest.fixture(scope="module")
def routers():
    # No single store can hold the object: only cooperation spares the producer.
    with Lab() as lab:
        yield lab.chain(3, strategy="coop", k=3, cache={"capacity": 15})


@contextlib.asynccontextmanager
async def application(face):
    app, connected = appv2.NDNApp(face, client_conf={}), asyncio.Event()

    async def on_connected():
        connected.set()

    running = asyncio.create_task(app.main_loop(on_connected()))
    await asyncio.wait_for(connected.wait(), 10)
    try:
        yield app
    finally:
        app.shutdown()
        await running


async def check_digest(_name, signature, _context):
    sound = sha256(b"".join(signature.signature_covered_part)).digest()
    return ValidResult.PASS if sound == signature.signature_value_buf else ValidResult.FAIL


async def fetch(face, prefix):
    async with application(face) as app:
        requests = [f"{prefix}/v=1/seg={number}" for number in range(len(SEGMENTS))]
        return [bytes((await app.express(name, check_digest))[1]) for name in requests]


@pytest.mark.parametrize("scheme", FACES)
async def test_a_second_fetch_does_not_reach_the_producer(routers, scheme):
    first, middle, last = routers
    prefix, asked = f"/over-{scheme}", []

    def on_interest(name, _parameters, reply, _context):
        asked.append(Component.to_number(name[-1]))
        final = Component.from_segment(len(SEGMENTS) - 1)
        content, signer = SEGMENTS[asked[-1]], DigestSha256Signer()
        reply(producer.make_data(name, content, signer, final_block_id=final))

    async with application(FACES[scheme](last)) as producer:
        producer.attach_handler(prefix, on_interest)
        assert await producer.register(prefix)
        await asyncio.to_thread(first.wait_for_route, prefix)
        assert await fetch(FACES[scheme](first), prefix) == SEGMENTS
        assert asked == list(range(len(SEGMENTS)))
        assert await fetch(FACES[scheme](first), prefix) == SEGMENTS
        assert await fetch(FACES[scheme](middle), prefix) == SEGMENTS
        assert len(asked) == len(SEGMENTS)
        assert await producer.unregister(prefix)
        await asyncio.to_thread(wait_for, lambda: not first.has_route(prefix), "the withdrawal")


async def test_a_prefix_goes_away_with_its_face(routers):
    first, _, last = routers
    async with application(FACES["unix"](last)) as producer:
        assert await producer.register("/brief")
        await asyncio.to_thread(first.wait_for_route, "/brief")
    await asyncio.to_thread(wait_for, lambda: not first.has_route("/brief"), "the withdrawal")
    async with application(FACES["unix"](first)) as consumer:
        with pytest.raises(InterestNack) as refusal:
            await consumer.express(Name.from_str("/brief/x"), appv2.pass_all)
    assert refusal.value.reason == 150
