"""The bill of LRU caches at the edges, in regions and before the origin, without a simulation.

Each tier's misses at all sizes come from one pass over the requests that reach it. A copy is taken
to expire as it would in a cache without limit, and an object too large for a cache still pushes
others back in it. So these figures lead a search, and a simulation has the last word.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import NDArray

from ndnlite.lab.analysis.stack import Floats, room_between
from ndnlite.lab.inputs.logs import expiry
from ndnlite.lab.inputs.logs.storage.spool import Records
from ndnlite.lab.inputs.workloads.replay import Flags, at_cache
from ndnlite.lab.inputs.workloads.trace import Trace
from ndnlite.lab.scenario.designs import Design

WANTED_ROWS: Final = 100_000
_MAX_ROWS: Final = 3 * WANTED_ROWS  # A few very popular objects can make a sample that long.

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Tier:
    """The requests that reach some caches, and the capacity with which each is a hit."""

    rows: Rows
    caches: Rows
    needs: Floats

    def misses(self, capacities: Floats) -> Rows:
        """`capacities` has one for each cache."""
        return self.rows[self.needs > capacities[self.caches]]


class Curves:
    """A log's requests for what may be stored, or those for a sample of its objects.

    The chance of an object to be in the sample grows with its size, so that the few large objects
    which make the bill are all in it. Each stands for as many objects as were passed over, in the
    caches and in the counts, as in SHARDS (Waldspurger et al., 2015).
    """

    def __init__(self, trace: Trace, edges: int) -> None:
        self._edges = edges
        self.unstorable = np.zeros(edges)  # Measured bytes that no cache may serve, at each edge.
        count = trace.expected_requests
        self._mean_bytes = max(1.0, trace.log.objects.requested_bytes / len(trace.log))
        self._share = WANTED_ROWS / count if count > WANTED_ROWS else np.inf
        self.rows = self._draw(fetches for fetches, _, _ in trace.replayed())
        self._weights = 1 / self._chances(self.rows)
        self.room: Floats = self._weights * self.rows["size"]  # What each takes in a cache.
        self._measured = self._weights * (self.rows["time"] >= 0)
        self.bytes: Floats = self._measured * self.rows["size"]
        self.requests: Floats = self._measured * self.rows["share"]
        self.edge: Rows = self.rows["edge"].astype(np.intp)
        self.at_edges = self.tier(np.arange(len(self.rows)), self.edge)

    def _chances(self, rows: Records) -> Floats:
        chances: Floats = np.minimum(self._share * (1 + rows["size"] / self._mean_bytes) / 2, 1)
        return chances

    def _is_drawn(self, rows: Records) -> Flags:
        return np.asarray(rows["key"] / 2.0**64 <= self._chances(rows))

    def _draw(self, blocks: Iterable[Records]) -> Records:
        taken: list[Records] = []
        for block in blocks:
            measured, storable = block["size"] * (block["time"] >= 0), block["lifetime"] > 0
            self.unstorable += np.bincount(block["edge"], measured * ~storable, self._edges)
            taken.append(block.compress(storable & self._is_drawn(block)))
            while sum(map(len, taken)) > _MAX_ROWS:
                self._share = min(self._share, 1) * 0.8
                taken = [rows.compress(self._is_drawn(rows)) for rows in taken]
        return np.concatenate(taken)

    def tier(self, rows: Rows, caches: Rows) -> Tier:
        """`rows` are in order of time, and `caches` says which cache each of them comes to."""
        order = np.argsort(caches, kind="stable")
        own = self.rows.take(rows[order])
        keys = at_cache(own["key"], caches[order])
        needs = np.empty(len(rows))
        needs[order] = np.where(
            expiry.misses(keys, np.round(own["time"], 6), own["lifetime"]),
            np.inf,
            room_between(keys, self.room[rows[order]]) + own["size"],
        )
        return Tier(rows, caches, needs)

    def catalogue(self, at_edges: bool = False) -> tuple[float, float]:
        """The bytes of the distinct objects, or of their copies at the edges, and the part of those
        that was first asked for in the last third of the requests."""
        keys = at_cache(self.rows["key"], self.edge) if at_edges else self.rows["key"]
        _, firsts = np.unique(keys, return_index=True)
        room = self.room[firsts]
        return float(room.sum()), float(room[3 * firsts >= 2 * len(keys)].sum() / (room.sum() or 1))

    def traffic(self) -> list[float]:
        """Each edge's share of the requests and of the bytes, averaged. A few large downloads
        would decide the latter alone."""
        each = (np.bincount(self.edge, own, self._edges) for own in (self.requests, self.bytes))
        requests, sizes = (own / (own.sum() or 1) for own in each)
        return list(map(float, (requests + sizes) / 2))

    def by_edge(self, rows: Rows) -> Floats:
        """The measured bytes of these requests, and of all that may not be stored."""
        return np.bincount(self.edge[rows], self.bytes[rows], self._edges) + self.unstorable


class Tree:
    """The way of a design's requests. Caches are numbered as `routers` are."""

    def __init__(self, curves: Curves, design: Design, origin_of: Mapping[str, str]) -> None:
        self._curves = curves
        self.parents = [design.parents.get(edge, edge) for edge in design.edges]
        upper = [*design.parents.values(), *design.shields]
        self.routers = list(dict.fromkeys([*design.edges, *upper]))
        number = {router: at for at, router in enumerate(self.routers)}
        # An edge that is also a cache of a higher tier has one store, which is counted there.
        self._is_edge_only = ~np.isin(np.arange(len(number)), [number[r] for r in upper])
        self._regional = np.array([number.get(design.parents.get(e, ""), -1) for e in design.edges])
        self._shield = np.array([number.get(origin_of[parent], 0) for parent in self.parents])

    def capacities(self, stores: Mapping[str, int]) -> Floats:
        return np.array([stores.get(router, 0) for router in self.routers], np.float64)

    def past_edges(self, capacities: Floats) -> Rows:
        return self._curves.at_edges.misses(capacities * self._is_edge_only)

    def regional_tier(self, rows: Rows) -> tuple[Tier, Rows]:
        """And the requests of edges that have no region, which pass it by."""
        caches = self._regional[self._curves.edge[rows]]
        return self._curves.tier(rows[caches >= 0], caches[caches >= 0]), rows[caches < 0]

    def shield_tier(self, rows: Rows) -> Tier:
        return self._curves.tier(rows, self._shield[self._curves.edge[rows]])
