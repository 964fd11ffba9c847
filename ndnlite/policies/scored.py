"""Policies that evict the lowest score, in amortised logarithmic time per request."""

import math
from heapq import heappop, heappush, heapreplace
from random import Random

from ndnlite.policies.base import Policy
from ndnlite.policies.name_table import NameTable

_Heap = list[tuple[float, int, bytes]]


class _Scored(Policy):
    """Scores only rise, so a hit leaves the heap alone: an old entry is mended when on top."""

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self.requests = 0
        # Each key's score, its latest request, and the request that inserted it.
        self._scores: NameTable[tuple[float, int, int]] = NameTable()
        self._heap: _Heap = []
        self._old: _Heap = []  # A heap that was mostly of removed keys, and is being emptied.

    def first_score(self, now: float) -> float:
        return 1.0

    def next_score(self, score: float, now: float) -> float:
        return score + 1.0

    def insert(self, key: bytes, now: float) -> None:
        self.requests += 1
        score = self.first_score(now)
        self._scores.put(key, (score, self.requests, self.requests))
        heappush(self._heap, (score, self.requests, key))

    def touch(self, key: bytes, now: float) -> None:
        self.requests += 1
        score, _, inserted = self._scores[key]
        self._scores.put(key, (self.next_score(score, now), self.requests, inserted))

    def remove(self, key: bytes) -> None:
        self._scores.remove(key)
        if self._heap and self._heap[0][2] == key:
            heappop(self._heap)
        elif not self._old and len(self._heap) > 2 * len(self._scores) + 16:
            self._old, self._heap = self._heap, []
        for _ in range(min(4, len(self._old))):  # A few at a time, or a large store would stall.
            entry = self._old.pop()
            known = self._scores.get(entry[2])
            if known is not None and entry[1] >= known[2]:
                heappush(self._heap, entry)

    def victim(self) -> bytes:
        left = self.store_scale.max_spared
        while True:
            heap, old = self._heap, self._old
            if old and (not heap or old[0] < heap[0]):
                heap = old
            _, stamp, key = heap[0]
            known = self._scores.get(key)
            if known is None or stamp < known[2]:
                heappop(heap)
            elif known[1] == stamp:
                return key
            elif not left:
                self._scores.put(key, (heap[0][0], stamp, known[2]))  # So that it stays the victim.
                return key
            else:
                left -= 1
                heapreplace(heap, (known[0], known[1], key))


class Lfu(_Scored):
    """Least frequently used since it entered the store; the least recent among equals."""


class Lrfu(_Scored):
    """Least recently/frequently used (Lee et al., 2001; thesis, equation 6.1).

    The score is log(CRF) + gamma * t. It orders keys as their decayed CRF does, and does not
    change between requests.
    """

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self._gamma = 0.0
        self._unit_s = 0.0

    def setup(self, gamma: float = 0.001, clock: str = "requests") -> None:
        units_s = {"requests": 0.0, "seconds": 1.0, "minutes": 60.0}
        if gamma < 0:
            raise ValueError("gamma is 0 or more")
        if clock not in units_s:
            raise ValueError("clock is 'requests', 'seconds' or 'minutes'")
        self._gamma = gamma
        self._unit_s = units_s[clock]

    def first_score(self, now: float) -> float:
        return self._gamma * (now / self._unit_s if self._unit_s else float(self.requests))

    def next_score(self, score: float, now: float) -> float:
        fresh = self.first_score(now)
        return max(score, fresh) + math.log1p(math.exp(-abs(score - fresh)))
