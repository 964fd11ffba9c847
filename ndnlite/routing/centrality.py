"""Betweenness centrality by hop count (Brandes, 2001). The daemon may not import networkx."""

from collections import deque

from ndnlite.routing.paths import Links


def betweenness(links: Links) -> dict[str, float]:
    """How many pairs' shortest paths cross each router, with each pair shared among its paths."""
    neighbours = {name: tuple(row) for name, row in links.items()}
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
