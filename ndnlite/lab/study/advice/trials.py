"""The second step of the search: simulating the best options, and those next to them."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Final

from msgspec.structs import replace

from ndnlite.forwarder.prices import MONTH_S
from ndnlite.lab.analysis.curves import Curves
from ndnlite.lab.backends.contract import Progress
from ndnlite.lab.sampling.census import Census
from ndnlite.lab.sampling.sample import outsized, take_sample
from ndnlite.lab.sampling.stores import least_byte_room
from ndnlite.lab.scenario.caches import router_caches
from ndnlite.lab.scenario.designs import DESIGNS, Amounts
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.scenario.settings import Variant
from ndnlite.lab.study import sampled, variants
from ndnlite.lab.study.advice.options import TIE, Bill, Bills, DesignSpace, Option, best_of_each
from ndnlite.lab.summary import Summary
from ndnlite.reading.settings import convert

MAX_TRIALS: Final = 40
MAX_REQUESTS: Final = (
    2_000_000  # Simulated in all trials together, beyond the first of each design.
)

_POLICIES: Final = ("s3fifo", "wtinylfu", "arc")
_FURTHER_POLICIES: Final = ("learned", "lfu", "sieve")
_STEPS: Final = (1.6, 1.25)


def monthly(summary: Summary, scenario: Scenario) -> Bill:
    cost, workload = summary["cost"], scenario.workload
    times = MONTH_S / (workload.end_s - workload.warmup_s)
    return Bill(cost["origin"] * times, cost["link"] * times, cost["storage"] * times)


class Trials:
    """Simulates options on one part of the log. A sample is drawn once, to suit the `first`."""

    def __init__(
        self, network: DesignSpace, part: Scenario, share: float | None, first: list[Option]
    ) -> None:
        self.bills: Bills = {}
        self._network = network
        settings = replace(part.settings, variant=list(map(self._variant, first)))
        self._part = dataclasses.replace(part, settings=settings)
        self._census = Census(part.workload) if share else None
        self._sample = take_sample(self._part, share, self._census) if share else None
        self.requests = self._sample.requests if self._sample else part.workload.expected_requests

    def _variant(self, option: Option) -> Variant:
        return convert(self._network.variant(option.strategy, option), Variant, "advise")

    def run(self, option: Option, progress: Progress = lambda doing, share: None) -> Bill:
        if option not in self.bills:
            part, variant = self._part, self._variant(option)
            if self._sample is None or self._census is None:
                outcome = variants.measure(part, variant, "sim", progress)
            else:
                if room := least_byte_room(router_caches(part, variant).values()):
                    share, plain_bytes = self._sample.share, part.settings.run.payload_bytes
                    self._sample.outsized[room] = outsized(self._census, share, room, plain_bytes)
                outcome = sampled.measure(part, variant, self._sample, "sim", progress)
            self.bills[option] = monthly(outcome.summary, part)
        return self.bills[option]


def _leader(bills: Bills, designs_only: bool = False) -> Option:
    among = [option for option in bills if option.strategy in DESIGNS or not designs_only]
    return min(among, key=lambda option: bills[option].total)


def _resized(option: Option, factor: float, tiers: tuple[int, ...] = (0, 1, 2)) -> Option:
    amounts = (round(n * factor) if at in tiers else n for at, n in enumerate(option.amounts))
    return option._replace(amounts=Amounts(*amounts))


def worth_trying(bills: Bills, surveyed: Bills, cooperate: bool) -> Iterator[Option]:
    """Options in the order of their promise. The caller adds each one's bill before it asks for
    the next, or leaves it out if it cannot be built."""
    least_traffic = min(bill.traffic for bill in surveyed.values())  # No store can save that.

    def can_gain() -> bool:
        return bills[_leader(bills)].total > least_traffic * (1 + 2 * TIE)

    def policies(names: tuple[str, ...]) -> Iterator[Option]:
        leader = _leader(bills, designs_only=True)
        if can_gain() and leader.total:
            yield from (leader._replace(policy=name) for name in names)

    def sizes(step: float) -> Iterator[Option]:
        """Change each tier of the leader, and go on in a direction for as long as it pays."""
        best = _leader(bills)
        if best in surveyed and math.isclose(surveyed[best].total, bills[best].total, rel_tol=TIE):
            return  # The curves were right, and they have tried the other sizes.
        for tier in range(len(Amounts._fields)):
            for factor in (1 / step, step):
                start = leader = _leader(bills)
                while can_gain() and leader.amounts[tier]:
                    yield (tried := _resized(leader, factor, (tier,)))
                    if (leader := _leader(bills)) != tried:
                        break
                if leader != start:
                    break

    yield from policies(_POLICIES)
    best = _leader(bills)
    for other in best_of_each(bills).values():
        if other.total:
            yield other._replace(policy=best.policy)
    if cooperate and best.total:
        yield Option("tiered", Amounts(best.total), best.by_traffic)
        if can_gain():
            yield Option(
                "tiered", Amounts(best.total - best.amounts.shield, 0, best.amounts.shield)
            )
            yield Option("hash", Amounts(best.total), policy=best.policy)
    yield from sizes(_STEPS[0])
    yield from policies(_FURTHER_POLICIES)
    yield from sizes(_STEPS[1])


def with_room_to_grow(
    option: Option, bill: Bill, surveyed: Bills, curves: Curves, budget: float
) -> Option:
    """Stores that just hold the first part of a log are too small for the rest of it.

    If more storage would have saved nothing so far, they grow as the distinct objects did in the
    last third of that part. Any stores grow, up to twofold, as far as that costs next to nothing.
    """
    alike = [own for other, own in surveyed.items() if other.strategy == option.strategy]
    least = min(own.traffic for own in alike or surveyed.values())
    affordable = min(2, 1 + TIE * bill.total / bill.storage) if bill.storage else 2
    factors = [affordable] * len(option.amounts)
    if bill.traffic <= least * (1 + TIE):
        at_edges, shared = (1 + curves.catalogue(own)[1] for own in (True, False))
        factors = [max(affordable, growth) for growth in (at_edges, at_edges, shared)]
    more = [
        n * (factor - 1) * (factor >= 1.05)
        for n, factor in zip(option.amounts, factors, strict=True)
    ]
    allowed = min(1, (budget - option.total) / sum(more)) if any(more) else 0
    amounts = (n + int(allowed * extra) for n, extra in zip(option.amounts, more, strict=True))
    return option._replace(amounts=Amounts(*amounts))
