"""Shortest paths. Costs are whole microseconds, so every router finds the same ties."""

from collections.abc import Iterable, Mapping
from heapq import heappop, heappush

Links = Mapping[str, Mapping[str, int]]


def microseconds(delay_ms: float) -> int:
    return round(delay_ms * 1000)


def distances(links: Links, sources: Iterable[str]) -> dict[str, tuple[int, int]]:
    """The cost and the hops from the nearest source to every router that can be reached.

    The hop count makes each step along a path strictly nearer, even over a link of cost 0.
    """
    return {router: (cost, hops) for router, (cost, hops, _) in tree(links, sources).items()}


def tree(links: Links, sources: Iterable[str]) -> dict[str, tuple[int, int, str]]:
    """As `distances`, with the first hop from the source; ties go to the lowest name."""
    found: dict[str, tuple[int, int, str]] = {}
    heap = sorted([(0, 0, "", source) for source in sources])
    while heap:
        cost, hops, first, router = heappop(heap)
        if router in found:
            continue
        found[router] = (cost, hops, first)
        for neighbour, step in links[router].items():
            if neighbour not in found:
                heappush(heap, (cost + step, hops + 1, first or neighbour, neighbour))
    return found


def downhill(
    links: Links, far: Mapping[str, tuple[int, int]], router: str
) -> list[tuple[int, str]]:
    """The neighbours that are nearer than `router` in `far`, best first, with the cost by each.

    Forwarding to any of them, or to all, cannot loop.
    """
    ways = [
        (far[neighbour][0] + step, far[neighbour][1], neighbour)
        for neighbour, step in links[router].items()
        if far[neighbour] < far[router]
    ]
    return [(cost, neighbour) for cost, _, neighbour in sorted(ways)]
