"""The k-product capacitated facility location problem, with users summed by site."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ndnlite.lab.planning.network import Bools
from ndnlite.lab.solver import Floats, Ints


@dataclass(frozen=True)
class Problem:
    """What the video planner must place in one period: demand, costs and limits by site."""

    demand: Ints  # [video, site]: requests
    cost: Floats  # [site, server], the PoP last; infinite where the server may not be used
    storage: Ints  # [site]: videos
    capacity: Ints  # [site]: requests
    push_cost: Floats  # [video, site]


@dataclass(frozen=True)
class Placement:
    """A solver's answer: the videos at each site, and the server of each request."""

    stored: Bools  # [video, site]
    selection: Ints  # rows of a video, a site, a server, and the requests that go there
    cost: float


class Cheapest:
    """Finds, for every video and site at once, the least `value[site, server]` among the holders.

    The holders are packed eight to a byte, and each byte is looked up in a table.
    """

    def __init__(self, value: Floats) -> None:
        self._tables = []
        for first in range(0, len(value), 8):
            table = value[None, :, -1]
            for holder in range(first, min(first + 8, len(value))):
                table = np.vstack([table, np.minimum(table, value[:, holder])])
            self._tables.append(table)

    def __call__(self, packed: NDArray[np.uint8]) -> Floats:
        least: Floats = self._tables[0].take(packed[:, 0], axis=0)
        for byte in range(1, len(self._tables)):
            np.minimum(least, self._tables[byte].take(packed[:, byte], axis=0), out=least)
        return least


def pack(stored: Bools) -> NDArray[np.uint8]:
    return np.packbits(stored, axis=1, bitorder="little")
