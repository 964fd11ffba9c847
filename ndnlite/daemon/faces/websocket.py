"""WebSocket faces, for applications in a browser. Imported only for a ws:// listener."""

import asyncio
from collections.abc import Callable
from time import monotonic
from typing import Final, cast

from websockets.frames import CloseCode, Frame, Opcode
from websockets.http11 import Request
from websockets.protocol import State
from websockets.server import ServerProtocol

from ndnlite.client.address import address_of
from ndnlite.daemon.faces.streams import StreamFace
from ndnlite.daemon.loop.packet_loop import PacketLoop, SocketFace
from ndnlite.node.port import Port
from ndnlite.protocol.link import MAX_FRAME_BYTES
from ndnlite.protocol.tlv import MAX_PACKET_BYTES

HANDSHAKE_TIMEOUT_S: Final = 10.0
PING_INTERVAL_S: Final = 10.0  # As in NFD. A client has this long to answer.
MAX_HANDSHAKE_BYTES: Final = 32 << 10


class WebSocketFace(StreamFace):
    """A face to an application in a browser.

    Each frame is one binary message. The face is never local, even from this machine: any page that
    a browser here has open can connect to it.
    """

    def __init__(
        self, transport: asyncio.Transport, protocol: ServerProtocol, packet_loop: PacketLoop
    ) -> None:
        peer, own = (transport.get_extra_info(end) for end in ("peername", "sockname"))
        uri = str(address_of("wsclient", peer))  # NFD's spelling.
        super().__init__(uri, False, Port(packet_loop.counters, MAX_PACKET_BYTES), packet_loop)
        self.local_uri = str(address_of("ws", own))
        self.attach(transport)
        self._protocol = protocol

    def transmit(self, frame: bytes) -> None:
        if self._protocol.state is State.OPEN:
            self._protocol.send_binary(frame)
            self.send_pending()
        else:
            self._packet_loop.counters.drop("send_failed")

    def send_pending(self) -> None:
        """Write what the library has to send. Its pongs obey the queue's limit too."""
        for data in self._protocol.data_to_send():
            if data:
                super().transmit(data)
                continue
            self._packet_loop.release(self)
            if self.transport is not None and self.transport.get_write_buffer_size():
                self.transport.abort()  # A peer that does not read would hold `close` for ever.
            elif self.transport is not None:
                self.transport.close()


class WebSocketConnection(asyncio.Protocol):
    """Speaks the WebSocket protocol with one client.

    `admit` adds a face to the router, if there is room. `on_lost` hears of its end.
    """

    def __init__(
        self,
        packet_loop: PacketLoop,
        admit: Callable[[SocketFace], bool],
        on_lost: Callable[[SocketFace], object],
    ) -> None:
        self._packet_loop = packet_loop
        self._admit = admit
        self._on_lost = on_lost
        self._protocol = ServerProtocol(max_size=MAX_FRAME_BYTES)
        self._face: WebSocketFace | None = None
        self._handshake_bytes = 0
        self._message = b""
        self._is_silent = False  # Since the last ping.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = stream = cast(asyncio.Transport, transport)
        if not stream.get_extra_info("peername"):
            return stream.abort()
        # The face exists from now, so that unfinished handshakes count against `limits.faces`.
        face = WebSocketFace(stream, self._protocol, self._packet_loop)
        if not self._admit(face):
            return stream.abort()
        self._face = face
        self._timeout = asyncio.get_running_loop().call_later(HANDSHAKE_TIMEOUT_S, stream.abort)

    def connection_lost(self, exc: Exception | None) -> None:
        if self._face is not None:
            self._timeout.cancel()
            self._face.attach(None)
            self._on_lost(self._face)

    def data_received(self, data: bytes) -> None:
        face, protocol, now = self._face, self._protocol, monotonic()
        assert face is not None
        protocol.receive_data(data)
        for event in protocol.events_received():
            if isinstance(event, Request):
                protocol.send_response(protocol.accept(event))
                if protocol.state is State.OPEN:
                    self._timeout.cancel()
                    self._plan_ping(face)
            elif isinstance(event, Frame) and protocol.handshake_exc is None:
                self._on_frame(face, event, now)
        face.send_pending()
        self._packet_loop.release(face)  # A refusal must leave before the connection closes.
        if protocol.state is State.CONNECTING:
            self._handshake_bytes += len(data)
        if protocol.parser_exc or protocol.handshake_exc:
            self._packet_loop.counters.drop("malformed")
            self._transport.close()
        elif self._handshake_bytes > MAX_HANDSHAKE_BYTES:
            self._packet_loop.counters.drop("malformed")
            self._transport.abort()
        self._packet_loop.flush(now)

    def _plan_ping(self, face: WebSocketFace) -> None:
        self._timeout = asyncio.get_running_loop().call_later(PING_INTERVAL_S, self._ping, face)

    def _ping(self, face: WebSocketFace) -> None:
        if self._is_silent or self._protocol.state is not State.OPEN:
            return self._transport.abort()
        self._is_silent = True
        self._plan_ping(face)
        self._protocol.send_ping(b"")
        face.send_pending()
        self._packet_loop.flush(monotonic())

    def _on_frame(self, face: WebSocketFace, frame: Frame, now: float) -> None:
        self._is_silent = False  # Not only a pong: the ping may wait behind Data, or be dropped.
        if frame.opcode is Opcode.TEXT:
            self._packet_loop.counters.drop("malformed")
            self._protocol.fail(CloseCode.UNSUPPORTED_DATA, "NDN packets are binary messages")
        elif frame.opcode in (Opcode.BINARY, Opcode.CONT):
            self._message += frame.data  # The library bounds the whole message.
            if frame.fin:
                message, self._message = self._message, b""
                self._packet_loop.receive(face, message, now)
