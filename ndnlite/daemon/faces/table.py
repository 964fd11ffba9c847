"""The daemon's table of faces."""

import asyncio
import logging
import os
import socket
import struct
import sys
from random import Random
from time import monotonic
from typing import Any, Final, Self, cast

from msgspec import Struct
from msgspec.structs import replace

from ndnlite.client.address import Address, address_of, parse_address, widen_unix
from ndnlite.daemon.faces.hosts import is_loopback, numeric, resolve
from ndnlite.daemon.faces.listeners import Listeners
from ndnlite.daemon.faces.streams import Connection, StreamFace, keep_dialling
from ndnlite.daemon.faces.udp import UdpChannel, UdpFace
from ndnlite.daemon.loop.event_loop import sharpen_timers
from ndnlite.daemon.loop.packet_loop import PacketLoop, SocketFace
from ndnlite.errors import InputError, JobError
from ndnlite.node.config import FaceConfig, NeighbourConfig
from ndnlite.node.port import Port
from ndnlite.node.shaper import Shaper
from ndnlite.protocol.seal import Seal
from ndnlite.protocol.tlv import MAX_PACKET_BYTES

IDLE_S: Final = 60.0
IDLE_WITH_ROUTES_S: Final = 600.0  # As in NFD: a stock producer may be silent for long.
IDLE_WHEN_CROWDED_S: Final = 2.0

_CREDENTIALS: Final = struct.Struct("iII")  # Process, user and group.

_log = logging.getLogger("ndnlite.daemon")


class Peer(Struct, frozen=True):
    """A far end that the daemon dials, and what the face to it does."""

    address: Address  # Numeric.
    neighbour: bool = False
    distance_ms: float = 0.0
    mtu: int = MAX_PACKET_BYTES
    shaping: tuple[float, float, float] = (0, 0, 0)  # Delay, loss and bandwidth.
    price_per_gb: float | None = None

    @classmethod
    def of(cls, config: FaceConfig, address: Address) -> Self:
        neighbour = isinstance(config, NeighbourConfig)
        if neighbour and address.scheme != "udp":
            raise InputError(f"neighbour {address}: neighbours are joined by UDP")
        if address.scheme == "ws":
            raise InputError(f"{address}: ws:// is only for `listen`")
        distance_ms = config.distance() if isinstance(config, NeighbourConfig) else 0.0
        shaping = config.delay_ms or 0, config.loss, config.bandwidth_mbps or 0
        price = config.price_per_gb if isinstance(config, NeighbourConfig) else None
        return cls(address, neighbour, distance_ms, config.mtu, shaping, price)

    def shared_with(self, later: "Peer") -> "Peer":
        """What holds when a later entry has the same address."""
        shaping = later.shaping if any(later.shaping) else self.shaping
        return replace(self, mtu=min(self.mtu, later.mtu), shaping=shaping)


def _user_at(sock: socket.socket) -> int:
    if sys.platform != "linux":
        return -1
    credentials = sock.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    return int(_CREDENTIALS.unpack(credentials)[1])


class FaceTable:
    """Opens, finds and closes the faces of a daemon."""

    def __init__(self, packet_loop: PacketLoop) -> None:
        self.listeners = Listeners(self._channel, self._protocol)
        self.dialled: dict[Any, UdpFace] = {}  # The persistent UDP faces, by socket address.
        self._packet_loop = packet_loop
        self._router = packet_loop.router
        self._peers: dict[int, Peer] = {}
        self._activity: dict[int, tuple[int, float]] = {}
        self._closed_bytes_in = self._closed_bytes_out = 0

    def all(self) -> list[SocketFace]:
        return cast(list[SocketFace], list(self._router.faces.values()))

    def total_bytes(self) -> dict[str, int]:
        """Of every face that there has been."""
        faces = self.all()
        return {
            "bytes_in": self._closed_bytes_in + sum(face.bytes_in for face in faces),
            "bytes_out": self._closed_bytes_out + sum(face.bytes_out for face in faces),
        }

    def _channel(self, family: int, local: Any) -> UdpChannel:
        return UdpChannel(family, local, self._packet_loop, self._on_stranger, self.close_face)

    def _protocol(self, scheme: str) -> asyncio.BaseProtocol:
        if scheme != "ws":
            return Connection(self._packet_loop, self._on_accepted, self.close_face)
        from ndnlite.daemon.faces.websocket import WebSocketConnection

        return WebSocketConnection(self._packet_loop, self._admit, self.close_face)

    def _has_room(self) -> bool:
        room = len(self._router.faces) < self._router.config.limits.faces
        if not room:
            self._packet_loop.counters.drop("face_limit")
        return room

    def _admit(self, face: SocketFace) -> bool:
        if room := self._has_room():
            self._router.add_face(face)
        return room

    def _on_stranger(self, channel: UdpChannel, remote: Any, frame: bytes, now: float) -> None:
        face = self.dialled.get(remote)
        if face is not None and (
            face.channel.listener() is channel.listener()
            or (face.neighbour and channel.accepts_strangers)
        ):
            self._follow(face, channel, frame, now)
        elif not channel.accepts_strangers:
            self._packet_loop.counters.drop("not_listening")
        elif self._has_room():
            port = Port(self._packet_loop.counters, MAX_PACKET_BYTES)
            face = UdpFace(channel, remote, is_loopback(remote[0]), False, port)
            self._router.add_face(face)
            self._packet_loop.receive(face, frame, now)

    def _follow(self, face: UdpFace, channel: UdpChannel, frame: bytes, now: float) -> None:
        """The far end knows this router by the address that it sends to, so the face moves
        there. A working link moves only for a packet that is sound, seal and all."""
        neighbour = self._router.control.link_state.neighbours.get(face.id)
        before, packets = face.channel, face.packets_in()
        face.move_to(channel)
        self._packet_loop.receive(face, frame, now)
        if neighbour is not None and neighbour.up and face.packets_in() == packets:
            face.move_to(before)

    def _on_accepted(self, transport: asyncio.Transport) -> StreamFace | None:
        sock, peer = transport.get_extra_info("socket"), transport.get_extra_info("peername")
        port = Port(self._packet_loop.counters, MAX_PACKET_BYTES)
        if sock.family == socket.AF_UNIX:
            widen_unix(sock)
            face = StreamFace(f"fd://{sock.fileno()}", True, port, self._packet_loop)
            face.local_uri, face.user = f"unix://{sock.getsockname()}", _user_at(sock)
        elif peer:
            face = StreamFace(
                str(address_of("tcp", peer)), is_loopback(peer[0]), port, self._packet_loop
            )
            face.local_uri = str(address_of("tcp", sock.getsockname()))
        else:
            return None
        return face if self._admit(face) else None

    def by_uri(self) -> dict[str, SocketFace]:
        """Where one far end sends to several of our addresses, its configured face counts."""
        return {face.uri: face for face in sorted(self.all(), key=lambda face: face.persistent)}

    def find(self, uri: str) -> SocketFace | None:
        """The face to a URI, if there is one."""
        if not uri.startswith(("fd://", "wsclient://")):
            uri = str(numeric(parse_address(uri)))
        return self.by_uri().get(uri)

    def connect(self, config: FaceConfig) -> SocketFace:
        """The face to an address that a command names, made if need be."""
        face = self.find(config.uri)
        if face is None:
            return self.dial(Peer.of(config, numeric(parse_address(config.uri))), None)
        peer = Peer.of(config, Address("udp"))  # The face has its address already.
        self.adjust(face, self._peers.get(face.id, peer).shared_with(peer))
        return face

    def dial(self, peer: Peer, key: bytes | None) -> SocketFace:
        """A new face. It is never a local one: what lies there may be another forwarder."""
        address = peer.address
        if not self._has_room():
            raise JobError(f"no room for a face to {address}: limits.faces is reached")
        port = self._port(peer, key)
        face: SocketFace
        if address.scheme == "udp":
            usable = self.listeners.channels_to(address)
            if peer.neighbour and not usable:
                raise InputError(f"neighbour {address} needs a new `listen`, and so a restart")
            channel = usable[0] if usable else self.listeners.dialling_channel(address)
            face = UdpFace(channel, resolve(address)[1], False, peer.neighbour, port)
        else:
            face = StreamFace(str(address), False, port, self._packet_loop)
            face.dialler = asyncio.create_task(keep_dialling(face, address, self._packet_loop))
        face.persistent = True
        self._router.add_face(face, peer.distance_ms)
        self.adjust(face, peer)
        return face

    def _port(self, peer: Peer, key: bytes | None) -> Port:
        sealer = Seal(key, os.urandom(8)) if peer.neighbour and key else None
        domain = self._router.forwarder.domain if peer.neighbour else b""
        return Port(self._packet_loop.counters, peer.mtu, domain, sealer)

    def adjust(self, face: SocketFace, peer: Peer) -> None:
        """Give a face new settings. Only `reframe` raises its MTU."""
        before = self._peers.get(face.id, replace(peer, shaping=(0, 0, 0)))
        self._peers[face.id] = peer
        if isinstance(face, UdpFace):  # The far end may merely have spoken first.
            face.persistent, face.local = True, False
            self.dialled[face.remote] = face
        face.port.lower_mtu(peer.mtu)
        face.price_per_gb = peer.price_per_gb
        if peer.shaping != before.shaping:
            face.shaper = None
            if any(peer.shaping):
                sharpen_timers()
                face.shaper = Shaper(*peer.shaping, Random(self._router.view.rng.random()))
        if peer.distance_ms != before.distance_ms:
            self._router.set_distance(face, peer.distance_ms, monotonic())

    def reframe(self, face: SocketFace, key: bytes | None) -> None:
        """Start a face's framing afresh, with its present MTU and this key."""
        if isinstance(face, UdpFace):
            face.port = self._port(self._peers[face.id], key)

    def remove(self, face: SocketFace) -> None:
        """Close a face. The caller flushes the packet loop."""
        if face.id in self._router.faces:
            face.close()
            self._closed_bytes_in += face.bytes_in
            self._closed_bytes_out += face.bytes_out
            self._activity.pop(face.id, None)
            self._peers.pop(face.id, None)
            self._router.remove_face(face, monotonic())
            if isinstance(face, UdpFace) and self.dialled.get(face.remote) is face:
                del self.dialled[face.remote]
                self._restore(face.remote)

    def _restore(self, remote: Any) -> None:
        """A reload that is undone gives an address back to the face that had it."""
        for face in self.all():
            if isinstance(face, UdpFace) and face.remote == remote:
                face.move_to(face.channel)
                if face.persistent:
                    self.dialled[remote] = face

    def close_face(self, face: SocketFace) -> None:
        if face.id in self._router.faces:
            self.remove(face)
            self._packet_loop.flush(monotonic())

    def close_idle(self, now: float) -> None:
        """UDP has no goodbye, so a face that nobody configured ends after a silence."""
        faces = self.all()
        crowded = len(faces) > self._router.config.limits.faces * 3 // 4
        for face in faces:
            if face.persistent or not isinstance(face, UdpFace):
                continue
            seen, since = self._activity.get(face.id, (-1, now))
            limit_s = IDLE_WHEN_CROWDED_S if crowded else IDLE_S
            if self._router.forwarder.fib.uses(face):
                limit_s = IDLE_WITH_ROUTES_S
            if face.bytes_in != seen or face.pending:
                self._activity[face.id] = (face.bytes_in, now)
            elif now - since >= limit_s:
                _log.debug("face %d to %s is idle", face.id, face.uri)
                self.close_face(face)
        for channel in self.listeners.channels():
            channel.close_unused_branches()

    def count_drops(self) -> None:
        """Bring the count of the datagrams that the kernel has dropped up to date."""
        for channel in self.listeners.channels():
            channel.count_drops()

    def close(self) -> None:
        for face in self.all():
            face.close()
        self.listeners.close_all()
