"""TCP and Unix faces."""

import asyncio
import contextlib
import os
import socket
import stat
from collections.abc import Callable
from time import monotonic
from typing import Final, cast

from mypy_extensions import mypyc_attr

from ndnlite.client.address import Address
from ndnlite.client.outlet import Outlet
from ndnlite.daemon.faces.congestion import unsent_bytes
from ndnlite.daemon.loop.packet_loop import PacketLoop, SocketFace
from ndnlite.node.port import Port
from ndnlite.protocol import tlv
from ndnlite.protocol.link import MAX_FRAME_BYTES

REDIAL_S: Final = 1.0
_CONNECT_TIMEOUT_S: Final = 5.0
# How a browser's request begins: the methods that a page may use unasked, and TLS.
_BROWSER_OPENINGS: Final = (b"GET ", b"HEAD ", b"POST ", b"OPTIONS ", b"\x16\x03")
# asyncio would map a new buffer for each read. This one is empty between reads, so all share it.
_BUFFER: Final = memoryview(bytearray(256 << 10))


@mypyc_attr(allow_interpreted_subclasses=True)
class StreamFace(SocketFace):
    """A face over a TCP or Unix connection.

    Writing never waits: past its queue's limit, a slow reader loses packets.
    """

    def __init__(self, uri: str, local: bool, port: Port, packet_loop: PacketLoop) -> None:
        super().__init__(uri, local, False, port)
        port.never_fragment()
        self.transport: asyncio.Transport | None = None
        self.dialler: asyncio.Task[None] | None = None
        self._packet_loop = packet_loop
        self._outlet: Outlet | None = None

    def attach(self, transport: asyncio.Transport | None) -> None:
        self.transport = transport
        self._outlet = None if transport is None else Outlet(transport)

    def transmit(self, frame: bytes) -> None:
        outlet, packet_loop = self._outlet, self._packet_loop
        if outlet is None:
            return packet_loop.counters.drop("send_failed")
        room = packet_loop.queue_bytes - len(frame)
        if outlet.backlog() + self.batch_bytes > room:
            packet_loop.release(self)  # Only what the kernel does not take counts as queued.
            if outlet.backlog() > room:
                return packet_loop.counters.drop("send_queue_full")
        packet_loop.hold(self, frame)

    def write(self, frames: list[bytes]) -> None:
        if self._outlet is None or not self._outlet.write(frames):
            for _ in frames:
                self._packet_loop.counters.drop("send_failed")

    def queued_bytes(self) -> int:
        transport = self.transport
        if transport is None:
            return 0
        sock = transport.get_extra_info("socket")
        in_kernel = unsent_bytes(sock.fileno(), sock.family != socket.AF_UNIX)
        return transport.get_write_buffer_size() + in_kernel

    def close(self) -> None:
        self._packet_loop.release(self)
        if self.dialler is not None:
            self.dialler.cancel()
        if self.transport is not None:
            self.transport.abort()


class Connection(asyncio.BufferedProtocol):
    """Cuts a byte stream into frames for the face that `attach` gives it."""

    def __init__(
        self,
        packet_loop: PacketLoop,
        attach: Callable[[asyncio.Transport], StreamFace | None],
        on_lost: Callable[[StreamFace], object],
    ) -> None:
        self._packet_loop = packet_loop
        self._attach = attach
        self._on_lost = on_lost
        self._face: StreamFace | None = None
        self._unread = b""
        self._polled = -1  # The descriptor, while the poller reads it and asyncio does not.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._face = self._attach(self._transport)
        if self._face is None:
            return self._transport.abort()
        self._face.attach(self._transport)
        descriptor: int = transport.get_extra_info("socket").fileno()
        if self._packet_loop.poller.has_room(descriptor):
            self._transport.pause_reading()
            self._packet_loop.poller.add_reader(descriptor, self._on_readable)
            self._polled = descriptor

    def _on_readable(self) -> None:
        try:
            count = 0 if self._transport.is_closing() else os.readv(self._polled, [_BUFFER])
        except BlockingIOError:
            return
        except OSError:
            count = 0
        if count:
            return self.buffer_updated(count)
        self._leave_poller()
        self._transport.resume_reading()  # It finds the end too, and closes.

    def _leave_poller(self) -> None:
        if self._polled >= 0:
            self._packet_loop.poller.remove_reader(self._polled)
            self._polled = -1

    def connection_lost(self, exc: Exception | None) -> None:
        self._leave_poller()
        if self._face is not None:
            self._face.attach(None)
            self._on_lost(self._face)

    def get_buffer(self, sizehint: int) -> memoryview:
        return _BUFFER

    def buffer_updated(self, nbytes: int) -> None:
        assert self._face is not None
        now = monotonic()
        data = b"".join([self._unread, _BUFFER[:nbytes]])
        try:
            if not self._face.bytes_in and data.startswith(_BROWSER_OPENINGS):
                # Or a web page could post a command to a local face, as a request's body.
                raise tlv.DecodeError("this is a browser")
            frames, self._unread = tlv.split_frames(data, MAX_FRAME_BYTES)
        except tlv.DecodeError:
            self._packet_loop.counters.drop("malformed")
            self._transport.abort()  # There is no way to find the start of the next frame.
            return
        for frame in frames:
            self._packet_loop.receive(self._face, frame, now)
        self._packet_loop.flush(now)


async def keep_dialling(face: StreamFace, address: Address, packet_loop: PacketLoop) -> None:
    """Hold a configured face's connection open, for as long as the face lives."""
    loop = asyncio.get_running_loop()
    lost = asyncio.Event()

    def connection() -> Connection:
        return Connection(packet_loop, lambda _: face, lambda _: lost.set())

    while True:
        lost.clear()
        with contextlib.suppress(OSError):
            async with asyncio.timeout(_CONNECT_TIMEOUT_S):
                if address.scheme == "unix":
                    await loop.create_unix_connection(connection, address.path)
                else:
                    await loop.create_connection(connection, address.host, address.port)
            await lost.wait()
        await asyncio.sleep(REDIAL_S)


def bind_unix(path: str) -> socket.socket:
    """Bind a Unix socket. Only the leftover of a dead server is replaced."""
    with contextlib.suppress(FileNotFoundError), socket.socket(socket.AF_UNIX) as probe:
        if stat.S_ISSOCK(os.stat(path).st_mode):
            probe.setblocking(False)
            try:
                probe.connect(path)
            except ConnectionRefusedError:
                os.unlink(path)
    sock = socket.socket(socket.AF_UNIX)
    try:
        sock.bind(path)
    except OSError:
        sock.close()
        raise
    return sock
