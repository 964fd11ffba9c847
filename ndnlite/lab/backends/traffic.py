"""A variant's figures in bytes and in Gbit/s, which are what an ISP pays for."""

import math
from typing import Final

from ndnlite.apps.load import FAILED, ORIGIN, OUTCOMES, ByteTally, Tally
from ndnlite.lab.backends.counts import RouterCounts
from ndnlite.lab.backends.summary import hit_ratio
from ndnlite.lab.inputs.workloads import Workload
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.summary import Summary

SAMPLE_S: Final = 300.0  # As transit is billed.
MIN_SAMPLES: Final = 20  # With fewer, the 95th percentile would be the maximum.
MAX_SAMPLES: Final = 200_000


def billed_samples(measured_s: float) -> int:
    return min(max(round(measured_s / SAMPLE_S), MIN_SAMPLES), MAX_SAMPLES)


def traffic_of(workload: Workload) -> ByteTally:
    if not workload.sized:
        return ByteTally()
    measured_s = max(workload.end_s - workload.warmup_s, 1e-9)
    samples = billed_samples(measured_s)
    return ByteTally(workload.warmup_s, measured_s / samples, samples)


def gbps(size: float, seconds: float) -> float:
    return float(f"{8 * size / seconds / 1e9:.6g}")


def byte_figures(scenario: Scenario, tally: Tally, counts: RouterCounts) -> Summary:
    """Rates only where objects have sizes: those of empty test packets would mean nothing."""
    traffic, by_outcome = tally.traffic, tally.outcome_bytes
    missed = by_outcome[ORIGIN] + by_outcome[FAILED] + tally.extra_bytes
    origin_bytes = sum(traffic.from_origins)
    ways = {
        (a, b): counts.bytes_carried(a, b)
        for link in scenario.topology.links
        for a, b in ((link.a, link.b), (link.b, link.a))
    }
    figures: Summary = {
        "bytes": traffic.asked,
        "origin_bytes": origin_bytes,
        "byte_hit_ratio": hit_ratio(traffic.asked, missed),
        "outcome_bytes": dict(zip(OUTCOMES, by_outcome, strict=True)),
        "link_bytes": sum(ways.values()),
    }
    if scenario.workload.sized:
        samples = sorted(traffic.from_origins)
        measured_s = traffic.sample_s * len(samples)
        busiest = max(ways, key=ways.__getitem__, default=None)
        figures["busiest_link"] = list(busiest) if busiest else None
        figures["gbps"] = {
            "origin": gbps(origin_bytes, measured_s),
            "origin_p95": gbps(samples[math.ceil(len(samples) * 95 / 100) - 1], traffic.sample_s),
            "origin_peak": gbps(samples[-1], traffic.sample_s),
            "internal": gbps(figures["link_bytes"], measured_s),
            "busiest_link": gbps(max(ways.values(), default=0), measured_s),
        }
    return figures
