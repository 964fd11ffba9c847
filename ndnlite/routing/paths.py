"""Shortest paths. Costs are whole microseconds, so every router finds the same ties."""

from collections.abc import Iterable, Iterator, Mapping
from heapq import heappop, heappush
from typing import Final

Links = Mapping[str, Mapping[str, int]]
Way = tuple[int, int, str]  # The cost, the number of hops, and the first of them.

_FAR: Final = 1 << 60


def microseconds(delay_ms: float) -> int:
    return round(delay_ms * 1000)


def distances(links: Links, sources: Iterable[str]) -> dict[str, tuple[int, int]]:
    """The cost and the hops from the nearest source to every router that can be reached.

    The hop count makes each step along a path strictly nearer, even over a link of cost 0.
    """
    return {router: (cost, hops) for router, (cost, hops, _) in tree(links, sources).items()}


def tree(links: Links, sources: Iterable[str]) -> dict[str, Way]:
    """As `distances`, with the first hop from the source; ties go to the lowest name."""
    return dict(spread(links, sources))


def spread(
    links: Links, sources: Iterable[str], backwards: bool = False
) -> Iterator[tuple[str, Way]]:
    """The routers of `tree`, nearest first, so that a search can stop when it has enough.

    With `backwards`, the hop is the router's own first one towards the source.
    """
    done: set[str] = set()
    best: dict[str, int] = {}
    heap = [(0, 0, "", source) for source in sorted(sources)]
    while heap:
        cost, hops, hop, router = heappop(heap)
        if router in done:
            continue
        done.add(router)
        yield router, (cost, hops, hop)
        for neighbour, step in links[router].items():
            if neighbour not in done and cost + step <= best.get(neighbour, _FAR):
                best[neighbour] = cost + step
                way = router if backwards else hop or neighbour
                heappush(heap, (cost + step, hops + 1, way, neighbour))


def rings(links: Links, router: str) -> Iterator[dict[str, Way]]:
    """`spread` from one router, with all those at the same cost together."""
    ring: dict[str, Way] = {}
    cost = 0
    for other, way in spread(links, [router]):
        if way[0] > cost:
            yield ring
            ring, cost = {}, way[0]
        ring[other] = way
    yield ring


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
