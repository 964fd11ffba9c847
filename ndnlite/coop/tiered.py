"""Strategy `tiered`: a small tier at each edge, and one owner for everything else."""

from ndnlite.coop.forecast import Forecast, locate
from ndnlite.coop.streams import Streams
from ndnlite.forwarder.partition import Partition
from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import RouterView, Strategy
from ndnlite.protocol.hashing import bucket
from ndnlite.protocol.packets import Data


class Tiered(Strategy):
    """A request that misses at its edge goes straight to the owner of its name's label.

    The owner's packets are the store's reserved share, and the edge tier is the rest. `keep` says
    how an owner chooses: by "forecast", by "frequency" with the configured policy, or "always".
    """

    def __init__(self, router: RouterView) -> None:
        super().__init__(router)
        self._streams = Streams(["/"])
        self._by_title = False
        self._has_edge_tier = False
        self._edge_worth = 0.0

    def setup(
        self,
        streams: list[str] | None = None,
        keep: str = "forecast",
        edge_share: float = 0.1,
        adaptive: bool = True,
        edge_worth: float = 0.02,
    ) -> None:
        if keep not in ("forecast", "frequency", "always"):
            raise ValueError("keep is 'forecast', 'frequency' or 'always'")
        if not 0 <= edge_share <= 1 or not 0 < edge_worth <= 1:
            raise ValueError("edge_share is from 0 to 1, and edge_worth above 0 and up to 1")
        self._streams = Streams(["/"] if streams is None else streams)
        self._by_title = keep == "forecast"
        self._has_edge_tier = edge_share > 0
        self._edge_worth = edge_worth if adaptive else 0.0
        store = self.router.store
        store.reserve(1 - edge_share)
        if keep != "always":
            store.filter_by_frequency()
        if self._by_title:
            for partition in store.partitions:
                partition.rank_reserved_by(Forecast(partition.slots, self.router.rng))

    def needs_labels(self) -> bool:
        return True

    def _owner(self, name: bytes) -> str | None:
        """Who stores this name: "" if its label has no router, None if it is not shared."""
        crt = self.router.crt
        if not crt or not self._streams.cover(name):
            return None
        # A forecast needs one router to see every viewer of a video.
        return crt[bucket(locate(name)[0] if self._by_title else name, len(crt))]

    def lookup(self, request: Request) -> Data | None:
        router, name = self.router, request.name
        owner = (
            router.name if request.sent_here else "" if request.in_transit else self._owner(name)
        )
        if owner == router.name:
            policy = router.store.partition_of(name).reserved.policy
            if isinstance(policy, Forecast):
                policy.observe(name, router.now)
        elif owner is not None and not request.from_consumer and name not in router.store:
            return None  # Passing traffic may hit, but does not count towards admission.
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
        if owner == self.router.name:
            self._shrink_edge_tier(partition)
            self.cache(data, True)
        elif (
            self._has_edge_tier
            and any(request.from_consumer for request in requests)
            and self._pays_at_edge(partition, data.name)
        ):
            self.cache(data)

    def _pays_at_edge(self, partition: Partition, name: bytes) -> bool:
        """Whether a copy here, which saves only messages and time, is worth an owner's slot."""
        policy, sketch = partition.reserved.policy, partition.sketch
        if not self._edge_worth or sketch is None or not isinstance(policy, Forecast):
            return True
        return self._edge_worth * sketch.count(name) / sketch.span_s >= policy.threshold

    def _shrink_edge_tier(self, partition: Partition) -> None:
        if partition.ordinary.size and partition.overflows(0):
            coldest = partition.ordinary.policy.victim()
            if self._streams.cover(coldest) and not self._pays_at_edge(partition, coldest):
                self.router.store.remove(coldest)

    def status(self) -> dict[str, int]:
        return {"edge_tier": sum([part.ordinary.size for part in self.router.store.partitions])}
