"""One cache without limit, in which objects are lost only when they expire."""

from array import array

import numpy as np
from numpy.typing import NDArray


class Unlimited:
    """Objects are numbered from 0. A copy is fresh while its age is below its lifetime."""

    def __init__(self, objects: int) -> None:
        self._fresh_until = array("d", [-np.inf]) * objects

    def misses(
        self,
        objects: NDArray[np.intp],
        times_s: NDArray[np.float64],
        lifetimes_s: NDArray[np.floating],
    ) -> NDArray[np.bool_]:
        """Which of the next requests go to the origin. A lifetime of 0 or less never hits."""
        fresh_until = self._fresh_until
        missed = np.zeros(len(objects), np.bool_)
        # Times are in microseconds at best, and their sums must not be off by a rounding.
        ends_s = np.round(times_s + lifetimes_s, 6)
        stale = np.flatnonzero(times_s >= np.frombuffer(fresh_until)[objects])
        found = []
        columns = stale, objects[stale], times_s[stale], ends_s[stale]
        for row, one, time_s, end_s in zip(*(column.tolist() for column in columns), strict=True):
            if time_s >= fresh_until[one]:
                fresh_until[one] = end_s
                found.append(row)
        missed[found] = True
        return missed


def misses(
    keys: NDArray[np.integer], times_s: NDArray[np.float64], lifetimes_s: NDArray[np.floating]
) -> NDArray[np.bool_]:
    """The same for all of a log's requests at once, in order of time, from an empty cache."""
    distinct, objects = np.unique(keys, return_inverse=True)
    return Unlimited(len(distinct)).misses(objects, times_s, lifetimes_s)
