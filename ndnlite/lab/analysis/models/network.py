"""A forest of caches, each of which sends its misses to its parent (thesis, 6.3 and 6.4)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Final

import numpy as np

from ndnlite.lab.analysis.models.caches import follow
from ndnlite.lab.analysis.models.popularity import Floats, Popularity
from ndnlite.lab.analysis.models.timeline import Timeline

LRU: Final = math.inf
_BATCH_CELLS: Final = 2_000_000  # Caches times steps times classes, which bounds the memory.
# Gammas this close to the best hit ratio count as equal, and the largest, which adapts soonest
# to a change, is taken.
_NEAR_BEST: Final = 0.995


@dataclass(frozen=True)
class Cache:
    """One cache of the modelled network, and where its requests come from and go to."""

    capacity: int
    clients: float  # The share of the network's requests that enter here.
    parent: str | None = None  # None next to an origin.
    gammas: tuple[float, ...] = (LRU,)  # With several, the one with the most hits is taken.
    tick: float = 0.0  # Gamma's unit of time, in network requests; 0 for the cache's own.


@dataclass(frozen=True)
class Forecast:
    """Shares of the network's requests in the measured period."""

    requests: float
    hits: float
    gamma: float


@dataclass(frozen=True)
class _Stream:
    rates: Floats  # [step, class]
    gaps: Floats  # [step]: the least time between two requests for an object.


def levels(caches: Mapping[str, Cache]) -> Iterator[list[str]]:
    """The leaves, then those that are leaves without them, and so on."""
    left = dict(caches)
    while left:
        parents = {cache.parent for cache in left.values()}
        yield [name for name in left if name not in parents]
        left = {name: cache for name, cache in left.items() if name in parents}


def decay(cache: Cache, gamma: float, request_rate: Floats) -> Floats:
    """Gamma per network request, at each step."""
    # One slot leaves no choice, and from ln 2 a request on, all past ones weigh less than the last.
    if cache.capacity == 1 or gamma >= (LRU if cache.tick else math.log(2)):
        return np.full(len(request_rate), LRU)
    return np.full(len(request_rate), gamma / cache.tick) if cache.tick else gamma * request_rate


def _misses(streams: list[_Stream], stored: Floats, windows: Floats) -> _Stream:
    """A child asks for an object only after a window without doing so, which makes a hit rarer.

    Martina, Garetto and Leonardi (arXiv 1307.6702) improve on Poisson arrivals in this spirit.
    """
    rates = np.zeros(stored.shape)
    for stream in streams:
        silence = stream.rates * np.minimum(stream.gaps, windows)[:, None]
        rates += stream.rates * np.clip((1 - stored) * np.exp(np.minimum(silence, 50)), 0, 1)
    return _Stream(rates, windows)


def forecast(
    popularity: Popularity, timeline: Timeline, caches: Mapping[str, Cache]
) -> dict[str, Forecast]:
    counts, steps = popularity.counts, len(timeline.steps)
    demand = np.tile(popularity.shares, (steps, 1))
    arriving: dict[str | None, list[_Stream]] = {name: [] for name in [*caches, None]}
    found: dict[str, Forecast] = {}

    def share(streams: list[_Stream]) -> float:
        return sum(float(timeline.weights @ stream.rates @ counts) for stream in streams)

    def settle(batch: list[str]) -> None:
        totals = {name: np.sum([s.rates for s in arriving[name]], axis=0) for name in batch}
        trials = [(name, gamma) for name in batch for gamma in sorted(caches[name].gammas)]
        history = follow(
            timeline,
            counts,
            np.array([totals[name] for name, _ in trials]),
            np.array([caches[name].capacity for name, _ in trials], np.float64),
            np.array([decay(caches[name], gamma, totals[name] @ counts) for name, gamma in trials]),
        )
        outcomes = zip(history.stored, history.windows, strict=True)
        for name in batch:
            cache, streams = caches[name], arriving.pop(name)
            missed = [_misses(streams, *one) for one in islice(outcomes, len(cache.gammas))]
            requests = share(streams)
            hits = [max(0.0, requests - share([stream])) for stream in missed]
            best = max(i for i, hit in enumerate(hits) if hit >= _NEAR_BEST * max(hits))
            found[name] = Forecast(requests, hits[best], sorted(cache.gammas)[best])
            if cache.parent is not None:
                arriving[cache.parent].append(missed[best])

    size = max(1, _BATCH_CELLS // demand.size // max(len(c.gammas) for c in caches.values()))
    for level in levels(caches):
        busy = []
        for name in level:
            cache = caches[name]
            if cache.clients:
                arriving[name].append(_Stream(cache.clients * demand, np.zeros(steps)))
            if cache.capacity and arriving[name]:
                busy.append(name)
            else:
                found[name] = Forecast(share(arriving[name]), 0.0, max(cache.gammas))
                arriving[cache.parent] += arriving.pop(name)
        for start in range(0, len(busy), size):
            settle(busy[start : start + size])
    return {name: found[name] for name in caches}
