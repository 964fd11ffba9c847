"""Strategy `planned`."""

import math
from random import Random

from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import Strategy
from ndnlite.policies.base import Policy
from ndnlite.protocol import names
from ndnlite.protocol.packets import Data
from ndnlite.strategies.fetcher import Fetcher
from ndnlite.strategies.shares import (
    MAX_COUNTED,
    MAX_NAME_BYTES,
    ORIGIN,
    Item,
    RequestCounts,
    Share,
    check_fit,
)


class _Pinned(Policy):
    """Gives up only what an earlier plan has left behind."""

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self.released: dict[bytes, None] = {}  # The last one goes first.

    def insert(self, key: bytes, now: float) -> None:
        pass

    def remove(self, key: bytes) -> None:
        self.released.pop(key, None)

    def victim(self) -> bytes:
        return next(reversed(self.released))

    def admits(self, key: bytes, now: float) -> bool:
        return bool(self.released)


class Planned(Strategy):
    """Keeps what a plan puts here, and sends each consumer's request to the planned server.

    A pinned copy answers only the requests that the plan sends to it, and other routers' fetches:
    a planner may pass over a copy on the way, to spare its server or a link.
    """

    def setup(
        self,
        plan: str = "",
        period: int = 1,
        reactive: bool = False,
        fetches_per_s: float = 500.0,
        handover_s: float = 30.0,
    ) -> None:
        if not 0.001 <= fetches_per_s <= 1e6:
            raise ValueError("fetches_per_s is from 0.001 to 1,000,000")
        if not 0 <= handover_s <= 86_400:
            raise ValueError("handover_s is from 0 to 86,400")
        self.first_plan = plan, period  # Whoever builds the router reads the file.
        self._reactive = reactive
        self._handover_s = handover_s
        self._handover_ends = math.inf
        self._period = 0
        self._items: dict[bytes, Item] = {}
        self._segmented = False
        self._wanted: set[bytes] = set()
        self._refused: set[bytes] = set()
        self._counts: dict[bytes, tuple[int, int]] | None = None  # Until a controller asks.
        self._uncounted = 0
        self._fetcher = Fetcher(self.router, fetches_per_s)
        self._policies: dict[bytes, _Pinned] = {}
        self.router.store.reserve(1.0)  # Other packets then only borrow the free slots.
        for partition in self.router.store.partitions:
            self._policies[partition.prefix] = _Pinned(partition.capacity, self.router.rng)
            partition.rank_reserved_by(self._policies[partition.prefix])

    def install(self, share: Share, now: float) -> None:
        """Take the place of the current plan, or raise InputError and leave that as it is."""
        router, store = self.router, self.router.store
        check_fit(router.name, share.items, store)
        router.now = now
        earlier, was_wanted = self._items, self._wanted
        self._period = share.period
        self._items = {item.name: item for item in share.items}
        self._segmented = any(item.segments for item in share.items)
        self._wanted, self._refused = set(), set()
        sources = {}
        for item in share.items:
            if router.name in item.holders:
                had = earlier[item.name].holders if item.name in earlier else []
                source = self._nearest([holder for holder in had if holder != router.name])
                for name in item.packets():
                    self._wanted.add(name)
                    if name not in store:
                        sources[name] = source
                    elif name not in was_wanted:
                        store.make_reserved(name, now)
        # Those that another router is about to ask for are the last to make room.
        for name in sorted(was_wanted - self._wanted, key=lambda n: (self._item(n) is None, n)):
            if name in store:
                self._policy(name).released[name] = None
                self._handover_ends = now + self._handover_s
        self._fetcher.restart(sources)
        self._set_alarm()

    def _policy(self, name: bytes) -> _Pinned:
        return self._policies[self.router.store.partition_of(name).prefix]

    def _item(self, name: bytes) -> Item | None:
        item = self._items.get(name)
        if item is None and self._segmented:
            item = self._items.get(names.parent(name))
            if item is not None and not 0 <= names.segment_index(name) < item.segments:
                return None
        return item

    def _nearest(self, holders: list[str]) -> str:
        if self.router.name in holders:
            return self.router.name
        reachable = [holder for holder in holders if holder in self.router.links]
        if len(reachable) < 2:
            return reachable[0] if reachable else ORIGIN
        distance_ms = {holder: self.router.distance_to(holder) or 0.0 for holder in reachable}
        least = min(distance_ms.values())
        return self.router.rng.choice([h for h in reachable if distance_ms[h] == least])

    def _server(self, name: bytes) -> str:
        item = self._item(name)
        if item is None:
            return ORIGIN
        if not item.servers:
            return self._nearest(item.holders)
        (server,) = self.router.rng.choices(list(item.servers), list(item.servers.values()))
        return server if server in self.router.links else ORIGIN

    def lookup(self, request: Request) -> Data | None:
        if request.from_consumer:
            server = self._server(request.name)
            # A prefix or a digest is in no plan, but may match a copy here.
            inexact = request.interest.can_be_prefix or request.interest.has_digest
            chosen = server == self.router.name or inexact
            if server not in (ORIGIN, self.router.name):
                request.via(server)
        else:
            chosen = request.sent_here or request.leg is None
        data = super().lookup(request) if chosen or self._reactive else None
        if data is None:
            return None
        if data.name in self._wanted:
            return data if chosen else None
        # A released copy still serves its next holder, and routers that are on the old plan.
        return data if self._reactive or request.sent_here else None

    def on_miss(self, request: Request) -> None:
        if request.detour is None:
            request.onward()

    def take_demand(self) -> RequestCounts:
        """What was counted since the last call. The first call starts the counting."""
        counted = [(name, *own) for name, own in (self._counts or {}).items()]
        demand = RequestCounts(counted, self._uncounted)
        self._counts, self._uncounted = {}, 0
        return demand

    def on_hit(self, request: Request, data: Data) -> None:
        counts, name = self._counts, data.name
        if counts is None or not request.from_consumer or request.is_fetch:
            return
        if names.is_scoped(name):
            return
        if name in counts or (len(counts) < MAX_COUNTED and len(name) <= MAX_NAME_BYTES):
            counts[name] = counts.get(name, (0, 0))[0] + 1, self.router.store.size_of(data)
        else:
            self._uncounted += 1

    def on_shared_data(self, requests: list[Request], data: Data) -> None:
        for request in () if self._counts is None else requests:
            self.on_hit(request, data)
        self.on_data(requests[0], data)

    def _make_room(self, data: Data) -> None:
        """One packet can need the room of several, and the store must not ask for a pinned one."""
        store, policy = self.router.store, self._policy(data.name)
        partition = store.partition_of(data.name)
        pinned = partition.reserved
        while policy.released and (
            pinned.used + store.weight_of(data) > partition.capacity
            or pinned.bytes + len(data.wire) > partition.max_bytes
        ):
            store.remove(policy.victim())

    def on_data(self, request: Request, data: Data) -> None:
        if data.name in self._wanted:
            if data.name not in self.router.store:
                self._make_room(data)
            if self.cache(data, True):
                self._refused.discard(data.name)
            else:
                self._refused.add(data.name)
            self._fetcher.on_arrival(data.name)
            self._set_alarm()
        elif self._reactive:
            self.cache(data)

    def on_domain_change(self) -> None:
        self._fetcher.on_new_routes()
        self._set_alarm()

    def on_alarm(self) -> None:
        if self._handover_ends <= self.router.now:
            self._handover_ends = math.inf
            for policy in self._policies.values():
                for name in list(policy.released):
                    self.router.store.remove(name)
        self._fetcher.on_timer()
        self._set_alarm()

    def _set_alarm(self) -> None:
        self.router.alarm = min(self._fetcher.deadline, self._handover_ends)

    def status(self) -> dict[str, int]:
        return {
            "plan_period": self._period,
            "plan_pinned": len(self._wanted) - len(self._fetcher) - len(self._refused),
            "plan_missing": len(self._fetcher),
            "plan_refused": len(self._refused),
            "plan_peer_fetches": self._fetcher.peer_fetches,
            "plan_origin_fetches": self._fetcher.origin_fetches,
        }
