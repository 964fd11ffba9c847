"""Independent requests for objects of Zipf popularity."""

from collections.abc import Callable, Iterator
from typing import Annotated, Final

import numpy as np
from msgspec import Meta, Struct

from ndnlite.lab.inputs.workloads import stream
from ndnlite.lab.inputs.workloads.stream import Block, Floats

_BLOCK: Final = 8192
_MAX_READY_NAMES: Final = 200_000


class ZipfSettings(Struct, tag="zipf", tag_field="kind"):
    prefix: str = "/zipf"
    objects: stream.Items = 10_000
    alpha: stream.Alpha = 0.8
    rate: Annotated[float, Meta(gt=0, le=10**6)] = 1.0
    warmup_requests: Annotated[int, Meta(ge=0, le=10**12)] = 0
    requests: Annotated[int, Meta(ge=1, le=10**12)] = 10_000
    shift_at: stream.Shifts = []

    def __post_init__(self) -> None:
        if (self.warmup_requests + self.requests) / self.rate > stream.MAX_PERIOD_S:
            raise ValueError(f"at this rate the requests take over {stream.MAX_PERIOD_S:,} s")


class Zipf(stream.Synthetic):
    def __init__(self, settings: ZipfSettings, edges: int, seed: int) -> None:
        super().__init__(settings.prefix, edges, seed)
        self._settings = settings
        self.warmup_s = settings.warmup_requests / settings.rate
        self.measured_s = settings.requests / settings.rate
        self.expected_requests = settings.warmup_requests + settings.requests

    def _name(self, item: int) -> bytes:
        return self.prefix + stream.numbered(b"object", item)

    def blocks(self) -> Iterator[Block]:
        settings = self._settings
        rng, shuffler = self.generator(0), self.generator(1)
        popularity = stream.zipf(settings.objects, settings.alpha)
        shifts = [fraction * self.measured_s for fraction in settings.shift_at]
        ranking = stream.Ranking(shuffler.permutation(settings.objects), shifts, shuffler)
        name: Callable[[int], bytes] = self._name
        if settings.objects <= min(_MAX_READY_NAMES, self.expected_requests):
            name = [self._name(item) for item in range(settings.objects)].__getitem__
        for count, start_s, end_s in (
            (settings.warmup_requests, -self.warmup_s, 0.0),
            (settings.requests, 0.0, self.measured_s),
        ):
            for times in _arrivals(rng, count, start_s, end_s - stream.MARGIN_S):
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
