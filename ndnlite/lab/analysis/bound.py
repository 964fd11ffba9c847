"""The clairvoyant bound: one cache of the whole network's capacity, under Belady's rule."""

from array import array
from heapq import heapify, heappop, heappush
from typing import Final

import numpy as np

from ndnlite.errors import InputError
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.summary import Summary
from ndnlite.node.capacity import amount_of

MAX_REQUESTS: Final = 30_000_000  # Unlike a run, this needs memory for every request.


def check_size(scenario: Scenario) -> None:
    if scenario.workload.expected_requests > MAX_REQUESTS:
        raise InputError(f"{scenario.source}: run.bound takes at most {MAX_REQUESTS} requests")


def clairvoyant(scenario: Scenario, capacity: int | str) -> Summary:
    """The fewest misses and missed bytes that `capacity` allows in the measured period.

    Belady's rule is exact for the figure in the capacity's own unit, if a part of an object may
    be kept. The other figure is NP-hard, and gets a looser bound. The cache may use the warm-up as
    it likes, so it starts the period with the best choice among the names asked for until then.
    """
    check_size(scenario)
    amount, in_bytes = amount_of(capacity)
    warm, following, sizes = _recurrences(scenario)
    requests = len(following)
    ones = array("q", [1]) * requests
    weights, other = (sizes, ones) if in_bytes else (ones, sizes)
    exact = _belady(warm, following, weights, amount)
    if scenario.workload.sized:
        loose = _by_space_and_time(warm, following, weights, other, amount)
    else:
        loose = exact * scenario.settings.run.payload_bytes
    misses, missed_bytes = (loose, exact) if in_bytes else (exact, loose)
    asked = sum(sizes)
    room: Summary = {"capacity_bytes": amount} if in_bytes else {"capacity": amount}
    return room | {
        "requests": requests,
        "origin_requests": misses,
        "hit_ratio": 1 - misses / requests if requests else 0.0,
        "bytes": asked,
        "origin_bytes": missed_bytes,
        "byte_hit_ratio": 1 - missed_bytes / asked if asked else 0.0,
    }


def _recurrences(scenario: Scenario) -> tuple[list[int], "array[int]", "array[int]"]:
    """The first measured request for each name of the warm-up; and for each measured request,
    the next one for its name, or -1, and its bytes."""
    workload, payload_bytes = scenario.workload, scenario.settings.run.payload_bytes
    latest: dict[bytes, int] = {}
    warm: list[int] = []
    following, sizes = array("q"), array("q")
    for time_s, _, name in workload.requests():
        if time_s < workload.warmup_s:
            latest[name] = -1
            continue
        previous = latest.get(name)
        if previous == -1:
            warm.append(len(following))
        elif previous is not None:
            following[previous] = len(following)
        latest[name] = len(following)
        following.append(-1)
        size = workload.object_of(name).size
        sizes.append(payload_bytes if size < 0 else size)
    return warm, following, sizes


def _belady(warm: list[int], following: "array[int]", weights: "array[int]", capacity: int) -> int:
    """The weight that is missed. What is stored is known by the request that it waits for."""
    held: dict[int, int] = {}
    used = missed = 0
    for at in warm:
        if used < capacity:
            held[at] = min(weights[at], capacity - used)
            used += held[at]
    farthest = sorted(-at for at in held)
    for at, again in enumerate(following):
        kept = held.pop(at, 0)
        missed += weights[at] - kept
        used -= kept
        if again >= 0:
            held[again] = weights[at]
            used += weights[at]
            heappush(farthest, -again)
            while used > capacity:
                last = -farthest[0]
                dropped = min(held[last], used - capacity)
                held[last] -= dropped
                used -= dropped
                if not held[last]:
                    del held[-heappop(farthest)]
        if len(farthest) > 2 * len(held) + 1024:
            farthest = [-waiting for waiting in held]
            heapify(farthest)
    return missed


def _by_space_and_time(
    warm: list[int],
    following: "array[int]",
    weights: "array[int]",
    costs: "array[int]",
    capacity: int,
) -> int:
    """A lower bound on the cost of the misses, after PFOO-L (Berger, Beckmann and Harchol-Balter,
    2018): the cache need only keep within its capacity on average, and takes the cheapest hits."""
    again = np.asarray(following)
    starts = np.concatenate([np.full(len(warm), -1), np.flatnonzero(again >= 0)])
    ends = np.concatenate([np.array(warm, np.int64), again[again >= 0]])
    weight, gain = np.asarray(weights)[ends], np.asarray(costs)[ends]
    fits = (weight <= capacity) & (gain > 0)
    price, gain = (weight * (ends - starts).astype(float))[fits], gain[fits]
    order = np.argsort(price / gain, kind="stable")
    taken = int(np.cumsum(price[order]).searchsorted(float(capacity) * len(again), side="right"))
    # The first hit that does not fit counts too, since a part of it would.
    return sum(costs) - int(gain[order[: taken + 1]].sum())
