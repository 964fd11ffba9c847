"""UDP faces: one socket, drained in batches, with a face for each remote address."""

import asyncio
import socket
import sys
from collections.abc import Callable
from time import monotonic
from typing import Any, Final

from ndnlite.client.address import Address
from ndnlite.daemon.pump import Pump, SocketFace
from ndnlite.node.port import Port
from ndnlite.protocol.link import MAX_FRAME_BYTES

_BATCH: Final = 64  # Then other sockets get their turn.
_BUFFER_BYTES: Final = 4 << 20
_LINUX: Final = sys.platform == "linux"
_IP_RECVERR: Final = 11
_IPV6_RECVERR: Final = 25
_PORT_UNREACHABLE: Final = (111).to_bytes(4, sys.byteorder)


class UdpFace(SocketFace):
    def __init__(
        self, channel: "UdpChannel", remote: Any, local: bool, neighbour: bool, port: Port
    ) -> None:
        super().__init__(str(Address("udp", remote[0], remote[1])), local, neighbour, port)
        self.local_uri = channel.uri
        self._channel = channel
        self._sendto = channel.socket.sendto
        self._remote = remote
        channel.faces[remote] = self

    def transmit(self, frame: bytes) -> None:
        try:
            self._sendto(frame, self._remote)
        except OSError:
            # The error may be one that an earlier packet, to someone else, left on the socket.
            try:
                self._sendto(frame, self._remote)
            except OSError:
                self._channel.pump.counters.drop("send_failed")

    def close(self) -> None:
        self._channel.faces.pop(self._remote, None)


class UdpChannel:
    """`on_stranger` may make a face for a new address; `on_gone` hears of a closed port."""

    def __init__(
        self,
        family: int,
        local: Any,
        pump: Pump,
        on_stranger: Callable[["UdpChannel", Any], UdpFace | None],
        on_gone: Callable[[SocketFace], None],
    ) -> None:
        self.pump = pump
        self.accepts_strangers = True
        self.faces: dict[Any, UdpFace] = {}
        self._on_stranger = on_stranger
        self._on_gone = on_gone
        self.socket = sock = socket.socket(family, socket.SOCK_DGRAM)
        try:
            sock.setblocking(False)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
            if family == socket.AF_INET6:
                sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
            if _LINUX and family == socket.AF_INET6:
                sock.setsockopt(socket.IPPROTO_IPV6, _IPV6_RECVERR, 1)
            elif _LINUX:
                sock.setsockopt(socket.IPPROTO_IP, _IP_RECVERR, 1)
            sock.bind(local)
        except OSError:
            sock.close()
            raise
        self.host: str = sock.getsockname()[0]
        self.uri = str(Address("udp", self.host, sock.getsockname()[1]))
        asyncio.get_running_loop().add_reader(sock, self._on_readable)

    def _on_readable(self) -> None:
        pump = self.pump
        receive = self.socket.recvfrom
        now = monotonic()
        for count in range(_BATCH):
            try:
                frame, remote = receive(MAX_FRAME_BYTES)
            except OSError as error:
                if count == 0 or not isinstance(error, BlockingIOError):
                    self._read_errors()
                break
            face = self.faces.get(remote) or self._on_stranger(self, remote)
            if face is not None:
                pump.receive(face, frame, now)
        pump.flush(now)

    def _read_errors(self) -> None:
        """An application that was killed cannot unregister, but its port starts to refuse."""
        for _ in range(_BATCH if _LINUX else 0):
            try:
                _, details, _, remote = self.socket.recvmsg(1, 256, socket.MSG_ERRQUEUE)
            except OSError:
                return
            face = self.faces.get(remote)
            refused = any(detail[2].startswith(_PORT_UNREACHABLE) for detail in details)
            if refused and face is not None and not face.persistent:
                self._on_gone(face)

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self.socket)
        self.socket.close()
