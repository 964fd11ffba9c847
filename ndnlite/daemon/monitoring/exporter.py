"""Serving /metrics. Imported only when that is asked for.

prometheus-client's own server starts a thread for each connection, with no bound and no time limit.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Iterable
from http import HTTPStatus
from itertools import chain
from types import SimpleNamespace
from typing import Any, Final

import h11
from prometheus_client.exposition import generate_latest
from prometheus_client.metrics_core import Metric
from prometheus_client.process_collector import PROCESS_COLLECTOR

from ndnlite.client.address import Address, address_of
from ndnlite.daemon.faces.listeners import bind_tcp, cannot_listen
from ndnlite.node import schemes

MAX_CONNECTIONS: Final = 32
MAX_REQUEST_BYTES: Final = 16 << 10
TIMEOUT_S: Final = 10.0
REST_FACTOR: Final = 9  # After making a page, rest this many times as long as it took.

_FIELDS: Final = {
    "Content-Type": "text/plain; version=0.0.4; charset=utf-8",
    "Allow": "GET, HEAD",
    "Connection": "close",
}

_log = logging.getLogger("ndnlite.daemon")


class Exporter:
    """Serves the metrics that `collect` gives, and those of the process, to Prometheus."""

    def __init__(self, address: Address, collect: Callable[[], Iterable[Metric]]) -> None:
        try:
            self._socket = bind_tcp(address)
        except OSError as error:
            raise cannot_listen(f"{address} for metrics", error) from None
        self._collect = collect
        self._server: asyncio.Server | None = None
        self._connections: dict[asyncio.StreamWriter, None] = {}  # The oldest comes first.
        self._turn = asyncio.Lock()
        self._rest_until = 0.0

    async def serve(self) -> None:
        self._server = await asyncio.start_server(
            self._on_connection, sock=self._socket, limit=MAX_REQUEST_BYTES
        )
        _log.info("metrics are at %s/metrics", address_of("http", self._socket.getsockname()))

    async def _on_connection(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        if len(self._connections) >= MAX_CONNECTIONS:
            oldest = next(iter(self._connections))  # Stalled ones must not lock Prometheus out.
            del self._connections[oldest]
            oldest.transport.abort()
        self._connections[writer] = None
        # Before Python 3.12, asyncio logs a traceback for a connection's task that is cancelled.
        with contextlib.suppress(OSError, ValueError, asyncio.CancelledError):
            async with asyncio.timeout(TIMEOUT_S):
                writer.write(await self._response(reader, writer))
                writer.close()
                await writer.wait_closed()
        self._connections.pop(writer, None)
        writer.transport.abort()

    async def _response(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> bytes:
        http = h11.Connection(h11.SERVER, MAX_REQUEST_BYTES)
        status, body = HTTPStatus.OK, b"The metrics are at GET /metrics.\n"
        request: object = None
        with contextlib.suppress(h11.RemoteProtocolError):
            while (request := http.next_event()) is h11.NEED_DATA:
                http.receive_data(await reader.read(MAX_REQUEST_BYTES))
        if isinstance(request, h11.ConnectionClosed):
            return b""
        if not isinstance(request, h11.Request):
            status = HTTPStatus.BAD_REQUEST
        elif request.method not in (b"GET", b"HEAD"):
            status = HTTPStatus.METHOD_NOT_ALLOWED
        elif request.target.partition(b"?")[0] != b"/metrics":
            status = HTTPStatus.NOT_FOUND
        else:
            try:
                async with self._turn:
                    body = b"" if writer.is_closing() else await self._page()
            except Exception as error:  # A user's strategy gives its own figures.
                status, body = HTTPStatus.INTERNAL_SERVER_ERROR, schemes.describe(error).encode()
        fields = [*_FIELDS.items(), ("Content-Length", str(len(body)))]
        head = http.send(h11.Response(status_code=status, reason=status.phrase, headers=fields))
        return head + (b"" if getattr(request, "method", None) == b"HEAD" else body)

    async def _page(self) -> bytes:
        """One moment's figures. Packets go first between the families, and between pages."""
        await asyncio.sleep(self._rest_until - time.monotonic())
        pieces, spent_s, started = [], 0.0, time.thread_time()
        for family in chain(self._collect(), PROCESS_COLLECTOR.collect()):
            alone: Any = SimpleNamespace(collect=[family].copy)
            pieces.append(generate_latest(alone) if family.samples else b"")
            spent_s += time.thread_time() - started
            await asyncio.sleep(0)
            started = time.thread_time()
        self._rest_until = time.monotonic() + REST_FACTOR * spent_s
        return b"".join(pieces)

    def close(self) -> None:
        (self._server or self._socket).close()
        for writer in self._connections:
            writer.transport.abort()
