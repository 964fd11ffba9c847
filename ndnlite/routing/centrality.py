"""Betweenness centrality by hop count (Brandes, 2001). The daemon may not import networkx."""

from collections import deque
from functools import lru_cache

from ndnlite.routing.paths import Links


def betweenness(links: Links, router: str) -> float:
    """How many pairs' shortest paths cross `router`, with each pair shared among its paths."""
    return _all(tuple((name, tuple(row)) for name, row in links.items()))[router]


@lru_cache(maxsize=1)  # In the simulator every router asks about the same map.
def _all(adjacency: tuple[tuple[str, tuple[str, ...]], ...]) -> dict[str, float]:
    neighbours = dict(adjacency)
    score = dict.fromkeys(neighbours, 0.0)
    for source in neighbours:
        hops, ways = {source: 0}, {source: 1}
        queue = deque([source])
        while queue:
            router = queue.popleft()
            for other in neighbours[router]:
                if other not in hops:
                    hops[other], ways[other] = hops[router] + 1, 0
                    queue.append(other)
                if hops[other] == hops[router] + 1:
                    ways[other] += ways[router]
        behind = dict.fromkeys(hops, 0.0)
        for router in reversed(hops):
            for other in neighbours[router]:
                if hops[other] == hops[router] - 1:
                    behind[other] += ways[other] / ways[router] * (1 + behind[router])
            if router != source:
                score[router] += behind[router] / 2
    return score
