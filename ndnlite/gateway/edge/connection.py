"""One client's connection to an edge: HTTP/1.1 requests in, responses out."""

import asyncio
import contextlib
import socket
import struct
import time
from collections import deque
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any, Final, cast

import httptools

from ndnlite.gateway import limits
from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules.errors import HttpError

MAX_CONNECTIONS: Final = 3000
MAX_HELD_BODY_BYTES: Final = 128_000_000  # Of all clients' requests together.
KEEP_ALIVE_S: Final = 75.0
CLIENT_TIMEOUT_S: Final = 300.0  # For a client that reads nothing, as a paused player does.

_READ_BYTES: Final = 64 << 10
_LINGER_S: Final = 2.0
_STATUS_LINES: Final = {
    status.value: f"HTTP/1.1 {status.value} {status.phrase}\r\n".encode() for status in HTTPStatus
}


@dataclass(slots=True)
class Request:
    """A client's request, with all of its body. `refusal` says why it could not be read."""

    started: float
    method: str = "-"
    target: bytes = b""
    version: str = "1.1"
    fields: f.Fields = field(default_factory=list)
    body: bytearray = field(default_factory=bytearray)
    keep_alive: bool = False
    refusal: HttpError | None = None


# It answers at once, or gives a job that does. The job is cancelled if the client leaves.
Handler = Callable[[Request, "Connection"], Coroutine[Any, Any, None] | None]


class Connections:
    """All connections of one process, and what they share."""

    def __init__(self, handle: Handler) -> None:
        self.handle = handle
        self.open: set[Connection] = set()
        self.held_body_bytes = 0
        self.is_draining = False
        self.buffer = memoryview(bytearray(_READ_BYTES))  # asyncio would map one for each read.

    def close_overdue(self) -> None:
        now = time.monotonic()
        for connection in [one for one in self.open if one.deadline <= now]:
            connection.abort()

    def drain(self) -> None:
        """Each connection ends after the response that it is sending."""
        self.is_draining = True
        for connection in list(self.open):
            connection.close_if_idle()


class Connection(asyncio.BufferedProtocol):
    """Reads requests, and has them answered in turn with `start`, `write` and `finish`."""

    def __init__(self, connections: Connections) -> None:
        self.client = ""
        self.deadline = time.monotonic() + KEEP_ALIVE_S
        self.job: asyncio.Task[None] | None = None
        self._all = connections
        self._parser: httptools.HttpRequestParser | None = httptools.HttpRequestParser(self)
        self._incoming: Request | None = None
        self._is_in_header = False
        self._header_bytes = 0
        self._held_body_bytes = 0
        self._waiting: deque[Request] = deque()
        self._writable: asyncio.Event | None = None  # Only while the socket is full.
        self._is_chunked = self._ends_with_close = self._keeps_alive = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self.client = (transport.get_extra_info("peername") or [""])[0]
        if len(self._all.open) >= MAX_CONNECTIONS or self._all.is_draining:
            self._transport.close()
        else:
            self._all.open.add(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._all.open.discard(self)
        self._hold(-self._held_body_bytes)
        self._parser = None
        self._waiting.clear()
        if self.job is not None:
            # A task that is cancelled before its first step would log nothing.
            asyncio.get_running_loop().call_soon(self.job.cancel)

    def own_address(self) -> Any:
        return self._transport.get_extra_info("sockname")

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._all.buffer

    def buffer_updated(self, nbytes: int) -> None:
        self._feed(self._all.buffer[:nbytes])
        if self._is_in_header:
            self._header_bytes += nbytes
            if self._header_bytes > limits.MAX_HEADER_BYTES + _READ_BYTES:
                self._refuse(HttpError(431, "the header is too long"))
        self._answer_waiting()

    def _feed(self, data: bytes | memoryview) -> None:
        try:
            if self._parser is not None:
                self._parser.feed_data(data)
        except httptools.HttpParserUpgrade as upgrade:
            # The parser has left the rest, even a body, to a protocol that the edge does not speak.
            request = self._waiting.pop()
            if request.method == "CONNECT":
                self._incoming = request
                return self._refuse(HttpError(405, "the edge is no proxy"))
            line = b"%b %b HTTP/%b" % (request.method.encode(), request.target, b"1.1")
            lines = f.encoded(f.without(request.fields, ["upgrade"]))
            self._parser = httptools.HttpRequestParser(self)
            self._feed(b"%b\r\n%b\r\n%b" % (line, lines, bytes(data[upgrade.args[0] :])))
        except httptools.HttpParserError as error:
            if isinstance(error.__context__, HttpError):
                self._refuse(error.__context__)
            elif self._waiting and not self._waiting[-1].keep_alive:
                self._parser = None  # What follows the last request does not matter.
            else:
                self._refuse(HttpError(400, "the request is not valid HTTP"))

    def _refuse(self, refusal: HttpError) -> None:
        request = self._incoming or Request(time.time())
        request.refusal, request.keep_alive = refusal, False
        self._waiting.append(request)
        self._parser, self._incoming, self._is_in_header = None, None, False

    def on_message_begin(self) -> None:
        self._incoming = self._latest = Request(time.time())
        self._is_in_header, self._header_bytes = True, 0

    def on_url(self, piece: bytes) -> None:
        self._latest.target += piece
        if len(self._latest.target) > limits.MAX_LINE_BYTES:
            raise HttpError(414, f"the request line is over {limits.MAX_LINE_BYTES} bytes")

    def on_header(self, name: bytes, value: bytes) -> None:
        if len(name) + len(value) + 2 > limits.MAX_LINE_BYTES:
            raise HttpError(400, f"a header field is over {limits.MAX_LINE_BYTES} bytes")
        if self._is_in_header:  # Otherwise it is a trailer.
            self._latest.fields.append(f.decoded(name, value))

    def on_headers_complete(self) -> None:
        request, parser = self._latest, self._parser
        assert parser is not None
        self._is_in_header = False
        request.method = parser.get_method().decode()
        request.version = parser.get_http_version()
        request.keep_alive = parser.should_keep_alive()
        if request.method != "GET" and not parser.should_upgrade():
            if int(f.first(request.fields, "content-length") or 0) > limits.MAX_REQUEST_BODY_BYTES:
                raise _too_large()
            is_next = self.job is None and not self._waiting and request.version == "1.1"
            if is_next and (f.first(request.fields, "expect") or "").lower() == "100-continue":
                self._transport.write(_STATUS_LINES[100] + b"\r\n")

    def on_body(self, piece: bytes) -> None:
        if len(self._latest.body) + len(piece) > limits.MAX_REQUEST_BODY_BYTES:
            raise _too_large()
        if self._all.held_body_bytes + len(piece) > MAX_HELD_BODY_BYTES:
            raise HttpError(503, "the edge has too many uploads under way")
        self._latest.body += piece
        self._hold(len(piece))
        self.deadline = max(self.deadline, time.monotonic() + KEEP_ALIVE_S)

    def on_message_complete(self) -> None:
        self._waiting.append(self._latest)
        self._incoming = None

    def _hold(self, size: int) -> None:
        self._held_body_bytes += size
        self._all.held_body_bytes += size

    def _answer_waiting(self) -> None:
        transport = self._transport
        while self._waiting and self.job is None and self._writable is None:
            if transport.is_closing():
                return
            self._request = self._waiting.popleft()
            if job := self._all.handle(self._request, self):
                self.deadline = float("inf")  # The job has time limits of its own.
                self.job = asyncio.create_task(job)
                self.job.add_done_callback(self._on_job_done)
        if self._waiting:
            transport.pause_reading()

    def _on_job_done(self, job: asyncio.Task[None]) -> None:
        self.job = None
        self.deadline = min(self.deadline, time.monotonic() + CLIENT_TIMEOUT_S)
        if job.cancelled():
            return
        if job.exception() is not None:
            self.abort()
            job.result()
        self._carry_on()

    def _carry_on(self) -> None:
        self._answer_waiting()
        if not self._waiting and not self._transport.is_closing():
            self._transport.resume_reading()

    def start(
        self, status: int, lines: bytes, length: int | None, first: bytes | memoryview = b""
    ) -> None:
        """Send the header, which has these `lines`, and the first bytes of the body."""
        request = self._request
        has_body = status not in (204, 304)
        is_open = has_body and length is None and request.method != "HEAD"
        self._is_chunked = is_open and request.version == "1.1"
        self._ends_with_close = is_open and not self._is_chunked
        self._keeps_alive = request.keep_alive and not (
            self._ends_with_close or self._all.is_draining
        )
        if self._is_chunked:
            lines += b"Transfer-Encoding: chunked\r\n"
            first = first and _chunk(first)
        elif has_body and length is not None:
            lines += b"Content-Length: %d\r\n" % length
        if not self._keeps_alive:
            lines += b"Connection: close\r\n"
        elif request.version != "1.1":
            lines += b"Connection: keep-alive\r\n"
        if self._ends_with_close:
            # Such a client takes an orderly close for the end, even if the edge was killed.
            self._reset_on_close(True)
        line = _STATUS_LINES.get(status) or b"HTTP/1.1 %d \r\n" % status
        self._transport.write(b"".join([line, lines, b"\r\n", first]))

    async def write(self, piece: bytes | memoryview) -> None:
        """Send more of the body, once the client has taken what came before."""
        await self.flush()
        self._transport.write(_chunk(piece) if self._is_chunked else piece)

    async def flush(self) -> None:
        """Raises ConnectionError."""
        if self._writable is not None:
            await self._writable.wait()
        if self._transport.is_closing():
            raise ConnectionResetError

    def finish(self) -> None:
        if self._is_chunked:
            self._transport.write(b"0\r\n\r\n")
        if self._ends_with_close:
            self._reset_on_close(False)
        if self._request.body:
            self._hold(-min(len(self._request.body), self._held_body_bytes))
            self._request.body = bytearray()
        self.deadline = time.monotonic() + (CLIENT_TIMEOUT_S if self._writable else KEEP_ALIVE_S)
        if self._request.refusal is not None and self._transport.can_write_eof():
            # Closing on a client that is still sending would reset it before it reads the answer.
            self._transport.write_eof()
            self.deadline = time.monotonic() + _LINGER_S
        elif not self._keeps_alive or self._all.is_draining:
            self._transport.close()

    def pause_writing(self) -> None:
        self._writable = asyncio.Event()
        self.deadline = time.monotonic() + CLIENT_TIMEOUT_S

    def resume_writing(self) -> None:
        if self._writable is not None:
            self._writable.set()
        self._writable = None
        self.deadline = float("inf") if self.job else time.monotonic() + KEEP_ALIVE_S
        if self.job is None:
            asyncio.get_running_loop().call_soon(self._carry_on)

    def close_if_idle(self) -> None:
        if self.job is None and self._incoming is None:
            self._transport.close()

    def abort(self) -> None:
        self._transport.abort()

    def _reset_on_close(self, reset: bool) -> None:
        with contextlib.suppress(OSError):
            if sock := self._transport.get_extra_info("socket"):
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))


def _chunk(piece: bytes | memoryview) -> bytes:
    return b"".join([b"%x\r\n" % len(piece), piece, b"\r\n"])


def _too_large() -> HttpError:
    return HttpError(413, f"the request's body is over {limits.MAX_REQUEST_BODY_BYTES} bytes")
