"""Stack distances, from which one pass gives an LRU cache's misses at every size."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def room_between(keys: NDArray[np.uint64], room: Floats) -> Floats:
    """For each request, the room that the other objects take which were asked for since the last
    request for its key (Mattson et al., 1970). It is infinite for a key's first request."""
    order = np.argsort(keys, kind="stable")
    repeats = keys[order[1:]] == keys[order[:-1]]
    previous = np.full(len(keys), -1)
    previous[order[1:][repeats]] = order[:-1][repeats]
    ends = np.flatnonzero(previous >= 0)
    starts = previous[ends]
    so_far = np.cumsum(room)
    # All requests in between count, less those that repeat another of them.
    between = np.full(len(keys), np.inf)
    between[ends] = so_far[ends - 1] - so_far[starts] - _earlier_and_larger(starts, room[ends])
    return between


def _earlier_and_larger(values: NDArray[np.int64], weights: Floats) -> Floats:
    """For each value, the weight of those before it that are larger.

    Two values are compared at the highest bit in which they differ. Each round keeps the values
    that agree in all higher bits together and in their order, as a wavelet matrix does.
    """
    sums, places = np.zeros(len(values)), np.arange(len(values))
    for bit in reversed(range(int(values.max(initial=0)).bit_length())):
        high = values >> bit
        ones = (high & 1).astype(np.bool_)
        counted = weights * ones
        before = np.cumsum(counted) - counted
        opens = np.concatenate(([True], (high[1:] ^ high[:-1]) > 1))
        sums += (before - np.maximum.accumulate(before * opens)) * ~ones
        order = np.argsort(ones, kind="stable")
        values, weights, sums, places = values[order], weights[order], sums[order], places[order]
    found = np.empty(len(values))
    found[places] = sums
    return found
