"""Which requests reach the origin however much is stored."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from ndnlite.lab.inputs.logs.expiry import Unlimited
from ndnlite.lab.inputs.logs.storage.spool import Records, Spool

# A request, or one piece of it. `request` is the request's place in its block, and `share` the
# piece's part of it.
FETCH: Final = np.dtype(
    [("time", "<f8"), ("key", "<u8"), ("name", "<u8"), ("size", "<i8")]
    + [("lifetime", "<f4"), ("share", "<f4"), ("edge", "<i4"), ("request", "<i4")]
)
Flags = NDArray[np.bool_]

_REPLAYED_ROWS: Final = 2**15
_SCATTER: Final = np.uint64(0x9E3779B97F4A7C15)


def at_cache(keys: NDArray[np.uint64], caches: NDArray[Any]) -> NDArray[np.uint64]:
    """A key for each object's copy in each cache."""
    return keys + caches.astype(np.uint64) * _SCATTER


def _keys(block: Records) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
    return block["key"], at_cache(block["key"], block["edge"])


class Replay:
    """Plays blocks of FETCH through caches without limit: one for all edges, and one at each.

    That takes 16 bytes of memory for each copy. The blocks and the outcome then lie on disk.
    """

    def __init__(self, blocks: Iterable[Records]) -> None:
        self._fetches, self._missed, self._ends = Spool(FETCH), Spool(np.dtype("u1")), [0]
        seen = [[np.empty(0, np.uint64)] for _ in range(2)]
        for block in blocks:
            self._fetches.append(block)
            self._ends.append(len(self._fetches))
            for own, keys in zip(seen, _keys(block), strict=True):
                own.append(keys.copy())
                if sum(map(len, own)) > 2 * len(own[0]) + 2**20:
                    own[:] = [_distinct(own)]
        known = list(map(_distinct, seen))
        caches = [Unlimited(len(keys)) for keys in known]
        for block in self._fetches.blocks(_REPLAYED_ROWS):
            times_s = np.round(block["time"], 6)
            anywhere, at_edge = (
                cache.misses(_places(among, keys), times_s, block["lifetime"]).view("u1")
                for cache, among, keys in zip(caches, known, _keys(block), strict=True)
            )
            self._missed.append(anywhere + 2 * at_edge)

    def __iter__(self) -> Iterator[tuple[Records, Flags, Flags]]:
        """Each block, with the rows that miss in the one cache, and those that do at their edge."""
        for start, stop in pairwise(self._ends):
            missed = self._missed.read(start, stop)
            yield self._fetches.read(start, stop), missed & 1 > 0, missed > 1


def _distinct(parts: list[NDArray[np.uint64]]) -> NDArray[np.uint64]:
    """Several times faster than `np.unique`, which hashes."""
    keys = np.sort(np.concatenate(parts))
    return np.delete(keys, np.flatnonzero(keys[1:] == keys[:-1]))


def _places(among: NDArray[np.uint64], keys: NDArray[np.uint64]) -> NDArray[np.intp]:
    """Searching in order spares most of the processor's cache misses."""
    order, places = keys.argsort(), np.empty(len(keys), np.intp)
    places[order] = among.searchsorted(keys[order])
    return places
