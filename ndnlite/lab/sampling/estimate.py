"""A variant's summary for the whole workload, from that of its sampled run."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Final, cast

import numpy as np

from ndnlite.lab.backends.traffic import gbps
from ndnlite.lab.inputs.workloads.stream import Floats
from ndnlite.lab.sampling import stores
from ndnlite.lab.sampling.sample import Sample, amounts, renewals, sizes_of
from ndnlite.lab.sampling.scaling import margin, scale
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.summary import Summary
from ndnlite.node.config import CacheConfig
from ndnlite.notices import Notice

# A store of n objects acts like its share of the real one to within this much over the root of n.
SMALL_STORE_DOUBT: Final = 0.3

_OUTSIZED_WARNING: Final = 0.01
_OUTSIZED: Final = (
    "{requests:.1%} of the requests and {bytes:.1%} of the bytes are repeats for objects that fit "
    "a real store but not the sample's, so the intervals are wider; a larger sample would hold them"
)
_LEAST_ROOM_LEFT: Final = 0.01
_OF_THE_RUN: Final = ("timing", "link_emulation", "machines_lost")  # No figures of the workload.


def estimate(
    scenario: Scenario,
    caches: Iterable[CacheConfig],
    sample: Sample,
    totals: Floats,
    simulated: Summary,
) -> Summary:
    """`caches` are of full size, `totals` are the ledger's and `simulated` is the run's summary."""
    caches, share, objects = list(caches), sample.share, sample.drawn.objects
    payload_bytes = scenario.settings.run.payload_bytes
    missed, delivered, seconds, charged, sent = totals[:, :-1]
    strays, *_, stray_bytes = (totals[:, -1] / share).tolist()
    own, sizes = amounts(objects, payload_bytes), sizes_of(objects, payload_bytes)
    store_doubt = sample.imbalance + SMALL_STORE_DOUBT * math.sqrt(
        (1 - share) / (share * stores.least_slots(caches))
    )
    room = stores.least_byte_room(caches)
    outsized, (outsized_room,) = np.split(sample.outsized[room] if room else np.zeros(3), [2])
    # In a real store those objects push others out, so the sample's acts like a larger one.
    store_doubt -= math.log(max(1 - outsized_room, _LEAST_ROOM_LEFT))

    def origin_load(unit: int, each: Floats, stray: float) -> tuple[Floats, float, float, float]:
        """Of requests or of bytes: the totals, their doubt and bias, and what was asked for."""
        (first, again), (firsts, agains) = (rows[2 * unit :][:2] for rows in (own, sample.whole))
        # What must miss is counted, and so is what expiry adds. Only the rest is estimated.
        renewed, all_renewed = renewals(objects, payload_bytes)[unit], sample.renewals[unit]
        part, part_doubt = _renewed_part(each - first, renewed)
        known, all_known = part * renewed, part * all_renewed
        found = scale(sample, each - first - known, again - known, agains - all_known, misses=True)
        bias, asked = store_doubt * found.slope + outsized[unit], float(firsts.sum() + agains.sum())
        doubt = math.hypot(found.doubt, part_doubt * all_renewed.sum())
        return found.totals + firsts.sum() + all_known.sum() + stray, doubt, bias, asked

    def total(each: Floats) -> tuple[Floats, float]:
        found = scale(sample, each, own[0] + own[1], sample.whole[:2].sum(axis=0), misses=False)
        return found.totals, found.doubt

    misses, miss_doubt, miss_bias, requests = origin_load(0, missed, strays)
    missed_bytes, byte_doubt, byte_bias, asked_bytes = origin_load(1, sent, stray_bytes)
    failures, _ = total(objects["measured"] - delivered)
    # The trips to the origins follow the misses, so only the time within the network is scaled.
    trip_s = 2 * min(scenario.origin_delays_ms) / 1000
    inside_s = np.maximum(seconds - trip_s * missed, 0)
    within_s, within_doubt = total(seconds - trip_s * missed)
    latency_ms = 1000 * (within_s + trip_s * misses) / np.maximum(requests - failures, 1)
    miss_ms = max(1000 * trip_s, latency_ms[0])
    latency_doubt = math.hypot(1000 * within_doubt, miss_ms * miss_doubt) / requests
    latency_margin = margin(latency_ms, share, latency_doubt, miss_ms * miss_bias / requests)

    # Links do not count by object. An object's part of their bytes is taken to follow its size
    # and the time that its requests spent within the network, or else its misses.
    carried = (inside_s if inside_s.any() else missed) * sizes
    carried = carried * simulated["link_bytes"] / max(float(carried.sum()), 1e-300)
    links = scale(sample, carried, own[2] + own[3], sample.whole[2:].sum(axis=0), misses=False)
    link_bias = links.totals[0] * byte_bias / max(missed_bytes[0], 1)
    link_bytes = _interval(links.totals, margin(links.totals, share, links.doubt, link_bias), 0)

    failed = max(round(failures[0]), 1) if simulated["failed"] else 0
    origin = _interval(misses, margin(misses, share, miss_doubt, miss_bias), 0)
    origin_bytes = _interval(missed_bytes, margin(missed_bytes, share, byte_doubt, byte_bias), 0)
    # What failed is no hit, and a retry is no second miss. Without faults this is nothing.
    faults = objects["measured"] - delivered + charged - missed
    in_bytes = scale(sample, faults * sizes, own[2] + own[3], sample.whole[2:].sum(axis=0), False)
    ranges = {
        "failed": _interval(failures, margin(failures, share), 0),
        "origin_requests": origin,
        "hit_ratio": _rest(origin, total(faults)[0], share, requests),
        "latency_mean_ms": _interval(latency_ms, latency_margin, 4),
        "origin_bytes": origin_bytes,
        "byte_hit_ratio": _rest(origin_bytes, in_bytes.totals, share, asked_bytes),
        "link_bytes": link_bytes,
    }
    summary: Summary = {
        "requests": round(requests),
        "delivered": round(requests) - failed,
        "failed": failed,
        "origin_requests": origin[1],
        "hit_ratio": ranges["hit_ratio"][1],
        "diversity": None,
        "messages": None,
        "latency_ms": {"mean": ranges["latency_mean_ms"][1], "p50": None, "p99": None},
        "unreachable": failed * simulated["unreachable"] // max(simulated["failed"], 1),
        "warnings": [
            Notice(own.code, f"in the sample, {own.wording}", **own.values)
            for own in simulated["warnings"]
        ],
        "bytes": round(asked_bytes),
        "origin_bytes": origin_bytes[1],
        "byte_hit_ratio": ranges["byte_hit_ratio"][1],
        "link_bytes": link_bytes[1],
    }
    if "gbps" in simulated:
        measured_s = max(scenario.workload.end_s - scenario.workload.warmup_s, 1e-9)
        ranges["origin_gbps"] = [gbps(n, measured_s) for n in origin_bytes]
        summary["gbps"] = {"origin": ranges["origin_gbps"][1]}
    if (parts := outsized / [requests, asked_bytes]).max() > _OUTSIZED_WARNING:
        warning = Notice("outsized-objects", _OUTSIZED, requests=parts[0], bytes=parts[1])
        summary["warnings"].append(warning)
    summary |= cast(Summary, {key: own for key, own in simulated.items() if key in _OF_THE_RUN})
    summary["estimate"] = {
        "sample": share,
        "objects": len(objects),
        "of_objects": sample.of_objects,
        "intervals": {key: {"low": low, "high": high} for key, (low, _, high) in ranges.items()},
        "not_estimated": _lacking(summary, simulated),
        "simulated": simulated,
    }
    return summary


def _renewed_part(missed: Floats, renewed: Floats) -> tuple[float, float]:
    """How far each edge renews an expired copy for itself, from 0 to 1, and the doubt in that.

    It is fitted to the sample's objects that expire often. A popular playlist that is not among
    them can have many misses, which its popularity alone would not predict.
    """
    missed, renewed = missed[renewed > 0], renewed[renewed > 0]
    if not len(renewed):
        return 0.5, 0.5
    part = float(np.clip(missed @ renewed / (renewed @ renewed), 0, 1))
    spread = np.linalg.norm(missed - part * renewed) / np.linalg.norm(renewed)
    return part, min(0.5, 2 * float(spread) / math.sqrt(len(renewed)))


def _interval(values: Floats, half: float, digits: int) -> list[float]:
    """The low end, the estimate and the high end."""
    ends = (max(float(values[0] + side * half), 0.0) for side in (-1, 0, 1))
    return [round(end, digits or None) for end in ends]


def _rest(missed: list[float], more: Floats, share: float, asked: float) -> list[float]:
    """The interval of a hit ratio, from that of the origins' load and the `more` that missed."""
    half = margin(more, share)
    ends = (amount + float(more[0]) + side * half for side, amount in enumerate(missed, -1))
    return [min(max(1 - end / asked, 0.0), 1.0) for end in ends][::-1]


def _lacking(summary: Mapping[str, Any], simulated: Summary) -> list[str]:
    lacking = []
    for key, figure in simulated.items():
        if summary.get(key) is None:
            lacking.append(key)
        elif isinstance(figure, dict) and key not in _OF_THE_RUN:
            lacking += [f"{key}.{part}" for part in figure if summary[key].get(part) is None]
    return lacking
