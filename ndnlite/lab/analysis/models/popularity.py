"""A catalogue in classes of objects of nearly equal popularity, so that its size costs nothing."""

from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ndnlite.errors import InputError
from ndnlite.lab.inputs.popularity import zipf_weights

Floats = NDArray[np.float64]

MAX_OBJECTS: Final = 10**7
MAX_ALPHA: Final = 10
_STEP: Final = 1.12  # Within a class, neither rank nor popularity varies by more than this factor.
_NEGLIGIBLE: Final = 1e-18


@dataclass(frozen=True)
class Popularity:
    """The classes, most popular first."""

    counts: Floats  # Of objects.
    shares: Floats  # Of all requests, for one object of the class.

    @classmethod
    def of(cls, weights: ArrayLike) -> "Popularity":
        """From one weight for each object, such as its number of requests, in any order."""
        shares = np.sort(np.asarray(weights, np.float64).ravel())[::-1]
        if not 1 <= len(shares) <= MAX_OBJECTS:
            raise InputError(f"give the popularity of 1 to {MAX_OBJECTS:,} objects")
        if not (np.isfinite(shares).all() and shares[-1] >= 0 and shares[0] > 0):
            raise InputError("popularities are finite, 0 or more, and not all 0")
        shares = np.maximum(shares / shares[0], _NEGLIGIBLE)
        rising, starts = -shares, [0]
        while True:
            faded = int(rising.searchsorted(rising[starts[-1]] / _STEP, "right"))
            end = min(faded, int(starts[-1] * _STEP) + 1)
            if end >= len(shares):
                break
            starts.append(end)
        counts = np.diff(starts, append=len(shares)).astype(np.float64)
        return cls(counts, np.add.reduceat(shares, starts) / counts / shares.sum())

    @classmethod
    def zipf(cls, objects: int, alpha: float) -> "Popularity":
        if not (1 <= objects <= MAX_OBJECTS and 0 <= alpha <= MAX_ALPHA):
            raise InputError(
                f"objects is from 1 to {MAX_OBJECTS:,}, and alpha from 0 to {MAX_ALPHA}"
            )
        return cls.of(zipf_weights(objects, alpha))

    @property
    def starts(self) -> Floats:
        """How many objects rank above each class."""
        return np.cumsum(self.counts) - self.counts

    def best_static(self, capacity: int) -> float:
        """The hit ratio of the most popular objects, which no policy beats on average."""
        return float(np.clip(capacity - self.starts, 0, self.counts) @ self.shares)

    def rotation(self, shift: float) -> Floats:
        """`[old, new]` counts the objects that change class so when each falls in rank by a
        share of the catalogue, and the last become the first (thesis, 6.5)."""
        total = self.counts.sum()
        moved = np.zeros((len(self.counts), len(self.counts)))
        for places in round(shift * total), round(shift * total) - total:
            low = (self.starts + places)[:, None]
            high = low + self.counts[:, None]
            overlap = np.minimum(high, self.starts + self.counts) - np.maximum(low, self.starts)
            moved += np.maximum(overlap, 0)
        return moved

    def reshuffle(self) -> Floats:
        """As `rotation`, when the new ranking has nothing to do with the old."""
        moved: Floats = np.outer(self.counts, self.counts) / self.counts.sum()
        return moved
