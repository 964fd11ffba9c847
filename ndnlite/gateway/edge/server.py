"""The edge gateway: answers HTTP clients from the routers."""

import asyncio
import contextlib
import logging
import re
import time
from collections.abc import AsyncGenerator, Callable
from dataclasses import replace
from typing import Final, Self

from aiohttp import web

from ndnlite.client.address import address_of
from ndnlite.gateway import limits
from ndnlite.gateway.edge.access_log import Record
from ndnlite.gateway.edge.consumer import Consumer, EdgeCounters, VersionLost
from ndnlite.gateway.edge.heads import Heads
from ndnlite.gateway.edge.listener import break_off, listen_address, listening, reset_on_close
from ndnlite.gateway.edge.transfer import Transfer
from ndnlite.gateway.rules import answers, naming
from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules.answers import Answer, Span
from ndnlite.gateway.rules.caching import RequestDirectives
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.messages import Head
from ndnlite.gateway.rules.naming import SEGMENT_BYTES
from ndnlite.protocol import names

MAX_REQUESTS: Final = 1000  # At one time.
CLIENT_TIMEOUT_S: Final = 300.0  # For a client that reads nothing, as a paused player does.

_ATTEMPTS: Final = 3
_ABSOLUTE: Final = re.compile(r"(?i)http://([^/?]*)/?(.*)", re.DOTALL)

_log = logging.getLogger(__name__)


class HttpEdge:
    """Serves `name` at `url`, while it is entered with `async with`.

    `extra_fields` are added to every answer, in place of the server's of the same names.
    """

    def __init__(
        self,
        name: str,
        listen: str,
        router: str,
        log: Callable[[Record], None] = lambda _: None,
        extra_fields: f.Fields | None = None,
        timeout_s: float = limits.EDGE_TIMEOUT_S,
    ) -> None:
        self.prefix = naming.prefix_of(name)
        self.counters = EdgeCounters()
        self.url = ""
        self._address = listen_address(listen)
        self._log = log
        self._extra_fields = extra_fields or []
        self._consumer = Consumer(self.prefix, router, timeout_s, self.counters)
        self._heads = Heads(self._consumer)
        self._active = 0

    async def __aenter__(self) -> Self:
        async with contextlib.AsyncExitStack() as stack:
            await stack.enter_async_context(self._consumer)
            self.url = await stack.enter_async_context(listening(self._address, self._handle))
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def _handle(self, request: web.BaseRequest) -> web.StreamResponse:
        version = f"HTTP/{request.version.major}.{request.version.minor}"
        record = Record(
            request.remote or "",
            f"{request.method} {request.raw_path} {version}",
            request.headers.get("Referer", ""),
            request.headers.get("User-Agent", ""),
            time.time(),
        )
        self.counters.requests += 1
        self._active += 1
        try:
            if self._active > MAX_REQUESTS:
                raise HttpError(503, f"the edge is serving {MAX_REQUESTS} requests already")
            return await self._answer(request, _target_of(request), record)
        except HttpError as error:
            self.counters.failed += 1
            return self._refusal(request, error.status, str(error), record)
        finally:
            self._active -= 1
            self.counters.body_bytes += record.body_bytes
            self._log(record)

    def _refusal(
        self, request: web.BaseRequest, status: int, reason: str, record: Record
    ) -> web.Response:
        body = f"{reason}\n".encode()
        record.status, record.body_bytes = status, 0 if request.method == "HEAD" else len(body)
        fields = [
            ("Content-Type", "text/plain; charset=utf-8"),
            ("X-Content-Type-Options", "nosniff"),
            ("Cache-Control", "no-store"),
            *([("Allow", "GET, HEAD")] if status == 405 else []),
        ]
        response = web.Response(status=status, body=body, headers=self._completed(fields))
        if status in (405, 503):
            response.force_close()
        return response

    def _completed(self, fields: f.Fields) -> f.Fields:
        replaced = {name.lower() for name, _ in self._extra_fields}
        retained = [pair for pair in fields if pair[0].lower() not in replaced]
        return [*retained, *self._extra_fields, ("Via", "1.1 ndnlite")]

    async def _answer(
        self, request: web.BaseRequest, target: str, record: Record
    ) -> web.StreamResponse:
        resource = naming.resource_name(self.prefix, target)
        asked = f.decoded(request.raw_headers)
        directives = RequestDirectives.of(asked)
        for attempt in range(_ATTEMPTS):
            head = await self._heads.find(resource, target, directives)
            answer = answers.plan(request.method, asked, head)
            if answer.status == 412 and head.lifetime_s and not attempt:
                # The client may know a newer version.
                directives = replace(directives, max_age_s=0)
                continue
            parts = [] if request.method == "HEAD" else answer.parts
            async with contextlib.aclosing(self._content(resource, target, head, parts)) as content:
                try:
                    # Until the first bytes are here, a failure can still have its own status.
                    first = await anext(content, b"")
                except VersionLost:
                    directives = replace(directives, max_age_s=0)
                    continue
                return await self._send(request, head, answer, first, content, record)
        raise HttpError(502, "the origin could not supply the body")

    async def _content(
        self, resource: bytes, target: str, head: Head, parts: list[bytes | Span]
    ) -> AsyncGenerator[bytes, None]:
        versioned = resource + names.version(head.version)
        text, position, started, finished = b"", 0, False, False
        try:
            for part in parts:
                if isinstance(part, bytes):
                    text += part
                    continue
                position, failed_at = part.start, -1
                while position != part.stop:
                    rest = Span(position, part.stop)
                    try:
                        with Transfer(self._consumer, versioned, rest, head.length) as transfer:
                            while chunk := await transfer.read():
                                position, started = position + len(chunk), True
                                yield text + chunk
                                text = b""
                    except VersionLost:
                        self._heads.lose(resource, head)
                        if not started or position == failed_at:
                            raise
                        await self._confirm(resource, target, head)
                        failed_at = position
                        continue
                    if part.stop is None:
                        break
                    if position != part.stop:
                        raise HttpError(502, "the body ended before its length")
            finished = True
            if text:
                yield text
        finally:
            if not head.shared or not finished:
                self._consumer.hold(versioned, position // SEGMENT_BYTES, True)

    async def _confirm(self, resource: bytes, target: str, head: Head) -> None:
        """After a restart, the origin gateway must be told a long URL again."""
        if head.shared and head.length is not None:
            current = await self._heads.find(resource, target, RequestDirectives(max_age_s=0))
            if current.version == head.version:
                return
        raise VersionLost(502, "the resource changed, or its server failed, in mid-body")

    async def _send(
        self,
        request: web.BaseRequest,
        head: Head,
        answer: Answer,
        first: bytes,
        content: AsyncGenerator[bytes, None],
        record: Record,
    ) -> web.StreamResponse:
        age = ("Age", str(int(head.age_at(self._consumer.origin_time()))))
        fields = self._completed([*answer.fields, age])
        response = web.StreamResponse(status=answer.status, headers=fields)
        response.content_length = answer.length
        record.status = answer.status
        if answer.status == 206:
            record.content_range = f.first(answer.fields, "content-range") or ""
        # To such a client an orderly close means that all was sent, even if the edge was killed.
        ends_with_close = answer.length is None and request.version < (1, 1)
        if ends_with_close:
            reset_on_close(request, True)
        try:
            await response.prepare(request)
            chunk = first
            while chunk:
                record.body_bytes += len(chunk)
                async with asyncio.timeout(CLIENT_TIMEOUT_S):
                    await response.write(chunk)
                chunk = await anext(content, b"")
            if ends_with_close:
                response.force_close()
                reset_on_close(request, False)
        except HttpError as error:
            self.counters.failed += 1
            _log.warning("%.200a was broken off: %s", request.raw_path, error)
            break_off(request)
        except (ConnectionError, TimeoutError):
            break_off(request)
        except asyncio.CancelledError:
            break_off(request)
            raise
        return response


def _target_of(request: web.BaseRequest) -> str:
    if request.method not in ("GET", "HEAD"):
        raise HttpError(405, "the edge answers only GET and HEAD")
    raw = request.raw_path
    if absolute := _ABSOLUTE.fullmatch(raw):
        own = request.transport and request.transport.get_extra_info("sockname")
        if own and f"http://{absolute[1]}" == str(address_of("http", own)):
            raw = "/" + absolute[2]
    if "://" in raw and not raw.startswith("/"):
        raise HttpError(403, "the edge is no proxy: ask it for a path")
    return naming.clean_target(raw.encode(errors="surrogateescape"))
