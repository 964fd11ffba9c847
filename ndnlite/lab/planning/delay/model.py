"""The delay guarantee problem of Chu et al., and its answer."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ndnlite.lab.planning.network import Network
from ndnlite.lab.solver import Floats, Ints


@dataclass(frozen=True, eq=False)
class Provider:
    """A content provider that shares the routers' storage, perhaps with a delay guarantee.

    A catalogue, most popular object first.
    """

    name: str
    # covered[k] is the share of requests that go to ranks 1 to k, so covered[0] is 0.
    covered: Floats
    max_delay: float  # infinite without a guarantee
    object_names: tuple[str, ...] | None = None  # by rank, when the demand was measured

    @property
    def objects(self) -> int:
        return len(self.covered) - 1


def cumulative_shares(weights: Floats) -> Floats:
    """`Provider.covered` for weights in descending order."""
    sums = np.concatenate([[0.0], np.cumsum(weights)])
    return np.asarray(sums / sums[-1])


@dataclass(frozen=True, eq=False)
class DelayProblem:
    """What the delay planner is given: routers, providers, and the delays between them."""

    routers: tuple[str, ...]  # the edges among them
    edges: tuple[str, ...]
    capacity: int | Ints  # objects, for all routers or by router
    providers: tuple[Provider, ...]
    local_delay: Floats  # [edge]
    peer_delay: Floats  # [edge]
    origin_delay: Floats  # [edge, provider]
    rate: Floats  # [edge, provider]
    unit: str = ""
    # Known only with a topology:
    router_delay: Floats | None = None  # [edge, router], from the edge's users
    network: Network | None = None

    @property
    def room(self) -> dict[str, int]:
        slots = np.broadcast_to(self.capacity, len(self.routers)).tolist()
        return dict(zip(self.routers, slots, strict=True))

    def covered(self, counts: Ints) -> Floats:
        """For each provider, the share of its requests that go to its top `counts` objects."""
        return np.array([p.covered[k] for p, k in zip(self.providers, counts, strict=True)])

    def delays(self, local: Ints, network: Ints) -> Floats:
        """The paper's equation 4, as [edge, provider]."""
        near, held = self.covered(local), self.covered(network)
        return np.asarray(
            np.outer(self.local_delay, near)
            + np.outer(self.peer_delay, held - near)
            + self.origin_delay * (1 - held)
        )

    def mean(self, delays: Floats) -> float:
        """The mean of [edge, provider] delays over all requests."""
        return float((self.rate * delays).sum() / self.rate.sum())


def on_network(
    network: Network,
    providers: Sequence[Provider],
    rate: Floats,
    origin_delay: Floats,
    local_delay: float = 0.0,
    unit: str = "ms",
) -> DelayProblem:
    """`origin_delay` is from the edge router, and `local_delay` from the user to that."""
    slots, delay = network.room.astype(np.int64), local_delay + network.delay_ms
    local = np.full(len(delay), local_delay)
    peer = np.average(delay, axis=1, weights=slots if slots.any() else None)
    given = network.routers, (*network.edge_names,), slots, (*providers,), local, peer
    return DelayProblem(*given, local_delay + origin_delay, rate, unit, delay, network)


@dataclass(frozen=True)
class RankRange:
    """A provider's objects from rank `first` to rank `last`, both included. The top rank is 1."""

    provider: str
    first: int
    last: int


@dataclass(frozen=True)
class ProviderShare:
    """The storage that a plan gives one provider, and the delays that its users then see."""

    name: str
    local_objects: int  # ranks 1 to this are on every edge
    network_objects: int  # ranks 1 to this are somewhere in the network
    max_delay: float
    mean_delay: float
    worst_delay: float
    delays: dict[str, float]  # by edge
    hit_ratio: float
    local_hit_ratio: float
    placed_delays: dict[str, float] | None  # by edge, over the paths to the actual holders
    object_names: tuple[str, ...] | None  # of ranks 1 to network_objects


@dataclass(frozen=True)
class DelayPlan:
    """The delay planner's answer: each provider's share of the stores, and where it lies."""

    mean_delay: float
    bound: float  # no plan that meets the guarantees has a lower mean delay
    gap: float
    optimal: bool
    hit_ratio: float  # the share of all requests that no origin sees
    providers: tuple[ProviderShare, ...]
    placement: dict[str, tuple[RankRange, ...]]  # by router
    placed_mean_delay: float | None
    unit: str

    def document(self) -> dict[str, Any]:
        own = asdict(self)
        return own | {"providers": {share.pop("name"): share for share in own["providers"]}}
