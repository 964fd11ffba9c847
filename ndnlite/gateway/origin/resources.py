"""What an origin gateway knows of the server's resources, and when it asks the server again."""

import asyncio
import logging
import time
from dataclasses import dataclass
from typing import Final

from cachetools import LRUCache
from msgspec.structs import replace

from ndnlite.gateway.origin.body import Body, ReaderPool, version_of
from ndnlite.gateway.origin.upstream import Reply
from ndnlite.gateway.rules import caching, naming
from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.messages import Head, Parameters
from ndnlite.protocol import names, tlv

MAX_RESOURCES: Final = 4096
MAX_UNSHARED: Final = 1024

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Entry:
    target: str
    head: Head
    conditions: dict[str, str]


class _Bodies(LRUCache[bytes, Body]):
    """Closes each body that is evicted, replaced or removed."""

    def __setitem__(self, name: bytes, body: Body) -> None:
        self.pop(name, None)
        super().__setitem__(name, body)

    def __delitem__(self, name: bytes) -> None:
        self[name].close()
        super().__delitem__(name)


class ResourceTable:
    """The origin gateway's cache: each resource's current head, and the bodies by version."""

    def __init__(self, prefix: bytes, pool: ReaderPool) -> None:
        self._prefix = prefix
        self._pool = pool
        self._entries: LRUCache[bytes, _Entry] = LRUCache(MAX_RESOURCES)
        self._bodies = _Bodies(MAX_RESOURCES)
        self._unshared = _Bodies(MAX_UNSHARED)
        self._unclaimed: LRUCache[bytes, Head] = LRUCache(MAX_UNSHARED)
        self._lookups: dict[bytes, asyncio.Task[Head]] = {}

    async def head(self, resource: bytes, target: str, parameters: Parameters) -> Head:
        if parameters.ticket:
            name = resource + names.version(parameters.ticket)
            head = self._unclaimed.pop(name, None)
            if head is not None and self._unshared.get(name) is not None:
                return head
        entry = self._usable_entry(resource)
        if entry is not None and entry.head.suits(parameters.directives, time.time()):
            return entry.head
        is_alone = parameters.ticket or parameters.no_store or not parameters.max_age_s
        if parameters.nonce and is_alone:
            return await self._look_up(resource, target, not parameters.no_store)
        if resource not in self._lookups:
            self._lookups[resource] = asyncio.create_task(self._look_up_for_all(resource, target))
        return await asyncio.shield(self._lookups[resource])

    async def _look_up_for_all(self, resource: bytes, target: str) -> Head:
        """Any number of requests may be waiting for this, but only one may get what is private."""
        try:
            head = await self._look_up(resource, target, True)
        finally:
            del self._lookups[resource]
        if head.shared or head.error:
            return head
        self._unclaimed[resource + names.version(head.version)] = head
        return Head(200, ticket=head.version)

    def _usable_entry(self, resource: bytes) -> _Entry | None:
        entry = self._entries.get(resource)
        if entry is None:
            return None
        body = self.body(resource + names.version(entry.head.version), True)
        return entry if body is not None and body.is_usable else None

    async def _look_up(self, resource: bytes, target: str, may_store: bool) -> Head:
        upstream = self._pool.upstream
        entry = self._usable_entry(resource) if may_store else None
        try:
            if entry is None or not entry.conditions:
                reply = await upstream.get(target, {})
            elif (reply := await upstream.get(target, entry.conditions)).status == 304:
                reply.close()
                if head := self._freshen(resource, entry, reply):
                    return head
                reply = await upstream.get(target, {})
            return await self._take(resource, target, reply, may_store)
        except HttpError as error:
            _log.warning("%.200s: %s", target, error)
            return Head(error.status, error=str(error))

    def _freshen(self, resource: bytes, entry: _Entry, reply: Reply) -> Head | None:
        fields = caching.freshened(entry.head.fields, self._passed_on(entry.target, reply))
        if fields is None or not caching.is_storable(entry.head.status, reply.fields + fields):
            return None
        head = _dated(replace(entry.head, fields=fields), entry.target, reply)
        self._entries[resource] = _Entry(entry.target, head, entry.conditions)
        return head

    async def _take(self, resource: bytes, target: str, reply: Reply, may_store: bool) -> Head:
        if reply.status in (206, 304) or not 200 <= reply.status <= 999:
            reply.close()
            raise HttpError(502, f"the server answered a plain GET with status {reply.status}")
        shared = may_store and caching.is_storable(reply.status, reply.fields)
        body = await self._body_of(resource, target, reply, shared)
        length = body.length if reply.length is None else reply.length
        head = Head(reply.status, self._passed_on(target, reply), body.version, length)
        head = _dated(replace(head, shared=shared), target, reply)
        if shared:
            conditions = caching.conditions(reply.fields, length) if reply.status == 200 else {}
            self._entries[resource] = _Entry(target, head, conditions)
            by_chance = naming.source_of(body.version) == naming.BY_CHANCE
            # Otherwise no later request will be told these names.
            body.worth_storing = bool(not by_chance or conditions or head.lifetime_s)
        elif may_store:
            self._entries.pop(resource, None)
        return head

    async def _body_of(self, resource: bytes, target: str, reply: Reply, shared: bool) -> Body:
        version = version_of(reply)
        if shared and version is not None:
            known = self._bodies.get(resource + names.version(version))
            if known is not None and known.is_usable:
                reply.close()
                return known
        body = Body(self._pool, resource, target, shared)
        await body.begin(reply, version)
        (self._bodies if shared else self._unshared)[body.name] = body
        return body

    def _passed_on(self, target: str, reply: Reply) -> f.Fields:
        return self._pool.upstream.site.relocated(target, f.end_to_end(reply.fields))

    def body(self, name: bytes, may_fetch: bool) -> Body | None:
        """The body with a versioned name. One that was forgotten, or that the gateway served
        before a restart, is fetched again if its version can be checked."""
        body = self._bodies.get(name) or self._unshared.get(name)
        if body is not None or not may_fetch:
            return body
        resource, version = naming.split_number(name, tlv.VERSION)
        if version < 0 or naming.source_of(version) >= naming.BY_CHANCE:
            return None
        entry = self._entries.get(resource)
        target = entry.target if entry else naming.target_of(self._prefix, resource)
        if target is None:
            return None
        body = self._bodies[name] = Body(self._pool, resource, target, True)
        body.expect(version)
        return body

    def hold(self, name: bytes, parameters: Parameters) -> None:
        if parameters.leaving:
            self._unshared.pop(name, None)
        if body := self.body(name, False):
            body.hold(parameters.segment, parameters.leaving)

    def sweep(self) -> None:
        self._pool.close_idle()
        now = time.monotonic()
        for name, body in list(self._unshared.items()):
            if body.expires <= now:
                self._unshared.pop(name, None)
                self._unclaimed.pop(name, None)

    def tasks(self) -> list[asyncio.Task[Head] | asyncio.Task[None]]:
        return [*self._lookups.values(), *[reader.task for reader in self._pool.readers]]


def _dated(head: Head, target: str, reply: Reply) -> Head:
    at = reply.received_at
    return replace(
        head,
        stamp=at,
        age_s=float(caching.initial_age_s(reply.fields, reply.asked_at, at)),
        lifetime_s=float(caching.lifetime_s(target, head.fields, at) if head.shared else 0),
    )
