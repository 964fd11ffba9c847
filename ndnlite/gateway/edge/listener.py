"""An edge's sockets."""

import asyncio
import contextlib
import logging
import os
import re
import socket
import struct
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Final

from aiohttp import web
from aiohttp.http import HttpProcessingError

from ndnlite.client.address import Address, address_of, parse_address
from ndnlite.errors import InputError, JobError
from ndnlite.gateway import limits
from ndnlite.gateway.rules import naming

MAX_CONNECTIONS: Final = 3000
KEEP_ALIVE_S: Final = 75.0

_BACKLOG: Final = 512
_SHUTDOWN_S: Final = 0.2

_log = logging.getLogger(__name__)
# aiohttp logs a traceback for each malformed request, which it has answered with 400.
_log.addFilter(lambda row: not (row.exc_info and isinstance(row.exc_info[1], HttpProcessingError)))


def listen_address(text: str) -> Address:
    """HOST:PORT. Without a host it is loopback."""
    whole = f"127.0.0.1:{text.removeprefix(':')}" if re.fullmatch(r":?[0-9]+", text) else text
    with contextlib.suppress(InputError):
        if re.search(r":[0-9]+\Z", whole):
            return parse_address(f"tcp://{whole}")
    raise InputError(f"--listen: {text!r} is not HOST:PORT, such as {limits.LISTEN}")


@contextlib.asynccontextmanager
async def listening(
    address: Address, handler: Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]
) -> AsyncIterator[str]:
    """Gives the URL. A handler is cancelled when its client leaves."""
    server = _Server(
        handler,
        handler_cancellation=True,
        access_log=None,
        logger=_log,
        keepalive_timeout=KEEP_ALIVE_S,
        max_line_size=2 * naming.MAX_TARGET_BYTES,
        auto_decompress=False,
    )
    runner = web.ServerRunner(server, shutdown_timeout=_SHUTDOWN_S)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, address.host, address.port, backlog=_BACKLOG).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            place = str(address).removeprefix("tcp://")
            raise JobError(f"cannot listen on {place}: {cause}") from None
        yield str(address_of("http", runner.addresses[0]))
    finally:
        await runner.cleanup()


def reset_on_close(request: web.BaseRequest, reset: bool) -> None:
    if request.transport is not None:
        with contextlib.suppress(OSError):
            sock = request.transport.get_extra_info("socket")
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))


def break_off(request: web.BaseRequest) -> None:
    if request.transport is not None:
        request.transport.abort()


class _Server(web.Server):
    def connection_made(self, handler: web.RequestHandler, transport: asyncio.Transport) -> None:
        super().connection_made(handler, transport)
        if len(self.connections) > MAX_CONNECTIONS:
            transport.close()
