"""Play the actual requests against a placement or against cooperative LRU caches.

Unlike the optimisation, this counts each repository's sessions moment by moment.
"""

import heapq
from collections import OrderedDict
from collections.abc import Container, Sequence

import numpy as np

from ndnlite.lab.planning.video.problem import Bools
from ndnlite.lab.planning.video.sites import Sites
from ndnlite.lab.planning.video.trace import Requests
from ndnlite.lab.solver import Ints


class Repositories:
    """A request goes to the first holder in its site's group that has a session free."""

    def __init__(self, sites: Sites, *, by_cost: bool) -> None:
        self._sites = sites
        self._pop = len(sites.names)
        self._sessions = sites.sessions.tolist()
        self._ends: list[list[float]] = [[] for _ in sites.names]
        self._caches: list[OrderedDict[int, None]] = [OrderedDict() for _ in sites.names]
        self._order = []
        for cost, km in zip(sites.cost, sites.km, strict=True):
            usable = cost[:-1] <= cost[-1] if by_cost else np.isfinite(cost[:-1])
            ranked = np.argsort((cost if by_cost else km)[:-1], kind="stable")
            self._order.append(ranked[usable[ranked]].tolist())

    def play_placement(self, requests: Requests, stored: Bools) -> Ints:
        """[site, server]: the requests served."""
        holdings = [set(np.flatnonzero(column).tolist()) for column in stored.T]
        served = np.zeros(self._sites.cost.shape, dtype=np.int64)
        for start_s, end_s, site, video in _rows(requests):
            served[site, self._serve(holdings, start_s, end_s, site, video)] += 1
        return served

    def play_lru(self, requests: Requests) -> Ints:
        """[site, server]. A site caches what its own users ask for, wherever it came from."""
        storage = self._sites.storage.tolist()
        served = np.zeros(self._sites.cost.shape, dtype=np.int64)
        for start_s, end_s, site, video in _rows(requests):
            server = self._serve(self._caches, start_s, end_s, site, video)
            served[site, server] += 1
            if server != self._pop:
                self._caches[server].move_to_end(video)
            own = self._caches[site]
            own[video] = None
            own.move_to_end(video)
            if len(own) > storage[site]:
                own.popitem(last=False)
        return served

    def _serve(
        self,
        holdings: Sequence[Container[int]],
        start_s: float,
        end_s: float,
        site: int,
        video: int,
    ) -> int:
        for server in self._order[site]:
            if video in holdings[server]:
                ends = self._ends[server]
                while ends and ends[0] <= start_s:
                    heapq.heappop(ends)
                if len(ends) < self._sessions[server]:
                    heapq.heappush(ends, end_s)
                    return int(server)
        return self._pop


def _rows(requests: Requests) -> "zip[tuple[float, float, int, int]]":
    return zip(
        requests.start_s.tolist(),
        requests.end_s.tolist(),
        requests.site.tolist(),
        requests.video.tolist(),
        strict=True,
    )
