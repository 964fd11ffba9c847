"""The edge gateway: answers HTTP clients from the routers."""

import asyncio
import contextlib
import functools
import logging
import math
import re
import socket
import time
from collections.abc import AsyncGenerator, Callable, Coroutine
from dataclasses import dataclass
from email.utils import formatdate
from pathlib import Path
from typing import Any, Final, Self

from msgspec.structs import replace

from ndnlite.client import key_files, purges, remote
from ndnlite.client.address import address_of
from ndnlite.client.connection import Client
from ndnlite.errors import NdnliteError
from ndnlite.gateway.edge.access_log import Record
from ndnlite.gateway.edge.connection import Connection, Request
from ndnlite.gateway.edge.consumer import Consumer, EdgeCounters, VersionLost
from ndnlite.gateway.edge.content import Content
from ndnlite.gateway.edge.heads import HEADS_BYTES, Entry, Found, Heads, Query
from ndnlite.gateway.edge.listener import Listener, bind, tls_context
from ndnlite.gateway.edge.memory import HotBodies
from ndnlite.gateway.rules import answers, caching, naming
from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules.answers import Answer, Span
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.messages import Head
from ndnlite.gateway.rules.outcomes import CACHE, Outcome, cache_status, failure_status
from ndnlite.gateway.rules.site import host_name
from ndnlite.gateway.rules.table import HeadTable
from ndnlite.gateway.settings import EdgeSettings
from ndnlite.objects.rules import UrlRules, url_pattern
from ndnlite.protocol import names

MAX_REQUESTS: Final = 1000  # At one time.
FAR_BYTES: Final = 4_000_000  # A range that starts beyond this is not worth reading up to.

_ATTEMPTS: Final = 3
_AT_ONCE_BYTES: Final = 128 << 10  # A hit of this size is sent without a task of its own.
_REMEMBERED_URLS: Final = 4096
_REMEMBERED_URL_BYTES: Final = 500
_ROUTER_NAME_S: Final = 0.5
_ABSOLUTE: Final = re.compile(rb"(?i)https?://([^/?]*)/?(.*)", re.DOTALL)

_log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Exchange:
    request: Request
    connection: Connection
    record: Record
    heads: Heads
    query: Query


class HttpEdge:
    """Serves one or more names to HTTP clients at `url`, while it is entered with `async with`."""

    def __init__(
        self,
        settings: EdgeSettings,
        log: Callable[[Record], None] = lambda _: None,
        sock: socket.socket | None = None,
    ) -> None:
        self.counters = EdgeCounters()
        self.url = ""
        self._settings = settings
        self._log = log
        self._socket = sock
        self._tls = tls_context(settings.tls_cert, settings.tls_key) if settings.tls_cert else None
        self._site = ""
        self._active = 0
        self._extra_fields = settings.extra_fields()
        self._extra_names = set(f.by_name(self._extra_fields))
        forwarded = {name.lower() for name in settings.forward_headers}
        self._hidden = f.NOT_FOR_A_CACHE | (f.CREDENTIALS - forwarded)
        if "access-control-allow-origin" in self._extra_names:
            self._hidden |= {"origin"} - forwarded  # The operator answers for the server.
        self._rules = UrlRules(settings)
        self._passing = [url_pattern(pattern) for pattern in settings.pass_through]
        self._resolve_short = functools.lru_cache(_REMEMBERED_URLS)(self._resolve)
        trust = None if settings.trust is None else key_files.read_certificate(Path(settings.trust))
        self._consumer = Consumer(settings.router, settings.timeout_s, self.counters, trust)
        self._hot = HotBodies(settings.memory_bytes())
        self._table: HeadTable[Entry] = HeadTable(HEADS_BYTES)

        @functools.cache
        def heads_of(prefix: bytes) -> Heads:
            shown = frozenset({"origin", *forwarded})
            return Heads(self._consumer, prefix, self._table, self._hot.hold_s, shown)

        given = settings.hosts | ({} if settings.name is None else {"": settings.name})
        self._hosts = {host.lower(): heads_of(naming.prefix_of(n)) for host, n in given.items()}

    async def __aenter__(self) -> Self:
        settings = self._settings
        async with contextlib.AsyncExitStack() as stack:
            sock = stack.enter_context(self._socket or bind(settings.address())[0])
            await stack.enter_async_context(self._consumer)
            jobs = [purges.follow_purges(settings.router, self._on_purge)]
            jobs += [heads.follow_origin(settings.rules_digest()) for heads in self._all_heads()]
            for job in jobs:
                stack.callback(asyncio.create_task(job).cancel)
            self._site = settings.site or await self._router_name()
            self._listener = await stack.enter_async_context(
                Listener(sock, self._tls, self._handle)
            )
            self.url = self._listener.url
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def drain(self) -> None:
        await self._listener.drain()

    def gauges(self) -> dict[str, int]:
        connections = len(self._listener.connections.open)
        return {"connections": connections, "memory_bytes": self._hot.size_bytes()}

    def _all_heads(self) -> set[Heads]:
        return set(self._hosts.values())

    async def _router_name(self) -> str:
        with contextlib.suppress(NdnliteError, TimeoutError, KeyError):
            async with asyncio.timeout(_ROUTER_NAME_S):
                async with await Client.connect(self._settings.router) as client:
                    return str((await remote.summary(client))["name"])
        return ""

    def _on_purge(self, prefix: bytes) -> None:
        self._table.purge(prefix)
        self._hot.purge(prefix)
        for heads in self._all_heads():
            heads.on_purge(prefix)

    def _handle(self, request: Request, connection: Connection) -> Coroutine[Any, Any, None] | None:
        named = f.by_name(request.fields)
        line = f"{request.method} {request.target.decode('latin-1')} HTTP/{request.version}"
        record = Record(connection.client, line, named, self._site, request.started)
        self.counters.requests += 1
        try:
            if request.refusal is not None:
                raise request.refusal
            host, raw = self._host_and_target(request, named, connection)
            resolve = self._resolve_short if len(raw) < _REMEMBERED_URL_BYTES else self._resolve
            resource, key, target, is_marked = resolve(host, raw)
            shown = {name: value for name, value in named.items() if name not in self._hidden}
            query = Query(resource, key, target, shown, caching.request_directives(named))
            exchange = _Exchange(request, connection, record, self._hosts[host], query)
            passes = is_marked or request.method not in ("GET", "HEAD")
            if not passes and self._answer_at_once(exchange):
                return None
            if request.method == "OPTIONS" and self._answer_preflight(exchange, is_marked):
                return None
            if self._active >= MAX_REQUESTS:
                request.keep_alive = False
                raise HttpError(503, f"the edge is serving {MAX_REQUESTS} requests already")
        except HttpError as error:
            self._refuse(request, connection, record, error, [])
            self._end(record)
            return None
        self._active += 1
        return self._answer(exchange, passes)

    def _host_and_target(
        self, request: Request, named: dict[str, str], connection: Connection
    ) -> tuple[str, bytes]:
        """The host is a key of `_hosts`. Raises HttpError."""
        if request.method in f.REFUSED_METHODS:
            raise HttpError(405, f"the edge does not pass {request.method} on")
        raw = request.target
        host = host_name(named.get("host", "")) if self._settings.hosts else ""
        if not raw.startswith(b"/") and b"://" in raw:
            absolute = _ABSOLUTE.fullmatch(raw)
            place = absolute[1].decode("latin-1") if absolute else ""
            is_own = f"tcp://{place}" == str(address_of("tcp", connection.own_address()))
            host = host_name(place)
            if absolute is None or not (is_own or (host and host in self._hosts)):
                raise HttpError(403, "the edge is no proxy: ask it for a path")
            raw = b"/" + absolute[2]
        if host not in self._hosts:
            if "" not in self._hosts:
                raise HttpError(421, "the edge does not serve this host")
            host = ""
        return host, raw

    def _resolve(self, host: str, raw: bytes) -> tuple[bytes, str, str, bool]:
        """The resource, the key, the target, and whether it passes through. Raises HttpError."""
        target = naming.clean_target(raw)
        key, path = self._rules.key(host + target)[len(host) :], target.partition("?")[0]
        is_marked = any(one.match(path) or one.match(host + path) for one in self._passing)
        return naming.resource_name(self._hosts[host].prefix, key), key, target, is_marked

    def _answer_at_once(self, exchange: _Exchange) -> bool:
        """Most requests are plain ones for something in memory, whose header is ready too."""
        record = exchange.record
        if exchange.request.method != "GET" or not f.SELECTIVE.isdisjoint(record.fields):
            return False
        entry = exchange.heads.recall(exchange.query)
        if entry is None or exchange.query.directives.only_if_cached:
            return False
        head = entry.head
        body = self._hot.get(entry.versioned) if head.content is None else head.content
        if body is None or len(body) > _AT_ONCE_BYTES:
            return False
        if not entry.lines:
            entry.lines = self._lines(answers.plan("GET", [], head).fields)
        age_s = head.age_at(exchange.heads.origin_time())
        record.outcome = Outcome.HIT if age_s < head.lifetime_s else Outcome.STALE
        status = cache_status(record.outcome, head.lifetime_s - age_s).encode()
        lines = b"%bAge: %d\r\nCache-Status: %b\r\n" % (entry.lines, age_s, status)
        exchange.connection.start(head.status, lines, len(body), body)
        exchange.connection.finish()
        record.status, record.lifetime_s, record.is_complete = head.status, head.lifetime_s, True
        record.size = record.body_bytes = len(body)
        self._end(record)
        return True

    def _answer_preflight(self, exchange: _Exchange, is_marked: bool) -> bool:
        fields = answers.preflight(exchange.record.fields, self._extra_fields, not is_marked)
        if fields is not None:
            exchange.connection.start(204, self._lines([*fields, _date()]), None)
            exchange.connection.finish()
            exchange.record.status, exchange.record.is_complete = 204, True
            self._end(exchange.record)
        return fields is not None

    async def _answer(self, exchange: _Exchange, passes: bool) -> None:
        try:
            await (self._pass_through(exchange) if passes else self._from_the_cache(exchange))
        except HttpError as error:
            status = failure_status(isinstance(error, VersionLost))
            if exchange.query.directives.only_if_cached:
                status = f"{CACHE}; detail=only-if-cached"
            fields = [("Cache-Status", status + self._key_parameter(exchange))]
            self._refuse(exchange.request, exchange.connection, exchange.record, error, fields)
            exchange.record.is_complete = not isinstance(error, VersionLost)
        finally:
            self._active -= 1
            self._end(exchange.record)

    async def _from_the_cache(self, exchange: _Exchange) -> None:
        request, query = exchange.request, exchange.query
        has_range = request.method == "GET" and "range" in exchange.record.fields
        may_ask = not query.directives.only_if_cached
        for attempt in range(_ATTEMPTS):
            entry = exchange.heads.recall(query)
            if entry is None:
                found = await exchange.heads.find(query)
            else:
                found = Found(replace(entry.head, server=""), True)
            head = found.head
            answer = answers.plan(request.method, request.fields, head)
            is_current = attempt or head.server or found.stands_in or not may_ask
            if is_current or not answers.may_be_outdated(request.fields, head, answer):
                if may_ask and _is_far_in_a_changing_body(head, answer):
                    self._consumer.hold(query.resource + names.version(head.version), 0, True)
                    return await self._pass_range(exchange)
                try:
                    return await self._send(exchange, found, answer, entry is not None)
                except VersionLost:
                    if attempt and has_range and may_ask:
                        return await self._pass_range(exchange)
            query.directives = replace(query.directives, max_age_s=0)
        raise VersionLost(502, "the origin could not supply the body")

    async def _pass_range(self, exchange: _Exchange) -> None:
        """A file that changes faster than its parts can be fetched is left to the server."""
        selective = [pair for pair in exchange.request.fields if pair[0].lower() in f.SELECTIVE]
        fields = exchange.heads.shown_fields(exchange.query) + selective
        head = await exchange.heads.pass_through(exchange.query, "GET", fields, b"")
        await self._send_as_it_is(exchange, replace(head, fields=f.without(head.fields, f.COOKIES)))

    async def _pass_through(self, exchange: _Exchange) -> None:
        request = exchange.request
        fields = f.end_to_end(request.fields)
        clients = [*f.values(fields, "x-forwarded-for"), exchange.connection.client]
        fields = [*f.without(fields, ["x-forwarded-for"]), ("X-Forwarded-For", ", ".join(clients))]
        body = bytes(request.body)
        head = await exchange.heads.pass_through(exchange.query, request.method, fields, body)
        await self._send_as_it_is(exchange, head)

    async def _send_as_it_is(self, exchange: _Exchange, head: Head) -> None:
        parts: list[bytes | Span] = [] if head.length == 0 else [Span(0, head.length)]
        forwarded = "bypass" if exchange.request.method in ("GET", "HEAD") else "method"
        answer = Answer(head.status, head.fields, parts, head.length)
        await self._send(exchange, Found(head, False), answer, False, forwarded)

    async def _send(
        self, exchange: _Exchange, found: Found, answer: Answer, is_held: bool, passed_as: str = ""
    ) -> None:
        """Raises HttpError only before it has sent anything."""
        connection, record, head = exchange.connection, exchange.record, found.head
        content = Content(self._consumer, exchange.heads, self._hot, exchange.query, head)
        parts = [] if exchange.request.method == "HEAD" else answer.parts
        async with contextlib.aclosing(content.pieces(parts)) as pieces:
            # Until the first bytes are here, a failure can still have its own status.
            first = await anext(pieces, b"")
            age_s = head.age_at(exchange.heads.origin_time())
            record.outcome = _outcome(found, content, is_held, age_s)
            why = passed_as or _why_forwarded(exchange.query, found)
            status = cache_status(record.outcome, head.lifetime_s - age_s, why)
            fields = [*answer.fields, *([] if passed_as else [("Age", str(int(age_s)))])]
            fields.append(("Cache-Status", status + self._key_parameter(exchange)))
            record.status = answer.status
            if answer.status == 206:
                record.content_range = f.first(answer.fields, "content-range") or ""
            if not passed_as:
                record.size, record.lifetime_s = (
                    head.length,
                    head.lifetime_s if head.shared else None,
                )
            try:
                await self._write(exchange, answer, self._lines(fields), first, pieces)
            finally:
                record.outcome = _outcome(found, content, is_held, age_s)
                if not record.is_complete:
                    connection.abort()

    async def _write(
        self,
        exchange: _Exchange,
        answer: Answer,
        lines: bytes,
        first: bytes | memoryview,
        rest: AsyncGenerator[bytes | memoryview, None],
    ) -> None:
        connection, record = exchange.connection, exchange.record
        connection.start(answer.status, lines, answer.length, first)
        record.body_bytes = len(first)
        try:
            # Once a client has the last byte it may leave, and that is no broken transfer.
            while record.body_bytes != answer.length and (piece := await anext(rest, None)):
                await connection.write(piece)
                record.body_bytes += len(piece)
        except HttpError as error:
            self.counters.failed += 1
            _log.warning("%.200s was broken off: %s", exchange.query.key, error)
        except ConnectionError:
            pass
        else:
            record.is_complete = True
            connection.finish()
            with contextlib.suppress(HttpError):
                await anext(rest, None)  # Or the origin would be told that the client broke off.

    def _key_parameter(self, exchange: _Exchange) -> str:
        """`ndnlite purge URL` learns the name in this way."""
        if not exchange.query.directives.only_if_cached:
            return ""
        return f'; key="{names.to_uri(exchange.query.resource)}"'

    def _refuse(
        self,
        request: Request,
        connection: Connection,
        record: Record,
        error: HttpError,
        fields: f.Fields,
    ) -> None:
        self.counters.failed += 1
        text = f"{error}\n".encode()
        body = b"" if request.method == "HEAD" else text
        fields = [
            ("Content-Type", "text/plain; charset=utf-8"),
            ("X-Content-Type-Options", "nosniff"),
            ("Cache-Control", "no-store"),
            *([("Allow", "GET, HEAD")] if error.status == 405 else []),
            *fields,
            _date(),
        ]
        connection.start(error.status, self._lines(fields), len(text), body)
        connection.finish()
        record.status, record.body_bytes, record.is_complete = error.status, len(body), True

    def _lines(self, fields: f.Fields) -> bytes:
        retained = f.without(fields, self._extra_names)
        return f.encoded([*retained, *self._extra_fields, ("Via", "1.1 ndnlite")])

    def _end(self, record: Record) -> None:
        record.taken_s = max(0.0, time.time() - record.started)
        self.counters.count(record.outcome, record.body_bytes, record.is_complete)
        self._log(record)


def _date() -> tuple[str, str]:
    return "Date", formatdate(usegmt=True)


def _is_far_in_a_changing_body(head: Head, answer: Answer) -> bool:
    """Without validators that vouch for it, the origin gateway can read a body only in order."""
    if answer.status != 206 or naming.source_of(head.version) != naming.BY_CHANCE:
        return False
    return any(isinstance(part, Span) and part.start > FAR_BYTES for part in answer.parts)


def _outcome(found: Found, content: Content, is_held: bool, age_s: float) -> Outcome:
    head = found.head
    if not head.shared:
        return Outcome.PASS
    if head.server == "sent" or content.is_from_origin:
        return Outcome.MISS
    if head.server:
        return Outcome.REVALIDATED
    if age_s >= head.lifetime_s:
        return Outcome.STALE
    if head.content and not found.from_store:
        return Outcome.MISS
    is_at_the_edge = (is_held or content.is_from_memory) and not content.is_from_routers
    return Outcome.HIT if is_at_the_edge else Outcome.DOMAIN_HIT


def _why_forwarded(query: Query, found: Found) -> str:
    if found.stands_in:
        return "stale"
    is_reload = query.directives.max_age_s < math.inf or query.directives.no_store
    return "request" if is_reload and found.head.server else ""
