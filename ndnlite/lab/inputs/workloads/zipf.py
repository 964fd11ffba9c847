"""Independent requests for objects of Zipf popularity."""

from bisect import bisect
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import Annotated, Final

import numpy as np
from msgspec import Meta

from ndnlite.lab.inputs.workloads import stream
from ndnlite.lab.inputs.workloads.media import MediaSettings
from ndnlite.lab.inputs.workloads.stream import Block, Floats

_BLOCK: Final = 8192
_MAX_READY_NAMES: Final = 200_000


class ZipfSettings(MediaSettings, tag="zipf", tag_field="kind"):
    """The keys of a workload of independent requests."""

    prefix: str = "/zipf"
    objects: stream.Items = 10_000
    alpha: stream.Alpha = 0.8
    rate: Annotated[float, Meta(gt=0, le=10**6)] = 1.0
    warmup_requests: Annotated[int, Meta(ge=0, le=10**12)] = 0
    requests: Annotated[int, Meta(ge=1, le=10**12)] = 10_000
    shift_at: stream.Shifts = []
    plateau: stream.Plateau | None = None
    half_life_hours: stream.HalfLife | None = None
    parts: Annotated[int, Meta(ge=1, le=10_000)] | None = None  # Prefixes, for origins to have.

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.segment_s is None) != (self.bitrates_mbps is None):
            raise ValueError("bitrates_mbps and segment_s give an object's size only together")
        if (self.warmup_requests + self.requests) / self.rate > stream.MAX_PERIOD_S:
            raise ValueError(f"at this rate the requests take over {stream.MAX_PERIOD_S:,} s")


class Zipf(stream.Synthetic):
    """Requests at random times, for objects whose popularity follows Zipf's law."""

    def __init__(self, settings: ZipfSettings, edges: int, seed: int) -> None:
        super().__init__(settings.prefix, settings, edges, seed)
        self._settings = settings
        if settings.parts:
            parts = range(settings.parts)
            self.prefixes = tuple(self.prefix + stream.numbered(b"part", part) for part in parts)
        self._rates = list(accumulate(settings.shares))[:-1]
        self.warmup_s = settings.warmup_requests / settings.rate
        self.measured_s = settings.requests / settings.rate
        self.expected_requests = settings.warmup_requests + settings.requests

    def _name(self, item: int) -> bytes:
        return self.prefixes[item % len(self.prefixes)] + stream.numbered(b"object", item)

    def rate_of(self, name: bytes) -> int:
        return bisect(self._rates, self.sizes.chance(name, b"rate"))

    def catalogue(self) -> tuple[int, int]:
        count = self._settings.objects
        mean = float(np.dot(self.sizes.means, self._settings.shares)) if self.sized else 0
        each = (self.size_of(self._name(item)) for item in range(count))
        return count, self.sizes.total(count, mean, each)

    def blocks(self) -> Iterator[Block]:
        settings = self._settings
        rng, shuffler = self.generator(0), self.generator(1)
        popularity = stream.zipf(settings.objects, settings.alpha, settings.plateau)
        shifts = [fraction * self.measured_s for fraction in settings.shift_at]
        ranking = stream.Ranking(shuffler.permutation(settings.objects), shifts, shuffler)
        name: Callable[[int], bytes] = self._name
        births = None
        if settings.half_life_hours:
            half_life_s = settings.half_life_hours * 3600
            births = stream.Births(settings.objects, half_life_s, -self.warmup_s, self.generator(2))
        elif settings.objects <= min(_MAX_READY_NAMES, self.expected_requests):
            name = [self._name(item) for item in range(settings.objects)].__getitem__
        for count, start_s, end_s in (
            (settings.warmup_requests, -self.warmup_s, 0.0),
            (settings.requests, 0.0, self.measured_s),
        ):
            for times in _arrivals(rng, count, start_s, end_s - stream.MARGIN_S):
                if births:
                    ranks, releases = births.draw(popularity, rng, times)
                    items = ranking.items(ranks, times) + releases * settings.objects
                else:
                    items = ranking.items(popularity.draw(rng, len(times)), times)
                edges = rng.integers(self.edges, size=len(times))
                yield times, edges.tolist(), list(map(name, items.tolist()))


def _arrivals(
    rng: np.random.Generator, count: int, start_s: float, end_s: float
) -> Iterator[Floats]:
    """A Poisson process, given that `count` arrivals fall in the period.

    Such times are exponential gaps scaled to fill the period. The gaps after a block matter only
    by their sum, which is one gamma variate.
    """
    while count:
        size = min(count, _BLOCK)
        count -= size
        sums = np.cumsum(rng.standard_exponential(size))
        times = start_s + sums * ((end_s - start_s) / (sums[-1] + rng.standard_gamma(count + 1)))
        start_s = times[-1]
        yield times
