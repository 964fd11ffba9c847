"""UDP faces: one socket, drained in batches, with a face for each pair of addresses."""

import asyncio
import socket
import sys
from collections.abc import Callable
from time import monotonic
from typing import Any, Final

from ndnlite.client.address import Address, address_of, allow_fragments
from ndnlite.daemon.congestion import unsent_bytes
from ndnlite.daemon.pump import Pump, SocketFace
from ndnlite.node.port import Port
from ndnlite.protocol.link import MAX_FRAME_BYTES

WILDCARDS: Final = ("0.0.0.0", "::")

_BATCH: Final = 64  # Then other sockets get their turn.
_BUFFER_BYTES: Final = 4 << 20
_LINUX: Final = sys.platform == "linux"
_IP_PKTINFO: Final = 8
_IP_RECVERR: Final = 11
_IPV6_RECVERR: Final = 25
_IPV6_RECVPKTINFO: Final = 49
_IPV6_PKTINFO: Final = 50
_CONNECTION_REFUSED: Final = 111
_PKTINFO_ROOM: Final = 64


class UdpFace(SocketFace):
    """On a wildcard socket, `asked` is the packed address of this host that the far end sends
    to. The face sends from there, or while that is empty from where the kernel chooses."""

    def __init__(
        self,
        channel: "UdpChannel",
        remote: Any,
        local: bool,
        neighbour: bool,
        port: Port,
        asked: bytes = b"",
    ) -> None:
        super().__init__(str(address_of("udp", remote)), local, neighbour, port)
        self.remote = remote
        self.channel = channel
        self.asked = asked
        self.error = 0  # The errno of the last packet that could not be sent, or came back.
        self._sendto = channel.socket.sendto
        self._source: list[tuple[int, int, bytes]] | None = None
        self.move_to(channel, asked)

    def move_to(self, channel: "UdpChannel", asked: bytes) -> None:
        """Send from another of this host's addresses."""
        self.close()
        self.channel, self.asked = channel, asked
        self._sendto = channel.socket.sendto
        self._source, self.local_uri = None, channel.uri
        if len(asked) == 4:
            self._source = [(socket.IPPROTO_IP, _IP_PKTINFO, bytes(4) + asked + bytes(4))]
        elif asked:
            self._source = [(socket.IPPROTO_IPV6, _IPV6_PKTINFO, asked.ljust(20, b"\0"))]
        if asked:
            host = socket.inet_ntop(channel.socket.family, asked[:16])
            zone = int.from_bytes(asked[16:], sys.byteorder)
            self.local_uri = str(address_of("udp", (host, channel.address.port, 0, zone)))
        channel.faces.setdefault(self.remote, []).append(self)

    def transmit(self, frame: bytes) -> None:
        try:
            self._send(frame)
        except OSError:
            # The error may be one that an earlier packet, to someone else, left on the socket.
            try:
                self._send(frame)
            except OSError as error:
                self.error = error.errno or 0
                self.channel.pump.counters.drop("send_failed")
                if self.asked and self.persistent and not isinstance(error, BlockingIOError):
                    self.move_to(self.channel, b"")  # The host may have lost that address.

    def _send(self, frame: bytes) -> None:
        if self._source is None:
            self._sendto(frame, self.remote)
        else:
            self.channel.socket.sendmsg([frame], self._source, 0, self.remote)

    def queued_bytes(self) -> int:
        return unsent_bytes(self.channel.socket.fileno())

    def close(self) -> None:
        faces = self.channel.faces
        others = [face for face in faces.pop(self.remote, []) if face is not self]
        if others:
            faces[self.remote] = others


class UdpChannel:
    """`on_stranger(channel, remote, asked, frame, now)` gets a frame for which the channel has
    no face. `on_gone` hears of a closed port."""

    def __init__(
        self,
        family: int,
        local: Any,
        pump: Pump,
        on_stranger: Callable[["UdpChannel", Any, bytes, bytes, float], None],
        on_gone: Callable[[SocketFace], None],
    ) -> None:
        self.pump = pump
        self.accepts_strangers = True
        self.faces: dict[Any, list[UdpFace]] = {}
        self._on_stranger = on_stranger
        self._on_gone = on_gone
        self._six = six = family == socket.AF_INET6
        self._tells_asked = _LINUX and local[0] in WILDCARDS
        self.socket = sock = socket.socket(family, socket.SOCK_DGRAM)
        level = socket.IPPROTO_IPV6 if six else socket.IPPROTO_IP
        try:
            sock.setblocking(False)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
            allow_fragments(sock)
            if six:
                sock.setsockopt(level, socket.IPV6_V6ONLY, 1)
            if _LINUX:
                sock.setsockopt(level, _IPV6_RECVERR if six else _IP_RECVERR, 1)
            if self._tells_asked:
                sock.setsockopt(level, _IPV6_RECVPKTINFO if six else _IP_PKTINFO, 1)
            sock.bind(local)
        except OSError:
            sock.close()
            raise
        self.address: Address = address_of("udp", sock.getsockname())
        self.uri = str(self.address)
        asyncio.get_running_loop().add_reader(sock, self._on_readable)

    def _on_readable(self) -> None:
        pump = self.pump
        receive: Any = self.socket.recvmsg if self._tells_asked else self.socket.recvfrom
        now = monotonic()
        asked = b""
        for count in range(_BATCH):
            try:
                if self._tells_asked:
                    frame, details, _, remote = receive(MAX_FRAME_BYTES, _PKTINFO_ROOM)
                    asked = self._asked(details[0][2]) if details else b""
                else:
                    frame, remote = receive(MAX_FRAME_BYTES)
            except OSError as error:
                if count == 0 or not isinstance(error, BlockingIOError):
                    self._read_errors()
                break
            face = self._face_for(remote, asked)
            if face is None:
                self._on_stranger(self, remote, asked, frame, now)
            else:
                pump.receive(face, frame, now)
        pump.flush(now)

    def _face_for(self, remote: Any, asked: bytes) -> UdpFace | None:
        faces = self.faces.get(remote)
        if faces is not None:
            for face in faces:
                if face.asked == asked:
                    return face
        return None

    def _asked(self, info: bytes) -> bytes:
        if not self._six:
            return info[4:8]  # For a broadcast, this is the interface's own address.
        if info[0] == 0xFF:
            return b""  # Nothing can be sent from a multicast address.
        return info if info[0] == 0xFE else info[:16]  # A link-local one keeps its interface.

    def _read_errors(self) -> None:
        """An application that was killed cannot unregister, but its port starts to refuse."""
        for _ in range(_BATCH if _LINUX else 0):
            try:
                _, details, _, remote = self.socket.recvmsg(1, 256, socket.MSG_ERRQUEUE)
            except OSError:
                return
            for _, kind, detail in details:
                if kind in (_IP_RECVERR, _IPV6_RECVERR):
                    for face in list(self.faces.get(remote, [])):
                        face.error = int.from_bytes(detail[:4], sys.byteorder)
                        if face.error == _CONNECTION_REFUSED and not face.persistent:
                            self._on_gone(face)

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self.socket)
        self.socket.close()
