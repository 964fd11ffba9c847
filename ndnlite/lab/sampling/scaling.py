"""From a count over a sample's objects to that over all objects.

The requests for every object are known. The sample says only what a request costs at each
popularity, so it does not matter whether it happens to hold the hottest objects.
"""

import math
from dataclasses import dataclass
from typing import Final

import numpy as np

from ndnlite.lab.inputs.workloads.stream import Floats
from ndnlite.lab.sampling.census import BANDS, BANDS_PER_DOUBLING, band_of
from ndnlite.lab.sampling.draw import GROUPS
from ndnlite.lab.sampling.sample import Sample

_BANDS: Final = np.arange(BANDS)


@dataclass(frozen=True)
class Scaled:
    """A total for all objects that is estimated from a sample, and how uncertain it is."""

    totals: Floats  # From the whole sample, and then without each of its groups.
    doubt: float  # How far off the objects may be that are hotter than any in the sample.
    slope: float  # Of misses against the logarithm of the stores' size.


def scale(sample: Sample, counted: Floats, asked: Floats, whole: Floats, misses: bool) -> Scaled:
    """Each object has `counted` for its `asked`. `whole` is what all objects asked, by band.

    Beyond the hottest object of the sample a cost stays as it is, but the odds of `misses` fall
    with popularity, as they do in a FIFO store.
    """
    drawn = sample.drawn
    cells = drawn.groups.astype(np.int64) * BANDS + band_of(drawn.objects["measured"])
    ys, xs = (
        np.bincount(cells, weights, GROUPS * BANDS).reshape(GROUPS, BANDS)
        for weights in (np.where(asked > 0, counted, 0), asked)
    )
    # An object that asked nothing can still count, as when a scheme fetches it ahead.
    rest = np.bincount(drawn.groups, np.where(asked > 0, 0, counted), GROUPS) / sample.share
    groups = min(GROUPS, drawn.titles)
    ratios, beyond = _ratios(ys.sum(axis=0), xs.sum(axis=0), misses)
    totals = [ratios @ whole + rest.sum()]
    for group in range(groups):
        others = np.arange(GROUPS) != group
        own, _ = _ratios(ys[others].sum(axis=0), xs[others].sum(axis=0), misses)
        totals.append(own @ whole + rest[others].sum() * groups / (groups - 1))
    # Of a miss ratio that is 1 or 0 at the sample's hottest, little is left to doubt.
    last = ratios[max(beyond - 1, 0)]
    spread = np.abs(last - ratios[beyond:]) if misses else np.abs(ratios[beyond:])
    slope = _slope(np.clip(ratios, 0, 1), whole) if misses else 0.0
    return Scaled(np.array(totals), float(spread @ whole[beyond:]) / 2, slope)


def _slope(ratios: Floats, whole: Floats) -> float:
    """The hits that stores gain as the logarithm of their size grows by one, roughly.

    Under LRU they come from the objects that hit only at times. Under a policy that keeps the most
    popular, they come from as many objects again, each as popular as the last that is kept.
    """
    repeats = np.maximum(2.0 ** ((_BANDS + 0.5) / BANDS_PER_DOUBLING) - 1, 1)
    hits, hotter = (1 - ratios) @ whole, np.cumsum(whole[::-1])
    last = BANDS - 1 - min(int(hotter.searchsorted(hits)), BANDS - 1)
    by_rank = min((whole[last:] / repeats[last:]).sum() * repeats[last], hits)
    return float(max(ratios * (1 - ratios) @ whole, by_rank))


def _ratios(ys: Floats, xs: Floats, misses: bool) -> tuple[Floats, int]:
    """One for each band, and the first band that is beyond the sample."""
    known = np.flatnonzero(xs)
    if not len(known):
        return np.full(BANDS, 0.5 * misses), 0
    ratios, beyond = np.interp(_BANDS, known, ys[known] / xs[known]), int(known[-1]) + 1
    if misses and 0 < (last := ratios[-1]) < 1:
        hotter = 2.0 ** (np.arange(1, BANDS - beyond + 1) / BANDS_PER_DOUBLING)
        ratios[beyond:] = last / (last + (1 - last) * hotter)
    return ratios, beyond


def margin(values: Floats, share: float, doubt: float = 0.0, bias: float = 0.0) -> float:
    """Half of a 95% interval for `values[0]`: the jackknife's, with a further `doubt` that is
    independent of it, and room for a `bias` that every sample may have."""
    without = values[1:]
    groups = len(without)
    variance = (1 - share) * (groups - 1) * float(np.var(without))
    student = 1.96 + 2.7 / (groups - 1)  # Within 0.01 of Student's t from 10 groups on.
    return math.hypot(student * math.sqrt(variance), doubt) + bias
