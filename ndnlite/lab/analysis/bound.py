"""The clairvoyant bound: one cache of the whole network's capacity, under Belady's rule."""

from array import array
from heapq import heapify, heappop, heappush
from typing import Final

import numpy as np
from numpy.typing import NDArray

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

    No copy bridges a gap as long as its lifetime. A busy object also expires between requests that
    are closer, and when depends on its evictions. It is fetched at least as often as by a cache
    without limit, which gives a second bound. The higher one counts.
    """
    check_size(scenario)
    amount, in_bytes = amount_of(capacity)
    seen = _Recurrences(scenario)
    weights = seen.sizes if in_bytes else array("q", [1]) * len(seen.sizes)

    def least(costs: "array[int]", weights: "array[int]") -> int:
        if costs == weights:
            return _belady(seen.warm, seen.following, weights, amount)
        return _by_space_and_time(seen.warm, seen.following, weights, costs, amount)

    def with_expiry(costs: "array[int]") -> int:
        busy, fetched = seen.busy_objects()
        if not busy.any():
            return least(costs, weights)
        rest = (array("q", (np.asarray(own) * ~busy).tobytes()) for own in (costs, weights))
        return max(least(costs, weights), least(*rest) + int(np.asarray(costs)[fetched].sum()))

    misses = with_expiry(seen.counts)
    missed_bytes = misses * scenario.settings.run.payload_bytes
    if scenario.workload.sized:
        missed_bytes = with_expiry(seen.sizes)
    requests, asked = sum(seen.counts), sum(seen.sizes)
    room: Summary = {"capacity_bytes": amount} if in_bytes else {"capacity": amount}
    return room | {
        "requests": requests,
        "origin_requests": misses,
        "hit_ratio": 1 - misses / requests if requests else 0.0,
        "bytes": asked,
        "origin_bytes": missed_bytes,
        "byte_hit_ratio": 1 - missed_bytes / asked if asked else 0.0,
    }


class _Recurrences:
    """The measured requests, and which of them a copy from an earlier one could answer.

    A request for several pieces has a place for each. It misses at least if its first piece does.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.warm: list[int] = []  # The first place of each name that the warm-up may have left.
        self.following = array("q")  # The next place of the same name, or -1.
        self.sizes = array("q")
        self.counts = array("q")  # 1 at the first place of a request, and 0 at its others.
        self._latest: dict[bytes, int] = {}
        # Of a name that expires: when it was last asked for, and last fetched without evictions.
        self._times: dict[bytes, tuple[float, float]] = {}
        self._firsts = array("q")  # With expiry, the first place of each place's name.
        self._fetched = bytearray()
        self._busy: set[int] = set()  # The first places of names that expired within a short gap.
        workload = scenario.workload
        self._expires, self._start_s = workload.expires, workload.warmup_s
        for time_s, _, name in workload.requests():
            info = workload.object_of(name)
            for at, piece in enumerate(info.pieces or (name,)):
                if time_s < self._start_s:
                    self._latest[piece] = -1
                    continue
                size = workload.object_of(piece).size if info.pieces else info.size
                self._add(piece, time_s, info.usable_s())
                self.sizes.append(scenario.settings.run.payload_bytes if size < 0 else size)
                self.counts.append(not at)

    def _add(self, name: bytes, time_s: float, lifetime_s: float) -> None:
        place, previous = len(self.following), self._latest.get(name)
        if self._expires:
            self._firsts.append(place if previous in (None, -1) else self._firsts[previous or 0])
            asked_s, fetched_s = self._times.get(name, (self._start_s, self._start_s))
            fetched = previous is None or time_s - fetched_s >= lifetime_s
            self._times[name] = time_s, time_s if fetched else fetched_s
            self._fetched.append(fetched)
            if time_s - asked_s >= lifetime_s:
                previous = None
            elif fetched and previous is not None:
                self._busy.add(self._firsts[place])
        if previous == -1:
            self.warm.append(place)
        elif previous is not None:
            self.following[previous] = place
        self._latest[name] = place
        self.following.append(-1)

    def busy_objects(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The places of the busy objects, and those of them at which any cache must fetch."""
        busy = np.isin(np.asarray(self._firsts), list(self._busy))
        return busy, busy & np.asarray(self._fetched, np.bool_)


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
        in_store = held.pop(at, 0)
        missed += weights[at] - in_store
        used -= in_store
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
