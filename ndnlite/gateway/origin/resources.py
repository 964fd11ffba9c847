"""What an origin gateway knows of the server's resources, and when it asks the server again."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Final

from cachetools import LRUCache
from msgspec.structs import asdict, replace

from ndnlite.gateway.origin.body import Body, ReaderPool, version_of
from ndnlite.gateway.origin.upstream import Reply, ServerRequest
from ndnlite.gateway.rules import caching, naming, variants
from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules.caching import Freshness
from ndnlite.gateway.rules.decision import Use, decide, serves_on_error
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.messages import SERVER_ERRORS, Head, Parameters
from ndnlite.gateway.rules.table import HeadTable
from ndnlite.protocol import names, tlv

HEADS_BYTES: Final = 64_000_000
MAX_BODIES: Final = 16_384
MAX_UNSHARED: Final = 1024
MAX_BACKGROUND_LOOKUPS: Final = 256

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Entry:
    head: Head
    conditions: f.Fields
    validators: int | None  # The version that they gave, which need not be the body's.


@dataclass(eq=False)
class Lookup:
    """One client's request at the origin gateway. `key` is the URL that `resource` names."""

    resource: bytes
    key: str
    request: ServerRequest
    parameters: Parameters
    fields: dict[str, str] = field(init=False)
    is_withdrawn: bool = False  # A purge has overtaken it, so its answer is not to be kept.

    def __post_init__(self) -> None:
        self.fields = f.by_name(self.request.fields)


class _Bodies(LRUCache[bytes, Body]):
    """Closes each body that is evicted, replaced or removed."""

    def __setitem__(self, name: bytes, body: Body) -> None:
        self.pop(name, None)
        super().__setitem__(name, body)

    def __delitem__(self, name: bytes) -> None:
        self[name].close()
        super().__delitem__(name)


class ResourceTable:
    """The origin gateway's cache: each resource's current heads, and the bodies by version.

    `withdraw(prefix)` purges a prefix from the routers and the other gateways.
    """

    def __init__(
        self,
        prefix: bytes,
        pool: ReaderPool,
        withdraw: Callable[[bytes], Awaitable[None]],
    ) -> None:
        self._prefix = prefix
        self._pool = pool
        self._withdraw = withdraw
        self._entries: HeadTable[_Entry] = HeadTable(HEADS_BYTES)
        self._bodies = _Bodies(MAX_BODIES)
        self._unshared = _Bodies(MAX_UNSHARED)
        self._valid_from = 0.0
        self._under_way: set[Lookup] = set()
        # By resource and variant: the lookup that later requests wait for.
        self._shared: dict[tuple[bytes, bytes], tuple[Lookup, asyncio.Task[Head]]] = {}

    async def head(self, lookup: Lookup) -> Head:
        asked = lookup.parameters
        if asked.method:
            return await self._pass_through(lookup)
        entry = self._usable_entry(lookup)
        use = Use.VALIDATE if entry is None else decide(entry.head, asked, time.time())
        if entry is not None and use is not Use.VALIDATE and entry.head.stamp >= self._valid_from:
            may_refresh = not asked.only_if_cached and len(self._shared) < MAX_BACKGROUND_LOOKUPS
            if use is Use.STALE and may_refresh and not asked.no_store:
                self._share(lookup)
            return entry.head
        if asked.only_if_cached:
            return Head(status=504, error="it is not stored")
        if not (asked.no_store or asked.ticket):
            leader, task = self._share(lookup)
            head = await asyncio.shield(task)
            if leader is lookup or head.error or (head.shared and head.matches(lookup.fields)):
                return head
            if head.is_failure and self.stand_in(lookup):
                return Head(status=head.status, error="the server answered with an error")
        return await self._look_up(lookup)

    def stand_in(self, lookup: Lookup) -> Head | None:
        """What may be served although the server has failed."""
        entry = None if lookup.parameters.method else self._usable_entry(lookup)
        if entry is not None and serves_on_error(entry.head, lookup.parameters, time.time()):
            return entry.head
        return None

    def _share(self, lookup: Lookup) -> tuple[Lookup, asyncio.Task[Head]]:
        known = self._entries.variants(lookup.resource)
        selecting = known[0].head.vary if known else []
        slot = (lookup.resource, variants.variant_of(selecting, lookup.fields))

        async def look_up() -> Head:
            try:
                return await self._look_up(lookup)
            finally:
                if self._shared[slot][0] is lookup:
                    del self._shared[slot]

        if slot not in self._shared or self._shared[slot][0].is_withdrawn:
            self._shared[slot] = (lookup, asyncio.create_task(look_up()))
        return self._shared[slot]

    def _usable_entry(self, lookup: Lookup) -> _Entry | None:
        entry = self._entries.find(lookup.resource, lookup.fields)
        if entry is None:
            return None
        name = lookup.resource + names.version(entry.head.version)
        body = self._bodies.get(name) or self._expect(name, lookup.request)
        if body is None or not body.is_usable:
            return None
        if not lookup.parameters.only_if_cached:
            body.request = lookup.request  # Its token may outlast the first one's.
        if whole := body.named_by_content():
            self._bodies[whole.name] = whole
            head = replace(entry.head, version=whole.version, length=whole.length)
            entry = _Entry(head, entry.conditions, entry.validators)
            self._entries.replace(lookup.resource, lookup.fields, entry)
        return entry

    async def _look_up(self, lookup: Lookup) -> Head:
        """Ask the server, and withdraw from the routers what its answer has outdated."""
        old = self._entries.find(lookup.resource, lookup.fields)
        self._under_way.add(lookup)
        try:
            head = await self._ask_server(lookup, old)
        except HttpError as error:
            _log.warning("%.200s: %s", lookup.key, error)
            return Head(status=error.status, error=str(error))
        finally:
            self._under_way.discard(lookup)
        in_stores = {lookup.parameters.replaces} | _fresh_versions([old] if old else [])
        is_outdated = in_stores - {0, head.version} or (any(in_stores) and not head.shared)
        if is_outdated and _speaks_for_all(lookup, head.status):
            await self._withdraw(naming.head_name(lookup.resource))
        return head

    async def _ask_server(self, lookup: Lookup, old: _Entry | None) -> Head:
        upstream = self._pool.upstream
        entry = None if lookup.parameters.no_store else self._usable_entry(lookup)
        reply = await upstream.send(lookup.request, *(entry.conditions if entry else ()))
        if entry is not None and entry.conditions and reply.status == 304:
            reply.close()
            if head := self._freshen(lookup, entry, reply):
                return head
            reply = await upstream.send(lookup.request)
        if reply.status in (206, 304) or reply.status > 999:
            reply.close()
            raise HttpError(502, f"the server answered a plain GET with status {reply.status}")
        return await self._take(lookup, reply, old)

    def _freshen(self, lookup: Lookup, entry: _Entry, reply: Reply) -> Head | None:
        fields = caching.freshened(entry.head.fields, self._passed_on(reply))
        if fields is None or f.values(reply.fields, "set-cookie"):
            return None
        freshness = self._pool.freshness(lookup.key, entry.head.status, fields, reply)
        if freshness is None:
            return None
        head = _completed(replace(entry.head, fields=fields), lookup, reply, freshness)
        if not lookup.is_withdrawn:
            entry = _Entry(head, entry.conditions, entry.validators)
            self._entries.replace(lookup.resource, lookup.fields, entry)
        return replace(head, server="validated")

    async def _take(self, lookup: Lookup, reply: Reply, old: _Entry | None) -> Head:
        speaks_for_all = _speaks_for_all(lookup, reply.status)
        # An error is stored only if it says so, and never in place of a copy that is of use.
        may_store = speaks_for_all or (
            reply.status in SERVER_ERRORS
            and _speaks_for_all(lookup, 400)
            and (old is None or not serves_on_error(old.head, Parameters(), time.time()))
        )
        freshness = (
            self._pool.freshness(lookup.key, reply.status, reply.fields, reply)
            if may_store
            else None
        )
        body = await self._body_of(lookup, reply, freshness is not None, old)
        length = body.length if reply.length is None else reply.length
        fields = self._passed_on(reply)
        head = Head(status=reply.status, fields=fields, version=body.version, length=length)
        head = _completed(head, lookup, reply, freshness)
        if head.shared:
            conditions = caching.conditions(reply.fields, length) if reply.status == 200 else []
            if not lookup.is_withdrawn:
                entry = _Entry(head, conditions, version_of(reply))
                self._entries.replace(lookup.resource, lookup.fields, entry)
            by_chance = naming.source_of(body.version) == naming.BY_CHANCE
            # Otherwise no later request will be told these names.
            body.worth_storing = bool(not by_chance or conditions or head.lifetime_s)
        elif speaks_for_all and f.CREDENTIALS.isdisjoint(lookup.fields):
            self._entries.replace(lookup.resource, lookup.fields, None)
        return replace(head, server="sent")

    async def _body_of(
        self, lookup: Lookup, reply: Reply, shared: bool, old: _Entry | None
    ) -> Body:
        version, known = version_of(reply), None
        if shared and version is not None:
            # A server that sends a body again with the validators of the stored one may have
            # other bytes behind them. So the content decides, unless a strong tag must.
            is_repeated = old is not None and old.validators == version
            previous = old.head.version if old is not None and is_repeated else version
            known = self._bodies.get(lookup.resource + names.version(previous))
            known = known if known is not None and known.is_usable else None
            can_compare = previous != version or (known is not None and bool(known.digest))
            if is_repeated and (can_compare or not caching.has_strong_tag(reply.fields)):
                version = None
            elif known is not None:
                reply.close()
                return known
        body = Body(self._pool, lookup.resource, lookup.request, shared)
        await body.begin(reply, version)
        if known is not None and known.is_usable and known.digest == body.digest != b"":
            body.close()
            return known
        (self._bodies if shared else self._unshared)[body.name] = body
        return body

    async def _pass_through(self, lookup: Lookup) -> Head:
        try:
            reply = await self._pool.upstream.send(lookup.request)
            if lookup.request.method not in f.SAFE_METHODS and reply.status < 400:
                await self._invalidate(lookup)  # RFC 9111, section 4.4.
            has_body = lookup.request.method != "HEAD"
            reply.offset, reply.length = 0, reply.content_length if has_body else 0
            body = Body(self._pool, lookup.resource, lookup.request, False)
            await body.begin(reply, None)
        except HttpError as error:
            _log.warning("%s %.200s: %s", lookup.request.method, lookup.key, error)
            return Head(status=error.status, error=str(error))
        self._unshared[body.name] = body
        return Head(
            status=min(reply.status, 999),
            fields=self._passed_on(reply, True),
            version=body.version,
            length=body.length if has_body else reply.content_length,
            server="sent",
        )

    async def _invalidate(self, lookup: Lookup) -> None:
        known = self._entries.variants(lookup.resource)
        heads = naming.head_name(lookup.resource)
        self._entries.discard(lookup.resource)
        self._overtake(heads)
        if lookup.parameters.replaces or _fresh_versions(known):
            await self._withdraw(heads)

    def _passed_on(self, reply: Reply, passed_through: bool = False) -> f.Fields:
        fields = f.of_response(reply.fields, passed_through)
        return self._pool.upstream.site.relocated(reply.request.target, fields)

    def body(self, name: bytes, may_fetch: bool) -> Body | None:
        """The body with a versioned name. One that was forgotten, or that the gateway served
        before a restart, is fetched again if its version can be checked."""
        body = self._bodies.get(name) or self._unshared.get(name)
        if body is not None or not may_fetch:
            return body
        target = naming.target_of(self._prefix, names.parent(name))
        return None if target is None else self._expect(name, ServerRequest(target))

    def _expect(self, name: bytes, request: ServerRequest) -> Body | None:
        resource, version = naming.split_number(name, tlv.VERSION)
        if version < 0 or naming.source_of(version) >= naming.BY_CHANCE:
            return None
        body = self._bodies[name] = Body(self._pool, resource, request, True)
        body.expect(version)
        return body

    def hold(self, name: bytes, parameters: Parameters) -> None:
        if parameters.leaving:
            self._unshared.pop(name, None)
        if body := self.body(name, False):
            body.hold(parameters.segment, parameters.leaving)

    def purge(self, prefix: bytes) -> None:
        self._overtake(prefix)
        if not prefix:
            # The router has restarted, and may have missed purges. The server will say what holds,
            # and the spool is needed now more than ever.
            self._valid_from = time.time()
            return
        self._entries.purge(prefix)
        for name in [name for name in self._bodies if name.startswith(prefix)]:
            del self._bodies[name]

    def _overtake(self, prefix: bytes) -> None:
        for lookup in self._under_way:
            lookup.is_withdrawn |= naming.purges_head(prefix, lookup.resource)

    def sweep(self) -> None:
        self._pool.close_idle()
        now = time.monotonic()
        for name, body in list(self._unshared.items()):
            if body.expires <= now:
                del self._unshared[name]

    def tasks(self) -> list[asyncio.Task[Head] | asyncio.Task[bool]]:
        lookups = [task for _, task in self._shared.values()]
        return [*lookups, *[reader.task for reader in self._pool.readers]]


def _speaks_for_all(lookup: Lookup, status: int) -> bool:
    """Whether an answer tells what every client would get now. A refusal or a redirect of a URL
    with a token may be about the token."""
    if lookup.parameters.no_store or status in SERVER_ERRORS or status == 429:
        return False
    return status < 300 or lookup.request.target == lookup.key


def _fresh_versions(entries: list[_Entry]) -> set[int]:
    return {entry.head.version for entry in entries if entry.head.is_in_stores_at(time.time())}


def _completed(head: Head, lookup: Lookup, reply: Reply, freshness: Freshness | None) -> Head:
    selecting = variants.selecting_fields(head.fields) or []
    return replace(
        head,
        **asdict(freshness if freshness and not lookup.is_withdrawn else Freshness()),
        shared=freshness is not None,
        stamp=reply.received_at,
        age_s=float(caching.initial_age_s(reply.fields, reply.asked_at, reply.received_at)),
        vary=selecting,
        variant=variants.variant_of(selecting, lookup.fields),
    )
