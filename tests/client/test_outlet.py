"""Frames keep their order, whether the socket or the transport takes them."""

import asyncio
import socket
from random import Random

from ndnlite.client.outlet import Outlet


async def test_a_slow_reader_gets_every_byte_in_order():
    near, far = socket.socketpair()
    near.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 20_000)
    far.setblocking(False)
    loop, rng = asyncio.get_running_loop(), Random(1)
    transport, _ = await loop.create_connection(asyncio.Protocol, sock=near)
    outlet, sent, received, backlogs = Outlet(transport), b"", b"", set()
    with far:
        for _ in range(60):
            size, count = rng.choice([(30, 1), (30, 1500), (8000, 1), (8000, 9)])
            frames = [rng.randbytes(size) for _ in range(count)]
            assert outlet.write(frames)
            sent += b"".join(frames)
            backlogs.add(outlet.backlog() > 0)
            behind = rng.choice([0, 50_000])
            while len(received) < len(sent) - behind:
                received += await asyncio.wait_for(loop.sock_recv(far, 30_000), 30)
        transport.close()
        assert not outlet.write([b"late"])
        while piece := await loop.sock_recv(far, 1 << 20):
            received += piece
    assert received == sent and backlogs == {False, True}
