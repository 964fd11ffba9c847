"""Strategy `tiered`: a small tier at each edge, and one owner for everything else."""

from typing import Final

from ndnlite.coop.forecast import ViewerForecast, locate
from ndnlite.coop.hot import FAIR_SHARES, HotNames
from ndnlite.coop.ownership import Owners, all_announce_capacity
from ndnlite.coop.streams import Streams
from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import RouterView, Strategy
from ndnlite.forwarder.tables.partition import Partition
from ndnlite.policies.learned import Learned
from ndnlite.policies.viewers import BLOCK, segment_number, segment_start
from ndnlite.protocol.hashing import ROWS, STRIPES, bucket
from ndnlite.protocol.packets import Data

_MIN_SLOTS_FOR_HOT: Final = 10  # A smaller store cannot spare a slot for a second copy.


def _striped_owner(owners: Owners, name: bytes) -> str:
    """A video is dealt to STRIPES owners a segment at a time. Each then sees nearly every viewer
    go by, and none serves all of a popular title."""
    start = segment_start(name)
    if start < 0:
        return owners.of(name)
    index = segment_number(name, start)
    row = (bucket(name[:start], ROWS) + index // BLOCK) % ROWS
    return owners.of_segment(name, row * STRIPES + index % STRIPES)


class Tiered(Strategy):
    """A request that misses at its edge goes straight to the owner of its name's label.

    The owner's packets are the store's reserved share, and the edge tier is the rest. `keep` says
    how an owner chooses: by what it has "learned", by a "forecast" of viewers, by "frequency" with
    the configured policy, or "always".
    """

    def __init__(self, router: RouterView) -> None:
        super().__init__(router)
        self._streams = Streams(["/"])
        self._owners: Owners | None = None
        self._hot = HotNames(1)
        self._striped = False
        self._by_title = False
        self._has_edge_tier = False
        self._edge_worth = 0.0

    def setup(
        self,
        streams: list[str] | None = None,
        keep: str = "learned",
        edge_share: float = 0.1,
        adaptive: bool = True,
        edge_worth: float = 0.02,
        hot_from: float = FAIR_SHARES,
    ) -> None:
        if keep not in ("learned", "forecast", "frequency", "always"):
            raise ValueError("keep is 'learned', 'forecast', 'frequency' or 'always'")
        if not 0 <= edge_share <= 1 or not 0 < edge_worth <= 1:
            raise ValueError("edge_share is from 0 to 1, and edge_worth above 0 and up to 1")
        if not hot_from > 0:
            raise ValueError("hot_from is above 0")
        self._hot.fair_shares = hot_from
        self._streams = Streams(["/"] if streams is None else streams)
        self._striped = keep == "learned"
        self._by_title = keep in ("learned", "forecast")
        self._has_edge_tier = edge_share > 0
        self._edge_worth = edge_worth if adaptive else 0.0
        store = self.router.store
        store.reserve(1 - edge_share)
        if keep != "always":
            store.filter_by_frequency()
        for partition in store.partitions:
            if keep == "learned":
                partition.rank_reserved_by(Learned(partition.capacity, self.router.rng, STRIPES))
            elif keep == "forecast":
                partition.rank_reserved_by(ViewerForecast(partition.slots, self.router.rng))

    def needs_labels(self) -> bool:
        return True

    def on_domain_change(self) -> None:
        router = self.router
        # Shares are drawn by label, so that a router that replaces another takes over its names.
        members = {str(label): owner for label, owner in enumerate(router.crt) if owner}
        self._owners = Owners(router, members) if all_announce_capacity(router) else None
        self._hot.owners = max(len(router.crt), 1)

    def _owner(self, name: bytes) -> str | None:
        """Who stores this name: "" if no router can, None if it is not shared."""
        crt, owners = self.router.crt, self._owners
        if not crt or not self._streams.cover(name):
            return None
        if owners is not None and self._striped:
            return _striped_owner(owners, name)
        # A forecast needs one router to see every viewer of a video.
        key = locate(name)[0] if self._by_title else name
        return crt[bucket(key, len(crt))] if owners is None else owners.of(key)

    def lookup(self, request: Request) -> Data | None:
        router, name = self.router, request.name
        owner = (
            router.name if request.sent_here else "" if request.in_transit else self._owner(name)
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
            owner = self._owner(request.name)
            if owner == self.router.name:
                request.onward()
            elif owner:
                request.via(owner)

    def on_shared_data(self, requests: list[Request], data: Data) -> None:
        first = requests[0]
        if len(requests) == 1 and first.in_transit:
            return
        owner = self._owner(data.name)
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
            price = policy.threshold_per_s * weight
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
            if self._streams.cover(coldest) and not self._pays_at_edge(
                partition, coldest, tier.policy.weight(coldest)
            ):
                self.router.store.remove(coldest)

    def status(self) -> dict[str, int]:
        return {"edge_tier": sum([part.ordinary.size for part in self.router.store.partitions])}
