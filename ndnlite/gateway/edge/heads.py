"""How an edge finds the head that may answer a request."""

import asyncio
import contextlib
import math
import time
from dataclasses import dataclass
from typing import Final, NamedTuple

from cachetools import LRUCache
from msgspec.structs import asdict, replace

from ndnlite.gateway.edge.consumer import Consumer, Declined, TooLong, unique
from ndnlite.gateway.edge.origin_link import OriginLink
from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules import naming, variants
from ndnlite.gateway.rules.caching import RequestDirectives
from ndnlite.gateway.rules.decision import Use, decide, serves_on_error
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.messages import Head, Parameters
from ndnlite.gateway.rules.table import HeadTable
from ndnlite.protocol import names

HEADS_BYTES: Final = 32_000_000
HEAD_HOLD_S: Final = 300.0  # Bounds the harm of a purge that the edge has not heard of.
MAX_SUPERSEDED: Final = 4096
MAX_REFRESHES: Final = 256
STAND_IN_S: Final = 3.0  # How long a request waits for the origin if a copy can stand in.

_PROBE_S: Final = 1.0
_FRESH_ONLY_S: Final = 0.001  # As min-fresh, it rules out what is stale.


@dataclass(slots=True)
class Query:
    """What a client asks of the cache. `fields` are those that the server may be shown."""

    resource: bytes
    key: str
    target: str
    fields: dict[str, str]
    directives: RequestDirectives


@dataclass(slots=True)
class Entry:
    """A head that an edge holds, which answers without the routers `until` then."""

    head: Head
    until: float
    versioned: bytes  # The name of its body.
    lines: bytes = b""  # The header of a plain answer, once there has been one.


class Found(NamedTuple):
    """A head, and where it came from."""

    head: Head
    from_store: bool
    stands_in: bool = False  # For an answer that the server failed to give.


class Heads:
    """Finds the heads under one name: in the edge's table, the routers' stores, or at the origin.

    The request fields in `forwarded` go to the server, and so do those that a Vary has named.
    A head that has its body in it is held for `hold_s`, as other bodies are.
    """

    def __init__(
        self,
        consumer: Consumer,
        prefix: bytes,
        table: HeadTable[Entry],
        hold_s: float,
        forwarded: frozenset[str],
    ) -> None:
        self.prefix = prefix
        self._consumer = consumer
        self._link = OriginLink(consumer, prefix)
        self.origin_time = self._link.origin_time
        self._table = table
        self._hold_s = hold_s
        self._forwarded = forwarded
        self._selecting: LRUCache[str, None] = LRUCache(variants.MAX_SELECTING_FIELDS)
        # The earliest stamp that still counts, by resource and variant. Routers may offer a head
        # even after this edge has seen a later one, or has found that its body is gone.
        self._not_before: LRUCache[tuple[bytes, bytes], float] = LRUCache(MAX_SUPERSEDED)
        self._refreshing: dict[bytes, asyncio.Task[None]] = {}
        self._purges = 0

    async def follow_origin(self, rules_digest: str) -> None:
        """Runs until it is cancelled, and then ends the validations that no client waits for."""
        try:
            await self._link.follow(rules_digest)
        finally:
            for task in self._refreshing.values():
                task.cancel()

    def recall(self, query: Query) -> Entry | None:
        """What the edge's own table has to serve."""
        entry = self._table.find(query.resource, query.fields)
        if entry is None or entry.until <= time.monotonic():
            return None
        use = decide(entry.head, query.directives, self.origin_time())
        if use is Use.STALE:
            self._refresh(query)
        return None if use is Use.VALIDATE else entry

    async def find(self, query: Query) -> Found:
        """Raises HttpError."""
        await self._link.clock_was_asked.wait()
        purges = self._purges
        found = await self._find(query)
        head = found.head
        if head.error:
            raise HttpError(head.status, head.error)
        is_about_the_request = head.is_failure or (head.status >= 300 and query.target != query.key)
        if (
            query.directives.no_store
            or found.stands_in
            or (is_about_the_request and not head.shared)
        ):
            return found
        slot = (query.resource, head.variant)
        if head.stamp >= self._not_before.get(slot, 0):
            self._not_before[slot] = head.stamp
            if head.shared and purges == self._purges:
                hold_s = HEAD_HOLD_S if head.content is None else self._hold_s
                until = time.monotonic() + hold_s * head.is_cacheable
                entry = Entry(head, until, query.resource + names.version(head.version))
                self._table.replace(query.resource, query.fields, entry)
            else:
                self._table.replace(query.resource, query.fields, None)
        if not head.server and decide(head, query.directives, self.origin_time()) is Use.STALE:
            self._refresh(query)
        return found

    async def _find(self, query: Query) -> Found:
        directives, stand_in = query.directives, self._stand_in(query)
        if directives.only_if_cached:
            head = stand_in if self._suits(query, stand_in) else await self._stored(query)
            if head is not None:
                return Found(head, True)
            return Found(Head(status=504, error="it is not stored"), False)
        asked = self._parameters(query, failover=True)
        if directives.max_age_s < math.inf or directives.min_fresh_s > _FRESH_ONLY_S:
            asked = replace(asked, replaces=await self._fresh_version(query))
        patience_s = min(self._consumer.timeout_s, STAND_IN_S if stand_in else math.inf)
        try:
            found = await self._from_the_network(query, asked, patience_s)
        except HttpError as error:
            head = stand_in or await self._stored(query, may_be_stale=True)
            if head is not None:
                return Found(head, True, True)
            if not isinstance(error, Declined):
                raise
            # Every origin has declined, so the nearest may now say why, or offer what it has.
            last = replace(error.parameters, failover=False)
            found = await self._from_the_network(query, last, patience_s, stores_too=False)
            return found._replace(stands_in=not found.head.server)
        return Found(stand_in, True, True) if stand_in and found.head.is_failure else found

    async def _from_the_network(
        self, query: Query, asked: Parameters, patience_s: float, stores_too: bool = True
    ) -> Found:
        resource = query.resource
        stores_too = stores_too and bool(asked.max_age_s) and not asked.no_store
        name = naming.head_name(resource)
        for _ in range(2 * stores_too):
            try:
                head, received = await self._link.ask_together(name, resource, asked, patience_s)
            except TooLong:  # The request is too long to travel with this Interest.
                break
            except Declined as declined:
                raise Declined(asked) from declined
            if head.ticket:
                asked = replace(asked, ticket=head.ticket)
                break
            if head.error or head.matches(query.fields):
                # What no store keeps has come from the origin gateway just now.
                is_new = not received.data.freshness_ms and (head.server or head.error)
                if is_new or self._suits(query, head):
                    is_stored = received.is_from_store
                    return Found(replace(head, server="") if is_stored else head, is_stored)
                break
            asked = self._with_selecting_fields(query, asked, head)
            name = naming.head_name(resource, variants.variant_of(head.vary, query.fields))
        for _ in range(3):
            head = await self._link.ask_alone(resource, asked, patience_s)
            if head.ticket:
                asked = replace(asked, nonce=unique(), ticket=head.ticket)
            elif head.error or head.matches(query.fields):
                return Found(head, False)
            else:
                if not head.shared:
                    self._consumer.hold(resource + names.version(head.version), 0, True)
                asked = self._with_selecting_fields(query, asked, head)
        raise HttpError(502, "the server keeps changing which request fields it depends on")

    async def pass_through(self, query: Query, method: str, fields: f.Fields, body: bytes) -> Head:
        """The server's own answer to a whole request. Raises HttpError."""
        asked = replace(self._parameters(query, True), method=method, fields=fields, content=body)
        is_unsafe = method not in f.SAFE_METHODS
        if is_unsafe:
            asked = replace(asked, replaces=await self._fresh_version(query, any_variant=True))
        try:
            head = await self._link.ask_alone(query.resource, asked, self._consumer.timeout_s)
        except Declined:
            asked = replace(asked, failover=False)
            head = await self._link.ask_alone(query.resource, asked, self._consumer.timeout_s)
        if head.error:
            raise HttpError(head.status, head.error)
        if not head.server:
            raise HttpError(502, "the origin gateway is too old to pass requests through")
        if is_unsafe and head.status < 400:
            for entry in self._table.variants(query.resource):
                self.lose(query, entry.head)
            self._table.discard(query.resource)
        return head

    def lose(self, query: Query, head: Head) -> None:
        """Let neither this head nor an earlier one answer again."""
        slot, later = (query.resource, head.variant), math.nextafter(head.stamp, math.inf)
        self._not_before[slot] = max(later, self._not_before.get(slot, 0))
        entry = self._table.find(query.resource, query.fields)
        if entry is not None and entry.head.stamp < later:
            self._table.replace(query.resource, query.fields, None)

    def on_purge(self, prefix: bytes) -> None:
        """An answer that is on its way may be older than the purge, so it is not kept."""
        self._purges += 1
        self._link.on_purge(prefix)

    def _counts(self, query: Query, head: Head) -> bool:
        is_current = head.stamp >= self._not_before.get((query.resource, head.variant), 0)
        return head.shared and is_current and head.matches(query.fields)

    def _suits(self, query: Query, head: Head | None) -> bool:
        if head is None or not self._counts(query, head):
            return False
        return decide(head, query.directives, self.origin_time()) is not Use.VALIDATE

    def _stand_in(self, query: Query) -> Head | None:
        entry = self._table.find(query.resource, query.fields)
        if entry is None or not serves_on_error(entry.head, query.directives, self.origin_time()):
            return None
        return replace(entry.head, server="")

    async def _stored(self, query: Query, may_be_stale: bool = False) -> Head | None:
        """What the routers or the origin gateway hold for a request, without asking the server."""
        head = await self._probe(query, naming.head_name(query.resource), may_be_stale)
        if head is not None and not head.matches(query.fields):
            name = naming.head_name(query.resource, variants.variant_of(head.vary, query.fields))
            head = await self._probe(query, name, may_be_stale)
        if head is None or not self._counts(query, head):
            return None
        if may_be_stale and serves_on_error(head, query.directives, self.origin_time()):
            return head
        return head if self._suits(query, head) else None

    async def _probe(self, query: Query, name: bytes, may_be_stale: bool = False) -> Head | None:
        asked = self._parameters(query, failover=True)
        asked = Parameters(
            nonce=asked.nonce,
            target=asked.target,
            fields=asked.fields,
            failover=True,
            only_if_cached=True,
        )
        with contextlib.suppress(HttpError, TooLong):
            head, _ = await self._link.ask_stores(
                name, query.resource, asked, _PROBE_S, may_be_stale
            )
            return replace(head, server="") if head.shared else None
        return None

    async def _fresh_version(self, query: Query, any_variant: bool = False) -> int:
        """The version that routers may be serving. The origin gateway may have forgotten it."""
        entry = self._table.find(query.resource, query.fields)
        head = entry.head if entry else await self._probe(query, naming.head_name(query.resource))
        if head is None or not (any_variant or head.matches(query.fields)):
            return 0
        return head.version if head.is_in_stores_at(self.origin_time()) else 0

    def _refresh(self, query: Query) -> None:
        async def refresh() -> None:
            try:
                directives = RequestDirectives(min_fresh_s=_FRESH_ONLY_S)
                again = Query(query.resource, query.key, query.target, query.fields, directives)
                with contextlib.suppress(HttpError):
                    if not (head := (await self.find(again)).head).shared:
                        self._consumer.hold(query.resource + names.version(head.version), 0, True)
            finally:
                del self._refreshing[query.resource]

        is_due = query.resource not in self._refreshing and len(self._refreshing) < MAX_REFRESHES
        if is_due and not query.directives.only_if_cached:
            self._refreshing[query.resource] = asyncio.create_task(refresh())

    def shown_fields(self, query: Query) -> f.Fields:
        shown = self._forwarded | set(self._selecting)
        return [(name.title(), value) for name, value in query.fields.items() if name in shown]

    def _parameters(self, query: Query, failover: bool) -> Parameters:
        is_spelt = naming.target_of(self.prefix, query.resource) is not None
        return Parameters(
            **asdict(query.directives),
            nonce=unique(),
            target=b"" if is_spelt else query.key.encode(),
            url=b"" if query.target == query.key else query.target.encode(),
            fields=self.shown_fields(query),
            failover=failover,
        )

    def _with_selecting_fields(self, query: Query, asked: Parameters, head: Head) -> Parameters:
        """A new request, after a head that is for other values of the fields which it names."""
        self._selecting.update(dict.fromkeys(head.vary))
        return replace(asked, nonce=unique(), fields=self.shown_fields(query))
