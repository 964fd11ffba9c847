"""How a client's frames reach its router: over a byte stream, or in UDP datagrams."""

import asyncio
import os
import socket
import time
from collections.abc import Callable
from typing import Final, cast

import asyncio_dgram

from ndnlite.client.address import Address, udp_socket, widen_unix
from ndnlite.client.datagrams import Sender, can_segment
from ndnlite.client.outlet import Outlet
from ndnlite.protocol import tlv
from ndnlite.protocol.link import MAX_FRAME_BYTES

MAX_QUEUED_BYTES: Final = 16 << 20  # Past this, packets for a stalled router are dropped.

_REFUSAL_CHECK_S: Final = 0.05
_BATCH: Final = 64
_LONE_GAP_S: Final = 0.0005
_READ_BYTES: Final = 256 << 10
_FLUSH_BYTES: Final = 192_000


def no_router(address: Address, error: OSError) -> str:
    # asyncio puts its own words into strerror, and name lookups have negative numbers.
    known = error.errno is not None and error.errno > 0
    cause = os.strerror(error.errno or 0) if known else error.strerror or str(error) or "timeout"
    return f"no router at {address} ({cause}); start one with `ndnlite daemon`, or set --router"


class Channel:
    """Carries frames to and from a router, once `open` has returned.

    A lone frame leaves at once. Others leave together: after the packets that arrived together
    have been handled, at the end of the loop's turn, or once there are many.
    """

    def __init__(
        self,
        address: Address,
        on_frames: Callable[[list[bytes]], None],
        on_lost: Callable[[str], None],
    ) -> None:
        self.dropped = 0  # Frames that could not be sent or decoded.
        self._address = address
        self._on_frames = on_frames
        self._on_lost = on_lost
        self._loop = asyncio.get_running_loop()
        self._queue: list[bytes] = []
        self._queued_bytes = 0
        self._will_flush = False
        self._lone_after = 0.0

    def send(self, frame: bytes) -> None:
        self._queue.append(frame)
        self._queued_bytes += len(frame)
        if self._will_flush:
            if self._queued_bytes >= _FLUSH_BYTES or len(self._queue) >= _BATCH:
                self._write_queue()
        elif time.monotonic() > self._lone_after:
            self._write_queue()
            self._lone_after = time.monotonic() + _LONE_GAP_S
        else:
            self._will_flush = True
            self._loop.call_soon(self._flush)

    def _deliver(self, frames: list[bytes]) -> None:
        self._will_flush = True
        try:
            self._on_frames(frames)
        finally:
            self._flush()

    def _flush(self) -> None:
        self._will_flush = False
        self._write_queue()

    def _write_queue(self) -> None:
        if self._queue:
            frames, self._queue, self._queued_bytes = self._queue, [], 0
            self._write(frames)

    def _write(self, frames: list[bytes]) -> None:
        raise NotImplementedError


class Stream(Channel, asyncio.BufferedProtocol):
    """A channel over TCP or a Unix socket."""

    async def open(self) -> None:
        address, loop = self._address, self._loop
        self._unread = b""
        self._buffer = memoryview(bytearray(_READ_BYTES))  # asyncio would map one for each read.
        if address.scheme == "unix":
            await loop.create_unix_connection(lambda: self, address.path)
        else:
            await loop.create_connection(
                lambda: self, address.host, address.port, family=address.family
            )

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._outlet = Outlet(self._transport)
        widen_unix(transport.get_extra_info("socket"))

    def connection_lost(self, exc: Exception | None) -> None:
        self._on_lost(f"the router at {self._address} closed the connection")

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        data = self._buffer[:nbytes]
        try:
            frames, self._unread = tlv.split_frames(self._unread + data, MAX_FRAME_BYTES)
        except tlv.DecodeError:
            return self._on_lost(f"{self._address} does not speak NDN")
        self._deliver(frames)

    def _write(self, frames: list[bytes]) -> None:
        if self._outlet.backlog() > MAX_QUEUED_BYTES:
            self.dropped += len(frames)
        else:
            self._outlet.write(frames)

    def close(self) -> None:
        self._write_queue()
        self._transport.close()


class Datagrams(Channel):
    """A channel over UDP. The stream waits for a datagram. Those behind it are read straight from
    the socket, because the stream takes two turns of the loop for each."""

    _check: asyncio.TimerHandle | None = None

    async def open(self) -> None:
        address = self._address
        found = await self._loop.getaddrinfo(
            address.host, address.port, family=address.family, type=socket.SOCK_DGRAM
        )
        # UDP cannot try one address after another, and routers listen on IPv4 by default.
        family, _, _, _, target = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        sock = udp_socket(family)
        try:
            sock.connect(target)
        except OSError:
            sock.close()
            raise
        self._sender = Sender(sock, None, can_segment(sock))
        self._stream = await asyncio_dgram.from_socket(sock)
        self._reader = asyncio.create_task(self._read(sock.recv))

    async def _read(self, receive: Callable[[int], bytes]) -> None:
        while not self._reader.cancelling():
            frames: list[bytes] = []
            failure = ""
            try:
                frames.append((await self._stream.recv())[0])
                while len(frames) < _BATCH:
                    frames.append(receive(MAX_FRAME_BYTES + 1))  # A longer one is malformed.
            except BlockingIOError:
                pass
            except OSError as error:
                failure = no_router(self._address, error)
            except asyncio_dgram.TransportClosed:
                failure = f"the socket to {self._address} was closed"
            try:
                self._deliver(frames)
            except Exception:
                self._on_lost("the application failed to handle a packet")  # As streams do.
                raise
            if failure:
                self._on_lost(failure)

    def _write(self, frames: list[bytes]) -> None:
        for error in self._sender.send(frames):
            if isinstance(error, ConnectionError):
                return self._on_lost(no_router(self._address, error))
            self.dropped += 1
        if self._check is None:
            self._check = self._loop.call_later(_REFUSAL_CHECK_S, self._check_refusal)

    def _check_refusal(self) -> None:
        # asyncio-dgram queues a socket's error without waking a waiting `recv`.
        self._check = None
        try:
            _ = self._stream.exception
        except OSError as error:
            self._on_lost(no_router(self._address, error))

    def close(self) -> None:
        self._write_queue()
        if self._check is not None:
            self._check.cancel()
        self._reader.cancel()
        self._stream.close()
