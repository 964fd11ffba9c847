"""The set-top box system of Pham et al.: boxes behind one router, and an origin behind that.

Boxes and objects are known by their indices, and a lower object index is a more popular object.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Annotated, Any

from msgspec import Meta, Struct

from ndnlite.lab.planning.stb.demand import BoxDemand
from ndnlite.lab.scenario.planning import Count
from ndnlite.lab.solver import Ints

# In an array of servers, any other value is a box.
ROUTER = -1
ORIGIN = -2

_Cost = Annotated[float, Meta(ge=1e-6, le=1e9)]


class BoxNetwork(Struct):
    """The stores and link costs of set-top boxes behind one router."""

    box_capacity: Count  # objects
    router_capacity: Count  # objects
    uplink: Count  # objects that a box can send to other boxes in one scenario
    box_link_cost: _Cost  # w0, between a box and the router
    origin_link_cost: _Cost  # w1, between the router and the origin; at least w0


@dataclass(frozen=True, eq=False)
class StbProblem:
    """What the set-top box planner is given: the boxes, their demand and the methods to try."""

    network: BoxNetwork
    demand: BoxDemand
    scenarios: int = 100
    seed: int = 1
    placements: tuple[str, ...] = ("lpc", "apc")
    routings: tuple[str, ...] = ("clbr", "optimal")
    # For each value of one key, the problem again. Each can have a large catalogue, so they wait.
    swept_key: str = ""
    sweep: Sequence[tuple[float, Callable[[], "StbProblem"]]] = ()


@dataclass(frozen=True)
class Placement:
    """The objects in each store."""

    boxes: tuple[tuple[int, ...], ...]
    router: tuple[int, ...]


@dataclass(frozen=True)
class Score:
    """What a placement and a routing cost, and who served the requests.

    Means over a set of scenarios. The four shares of the requests sum to one.
    """

    cost: float  # per scenario
    local: float
    router: float
    peer: float
    origin: float


@dataclass(frozen=True)
class Outcome:
    """One placement under one routing."""

    placement: str
    routing: str
    score: Score  # on the scenarios that the integer program sees
    fresh: Score  # on as many others, so without the benefit of hindsight


@dataclass(frozen=True, eq=False)
class StbPlan:
    """The set-top box planner's answer: each method's placement, and what it costs."""

    outcomes: tuple[Outcome, ...]
    best: Outcome  # the cheapest on fresh scenarios
    placements: dict[str, Placement]  # by the name of the method
    requests_per_scenario: float
    uncached_cost: float  # per scenario, with every request served by the origin
    box_names: tuple[str, ...]
    object_names: tuple[str, ...]
    # From the integer program, if it ran: no placement's `score.cost` is below the bound.
    bound: float | None = None
    gap: float | None = None
    swept_key: str = ""
    sweep: Sequence[tuple[float, "StbPlan"]] = ()

    @property
    def placement(self) -> Placement:
        return self.placements[self.best.placement]

    @property
    def hit_ratio(self) -> float:
        """The predicted share of requests that the origin does not see."""
        return self.best.fresh.local + self.best.fresh.router + self.best.fresh.peer

    def document(self) -> dict[str, Any]:
        stores = self.placement.router, *self.placement.boxes
        router, *boxes = ([self.object_names[item] for item in held] for held in stores)
        return self._figures() | {
            "sweep": [{self.swept_key: value, **plan._figures()} for value, plan in self.sweep],
            "placement": {"router": router, "boxes": dict(zip(self.box_names, boxes, strict=True))},
        }

    def _figures(self) -> dict[str, Any]:
        plain = "hit_ratio", "requests_per_scenario", "uncached_cost", "bound", "gap"
        return {
            "best": {"placement": self.best.placement, "routing": self.best.routing},
            "cost": self.best.fresh.cost,
            **{key: getattr(self, key) for key in plain},
            "outcomes": [asdict(outcome) for outcome in self.outcomes],
        }


Servers = Ints  # for each request of a scenario: a box, ROUTER or ORIGIN
