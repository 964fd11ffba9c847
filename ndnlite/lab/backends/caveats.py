"""Finding the reasons why a run's figures may mislead."""

from typing import Any, Final

from ndnlite.lab.backends.contract import Status
from ndnlite.lab.backends.counts import RouterCounts
from ndnlite.lab.scenario.model import Scenario
from ndnlite.notices import Notice

FULL: Final = 0.8  # Of the room in the stores that hold anything.
MAX_GROWTH: Final = 0.02  # Stores that grow by less have all that they will ever get.
MAX_COLD_MISSES: Final = 0.5  # Objects put into free room, for each origin request.

_NEVER_FULL: Final = (
    "the stores never filled: they were {before:.0%} full after the warm-up and {after:.0%} at "
    "the end, so the figures show them filling up; use a longer warm-up or smaller stores"
)
_FULL_LATE: Final = (
    "the stores were only {before:.0%} full after the warm-up, and filling them caused many of "
    "the misses; use a longer warm-up"
)
_OVERLOADED: Final = (
    "the link from {sender} to {receiver} is asked for {mbps:,.4g} Mbit/s{when}, more than its "
    "rate of {rate_mbps:,.6g} Mbit/s"
)
_OVERFLOWING: Final = (
    "{packets:,} packets were dropped at {router}, where a link was asked for more than its rate"
)


def _room(tables: dict[str, Any]) -> tuple[float, int]:
    """What a store holds and its capacity. It is full when one more object would not fit."""
    used = tables.get("cs_used_bytes", tables["cs"])
    capacity = tables.get("cs_capacity_bytes", tables["cs_capacity"])
    return (capacity if used + used / max(tables["cs"], 1) > capacity else used), capacity


def unfilled_stores(
    first: dict[str, Status], last: dict[str, Status], origin_requests: float
) -> list[Notice]:
    """From the statuses after the warm-up and at the end. A scheme need not use every store."""
    pairs = [(first[r]["tables"], own["tables"]) for r, own in last.items() if r in first]
    pairs = [pair for pair in pairs if pair[1]["cs"]]
    if not pairs:
        return []
    capacity = sum(_room(end)[1] for _, end in pairs)
    before, after = (sum(_room(pair[at])[0] for pair in pairs) / capacity for at in (0, 1))
    if after < FULL and after - before > MAX_GROWTH * after:
        return [Notice("stores-never-full", _NEVER_FULL, before=before, after=after)]
    added = sum(end["cs"] - start["cs"] for start, end in pairs)
    # Without a warm-up, the cold start is what the user has asked for.
    if 0 < before < FULL / 2 and after >= FULL and added > MAX_COLD_MISSES * origin_requests:
        return [Notice("stores-full-late", _FULL_LATE, before=before)]
    return []


def overloaded_links(
    scenario: Scenario, counts: RouterCounts, peaks: dict[tuple[str, str], float]
) -> list[Notice]:
    """`peaks` are the bytes per second in each link's busiest five minutes, where known."""
    workload, share = scenario.workload, scenario.settings.run.sample or 1
    measured_s = max(workload.end_s - workload.warmup_s, 1e-9)
    loads = []
    for link in scenario.topology.links:
        for ends in ((link.a, link.b), (link.b, link.a)) if link.bandwidth_mbps else ():
            mean, peak = counts.bytes_sent(*ends) / measured_s / share, peaks.get(ends, 0.0)
            rate_mbps = link.bandwidth_mbps or 0.0
            at_peak = mean / 125_000 <= rate_mbps
            mbps = (peak if at_peak else mean) / 125_000
            if mbps > rate_mbps:
                loads.append((mbps / rate_mbps, ends, mbps, rate_mbps, at_peak))
    if loads:
        _, (sender, receiver), mbps, rate_mbps, at_peak = max(loads)
        wording = _OVERLOADED + "; so are {others:,} more" * (len(loads) > 1)
        values = {"mbps": mbps, "rate_mbps": rate_mbps, "others": len(loads) - 1}
        when = " in its busiest five minutes" * at_peak
        ends_named = {"sender": sender, "receiver": receiver}
        return [Notice("link-overloaded", wording, **ends_named, when=when, **values)]
    drops = {router: own["drops", "send_queue_full"] for router, own in counts.of.items()}
    router = max(drops, key=drops.__getitem__)
    if drops[router] > 0 and any(link.bandwidth_mbps for link in scenario.topology.links):
        return [Notice("link-overflowed", _OVERFLOWING, router=router, packets=drops[router])]
    return []
