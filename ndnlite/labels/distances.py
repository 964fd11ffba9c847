"""The distance between each pair of routers, and what a labelling costs on it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ndnlite.errors import InputError

MAX_SITES: Final = 5000  # Memory grows with the square: about 1 GB here.

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]


class Distances(Mapping[str, Mapping[str, float]]):
    """`us[i, j]` is the one-way delay from i to j in whole microseconds, as routing counts it.

    Whole numbers add up exactly in a float, so ties are the routers' own ties.
    """

    def __init__(self, names: Sequence[str], us: ArrayLike) -> None:
        self.names = tuple(names)
        self.us: Floats = np.rint(np.asarray(us, np.float64))
        self.index = {name: place for place, name in enumerate(self.names)}

    @classmethod
    def from_links(cls, links: Mapping[str, Mapping[str, int]]) -> "Distances":
        """Shortest paths over a connected network."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        if len(links) > MAX_SITES:
            raise InputError(f"{len(links):,} routers are too many to label; at most {MAX_SITES:,}")
        index = {name: place for place, name in enumerate(links)}
        starts = [index[a] for a, row in links.items() for _ in row]
        ends = [index[b] for row in links.values() for b in row]
        costs = [float(cost) for row in links.values() for cost in row.values()]
        # A zero that is stored stays a link.
        us = dijkstra(csr_matrix((costs, (starts, ends)), shape=(len(links), len(links))))
        if np.isinf(us).any():
            raise InputError("the network is not connected")
        return cls(list(links), us)

    @cached_property
    def nearest(self) -> Ints:
        """Row i lists every router in the order of `rules.by_distance`: i, then nearest first."""
        by_name = np.array(sorted(range(len(self)), key=self.names.__getitem__), np.intp)
        keys = self.us.copy()
        np.fill_diagonal(keys, -1)
        return by_name[np.argsort(keys[:, by_name], axis=1, kind="stable")]

    def floor_us(self, k: int) -> Floats:
        """Each router's rainbow distance if its k - 1 nearest routers held the other labels."""
        floor: Floats = np.take_along_axis(self.us, self.nearest[:, :k], axis=1).sum(axis=1)
        return floor

    def owners(self, labels: Ints, k: int) -> Ints:
        """Every CRT: `[i, c]` is the router of label c that is nearest to i."""
        met = labels[self.nearest]
        table = np.empty((len(self), k), np.intp)
        # Walking inwards leaves the nearest router of each label written last.
        rows = np.arange(len(self))
        for rank in reversed(range(len(self))):
            table[rows, met[:, rank]] = self.nearest[:, rank]
        return table

    def reach_us(self, owners: Ints) -> Floats:
        """The distance from each router to each of its owners."""
        return np.take_along_axis(self.us, owners, axis=1)

    def __getitem__(self, name: str) -> dict[str, float]:
        """One row, built on demand and already sorted: all of them would take gigabytes."""
        row = self.index[name]
        order = self.nearest[row]
        names = map(self.names.__getitem__, order.tolist())
        return dict(zip(names, self.us[row, order].tolist(), strict=True))

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)
