"""`tiered`'s rule: a store keeps a copy if what its hits save there beats what its victims' would.

A request goes towards the origin for as long as that is also the way to its owner. The router
where the two part, the fork, hands it to the owner. The owner answers it, fetches the Data to keep
it, or refuses it, and the fork then asks the origin itself.

Tags carry the prices of ways (see `costs`):

    an Interest to its owner   (from the fork to the origin, from the fork to here)
    a refusal                  (from the fork to the owner,)
    Data                       (from the last copy or the origin to here, that copy's hit rate)
"""

import math
from typing import Final

from ndnlite.coop.costs import MAX_WAY, Costs
from ndnlite.coop.detours import Gain, Unstorable
from ndnlite.coop.ownership import PACKET_BYTES, NameOwners, plain_name
from ndnlite.forwarder.forwarding.next_hops import NEAREST, Route
from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import RouterView, Strategy
from ndnlite.policies.history import COPY, OWNED, UNHELD, Record
from ndnlite.policies.learned import Learned
from ndnlite.protocol.hashing import STRIPES
from ndnlite.protocol.packets import Data

_NO_COPY: Final = -1  # In place of a rate of hits: the Data is from the origin, and nobody kept it.
_JUST_KEPT: Final = 0  # The owner has fetched it, so no other store has a claim yet.
_RATE_UNIT: Final = 1e9  # Rates in tags are hits in so many seconds.
_TOLL_MARGIN: Final = 1.5  # A copy that is refused may yet be kept on the direct way, at no toll.
_SAVING_STEP: Final = 0.25
_SIZES_AVERAGED: Final = 64
_FITS_TIMES: Final = 8
_NEWCOMER_MARGIN: Final = 2.0
_FOLLOW_EVERY: Final = 8  # Of the unheld names that promise too little, to go on learning.
_LOOK_AGAIN_AFTER: Final = 16  # Refusals, since an object's size and lifetime may change.
_FIRST_GAIN: Final = 0.1  # Of an origin request.


class Placement(Strategy):
    """Keeps each copy where it saves most, anywhere from the edge to the owner or the origin."""

    def __init__(self, router: RouterView, owners: NameOwners, edge_worth: float) -> None:
        super().__init__(router)
        self._owners = owners
        self._costs = Costs(router, edge_worth)
        self._unstorable = Unstorable()
        self._gains: dict[str, Gain] = {}
        self._policies: list[Learned] = []
        self._usual_size = float(PACKET_BYTES)
        self._sizes_seen = 0
        self._unfollowed = 0
        # What `lookup` found out, for the `on_hit` or `on_miss` that follows it.
        self._owner: str | None = None
        self._record: Record | None = None
        router.store.reserve(1.0)
        for partition in router.store.partitions:
            self._policies.append(Learned(partition.capacity, router.rng, STRIPES))
            partition.rank_reserved_by(self._policies[-1])

    def _policy(self, name: bytes) -> Learned:
        if len(self._policies) == 1:
            return self._policies[0]
        store = self.router.store
        return self._policies[store.partitions.index(store.partition_of(name))]

    def _route(self, name: bytes) -> Route | None:
        routes = self.router.fib.next_hops(name, self.router.fib.kind_for(name)).routes
        return routes[0] if len(routes) else None

    def _to_origin(self, name: bytes) -> int:
        route = self._route(name)
        return 0 if route is None else self._costs.to_origin(route)

    def on_domain_change(self) -> None:
        self._costs.forget_ways()
        self._gains = {owner: self._gains[owner] for owner in self._gains.keys() & self.router.crt}

    def lookup(self, request: Request) -> Data | None:
        router, interest, tag = self.router, request.interest, request.tag
        name = plain_name(interest)
        self._costs.update()
        if len(tag) == 2:
            request.tag = (tag[0], self._costs.across(tag[1], request.face))
        if request.leg is None:
            owner = self._owners.of(name)
        else:
            owner = router.name if request.sent_here else ""
        policy = self._policy(name)
        record: Record | None
        if owner == router.name:
            record = policy.observe(name, router.now)
            self._price_owned(record, request, name)
        else:
            record = policy.observe_passing(name, router.now)
        self._owner, self._record = owner, record
        if (record is None or record.slot < 0) and not interest.can_be_prefix:
            return None
        return router.store.find(interest, router.now)

    def _size(self, record: Record) -> int:
        """Until its Data has been seen, a name has the usual size, or one that fits the store."""
        store = self.router.store
        if record.size:
            return record.size
        usual = int(self._usual_size)
        return max(min(usual, store.capacity // _FITS_TIMES), 1) if store.in_bytes else usual

    def _price_owned(self, record: Record, request: Request, name: bytes) -> None:
        """A hit here spares the origin and the way there, but costs the way to the owner."""
        costs, tag, size = self._costs, request.tag, self._size(record)
        if len(tag) == 2:
            spared = tag[0] - tag[1]
        else:
            spared = 0 if request.sent_here else self._to_origin(name)
        saving = costs.of_origin(size) + costs.of_way(spared, size + len(request.interest.wire))
        # Forks lie at different distances, so the saving is a mean over the latest requests.
        record.saving += (saving - record.saving) * (_SAVING_STEP if record.size else 1.0)

    def on_hit(self, request: Request, data: Data) -> None:
        policy, record = self._policy(data.name), self._record
        if request.interest.can_be_prefix and data.name != request.name:
            record = policy.observe_passing(data.name, self.router.now)
        if record is not None:
            if not request.interest.must_be_fresh:
                record.expires = math.inf
            self._send_down(request, 0, self._rate(policy, record))

    def _rate(self, policy: Learned, record: Record) -> int:
        per_s = policy.history.rate(record, 0.0, 0.0) / policy.history.tick_s
        return int(min(per_s * _RATE_UNIT, float(MAX_WAY))) + 1

    def _send_down(self, request: Request, way: int, rate: int) -> None:
        request.reply_tag = (self._costs.across(way, request.face), rate)

    def on_miss(self, request: Request) -> None:
        owner, record = self._owner, self._record
        if owner == self.router.name and record is not None:
            # A fork of an earlier release sends no tag, and would only hand the request on again.
            if len(request.tag) == 2 and not self._takes_over(request, record):
                request.reply_tag = (request.tag[1],)
                request.refuse()
                self.explain(request.name, "a copy would not repay its room and its way here")
            request.tag = ()
            request.onward()
        elif owner:
            self._steer(request, owner)

    def _steer(self, request: Request, owner: str) -> None:
        fib, name = self.router.fib, plain_name(request.interest)
        if name in self._unstorable:
            self.explain(request.name, "it could not be stored last time, so it skips its owner")
            return request.onward()
        route = self._route(name)
        # Where an Interest may take several ways at once, only its edge can steer it.
        shares_hop = route is not None and route.leg is None and route.face is fib.towards(owner)
        if shares_hop and fib.kind_for(name) == NEAREST and not len(request.interest.hint):
            return None
        if self._costs.by_bytes and not self._gain(owner).is_worth_asking():
            self.explain(request.name, "asking its owner has lately cost more than it saved")
            return request.onward()
        request.tag = (0 if route is None else self._costs.to_origin(route), 0)
        request.via(owner)

    def _gain(self, owner: str) -> Gain:
        gain = self._gains.get(owner)
        if gain is None:
            first_guess = _FIRST_GAIN * self._costs.of_origin(PACKET_BYTES) / PACKET_BYTES
            gain = self._gains[owner] = Gain(first_guess)
        return gain

    def _takes_over(self, request: Request, record: Record) -> bool:
        """Whether the owner would keep the Data, and so should fetch it."""
        store, costs, name = self.router.store, self._costs, plain_name(request.interest)
        if self.router.is_pending(request.name):
            return True
        if store.in_bytes and not costs.by_bytes and not record.size:
            return True  # Its worth hangs on its size, which only the Data can tell.
        size, asking = self._size(record), len(request.interest.wire)
        toll = 0.0
        if costs.by_bytes:
            direct, detour = request.tag[0], request.tag[1]
            toll = costs.of_way(detour + self._to_origin(name) - direct, size + asking)
            toll = _TOLL_MARGIN * (toll - costs.of_way(detour, 2 * asking))
        is_full = False
        if record.slot < 0:  # Otherwise a stale copy has the room already.
            record.weight = float(size) if store.in_bytes else 1.0
            is_full = store.partition_of(name).overflows(0, int(record.weight))
        if self._policy(name).wants(record, toll, is_full):
            return True
        record.refusals += 1
        if record.refusals % _LOOK_AGAIN_AFTER == 0:
            record.size, record.lifetime_s = 0, math.inf
        return False

    def on_detour_failed(self, request: Request) -> None:
        detour, tag = request.detour, request.reply_tag
        if detour is not None and len(tag) == 1 and self._costs.by_bytes:
            asking = len(request.interest.wire)
            self._gain(detour.router).add(
                -self._costs.of_way(tag[0], 2 * asking) / self._usual_size
            )
        request.tag = ()
        request.onward()

    def on_unstorable(self, requests: list[Request], name: bytes) -> None:
        record = self._policy(name).history.find(name)
        if record is not None:
            record.lifetime_s = 0.0
        for request in requests:
            if request.leg is None:
                self._unstorable.add(name)

    def on_shared_data(self, requests: list[Request], data: Data) -> None:
        request, name, costs = requests[0], data.name, self._costs
        tag = request.reply_tag
        if len(tag) == 2:
            way, rate = tag[0], tag[1]
        else:  # From the origin itself, or from a router of an earlier release.
            way, rate = (
                0,
                _NO_COPY if request.detour is None and not request.in_transit else MAX_WAY,
            )
        size = self.router.store.size_of(data)
        saving = costs.of_way(way, size + len(request.interest.wire))
        if rate < 0:
            saving += costs.of_origin(size)
        needs_fresh, policy = request.interest.must_be_fresh, self._policy(name)
        if needs_fresh and not data.freshness_ms:
            self.on_unstorable(requests, name)
        elif request.leg is None:
            self._unstorable.discard(name)
        record = self._record_for(policy, request, data, saving, rate)
        if record is not None and record.part != OWNED:
            record.saving = saving
        elif record is not None and costs.by_bytes:
            record.saving *= float(size) / float(self._size(record))
        if not request.in_transit:
            self._learn_from(request, size, saving, way, rate)
        if record is not None:
            record.size = size
            record.lifetime_s = float(data.freshness_ms) / 1000 if needs_fresh else math.inf
            record.expires = data.fresh_until() if needs_fresh else math.inf
            if self.cache(data, True):
                way, rate = 0, _JUST_KEPT if record.part == OWNED else self._rate(policy, record)
        self._send_down(request, way, rate)

    def _learn_from(self, request: Request, size: int, cost: float, way: int, rate: int) -> None:
        """What an answer tells of sizes, of the way to its origin and of its owner's use."""
        costs, detour = self._costs, request.detour
        self._sizes_seen = min(self._sizes_seen + 1, _SIZES_AVERAGED)
        self._usual_size += (float(size) - self._usual_size) / self._sizes_seen
        if detour is None:
            route = self._route(request.name) if rate < 0 else None
            if route is not None:
                costs.note_origin(route, way)
        elif costs.by_bytes and len(request.tag) == 2:
            moved = size + len(request.interest.wire)
            direct = costs.of_origin(size) + costs.of_way(request.tag[0], moved)
            self._gain(detour.router).add((direct - cost) / self._usual_size if rate > 0 else 0.0)

    def _record_for(
        self, policy: Learned, request: Request, data: Data, saving: float, rate: int
    ) -> Record | None:
        """The name's record. Most names that pass could never repay a copy here, and get none."""
        history, name = policy.history, data.name
        record, part = history.find(name), UNHELD if rate < 0 else COPY
        if record is not None:
            if record.part != OWNED or (request.leg is not None and not request.sent_here):
                history.give_part(record, part)
            return record
        if request.sent_here:
            part = OWNED  # It was asked for by a prefix of its name.
        elif part == COPY:
            # No more requests can come here than come to the copy that has answered.
            most = float(rate) / _RATE_UNIT * history.tick_s
            if most * saving < policy.threshold * self.router.store.weight_of(data):
                return None
        else:
            likely = _NEWCOMER_MARGIN * history.newcomer_rate(part)
            if likely * saving < policy.threshold * self.router.store.weight_of(data):
                self._unfollowed += 1
                if self._unfollowed % _FOLLOW_EVERY:
                    return None
        record = history.record(name, part)
        history.count(record, part)
        record.saving, record.size = saving, self.router.store.size_of(data)
        return record

    def status(self) -> dict[str, int]:
        return {"edge_tier": sum([policy.copies for policy in self._policies])}
