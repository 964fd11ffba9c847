"""What `advise` chooses among: designs with their storage, and what each costs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Final, NamedTuple

from ndnlite.lab.results.metrics import bytes_text
from ndnlite.lab.scenario.designs import Amounts, Design, regional_parents
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.study.compare import MAX_TIERED_LABELS

# The simplest first. The last two are routers that share one copy of each object among them.
STRATEGIES: Final = ("edges", "shield", "hierarchy", "hash", "tiered")
TIE: Final = 0.005  # Bills this close count as equal, and the simpler design wins.


class Option(NamedTuple):
    """One thing that could be built."""

    strategy: str
    amounts: Amounts  # In bytes.
    by_traffic: bool = False  # Whether busier sites get more of their tier, or all the same.
    policy: str = "lru"

    @property
    def total(self) -> int:
        return sum(self.amounts)


class Bill(NamedTuple):
    """What an option costs in a month."""

    origin: float
    link: float
    storage: float

    @property
    def total(self) -> float:
        return sum(self)

    @property
    def traffic(self) -> float:
        return self.origin + self.link


Bills = dict[Option, Bill]


def cheapest(bills: Bills) -> Option:
    """Or the simplest of those that cost next to nothing more."""
    limit = min(bill.total for bill in bills.values()) * (1 + TIE)
    return min(
        (option for option, bill in bills.items() if bill.total <= limit),
        key=lambda one: (STRATEGIES.index(one.strategy), one.policy != "lru", bills[one].total),
    )


def best_of_each(bills: Bills) -> dict[str, Option]:
    """By strategy."""
    each = {s: {o: bill for o, bill in bills.items() if o.strategy == s} for s in STRATEGIES}
    return {strategy: cheapest(own) for strategy, own in each.items() if own}


def _rounded(size: int) -> int:
    """Down to three digits, so that it stays within a budget."""
    return size - size % int(10 ** max(0, len(str(size)) - 3))


@dataclass(frozen=True)
class DesignSpace:
    """A scenario's map and its edges' traffic, on which options become variants."""

    scenario: Scenario
    traffic: dict[str, float]
    budget: float = math.inf  # The most bytes of storage.
    least: int = 0  # The smallest store that a sample can stand for, if there is one.

    @cached_property
    def _parents(self) -> dict[str, str]:
        return regional_parents(self.scenario)

    def design(self, strategy: str) -> Design:
        scenario, parents = self.scenario, self._parents if strategy == "hierarchy" else {}
        return Design(scenario.edges, parents, [] if strategy == "edges" else scenario.origins)

    def allows(self, option: Option) -> bool:
        most = option.total + self.least * len(self.scenario.links)
        return most <= self.budget or sum(self.stores(option).values()) <= self.budget

    def stores(self, option: Option) -> dict[str, int]:
        """The bytes of each router that has a store."""
        weights = self.traffic if option.by_traffic else dict.fromkeys(self.traffic, 1.0)
        exact = self.design(option.strategy).stores(option.amounts, weights).items()
        return {at: _rounded(max(size, self.least)) for at, size in exact if 2 * size > self.least}

    def variant(self, name: str, option: Option) -> dict[str, Any]:
        """As a scenario file has it. Routers that it does not list store nothing."""
        stores = self.stores(option)
        table: dict[str, Any] = {"name": name, "strategy": option.strategy, "policy": option.policy}
        if option.strategy == "tiered":
            table["k"] = min(MAX_TIERED_LABELS, max(1, len(stores)))
        routers = {at: {"capacity": bytes_text(n).replace(" ", "")} for at, n in stores.items()}
        return table | {"capacity": "0B", "routers": routers}
