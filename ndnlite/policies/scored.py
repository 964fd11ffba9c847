"""Policies that evict the lowest score, in amortised logarithmic time per request."""

import math
from heapq import heapify, heappop, heappush, heapreplace
from random import Random

from ndnlite.policies.base import Policy


class _Scored(Policy):
    """Scores only rise, so a hit leaves the heap alone: an old entry is mended when on top."""

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self.requests = 0
        self._scores: dict[bytes, tuple[float, int]] = {}
        self._heap: list[tuple[float, int, bytes]] = []

    def first_score(self, now: float) -> float:
        return 1.0

    def next_score(self, score: float, now: float) -> float:
        return score + 1.0

    def insert(self, key: bytes, now: float) -> None:
        self.requests += 1
        score = self.first_score(now)
        self._scores[key] = (score, self.requests)
        heappush(self._heap, (score, self.requests, key))

    def touch(self, key: bytes, now: float) -> None:
        self.requests += 1
        self._scores[key] = (self.next_score(self._scores[key][0], now), self.requests)

    def remove(self, key: bytes) -> None:
        del self._scores[key]
        if self._heap[0][2] == key:
            heappop(self._heap)
        elif len(self._heap) > 2 * len(self._scores) + 16:
            self._heap = [(score, stamp, held) for held, (score, stamp) in self._scores.items()]
            heapify(self._heap)

    def victim(self) -> bytes:
        while True:
            _, stamp, key = self._heap[0]
            if key not in self._scores:
                heappop(self._heap)
                continue
            score, latest = self._scores[key]
            if latest == stamp:
                return key
            heapreplace(self._heap, (score, latest, key))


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
