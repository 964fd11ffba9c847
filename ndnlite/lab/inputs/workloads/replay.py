"""Which requests reach the origin however much is stored."""

from collections.abc import Iterable
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from ndnlite.lab.inputs.logs.expiry import Unlimited
from ndnlite.lab.inputs.logs.storage.spool import Records

# A request, or one piece of it. `share` is its part of the request.
FETCH: Final = np.dtype(
    [("time", "<f8"), ("key", "<u8"), ("name", "<u8"), ("size", "<i8")]
    + [("lifetime", "<f4"), ("share", "<f4"), ("edge", "<i4")]
)
Flags = NDArray[np.bool_]

_SCATTER: Final = np.uint64(0x9E3779B97F4A7C15)


def at_cache(keys: NDArray[np.uint64], caches: NDArray[Any]) -> NDArray[np.uint64]:
    """A key for each object's copy in each cache."""
    return keys + caches.astype(np.uint64) * _SCATTER


class Replay:
    """Caches without limit: one for all edges, and one at each. It takes 16 bytes for each copy."""

    def __init__(self, blocks: Iterable[Records]) -> None:
        """`blocks` are all that `misses` will be given."""
        seen = [[np.empty(0, np.uint64)] for _ in range(2)]
        for block in blocks:
            for own, keys in zip(seen, self._keys(block), strict=True):
                own.append(keys.copy())
                if sum(map(len, own)) > 2 * len(own[0]) + 2**20:
                    own[:] = [np.unique(np.concatenate(own))]
        self._known = [np.unique(np.concatenate(own)) for own in seen]
        self._caches = [Unlimited(len(keys)) for keys in self._known]

    @staticmethod
    def _keys(block: Records) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
        return block["key"], at_cache(block["key"], block["edge"])

    def misses(self, block: Records) -> tuple[Flags, Flags]:
        """Which of the next FETCH records miss in the one cache, and which at their edge."""
        anywhere, at_edge = (
            cache.misses(known.searchsorted(keys), np.round(block["time"], 6), block["lifetime"])
            for cache, known, keys in zip(self._caches, self._known, self._keys(block), strict=True)
        )
        return anywhere, at_edge
