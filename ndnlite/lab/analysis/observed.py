"""What the caches that wrote a log achieved, and our model of them."""

from dataclasses import dataclass
from typing import Any, Final

import numpy as np

from ndnlite.lab.analysis.curves import Curves
from ndnlite.lab.inputs.logs.log import HitRatios
from ndnlite.lab.inputs.maps import sites
from ndnlite.lab.inputs.workloads.trace import Trace
from ndnlite.lab.scenario.model import Scenario

_SIZES: Final = 400
_WEIGHT_OF_BYTES: Final = 0.1  # Requests are many and alike, so their ratio is the steadier.


@dataclass(frozen=True)
class Today:
    """An LRU cache at each edge, of the size that best explains the log's own hits."""

    capacity: int  # Of each. In bytes if the objects have sizes, and otherwise in objects.
    hit_ratio: float
    byte_hit_ratio: float
    logged: HitRatios  # What the log itself records.
    most: HitRatios  # Of one cache without limit.


def model_of_today(trace: Trace, edges: int) -> Today | None:
    """None for a log that does not say which requests were hits."""
    hit_ratio, byte_hit_ratio = trace.log.observed(trace.warmup_s)
    if hit_ratio is None:
        return None
    # What misses at any size is counted in full. Only what evictions add is taken from a sample.
    totals = np.zeros((3, 2))
    for rows, anywhere, at_edge in trace.replayed():
        measured = rows["time"] >= 0
        for total, flags in zip(
            totals, (measured, anywhere & measured, at_edge & measured), strict=True
        ):
            total += np.count_nonzero(np.bincount(rows["request"], flags)), rows["size"] @ flags
    asked, forced, missed = totals
    curves = Curves(trace, edges)
    order = np.argsort(curves.at_edges.needs)
    order = order[np.isfinite(curves.at_edges.needs[order])]
    needs = curves.at_edges.needs[order]
    sizes = np.ceil(np.geomspace(needs[0], needs[-1], _SIZES)) if len(needs) else np.zeros(0)
    sizes = np.concatenate(([0], sizes))
    served = np.pad(np.cumsum([curves.requests[order], curves.bytes[order]], 1), ((0, 0), (1, 0)))
    evicted = served[:, -1:] - served[:, needs.searchsorted(sizes, "right")]
    ratios = np.maximum(1 - (missed[:, None] + evicted) / np.maximum(asked, 1)[:, None], 0)
    errors = np.square(ratios[0] - hit_ratio)
    if byte_hit_ratio is not None:
        errors += np.square(_WEIGHT_OF_BYTES * (ratios[1] - byte_hit_ratio))
    best = int(errors.argmin())
    most, most_bytes = (1 - forced / np.maximum(asked, 1)).tolist()
    hits, hit_bytes = ratios[:, best].tolist()
    return Today(int(sizes[best]), hits, hit_bytes, (hit_ratio, byte_hit_ratio), (most, most_bytes))


def about_the_log(scenario: Scenario) -> dict[str, Any]:
    """`observed` and `sites` for `summary.json`, as far as the scenario has them."""
    found, topology = {"observed": _observed(scenario)}, scenario.topology
    if topology.name == sites.NAME:
        origin, *named = topology.routers
        found["sites"] = {
            "origin": origin,
            "placed": [site for site in named if site in topology.positions],
            "unplaced": [site for site in named if site not in topology.positions],
        }
    return {key: value for key, value in found.items() if value}


def _observed(scenario: Scenario) -> dict[str, Any] | None:
    """For a scenario that replays one log, if that has its caches' verdicts."""
    traces = scenario.workload.traces
    if len(traces) != 1 or len(scenario.workload.settings) != 1:
        return None
    (trace,) = traces
    if (today := model_of_today(trace, len(scenario.edges))) is None:
        return None
    model = {
        "capacity_bytes" if trace.sized else "capacity": today.capacity,
        "hit_ratio": today.hit_ratio,
        "byte_hit_ratio": today.byte_hit_ratio if trace.sized else None,
    }
    return {
        "hit_ratio": today.logged[0],
        "byte_hit_ratio": today.logged[1],
        "max_hit_ratio": today.most[0],
        "max_byte_hit_ratio": today.most[1] if trace.sized else None,
        "model": model,
    }
