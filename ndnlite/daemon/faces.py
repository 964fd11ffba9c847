"""The daemon's listeners and its table of faces."""

import asyncio
import contextlib
import ipaddress
import logging
import os
import socket
from random import Random
from time import monotonic
from typing import Any, Final, cast

from ndnlite.client.address import Address, parse_address
from ndnlite.daemon.pump import Pump, SocketFace
from ndnlite.daemon.streams import Connection, StreamFace, bind_unix, keep_dialling
from ndnlite.daemon.udp import UdpChannel, UdpFace
from ndnlite.errors import InputError, JobError
from ndnlite.node.config import FaceConfig, NeighbourConfig
from ndnlite.node.port import Port
from ndnlite.node.shaper import Shaper
from ndnlite.protocol.seal import Seal
from ndnlite.protocol.tlv import MAX_PACKET_BYTES

IDLE_S: Final = 60.0
IDLE_WITH_ROUTES_S: Final = 600.0  # As in NFD: a stock producer may be silent for long.
IDLE_WHEN_CROWDED_S: Final = 2.0

_log = logging.getLogger("ndnlite.daemon")


def _is_loopback(host: str) -> bool:
    return ipaddress.ip_address(host.partition("%")[0]).is_loopback


def resolve(address: Address) -> tuple[int, Any]:
    """The family and the socket address, IPv4 where a name has both."""
    try:
        found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{address}: cannot resolve {address.host!r}: {error}") from None
    family, _, _, _, target = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, target


class FaceTable:
    def __init__(self, pump: Pump, key: bytes | None) -> None:
        self.listening: list[str] = []
        self._pump = pump
        self._router = pump.router
        self._key = key
        self._channels: list[UdpChannel] = []
        self._servers: list[asyncio.Server] = []
        self._socket_paths: list[str] = []
        self._activity: dict[int, tuple[int, float]] = {}

    def all(self) -> list[SocketFace]:
        return cast(list[SocketFace], list(self._router.faces.values()))

    async def listen(self, uri: str) -> None:
        address = parse_address(uri)
        try:
            if address.scheme == "udp":
                self.listening.append(self._open_channel(*resolve(address)).uri)
                return
            loop = asyncio.get_running_loop()
            if address.scheme == "unix":
                sock = bind_unix(address.path)
                self._socket_paths.append(address.path)
                server = await loop.create_unix_server(self._connection, sock=sock)
            else:
                host = resolve(address)[1][0]
                server = await loop.create_server(self._connection, host, address.port)
                address = Address("tcp", *server.sockets[0].getsockname()[:2])
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise JobError(f"cannot listen on {address}: {cause}") from None
        self._servers.append(server)
        self.listening.append(str(address))

    def _open_channel(self, family: int, local: Any) -> UdpChannel:
        channel = UdpChannel(family, local, self._pump, self._on_stranger, self.close_face)
        self._channels.append(channel)
        return channel

    def _connection(self) -> Connection:
        return Connection(self._pump, self._on_accepted, self.close_face)

    def _has_room(self) -> bool:
        room = len(self._router.faces) < self._router.config.limits.faces
        if not room:
            self._pump.counters.drop("face_limit")
        return room

    def _on_stranger(self, channel: UdpChannel, remote: Any) -> UdpFace | None:
        if not channel.accepts_strangers:
            self._pump.counters.drop("not_listening")
            return None
        if not self._has_room():
            return None
        port = Port(self._pump.counters, MAX_PACKET_BYTES)
        face = UdpFace(channel, remote, _is_loopback(remote[0]), False, port)
        self._router.add_face(face)
        return face

    def _on_accepted(self, transport: asyncio.Transport) -> StreamFace | None:
        sock, peer = transport.get_extra_info("socket"), transport.get_extra_info("peername")
        if (sock.family != socket.AF_UNIX and not peer) or not self._has_room():
            return None
        if sock.family == socket.AF_UNIX:
            uri, local_uri, local = f"fd://{sock.fileno()}", f"unix://{sock.getsockname()}", True
        else:
            uri, local = str(Address("tcp", *peer[:2])), _is_loopback(peer[0])
            local_uri = str(Address("tcp", *sock.getsockname()[:2]))
        face = StreamFace(uri, local, Port(self._pump.counters, MAX_PACKET_BYTES), self._pump)
        face.local_uri = local_uri
        self._router.add_face(face)
        return face

    def find(self, uri: str) -> SocketFace | None:
        """The face to a URI, if there is one."""
        if not uri.startswith("fd://"):
            address = parse_address(uri)
            if address.scheme != "unix":
                address = Address(address.scheme, *resolve(address)[1][:2])
            uri = str(address)
        return next((face for face in self.all() if face.uri == uri), None)

    def connect(self, config: FaceConfig) -> SocketFace:
        """The face to a configured address, made if need be. It is never a local one: what
        lies there may be another forwarder."""
        neighbour = isinstance(config, NeighbourConfig)
        face = self.find(config.uri)
        if face is not None and neighbour:
            raise InputError(f"neighbour {config.uri} is listed twice")
        if face is None:
            if not self._has_room():
                raise JobError(f"no room for a face to {config.uri}: limits.faces is reached")
            face = self._dial(config, neighbour)
            distance_ms = config.distance() if isinstance(config, NeighbourConfig) else 0.0
            self._router.add_face(face, distance_ms)
            face.persistent = True
        elif isinstance(face, UdpFace):  # The far end may merely have spoken first.
            face.persistent, face.local = True, False
        face.port.lower_mtu(config.mtu)
        if config.delay_ms or config.loss or config.bandwidth_mbps:
            rng = Random(self._router.view.rng.random())
            face.shaper = Shaper(config.delay_ms or 0, config.loss, config.bandwidth_mbps or 0, rng)
        return face

    def _dial(self, config: FaceConfig, neighbour: bool) -> SocketFace:
        address = parse_address(config.uri)
        if neighbour and address.scheme != "udp":
            raise InputError(f"neighbour {address}: neighbours are joined by UDP")
        sealer = Seal(self._key, os.urandom(8)) if neighbour and self._key else None
        domain = self._router.forwarder.domain if neighbour else b""
        port = Port(self._pump.counters, config.mtu, domain, sealer)
        if address.scheme == "udp":
            family, remote = resolve(address)
            channel = self._channel_to(family, remote[0], neighbour)
            return UdpFace(channel, remote, False, neighbour, port)
        if address.scheme == "tcp":
            address = Address("tcp", *resolve(address)[1][:2])
        face = StreamFace(str(address), False, port, self._pump)
        face.dialler = asyncio.create_task(keep_dialling(face, address, self._pump))
        return face

    def _channel_to(self, family: int, host: str, neighbour: bool) -> UdpChannel:
        usable = [
            channel
            for channel in self._channels
            if channel.socket.family == family
            and (_is_loopback(host) or not _is_loopback(channel.host))
        ]
        if usable:
            return min(usable, key=lambda other: _is_loopback(other.host) != _is_loopback(host))
        if neighbour:
            raise InputError(
                f"neighbour {host} cannot reach this router: "
                "add a udp:// address on its network to `listen`"
            )
        six = family == socket.AF_INET6
        source = ("::1" if six else "127.0.0.1") if _is_loopback(host) else ""
        channel = self._open_channel(family, (source, 0))
        channel.accepts_strangers = False
        return channel

    def close_face(self, face: SocketFace) -> None:
        if face.id in self._router.faces:
            now = monotonic()
            face.close()
            self._activity.pop(face.id, None)
            self._router.remove_face(face, now)
            self._pump.flush(now)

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

    def close(self) -> None:
        for server in self._servers:
            server.close()
        for face in self.all():
            face.close()
        for channel in self._channels:
            channel.close()
        for path in self._socket_paths:
            with contextlib.suppress(OSError):
                os.unlink(path)
