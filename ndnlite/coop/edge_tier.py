"""The rule that `tiered` had before it knew prices, for the files that set its parameters."""

from typing import Final

from ndnlite.coop.forecast import ViewerForecast
from ndnlite.coop.hot import HotNames
from ndnlite.coop.ownership import NameOwners, plain_name
from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import RouterView, Strategy
from ndnlite.forwarder.tables.partition import Partition
from ndnlite.policies.learned import Learned
from ndnlite.protocol.hashing import STRIPES
from ndnlite.protocol.packets import Data

_MIN_SLOTS_FOR_HOT: Final = 10  # A smaller store cannot spare a slot for a second copy.


class EdgeTier(Strategy):
    """Every miss travels through its owner, and the edge keeps a few copies.

    The owner's packets are the store's reserved share, and the edge tier is the rest. `keep` says
    how an owner chooses: by what it has "learned", by a "forecast" of viewers, by "frequency" with
    the configured policy, or "always". With an `edge_worth` of 0 the tier always takes its share.
    """

    def __init__(
        self,
        router: RouterView,
        owners: NameOwners,
        keep: str,
        edge_share: float,
        edge_worth: float,
        hot_from: float,
    ) -> None:
        super().__init__(router)
        self._owners = owners
        self._hot = HotNames(1)
        self._hot.fair_shares = hot_from
        self._has_edge_tier = edge_share > 0
        self._edge_worth = edge_worth
        store = router.store
        store.reserve(1 - edge_share)
        if keep != "always":
            store.filter_by_frequency()
        for partition in store.partitions:
            if keep == "learned":
                partition.rank_reserved_by(Learned(partition.capacity, router.rng, STRIPES))
            elif keep == "forecast":
                partition.rank_reserved_by(ViewerForecast(partition.slots, router.rng))

    def on_domain_change(self) -> None:
        self._hot.owners = max(len(self.router.crt), 1)

    def lookup(self, request: Request) -> Data | None:
        router, name = self.router, plain_name(request.interest)
        owner = (
            router.name
            if request.sent_here
            else ""
            if request.in_transit
            else self._owners.of(name)
        )
        if owner == router.name:
            policy = router.store.partition_of(name).reserved.policy
            if isinstance(policy, (Learned, ViewerForecast)):
                policy.observe(name, router.now)
        elif owner is not None and not request.from_consumer and name not in router.store:
            return None  # Passing traffic may hit, but does not count towards admission.
        if self._edge_worth and request.from_consumer:
            self._hot.add(name)
        return router.store.find(request.interest, router.now)

    def on_miss(self, request: Request) -> None:
        if request.leg is None:
            owner = self._owners.of(plain_name(request.interest))
            if owner == self.router.name:
                request.onward()
            elif owner:
                request.via(owner)

    def on_shared_data(self, requests: list[Request], data: Data) -> None:
        first = requests[0]
        if len(requests) == 1 and first.in_transit:
            return
        owner = self._owners.of(data.name)
        if owner is None:
            self.cache(data)
            return
        partition = self.router.store.partition_of(data.name)
        weight = self.router.store.weight_of(data)
        sent_here = from_consumer = False
        for request in requests:
            sent_here = sent_here or request.sent_here
            from_consumer = from_consumer or request.from_consumer
        # Where stores differ, an edge with other routers in its CRT may share names otherwise.
        if owner == self.router.name or sent_here:
            self._shrink_edge_tier(partition, weight)
            self.cache(data, True)
        elif (
            self._has_edge_tier
            and from_consumer
            and self._pays_at_edge(partition, data.name, weight)
        ):
            self.cache(data)

    def _pays_at_edge(self, partition: Partition, name: bytes, weight: int) -> bool:
        """Whether a copy here, which saves only messages and time, is worth an owner's room."""
        policy, sketch = partition.reserved.policy, partition.sketch
        if not self._edge_worth or sketch is None:
            return True
        if isinstance(policy, Learned):
            price = policy.threshold / policy.history.tick_s * weight
        elif isinstance(policy, ViewerForecast):
            price = policy.threshold
        else:
            return True
        if self._edge_worth * sketch.count(name) / sketch.span_s >= price:
            return True
        return self._hot.is_hot(name) and partition.slots >= _MIN_SLOTS_FOR_HOT

    def _shrink_edge_tier(self, partition: Partition, weight: int) -> None:
        tier = partition.ordinary
        if tier.size and partition.overflows(0, weight):
            coldest = tier.policy.victim()
            if self._owners.streams.cover(coldest) and not self._pays_at_edge(
                partition, coldest, tier.policy.weight(coldest)
            ):
                self.router.store.remove(coldest)

    def status(self) -> dict[str, int]:
        return {"edge_tier": sum([part.ordinary.size for part in self.router.store.partitions])}
