"""From a log to the design that costs least, with the results that show it."""

import dataclasses
import itertools
import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Final

import msgspec

from ndnlite.errors import InputError
from ndnlite.forwarder.prices import GB, Prices, read_prices
from ndnlite.lab.analysis.curves import Curves
from ndnlite.lab.analysis.observed import model_of_today
from ndnlite.lab.backends.contract import Progress
from ndnlite.lab.inputs.logs.log import Log
from ndnlite.lab.inputs.workloads import Workload
from ndnlite.lab.inputs.workloads.trace import Trace
from ndnlite.lab.sampling.choice import WHOLE_REQUESTS, choose_share
from ndnlite.lab.sampling.stores import MIN_SLOTS
from ndnlite.lab.scenario.designs import Amounts
from ndnlite.lab.scenario.loader import parse_scenario
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.study import compare
from ndnlite.lab.study.advice import answer, reasons, trials
from ndnlite.lab.study.advice.options import Bills, DesignSpace, Option, best_of_each, cheapest
from ndnlite.lab.study.advice.survey import survey
from ndnlite.lab.study.sampled import read_share
from ndnlite.lab.study.watcher import Watcher
from ndnlite.node.capacity import amount_of
from ndnlite.reading import values

# In dollars, and of the order of public clouds' list prices for egress, traffic between regions
# and SSD storage. They are assumptions, which the answer states.
DEFAULT_PRICES: Final = Prices(origin_per_gb=0.08, link_per_gb=0.01, storage_per_gb_month=0.1)
CHOOSING_SHARE: Final = 0.75  # Of the requests, warm-up included. The rest checks the choice.


def read_budget(text: str | None, prices: Prices) -> float:
    """The most bytes of storage, from a size such as 2TB or from the money for a month of it."""
    if text is None:
        return math.inf
    try:
        if text.strip()[-1:].isalpha():
            return amount_of(text)[0]
        if (money := values.number(text)) >= 0:
            return (
                money / prices.storage_per_gb_month * GB
                if prices.storage_per_gb_month
                else math.inf
            )
    except ValueError:
        pass
    raise InputError(
        "--budget: expected the most storage in all, such as 2TB, or the most to spend on it in "
        f"a month, such as 500, got {values.shown(text)}"
    )


def _part(scenario: Scenario, from_s: float, to_s: float = math.inf) -> Scenario:
    """The scenario in which only this part of the log is measured."""
    workload = Workload(
        [scenario.workload.traces[0].part(from_s, to_s)], scenario.workload.settings
    )
    return dataclasses.replace(scenario, workload=workload)


@dataclass(frozen=True)
class Advice:
    """The finalists of a search, ready to be run on the whole log."""

    comparison: compare.Comparison
    whole: Scenario
    network: DesignSpace
    options: dict[str, Option]  # By the variant's name. The first is today's.
    recommended: str
    surveyed: Bills
    tried: Bills
    known: dict[str, Any]  # The part of `advice` in `summary.json` that needs no further run.

    def run(self, watcher: Watcher) -> dict[str, Any]:
        """Write the results, and return their summary."""
        return self.comparison.run(watcher, self._add_to)

    def _add_to(self, summary: dict[str, Any]) -> None:
        today, best = next(iter(self.options)), self.options[self.recommended]
        own, prices = summary["variants"][self.recommended], self.whole.settings.prices or Prices()
        bill, usual = (
            trials.monthly(summary["variants"][name], self.whole).total
            for name in (self.recommended, today)
        )
        stores, design = self.network.stores(best), self.network.design(best.strategy)
        trace, shared = self.whole.workload.traces[0], best.strategy != "edges"
        summary["recommended"] = self.recommended
        summary["advice"] = {
            "answer": [
                answer.what_to_run(best, self.tried),
                answer.storage(stores, design),
                answer.the_bill(bill, usual, "observed" in summary),
            ],
            "design": best.strategy,
            "policy": best.policy,
            "storage_bytes": stores,
            "today": today,
            "monthly": {"recommended": bill, "today": usual},
            **self.known,
            "curves": reasons.cost_curves(self.surveyed),
            "origin_gbps": reasons.origin_rates(own, trace, shared),
            "break_even": reasons.break_even(self.surveyed | self.tried, best, prices),
            "costliest": reasons.costliest(trace, shared, prices),
        }


def _step(watcher: Watcher, doing: str, done: int, steps: int) -> Progress:
    return lambda _, share: watcher.progress(doing, (done + share) / steps)


def _search(runs: trials.Trials, surveyed: Bills, network: DesignSpace, watcher: Watcher) -> None:
    first = best_of_each(surveyed).values()
    limit = max(len(first), min(trials.MAX_TRIALS, trials.MAX_REQUESTS // runs.requests))
    further = trials.worth_trying(runs.bills, surveyed, len(network.traffic) > 1)
    for option in itertools.chain(first, further):
        if len(runs.bills) >= limit:
            break
        if network.allows(option):
            doing = f"simulating {option.strategy} with {option.policy}"
            runs.run(option, _step(watcher, doing, len(runs.bills), limit))


def _share(log: Log, network: DesignSpace, options: list[Option]) -> float | None:
    """A sample that leaves room in the usual store of each option."""
    each = [statistics.median_low(own.values()) for one in options if (own := network.stores(one))]
    return choose_share(log, min(each, default=math.inf) * log.objects.count / log.objects.bytes)


def _split_s(trace: Trace) -> float:
    """Where the part of the log that decides ends. Refuses a log that allows no advice."""
    log = trace.log
    split_s = log.time_s(int(len(log) * CHOOSING_SHARE))
    if not trace.sized:
        raise InputError(
            f"{log.label}: a bill needs the objects' sizes, and the log has none; "
            "name their column with --columns size=COLUMN, or use ndnlite compare"
        )
    if not trace.warmup_s < split_s < log.duration_s:
        raise InputError(
            f"{log.label}: it is too short to warm the stores up on its start, choose on "
            "its middle and check the choice on its end"
        )
    return split_s


def _period(part: Scenario, monthly: dict[str, float]) -> dict[str, Any]:
    return {
        "from_s": part.workload.warmup_s,
        "to_s": round(part.workload.end_s, 5),
        "monthly": monthly,
    }


def _check(
    network: DesignSpace,
    rest: Scenario,
    share: float | None,
    both: dict[str, Option],
    watcher: Watcher,
) -> dict[str, float]:
    doing = "checking on the rest of the log"
    watcher.progress(doing, 0.0)
    runs = trials.Trials(network, rest, share, list(both.values()))
    return {
        key: runs.run(option, _step(watcher, doing, done, len(both))).total
        for done, (key, option) in enumerate(both.items())
    }


def advise(
    workload: Mapping[str, Any],
    topology: str | None,
    given_prices: str | None,
    given_budget: str | None,
    out: Path | None,
    sample: str | None,
    watcher: Watcher,
) -> Advice:
    """Search on the first part of the log. The paths start at the working directory."""
    prices = DEFAULT_PRICES if given_prices is None else read_prices(given_prices)
    budget = read_budget(given_budget, prices)
    share = None if sample is None else read_share(sample)
    watcher.progress("reading the log", 0.0)
    start = compare.begin(workload, topology, out, sites_only=True)
    settings = {"prices": msgspec.to_builtins(prices)}
    contents = start.contents(settings) | {"variant": [{"name": "-"}]}
    whole = parse_scenario(contents, "advise", Path())
    (trace,), edges = whole.workload.traces, whole.edges
    log, split_s = trace.log, _split_s(trace)
    first, rest = _part(whole, trace.warmup_s, split_s), _part(whole, split_s)
    for remark in start.remarks:
        watcher.note(remark)
    if given_prices is None:
        watcher.note(f"The prices are assumed, in dollars: --prices {answer.prices_text(prices)}")

    watcher.progress("modelling today's caches", 0.0)
    model = model_of_today(trace, len(edges))
    today = Option("edges", Amounts(model.capacity * len(edges) if model else 0))
    curves = Curves(first.workload.traces[0], len(edges))
    network = DesignSpace(first, dict(zip(edges, curves.traffic(), strict=True)), budget)
    surveyed = survey(network, curves, prices, partial(watcher.progress, "miss-ratio curves"))

    if sample is None and len(log) > WHOLE_REQUESTS:
        share = _share(log, network, [cheapest(surveyed), today])
        watcher.note(compare.sample_remark(share, len(log)))
    if share is not None:
        # The margin is for sizes that are rounded down when they are written.
        least = 1.02 * MIN_SLOTS * log.objects.bytes / log.objects.count / share
        network = dataclasses.replace(network, least=math.ceil(least))
    allowed = {option: bill for option, bill in surveyed.items() if network.allows(option)}
    runs = trials.Trials(network, first, share, [*best_of_each(allowed).values(), today])
    _search(runs, allowed, network, watcher)
    winner = cheapest(runs.bills)
    finalists = best_of_each(runs.bills) | {winner.strategy: winner}
    baseline = {"today" if model else "no-cache": today}
    options = dict(baseline)
    for name, option in finalists.items():
        grown = trials.with_room_to_grow(option, runs.bills[option], surveyed, curves, budget)
        options[name] = grown if network.allows(grown) else option

    chosen_on = {name: runs.run(one).total for name, one in (baseline | finalists).items()}
    both = {"recommended": options[winner.strategy], "today": today}
    known = {
        "prices": settings["prices"],
        "default_prices": given_prices is None,
        "chosen_on": _period(first, chosen_on),
        "rest": _period(rest, _check(network, rest, share, both, watcher)),
    }
    variants = [network.variant(name, option) for name, option in options.items()]
    comparison = start.finish(settings | ({"run": {"sample": share}} if share else {}), variants)
    for remark in comparison.remarks[len(start.remarks) :]:
        watcher.note(remark)
    return Advice(comparison, whole, network, options, winner.strategy, surveyed, runs.bills, known)
