"""One cache, and the three structures of k caches that the thesis compares (5.5)."""

import math
from typing import Final

import numpy as np
from scipy.optimize import brentq

from ndnlite.errors import InputError
from ndnlite.lab.analysis.models.network import Cache, forecast
from ndnlite.lab.analysis.models.popularity import Popularity
from ndnlite.lab.analysis.models.timeline import Timeline

MAX_REQUESTS: Final = 10**12
MAX_CAPACITY: Final = 10**8
MAX_K: Final = 100


def _check(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} is from {low:,} to {high:,}, not {value}")


def default_period(capacity: int) -> int:
    """A number of requests in which LRU settles."""
    return max(100_000, 100 * capacity)


def lru_hit_ratio(popularity: Popularity, capacity: int) -> float:
    """Che's approximation (Che, Tung and Wang, 2002) for an LRU cache in its steady state."""
    _check("capacity", capacity, 0, MAX_CAPACITY)
    return che(popularity, capacity)


def che(popularity: Popularity, capacity: int) -> float:
    """The steady hit ratio, if an object stays for a fixed time after its last request."""
    counts, shares = popularity.counts, popularity.shares
    if not 0 < capacity < counts.sum():
        return float(capacity > 0)

    def excess(log_time: float) -> float:
        return float(counts @ -np.expm1(-shares * np.exp(log_time))) - capacity

    time = np.exp(brentq(excess, -1, 100))
    return float((counts * shares) @ -np.expm1(-shares * time))


def lrfu_hit_ratio(
    popularity: Popularity,
    capacity: int,
    gamma: float,
    *,
    warmup_requests: int | None = None,
    requests: int | None = None,
    shift: float = 0.0,
) -> float:
    """The mean hit ratio over `requests`, of a cache that started empty before its warm-up.

    Gamma is per request. After the warm-up, the least popular `shift` of the objects become the
    most popular.
    """
    warmup = default_period(capacity) if warmup_requests is None else warmup_requests
    measured = default_period(capacity) if requests is None else requests
    _check("capacity", capacity, 0, MAX_CAPACITY)
    _check("gamma", gamma, 0, math.inf)
    _check("warmup_requests", warmup, 0, MAX_REQUESTS)
    _check("requests", measured, 1, MAX_REQUESTS)
    _check("shift", shift, 0, 1)
    timeline = Timeline.of(warmup, measured, {0: popularity.rotation(shift)} if shift else {})
    return forecast(popularity, timeline, {"": Cache(capacity, 1, None, (gamma,))})[""].hits


def structures(popularity: Popularity, capacity: int, k: int) -> dict[str, float]:
    """The steady hit ratio of k LRU caches, each with as many clients, arranged in three ways."""
    _check("capacity", capacity, 0, MAX_CAPACITY)
    _check("k", k, 1, MAX_K)
    chain = {str(i): Cache(capacity, 1 / k, str(i - 1) if i else None) for i in range(k)}
    series = forecast(popularity, Timeline.of(MAX_REQUESTS, MAX_REQUESTS, {}), chain)
    return {
        "parallel": che(popularity, capacity),
        "series": sum(cache.hits for cache in series.values()),
        "cooperative": che(popularity, k * capacity),
    }
