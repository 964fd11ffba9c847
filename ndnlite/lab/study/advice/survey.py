"""The first step of the search: every design's bill with LRU stores, from miss-ratio curves."""

from collections.abc import Callable, Iterator
from typing import Final

import numpy as np

from ndnlite.forwarder.prices import GB, MONTH_S, Prices
from ndnlite.lab.analysis.curves import Curves, Rows, Tree
from ndnlite.lab.analysis.stack import Floats
from ndnlite.lab.scenario.designs import Amounts
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.study.advice.options import Bill, Bills, DesignSpace, Option, cheapest
from ndnlite.routing import paths

_BETWEEN: Final = (0.72, 0.85, 1.17, 1.38)  # Further sizes of the edges, around the best one.
_DOUBLINGS: Final = 12  # From the largest size that is tried down to the smallest.


class _Ways:
    """The prices of the ways that routing takes."""

    def __init__(self, scenario: Scenario, prices: Prices) -> None:
        self._links = scenario.links
        self._prices = {
            frozenset((link.a, link.b)): prices.link_per_gb
            if link.price_per_gb is None
            else link.price_per_gb
            for link in scenario.topology.links
        }
        self._far: dict[tuple[str, ...], dict[str, tuple[int, int]]] = {}

    def to(self, ends: tuple[str, ...], router: str) -> tuple[str, float]:
        """The nearest of the `ends`, and what a gigabyte from there costs."""
        if ends not in self._far:
            self._far[ends] = paths.distances(self._links, ends)
        price = 0.0
        while router not in ends:
            hop = paths.downhill(self._links, self._far[ends], router)[0][1]
            router, price = hop, price + self._prices[frozenset((router, hop))]
        return router, price


class _Survey:
    """The bills of one design. Each choice for its lower tiers takes one pass, which gives the
    bill for every size of the shield."""

    def __init__(self, network: DesignSpace, curves: Curves, prices: Prices, strategy: str) -> None:
        scenario, design = network.scenario, network.design(strategy)
        self._network, self._curves, self._prices = network, curves, prices
        self._strategy, self._shields = strategy, len(design.shields)
        ways, origins = _Ways(scenario, prices), tuple(scenario.origins)
        parents = [design.parents.get(edge, edge) for edge in design.edges]
        upwards = {parent: ways.to(origins, parent) for parent in parents}
        self._tree = Tree(curves, design, {at: origin for at, (origin, _) in upwards.items()})
        self._to_parent = np.array(
            [ways.to((p,), e)[1] for e, p in zip(design.edges, parents, strict=True)]
        )
        self._to_origin = np.array([upwards[parent][1] for parent in parents])
        workload = scenario.workload
        self._monthly = MONTH_S / (workload.end_s - workload.warmup_s) / GB

    def _capacities(self, option: Option) -> Floats:
        return self._tree.capacities(self._network.stores(option))

    def _bill(self, option: Option, origin_bytes: float, link_cost: float) -> Bill:
        return Bill(
            origin_bytes * self._prices.origin_per_gb * self._monthly,
            link_cost * self._monthly,
            option.total / GB * self._prices.storage_per_gb_month,
        )

    def bills(
        self, lowest: Option, regional: list[int], shield: list[int]
    ) -> Iterator[tuple[Option, Bill]]:
        """With the edges of `lowest`, for each amount of the upper tiers."""
        curves, tree = self._curves, self._tree
        rows = tree.past_edges(self._capacities(lowest))
        to_parents = float(curves.by_edge(rows) @ self._to_parent)
        if not regional:
            yield from self._with_shields(lowest, rows, to_parents, shield)
            return
        tier, passing = tree.regional_tier(rows)
        for amount in regional:
            option = lowest._replace(amounts=Amounts(lowest.amounts.edge, amount))
            missed = np.sort(np.concatenate((tier.misses(self._capacities(option)), passing)))
            yield from self._with_shields(option, missed, to_parents, shield)

    def _with_shields(
        self, lower: Option, rows: Rows, link_cost: float, amounts: list[int]
    ) -> Iterator[tuple[Option, Bill]]:
        arriving = self._curves.by_edge(rows)
        link_cost += float(arriving @ self._to_origin)
        hits = np.zeros(len(amounts))
        if any(amounts):
            needs = self._tree.shield_tier(rows).needs * self._shields
            first_hit = np.searchsorted(amounts, needs)
            hits = np.bincount(first_hit, self._curves.bytes[rows], len(amounts)).cumsum()
        for amount, spared in zip(amounts, hits.tolist(), strict=False):
            option = lower._replace(amounts=lower.amounts._replace(shield=amount))
            yield option, self._bill(option, float(arriving.sum()) - spared, link_cost)


def _sizes(largest: float, least: float, per_doubling: float) -> list[int]:
    """In rising order."""
    steps = np.arange(_DOUBLINGS * per_doubling + 1)[::-1]
    return [int(size) for size in np.ceil(largest * 2 ** (-steps / per_doubling)) if size >= least]


def survey(
    network: DesignSpace, curves: Curves, prices: Prices, progress: Callable[[float], None]
) -> Bills:
    """From no storage up to as much as the log could use, or as the budget allows."""
    edges = len(network.scenario.edges)
    needs = curves.at_edges.needs[np.isfinite(curves.at_edges.needs)]
    # The margin is for sizes that are rounded down when they are written.
    at_edges = min(1.02 * edges * needs.max(initial=0), network.budget)
    whole = min(1.02 * curves.catalogue()[0], network.budget)
    regions = len(set(network.design("hierarchy").parents.values()))
    traffic = list(network.traffic.values())
    splits: tuple[bool, ...] = (False, True) if max(traffic) > 1.25 * min(traffic) else (False,)
    least = curves.rows["size"].min(initial=np.iinfo(np.int64).max)
    shields = _sizes(whole, least, 3)
    plans: list[tuple[str, list[int], list[int], list[int]]] = [
        ("edges", _sizes(at_edges, least, 6), [], [0])
    ]
    if edges > 1 or network.scenario.edges[0] not in network.scenario.origins:
        plans.append(("shield", _sizes(at_edges, least, 1.5), [], shields))
    regional = _sizes(min(regions * whole, network.budget), least, 0.5)
    if regional and 0 < regions < edges:
        plans.append(("hierarchy", _sizes(at_edges, least, 0.5), regional, [0, *shields]))
    bills: Bills = {}
    for done, (strategy, lowest, regional, shield) in enumerate(plans):
        if strategy == "hierarchy":  # It has many more choices, so it takes the best split so far.
            splits = (cheapest(bills).by_traffic,)
        one = _Survey(network, curves, prices, strategy)
        choices = [Option(strategy, Amounts(n), split) for n in (0, *lowest) for split in splits]
        own: Bills = {}
        for at, option in enumerate(choices):
            progress((done + at / len(choices)) / len(plans))
            own.update(one.bills(option, regional, shield))
        if allowed := [option for option in own if option.total <= network.budget]:
            best = min(allowed, key=lambda option: own[option].total)
            for factor in _BETWEEN:
                nearby = best._replace(amounts=Amounts(int(best.amounts.edge * factor)))
                own.update(one.bills(nearby, [best.amounts.regional] if regional else [], shield))
        bills |= {option: bill for option, bill in own.items() if option.total <= network.budget}
    return bills
