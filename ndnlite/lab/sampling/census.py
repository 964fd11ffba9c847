"""What is known of every object without a simulation: its size, its title and its requests."""

from collections.abc import Iterator
from typing import Final

import numpy as np

from ndnlite.lab.inputs.logs.storage.spool import Records, Spool
from ndnlite.lab.inputs.workloads import Workload
from ndnlite.lab.inputs.workloads.stream import DEMAND, Floats, Integers

BANDS: Final = 128  # Of popularity.
BANDS_PER_DOUBLING: Final = 3

_BLOCK_ROWS: Final = 2**18


def band_of(requests: Integers) -> Integers:
    return (BANDS_PER_DOUBLING * np.log2(np.maximum(requests, 1))).astype(np.int64)


class Census:
    """One pass over the workload, into a table on disk."""

    def __init__(self, workload: Workload) -> None:
        self._table = Spool(DEMAND)
        # By band of requests, warm-up included: the objects, their requests and their bytes.
        self._bands = np.zeros((3, BANDS))
        for block in workload.demand():
            self._table.append(block)
            bands = band_of(block["requests"])
            for row, weights in enumerate((None, block["requests"], block["size"])):
                self._bands[row] += np.bincount(bands, weights, BANDS)

    def __len__(self) -> int:
        return len(self._table)

    def blocks(self) -> Iterator[Records]:
        """Arrays of DEMAND with one record for each object."""
        return self._table.blocks(_BLOCK_ROWS)

    def turnover(self, capacity: float, in_bytes: bool) -> float:
        """The requests that give an object a chance of 1 - 1/e to be in an LRU store of that size.

        This is Che's characteristic time, as a count.
        """
        objects, requests, size = self._bands
        mean, room = requests / np.maximum(objects, 1), size if in_bytes else objects
        low, high = 1e-3, 1e15
        for _ in range(40):
            middle = (low * high) ** 0.5
            low, high = (
                (middle, high) if room @ presence(mean, middle) > capacity else (low, middle)
            )
        return float(low)


def presence(requests: Integers | Floats, turnover: float) -> Floats:
    """Each object's chance to be in a store."""
    chances: Floats = -np.expm1(-requests / turnover)
    return chances
