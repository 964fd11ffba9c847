"""An edge's listening sockets."""

import asyncio
import socket
import ssl
from typing import Final, Self

from ndnlite.client.address import Address, address_of
from ndnlite.daemon.faces.hosts import resolve
from ndnlite.daemon.faces.listeners import cannot_listen
from ndnlite.errors import InputError
from ndnlite.gateway.edge.connection import Connection, Connections, Handler

_BACKLOG: Final = 4096
_SWEEP_S: Final = 1.0
_DRAIN_POLL_S: Final = 0.02
_HANDSHAKE_S: Final = 10.0


def bind(address: Address, count: int = 1) -> list[socket.socket]:
    """Sockets on one port, among which the kernel shares out the connections. Raises JobError."""
    try:
        family, local = resolve(address)
        # Alone at first, or it would join the sockets of another edge on this port.
        first = socket.create_server(local, family=family, backlog=_BACKLOG)
        if count == 1:
            return [first]
        with first:
            local = first.getsockname()
        return [
            socket.create_server(local, family=family, backlog=_BACKLOG, reuse_port=True)
            for _ in range(count)
        ]
    except OSError as error:
        raise cannot_listen(str(address).removeprefix("tcp://"), error) from None


def tls_context(certificate: str, key: str | None) -> ssl.SSLContext:
    """Raises InputError."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.set_alpn_protocols(["http/1.1"])
    files = " and ".join(filter(None, [certificate, key]))
    try:
        context.load_cert_chain(certificate, key, password="")
    except ssl.SSLError:
        cause = "TLS needs a certificate and its key, in PEM and without a passphrase"
        raise InputError(f"{files}: {cause}") from None
    except OSError as error:
        raise InputError(f"cannot read {files}: {error.strerror}") from None
    return context


class Listener:
    """Accepts clients on a socket, while it is entered with `async with`."""

    def __init__(self, sock: socket.socket, tls: ssl.SSLContext | None, handle: Handler) -> None:
        self.url = str(address_of("http" if tls is None else "https", sock.getsockname()))
        self.connections = Connections(handle)
        self._socket = sock
        self._tls = tls

    async def __aenter__(self) -> Self:
        self._server = await asyncio.get_running_loop().create_server(
            lambda: Connection(self.connections),
            sock=self._socket,
            backlog=_BACKLOG,
            ssl=self._tls,
            ssl_handshake_timeout=_HANDSHAKE_S if self._tls else None,
            ssl_shutdown_timeout=_HANDSHAKE_S if self._tls else None,
        )
        self._sweeper = asyncio.create_task(self._sweep())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._sweeper.cancel()
        self._server.close()
        connections = list(self.connections.open)
        jobs = [connection.job for connection in connections if connection.job]
        for connection in connections:
            connection.abort()
        await asyncio.sleep(0)
        await asyncio.gather(*jobs, return_exceptions=True)

    async def drain(self) -> None:
        """Take no new client, and return when the responses under way are sent."""
        self._server.close()
        self.connections.drain()
        while self.connections.open:
            await asyncio.sleep(_DRAIN_POLL_S)

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(_SWEEP_S)
            self.connections.close_overdue()
