"""The sockets on which a daemon listens."""

import asyncio
import contextlib
import os
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Any, Final

from msgspec import Struct

from ndnlite.client.address import UDP_BUFFER_BYTES, Address, address_of
from ndnlite.daemon.faces.hosts import can_send, is_loopback, resolve, source_towards
from ndnlite.daemon.faces.streams import bind_unix
from ndnlite.daemon.faces.udp import WILDCARDS, UdpChannel
from ndnlite.errors import JobError

_FOLDER_MODE: Final = 0o755


def cannot_listen(address: object, error: OSError) -> JobError:
    cause = os.strerror(error.errno) if error.errno else error
    return JobError(f"cannot listen on {address}: {cause}")


def bind_tcp(address: Address) -> socket.socket:
    family, local = resolve(address)
    return socket.create_server(local, family=family)


def _bind_with_folder(path: str, mode: int) -> socket.socket:
    for folder in reversed(Path(path).parents):
        if not folder.exists():
            folder.mkdir(exist_ok=True)
            folder.chmod(_FOLDER_MODE)  # Whatever the umask: the socket's mode decides.
    sock = bind_unix(path)
    try:
        os.chmod(path, mode)  # Nobody can connect before `listen`.
        sock.listen()
    except OSError:
        sock.close()
        raise
    return sock


class _Stream(Struct):
    address: Address
    socket: socket.socket
    server: asyncio.Server | None = None


class Listeners:
    """The UDP, TCP, Unix and WebSocket sockets on which a daemon is reached.

    `open` binds without waiting, so that no packet arrives at a half-configured router. Connections
    are accepted after `serve`.
    """

    def __init__(
        self,
        make_channel: Callable[[int, Any], UdpChannel],
        make_protocol: Callable[[str], asyncio.BaseProtocol],
    ) -> None:
        self._make_channel = make_channel
        self._make_protocol = make_protocol
        self._open: dict[Address, UdpChannel | _Stream] = {}
        self._dialling: list[UdpChannel] = []

    def addresses(self) -> list[Address]:
        return list(self._open)

    def open(self, address: Address, socket_mode: int = 0o666) -> Address:
        """Returns the address with the port that the kernel gave, if it was 0."""
        listener: UdpChannel | _Stream
        try:
            if address.scheme == "udp":
                listener = self._make_channel(*resolve(address))
                listener.check_buffer(UDP_BUFFER_BYTES)
            elif address.scheme == "unix":
                listener = _Stream(address, _bind_with_folder(address.path, socket_mode))
            else:
                sock = bind_tcp(address)
                listener = _Stream(address_of(address.scheme, sock.getsockname()), sock)
        except OSError as error:
            raise cannot_listen(address, error) from None
        self._open[listener.address] = listener
        return listener.address

    async def serve(self) -> None:
        loop = asyncio.get_running_loop()
        for stream in list(self._open.values()):
            if isinstance(stream, _Stream) and stream.server is None:
                scheme = stream.address.scheme

                def protocol(scheme: str = scheme) -> asyncio.BaseProtocol:
                    return self._make_protocol(scheme)

                stream.server = await loop.create_server(protocol, sock=stream.socket)

    def set_socket_mode(self, mode: int) -> None:
        for address in self._open:
            if address.scheme == "unix":
                try:
                    os.chmod(address.path, mode)
                except OSError as error:
                    raise JobError(f"socket_mode: {address.path}: {error.strerror}") from None

    def channels_to(self, far: Address) -> list[UdpChannel]:
        """The listening sockets that can send to an address, the likeliest to be right first."""
        usable = [
            channel
            for own, channel in self._open.items()
            if isinstance(channel, UdpChannel) and can_send(own, far)
        ]
        source = source_towards(far) if len(usable) > 1 else ""

        def rank(channel: UdpChannel) -> tuple[bool, ...]:
            host = channel.address.host
            return host != source, host not in WILDCARDS, is_loopback(host) != is_loopback(far.host)

        return sorted(usable, key=rank)

    def dialling_channel(self, far: Address) -> UdpChannel:
        """A socket on which nobody new is heard, for where no listening one can send."""
        six = ":" in far.host
        host = ("::1" if six else "127.0.0.1") if is_loopback(far.host) else WILDCARDS[six]
        for channel in self._dialling:
            if channel.address.host == host:
                return channel
        try:
            channel = self._make_channel(socket.AF_INET6 if six else socket.AF_INET, (host, 0))
        except OSError as error:
            raise JobError(f"cannot open a socket to {far}: {error.strerror}") from None
        channel.accepts_strangers = False
        self._dialling.append(channel)
        return channel

    def channels(self) -> list[UdpChannel]:
        listening = [one for one in self._open.values() if isinstance(one, UdpChannel)]
        return listening + self._dialling

    def close(self, address: Address) -> None:
        listener = self._open.pop(address)
        if isinstance(listener, UdpChannel):
            return listener.close()
        (listener.server or listener.socket).close()
        if address.scheme == "unix":
            with contextlib.suppress(OSError):
                os.unlink(address.path)

    def close_all(self) -> None:
        for address in self.addresses():
            self.close(address)
        for channel in self._dialling:
            channel.close()
