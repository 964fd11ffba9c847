"""UDP faces: one socket, drained in batches, with a face for each remote address."""

import errno
import logging
import socket
import sys
from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Any, Final

from ndnlite.client.address import Address, address_of, udp_socket
from ndnlite.client.datagrams import Sender, can_segment
from ndnlite.daemon.faces.congestion import THRESHOLD_BYTES, unsent_bytes
from ndnlite.daemon.loop.packet_loop import PacketLoop, SocketFace
from ndnlite.node.port import Port
from ndnlite.protocol.link import MAX_FRAME_BYTES

WILDCARDS: Final = ("0.0.0.0", "::")
MAX_BRANCHES: Final = 256

_BATCH: Final = 64  # Then other sockets get their turn.
_LINUX: Final = sys.platform == "linux"
_IP_PKTINFO: Final = 8
_IP_RECVERR: Final = 11
_IPV6_RECVERR: Final = 25
_IPV6_RECVPKTINFO: Final = 49
_SO_MEMINFO: Final = 55
_MEMINFO_DROPS: Final = 8  # The place of that count, among numbers of four bytes.
# What a send gives when its source address is gone. A full queue gives ENOBUFS or EAGAIN.
_ADDRESS_LOST: Final = (errno.EADDRNOTAVAIL, errno.ENETUNREACH, errno.EINVAL, errno.ENODEV)

_log: Final = logging.getLogger("ndnlite.daemon")


class UdpFace(SocketFace):
    """A face to one remote UDP address, over a socket that it may share with others."""

    def __init__(
        self, channel: "UdpChannel", remote: Any, local: bool, neighbour: bool, port: Port
    ) -> None:
        super().__init__(str(address_of("udp", remote)), local, neighbour, port)
        self.remote = remote
        self.channel = channel
        self.error = 0  # The errno of the last packet that could not be sent, or came back.
        self._own_socket: socket.socket | None = None
        self._sender = Sender(channel.socket, remote, channel.segments)
        self.move_to(channel)

    def move_to(self, channel: "UdpChannel") -> None:
        """Send from another of this host's addresses."""
        self.close()
        self.channel, self.local_uri = channel, channel.uri
        self._sender = Sender(channel.socket, self.remote, channel.segments)
        channel.faces[self.remote] = self

    def transmit(self, frame: bytes) -> None:
        self.channel.packet_loop.hold(self, frame)

    def write(self, frames: list[bytes]) -> None:
        for error in self._sender.send(frames):
            self.error = error.errno or 0
            self.channel.packet_loop.counters.drop("send_failed")
            if self.persistent and self._is_open() and self.error in _ADDRESS_LOST:
                self.move_to(self.channel.listener())

    def queued_bytes(self) -> int:
        """The kernel tells only of a socket's queue. So once a shared socket has one, each face
        that goes on sending gets a socket of its own, as every UDP face has in NFD."""
        channel = self.channel
        if self._own_socket is not None:
            return unsent_bytes(self._own_socket.fileno())
        queued = unsent_bytes(channel.socket.fileno())
        if queued > min(THRESHOLD_BYTES, channel.packet_loop.queue_bytes // 2) // 2:
            own = self._own_socket = channel.open_towards(self.remote)
            if own is not None:
                self._sender = Sender(own, self.remote, channel.segments)
                return 0
        return queued if len(channel.faces) == 1 else 0

    def _is_open(self) -> bool:
        return self.channel.faces.get(self.remote) is self

    def close(self) -> None:
        self.channel.packet_loop.release(self)
        if self._is_open():
            del self.channel.faces[self.remote]
        if self._own_socket is not None:
            self.channel.close_socket(self._own_socket)
            self._own_socket = None
            self._sender = Sender(self.channel.socket, self.remote, self.channel.segments)


class UdpChannel:
    """One UDP socket, and the faces that use it.

    `on_stranger(channel, remote, frame, now)` gets a frame for which the channel has no face.
    `on_gone` hears of a closed port.

    A wildcard must answer from the address that was asked. Learning and setting that for every
    packet is slow, so the first packet to an address opens a *branch*: a channel bound there, on
    the same port, to which the kernel gives the later ones.
    """

    def __init__(
        self,
        family: int,
        local: Any,
        packet_loop: PacketLoop,
        on_stranger: Callable[["UdpChannel", Any, bytes, float], None],
        on_gone: Callable[[SocketFace], None],
        trunk: "UdpChannel | None" = None,
    ) -> None:
        self.packet_loop = packet_loop
        self.accepts_strangers = True
        self.faces: dict[Any, UdpFace] = {}
        self.branches: dict[Any, UdpChannel] = {}
        self._on_stranger = on_stranger
        self._on_gone = on_gone
        self._trunk = trunk
        self._six = family == socket.AF_INET6
        self._drops: dict[socket.socket, int] = {}  # Of each open socket, as last counted.
        self.socket = sock = self._open(family, local, trunk is not None, None)
        self.address: Address = address_of("udp", sock.getsockname())
        self.uri = str(self.address)
        self.segments = can_segment(sock)

    def _open(self, family: int, local: Any, shares_port: bool, remote: Any) -> socket.socket:
        sock, six = udp_socket(family), self._six
        branching = _LINUX and local[0] in WILDCARDS and remote is None
        level = socket.IPPROTO_IPV6 if six else socket.IPPROTO_IP
        try:
            if six:
                sock.setsockopt(level, socket.IPV6_V6ONLY, 1)
            if _LINUX:
                sock.setsockopt(level, _IPV6_RECVERR if six else _IP_RECVERR, 1)
            if branching:
                sock.setsockopt(level, _IPV6_RECVPKTINFO if six else _IP_PKTINFO, 1)
            if shares_port:
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
            sock.bind(local)
            if _LINUX:  # Only after binding, so that a second daemon is still refused.
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
            if remote is not None:
                sock.connect(remote)
        except OSError:
            sock.close()
            raise
        self._drops[sock] = 0
        reader: Any = self._on_wildcard_readable if branching else self._on_readable
        self.packet_loop.poller.add_reader(sock.fileno(), partial(reader, sock))
        return sock

    def open_towards(self, remote: Any) -> socket.socket | None:
        """Another socket at this address, for one far end, whose packets then arrive there."""
        try:
            return self._open(self.socket.family, self.socket.getsockname(), True, remote)
        except OSError:
            return None

    def close_socket(self, sock: socket.socket) -> None:
        if sock in self._drops:
            self._count_drops(sock)
            del self._drops[sock]
            self.packet_loop.poller.remove_reader(sock.fileno())
            sock.close()

    def count_drops(self) -> None:
        """Add to the router's counters what the kernel has dropped since the last call."""
        for sock in self._drops:
            self._count_drops(sock)
        for branch in self.branches.values():
            branch.count_drops()

    def _count_drops(self, sock: socket.socket) -> None:
        at = 4 * _MEMINFO_DROPS
        try:
            info = sock.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, at + 4) if _LINUX else b""
        except OSError:
            return
        total = int.from_bytes(info[at:], sys.byteorder)
        if total != self._drops[sock]:
            drops, new = self.packet_loop.counters.drops, (total - self._drops[sock]) % (1 << 32)
            drops["receive_buffer_full"] = drops.get("receive_buffer_full", 0) + new
            self._drops[sock] = total

    def check_buffer(self, wanted: int) -> None:
        """Log a receive buffer that is smaller than was asked for. Linux reports twice its size."""
        granted = self.socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // 2
        if _LINUX and granted < wanted:
            _log.warning(
                "net.core.rmem_max has cut the receive buffer of %s to %d bytes, so bursts may be "
                "dropped; raise it with: sysctl -w net.core.rmem_max=%d",
                *(self.uri, granted, wanted),
            )

    def listener(self) -> "UdpChannel":
        """This channel, or the wildcard of which it is a branch."""
        return self if self._trunk is None else self._trunk

    def _on_readable(self, sock: socket.socket) -> None:
        receive = sock.recvfrom
        now = monotonic()
        for count in range(_BATCH):
            try:
                frame, remote = receive(MAX_FRAME_BYTES)
            except OSError as error:
                self._on_error(sock, error, count)
                break
            self._deliver(remote, frame, now)
        self.packet_loop.flush(now)

    def _deliver(self, remote: Any, frame: bytes, now: float) -> None:
        face = self.faces.get(remote)
        if face is None:
            self._on_stranger(self, remote, frame, now)
        else:
            self.packet_loop.receive(face, frame, now)

    def _on_wildcard_readable(self, sock: socket.socket) -> None:
        now = monotonic()
        for count in range(_BATCH):
            try:
                frame, details, _, remote = sock.recvmsg(MAX_FRAME_BYTES, 64)
            except OSError as error:
                self._on_error(sock, error, count)
                break
            channel = self._branch(details[0][2]) if details else self
            channel._deliver(remote, frame, now)
        self.packet_loop.flush(now)

    def _branch(self, info: bytes) -> "UdpChannel":
        """The channel at the address in a packet's IP_PKTINFO, or this one if there can be none."""
        family, port = self.socket.family, self.address.port
        local: Any
        if not self._six:
            local = socket.inet_ntop(family, info[4:8]), port  # Never a broadcast address.
        elif info[0] == 0xFF:
            return self  # Nothing can be sent from a multicast address.
        else:
            zone = int.from_bytes(info[16:20], sys.byteorder) if info[0] == 0xFE else 0
            local = socket.inet_ntop(family, info[:16]), port, 0, zone
        if local not in self.branches:
            if len(self.branches) >= MAX_BRANCHES or local[0] in WILDCARDS:
                return self
            try:
                branch = UdpChannel(
                    family, local, self.packet_loop, self._on_stranger, self._on_gone, self
                )
            except OSError:
                return self
            branch.accepts_strangers = self.accepts_strangers
            self.branches[local] = branch
        return self.branches[local]

    def close_unused_branches(self) -> None:
        for local in [local for local, branch in self.branches.items() if not branch.faces]:
            self.branches.pop(local).close()

    def _on_error(self, sock: socket.socket, error: OSError, received: int) -> None:
        """An application that was killed cannot unregister, but its port starts to refuse."""
        if received and isinstance(error, BlockingIOError):
            return
        for _ in range(_BATCH if _LINUX else 0):
            try:
                _, details, _, remote = sock.recvmsg(1, 256, socket.MSG_ERRQUEUE)
            except OSError:
                return
            face = self.faces.get(remote)
            for _, kind, detail in details:
                if face is not None and kind in (_IP_RECVERR, _IPV6_RECVERR):
                    face.error = int.from_bytes(detail[:4], sys.byteorder)
                    if face.error == errno.ECONNREFUSED and not face.persistent:
                        self._on_gone(face)

    def close(self) -> None:
        for branch in self.branches.values():
            branch.close()
        for sock in list(self._drops):
            self.close_socket(sock)
