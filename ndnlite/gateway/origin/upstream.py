"""Requests to the one web server behind an origin gateway."""

import asyncio
import os
import re
import ssl
import time
from collections import deque
from dataclasses import dataclass, field
from email.utils import formatdate
from typing import Final, cast

import httptools

from ndnlite._version import VERSION
from ndnlite.gateway import limits
from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.fields import Fields
from ndnlite.gateway.rules.messages import SERVER_ERRORS
from ndnlite.gateway.rules.site import Site

MAX_IDLE_CONNECTIONS: Final = 64
IDLE_S: Final = 15.0

_BUFFER_BYTES: Final = 32_000
_DEFAULT_FIELDS: Final = [("User-Agent", f"ndnlite/{VERSION}"), ("Accept-Encoding", "identity")]
_CONTENT_RANGE: Final = re.compile(r"(?i)bytes +([0-9]{1,18})-[0-9]{1,18}/([0-9]{1,18})")
_NO_ANSWER: Final = "the server closed the connection without an answer"
_NOT_HTTP: Final = "the server's answer is not valid HTTP"


@dataclass
class OriginCounters:
    """What an origin gateway has read from the server and sent to the routers."""

    server_requests: int = 0
    server_failures: int = 0  # No answer, or one of the statuses 500, 502, 503 and 504.
    server_bytes: int = 0  # Of the bodies, as far as they were read.
    server_up: int = 1  # 0 if the latest request failed.
    heads: int = 0
    segments: int = 0
    segment_bytes: int = 0  # What the routers' stores did not spare the origin.


@dataclass(frozen=True)
class ServerRequest:
    """What the server is asked. The target and the fields are fit to be sent."""

    target: str
    fields: Fields = field(default_factory=list)
    method: str = "GET"
    body: bytes = b""


class _Connection(asyncio.Protocol):
    """Reads one response at a time, and only a little ahead of whoever takes its `chunks`."""

    def __init__(self) -> None:
        self.transport: asyncio.Transport
        self.changed = asyncio.Event()
        self.made_at = time.monotonic()
        self.used_at = 0.0  # When it last fell idle; 0 before its first request.
        self.is_complete = True
        self.is_reusable = True

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def send(self, wire: bytes, expects_body: bool) -> None:
        self.status = 0
        self.fields: Fields = []
        self.chunks: deque[bytes] = deque()
        self.failure = ""
        self.is_complete = False
        self.received_bytes = self._buffered_bytes = 0
        self._expects_body = expects_body
        self._ends_with_close = False
        self._parser = httptools.HttpResponseParser(self)
        self._parser.set_dangerous_leniencies(
            lenient_optional_cr_before_lf=True, lenient_spaces_after_chunk_size=True
        )
        self.transport.write(wire)

    def take(self) -> bytes:
        content = b"".join(self.chunks)
        self.chunks.clear()
        self._buffered_bytes = 0
        if not self.transport.is_closing():
            self.transport.resume_reading()
        return content

    def data_received(self, data: bytes) -> None:
        if self.is_complete:
            return self._fail(_NOT_HTTP)
        self.received_bytes += len(data)
        try:
            self._parser.feed_data(data)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            return self._fail(_NOT_HTTP)
        if not self.status and self.received_bytes > limits.MAX_HEADER_BYTES:
            return self._fail("the server's header fields are too long")
        if self._buffered_bytes > _BUFFER_BYTES and not self.is_complete:
            self.transport.pause_reading()
        self.changed.set()

    def on_message_begin(self) -> None:
        self.is_reusable &= not self.is_complete

    def on_header(self, name: bytes, value: bytes) -> None:
        if not self.status:  # Otherwise it is a trailer.
            self.fields.append(f.decoded(name, value))

    def on_headers_complete(self) -> None:
        if self.status:
            return
        if self._parser.get_status_code() < 200:
            self.fields = []
            return
        self.status = self._parser.get_status_code()
        self.is_reusable &= self._parser.should_keep_alive()
        codings = [coding.lower() for coding in f.members(self.fields, "transfer-encoding")]
        has_length = not codings and f.first(self.fields, "content-length") is not None
        self._ends_with_close = not has_length and codings[-1:] != ["chunked"]
        self.is_complete = not self._expects_body or self.status in (204, 304)

    def on_body(self, body: bytes) -> None:
        if self.is_complete:
            self.is_reusable = False
        else:
            self.chunks.append(body)
            self._buffered_bytes += len(body)

    def on_message_complete(self) -> None:
        self.is_complete = bool(self.status)

    def eof_received(self) -> None:
        # Only an orderly close ends such a body. After a reset, this is not called.
        self.is_complete = self.is_complete or self._ends_with_close
        self._fail(_NO_ANSWER)

    def connection_lost(self, exc: Exception | None) -> None:
        self._fail(_NO_ANSWER)

    def _fail(self, cause: str) -> None:
        self.is_reusable = False
        if not self.is_complete and not self.failure:
            self.failure = cause
        self.transport.abort()
        self.changed.set()

    async def wait(self) -> None:
        self.changed.clear()
        await self.changed.wait()


class Reply:
    """A response whose body is still to be read. Its bytes start at `offset` of `length`."""

    def __init__(
        self, upstream: "Upstream", connection: _Connection, request: ServerRequest, asked_at: float
    ) -> None:
        self._upstream = upstream
        self._connection = connection
        self._is_closed = False
        self.request = request
        self.asked_at = asked_at
        self.received_at = time.time()
        self.status = connection.status
        self.fields = connection.fields
        if f.date(self.fields, "date") is None:  # RFC 9110, section 6.6.1.
            self.fields = f.without(self.fields, ["date"])
            self.fields.append(("Date", formatdate(self.received_at, usegmt=True)))
        stated = f.first(self.fields, "content-length")  # The parser has checked it.
        self.content_length = 0 if self.status in (204, 304) else int(stated) if stated else None
        self.offset, self.length = 0, self.content_length
        if self.status == 206:
            match = _CONTENT_RANGE.fullmatch(f.first(self.fields, "content-range") or "")
            self.offset, self.length = (int(match[1]), int(match[2])) if match else (0, None)

    async def read(self, patience_s: float | None = None) -> bytes | None:
        """The next bytes: empty at the end, and None if there were none within `patience_s`."""
        connection = self._connection
        try:
            async with asyncio.timeout(patience_s or self._upstream.timeout_s):
                while not (connection.chunks or connection.is_complete or connection.failure):
                    await connection.wait()
        except TimeoutError:
            if patience_s:
                return None
            raise self._upstream.silence() from None
        if connection.failure and not connection.chunks:
            raise HttpError(502, "the server broke off in mid-body")
        chunk = connection.take()
        self._upstream.counters.server_bytes += len(chunk)
        return chunk

    def close(self) -> None:
        """The connection is kept for another request only if the whole body has arrived."""
        if not self._is_closed:
            self._is_closed = True
            self._upstream.counters.server_bytes += len(self._connection.take())
            self._connection.used_at = time.monotonic()
            self._upstream.release(self._connection)


class Upstream:
    """The HTTP client that asks the web server.

    It follows no redirect, keeps no cookie, uses no proxy and decodes no content.
    """

    def __init__(self, site: Site, timeout_s: float, counters: OriginCounters) -> None:
        self.site = site
        self.timeout_s = timeout_s
        self.counters = counters
        self._tls = ssl.create_default_context() if site.uses_tls else None
        self._idle: list[_Connection] = []

    async def send(self, request: ServerRequest, *more_fields: tuple[str, str]) -> Reply:
        """Raises HttpError."""
        self.counters.server_requests += 1
        asked_at, wire = time.time(), self._encoded(request, [*request.fields, *more_fields])
        try:
            async with asyncio.timeout(self.timeout_s):
                connection = await self._exchange(wire, request.method)
        except (TimeoutError, HttpError) as error:
            self._note(False)
            raise error if isinstance(error, HttpError) else self.silence() from None
        self._note(connection.status not in SERVER_ERRORS)
        return Reply(self, connection, request, asked_at)

    async def connect_ahead(self) -> None:
        """Open a connection for a request that can be sent only once. Raises HttpError."""
        try:
            async with asyncio.timeout(self.timeout_s):
                self.release(await self._connect())
        except (TimeoutError, HttpError) as error:
            self._note(False)
            raise error if isinstance(error, HttpError) else self.silence() from None

    def _note(self, is_up: bool) -> None:
        self.counters.server_up = int(is_up)
        self.counters.server_failures += not is_up

    def _encoded(self, request: ServerRequest, fields: Fields) -> bytes:
        defaults = f.without(_DEFAULT_FIELDS, f.by_name(fields))
        fields = [("Host", self.site.host), *defaults, *fields, ("Via", "1.1 ndnlite")]
        if request.body or request.method in ("POST", "PUT", "PATCH"):
            fields.append(("Content-Length", str(len(request.body))))
        line = f"{request.method} {self.site.path_of(request.target)} HTTP/1.1\r\n"
        return b"%b%b\r\n%b" % (line.encode(), f.encoded(fields), request.body)

    async def _exchange(self, wire: bytes, method: str) -> _Connection:
        # A server may close a connection that it has served just as the next request arrives.
        may_repeat = method in f.SAFE_METHODS
        while True:
            connection = self._take_idle(may_repeat) or await self._connect()
            try:
                connection.send(wire, method != "HEAD")
                while not (connection.status or connection.failure):
                    await connection.wait()
            except BaseException:
                connection.transport.abort()
                raise
            if connection.status:
                return connection
            if connection.received_bytes or not connection.used_at:
                raise HttpError(502, connection.failure)
            may_repeat = False

    def _take_idle(self, used_too: bool) -> _Connection | None:
        for connection in reversed(self._idle):
            if connection.is_reusable and (used_too or not connection.used_at):
                self._idle.remove(connection)
                return connection
        return None

    async def _connect(self) -> _Connection:
        loop, site = asyncio.get_running_loop(), self.site
        try:
            made = await loop.create_connection(_Connection, site.address, site.port, ssl=self._tls)
        except (OSError, ValueError) as error:
            raise HttpError(502, _cause(error)) from None
        return made[1]

    def release(self, connection: _Connection) -> None:
        self._idle = [other for other in self._idle if other.is_reusable]
        if connection.is_complete and connection.is_reusable:
            self._idle.append(connection)
        else:
            connection.transport.abort()
        if len(self._idle) > MAX_IDLE_CONNECTIONS:
            self._idle.pop(0).transport.abort()

    def close_idle(self, older_than_s: float = IDLE_S) -> None:
        now = time.monotonic()
        for connection in self._idle:
            if now - (connection.used_at or connection.made_at) >= older_than_s:
                connection.is_reusable = False
                connection.transport.abort()

    def silence(self) -> HttpError:
        return HttpError(504, f"the server sent nothing for {self.timeout_s:g} s")


def _cause(error: OSError | ValueError) -> str:
    """Clients read this, so it does not give the server's address."""
    if isinstance(error, ssl.SSLCertVerificationError):
        detail = error.verify_message.partition(", certificate is not valid for")[0]
        return f"the server's certificate is not accepted: {detail}"
    if isinstance(error, ssl.SSLError):
        return "the TLS handshake with the server failed"
    number = getattr(error, "errno", None) or 0
    detail = os.strerror(number) if number > 0 else getattr(error, "strerror", "")
    return f"the server cannot be reached: {detail or 'none of its addresses answers'}"
