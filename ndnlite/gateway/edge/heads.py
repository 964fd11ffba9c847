"""How an edge finds the head that may answer a request."""

import math
from typing import Final

from cachetools import LRUCache

from ndnlite.gateway.edge.consumer import Consumer, unique
from ndnlite.gateway.rules import naming
from ndnlite.gateway.rules.caching import RequestDirectives
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.messages import Head, Parameters
from ndnlite.protocol import control
from ndnlite.protocol.tlv import DecodeError

MAX_HEADS: Final = 1024
MAX_SUPERSEDED: Final = 4096


class Heads:
    """Finds a resource's head: in its own table, the routers' stores, or at the origin gateway."""

    def __init__(self, consumer: Consumer) -> None:
        self._consumer = consumer
        self._known: LRUCache[bytes, Head] = LRUCache(MAX_HEADS)
        # The earliest stamp that still counts. Routers offer a head for as long as it is fresh,
        # even after this edge has seen a later one, or has found that its body is gone.
        self._not_before: LRUCache[bytes, float] = LRUCache(MAX_SUPERSEDED)

    async def find(self, resource: bytes, target: str, directives: RequestDirectives) -> Head:
        """Raises HttpError."""
        await self._consumer.wait_for_clock()
        head = self._known.get(resource)
        if head is not None and self._suits(resource, head, directives):
            return head
        spelt = naming.target_of(self._consumer.prefix, resource) is not None
        long_target = b"" if spelt else target.encode()
        head = None
        if directives.max_age_s and not directives.no_store:
            head, storable = await self._ask(
                resource, None if spelt else Parameters(target=long_target)
            )
            if storable and not self._suits(resource, head, directives):
                head = None
        for _ in range(2):  # The first answer may be a ticket; the answer to a ticket is not.
            if head is None or head.ticket:
                ask = Parameters(
                    unique(),
                    long_target,
                    head.ticket if head else 0,
                    directives.max_age_s,
                    directives.min_fresh_s,
                    directives.no_store,
                )
                head = (await self._ask(resource, ask))[0]
        if head is None or head.ticket:
            raise HttpError(502, "the origin gateway does not honour its own ticket")
        if head.error:
            raise HttpError(head.status, head.error)
        if not directives.no_store:
            self._not_before[resource] = head.stamp
        if head.is_cacheable:
            self._known[resource] = head
        return head

    def lose(self, resource: bytes, head: Head) -> None:
        later = math.nextafter(head.stamp, math.inf)
        self._not_before[resource] = max(later, self._not_before.get(resource, 0))

    def _suits(self, resource: bytes, head: Head, directives: RequestDirectives) -> bool:
        counts = head.stamp >= self._not_before.get(resource, 0)
        return counts and head.suits(directives, self._consumer.origin_time())

    async def _ask(self, resource: bytes, ask: Parameters | None) -> tuple[Head, bool]:
        """Also whether the packet may have come from a store."""
        data = await self._consumer.ask(resource + naming.HEAD, ask, self._consumer.timeout_s)
        try:
            head = control.unpack(data.content, Head)
            if max(head.version, head.ticket, head.length or 0) >> 64:
                raise DecodeError("a number is too large")
        except DecodeError:
            raise HttpError(502, "what serves this name is no http-origin") from None
        return head, data.freshness_ms > 0
