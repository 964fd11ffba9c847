"""Playing requests against a placement, or against the planners' baseline of LRU caches."""

import heapq
import math
from collections.abc import Container, Sequence

import numpy as np
from cachetools import LRUCache

from ndnlite.lab.planning.demand import Sessions
from ndnlite.lab.planning.network import Network
from ndnlite.lab.solver import Floats, Ints


class Servers:
    """The routers as servers of a replay, each with a limit on its sessions.

    A request goes to the first router in its edge's `order` that has it and a session free.
    """

    def __init__(self, network: Network, order: list[list[int]], sessions: Floats | None) -> None:
        self._origin, self._edges, self._order = network.origin, network.edges.tolist(), order
        self._sessions = [math.inf] * network.origin if sessions is None else sessions.tolist()
        self._ends: list[list[float]] = [[] for _ in network.routers]

    def play(self, requests: Sessions, holdings: Sequence[Container[int]]) -> Ints:
        """The server of each request, given the packets that each router holds."""
        return np.array([self._serve(holdings, *row) for row in _rows(requests)], dtype=np.int64)

    def play_lru(self, requests: Sessions, weight: Floats, room: Floats, on_path: bool) -> Ints:
        """The edge keeps what it fetched. With `on_path`, so does each router that was asked."""
        weights, servers = weight.tolist(), []
        caches = [LRUCache[int, float](limit * (1 + 1e-9), float) for limit in room.tolist()]
        for start_s, end_s, edge, packet in _rows(requests):
            servers.append(server := self._serve(caches, start_s, end_s, edge, packet))
            if server != self._origin:
                caches[server].get(packet)  # Reading it makes it the most recent.
            for router in self._order[edge] if on_path else (self._edges[edge],):
                if router == server:
                    break
                if weights[packet] <= caches[router].maxsize:
                    caches[router][packet] = weights[packet]
        return np.array(servers, dtype=np.int64)

    def _serve(
        self, held: Sequence[Container[int]], start_s: float, end_s: float, edge: int, packet: int
    ) -> int:
        for server in self._order[edge]:
            if packet in held[server]:
                ends = self._ends[server]
                while ends and ends[0] <= start_s:
                    heapq.heappop(ends)
                if len(ends) < self._sessions[server]:
                    heapq.heappush(ends, end_s)
                    return server
        return self._origin


def _rows(requests: Sessions) -> "zip[tuple[float, float, int, int]]":
    start_s, end_s, edge, _, packet = (column.tolist() for column in vars(requests).values())
    return zip(start_s, end_s, edge, packet, strict=True)


def upstream(network: Network) -> list[list[int]]:
    """For each edge, the routers on its way to the origin."""
    return [list(network.routes[network.origin][edge][:0:-1]) for edge in network.edges]


def fair_room(network: Network, total: float, unit: float = 1.0) -> Floats:
    """All of `total` for LRU, in whole units: evenly over the routers that requests pass."""
    room, given = network.room // unit, np.zeros(network.origin)
    left = min(total, network.room.sum()) // unit
    passed = {router for way in upstream(network) for router in way}
    for group in (passed, set(range(network.origin)) - passed):
        for done, router in enumerate(sorted(sorted(group), key=room.__getitem__)):
            given[router] = min(room[router], left // (len(group) - done))
            left -= given[router]
    return given * unit
