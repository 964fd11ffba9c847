"""Algorithm 1 of the thesis, computed centrally."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice

from ndnlite.labels import rules
from ndnlite.routing import paths


def approx(distance: Mapping[str, Mapping[str, float]], k: int) -> dict[str, int]:
    """Label every router, given the distance between each pair and 1 <= k <= n."""

    def nearest(router: str) -> Iterator[tuple[str, float]]:
        row = distance[router]
        return ((other, row[other]) for other in rules.by_distance(router, row))

    return _approx(distance, nearest, k)


def approx_on_links(links: paths.Links, k: int) -> dict[str, int]:
    """The same labels for a connected network, looking no farther from a router than needed."""

    def nearest(router: str) -> Iterator[tuple[str, float]]:
        for ring in paths.rings(links, router):
            row = {other: way[0] for other, way in ring.items()}
            yield from ((other, row[other]) for other in rules.by_distance(router, row))

    return _approx(links, nearest, k)


def _approx(
    routers: Iterable[str], nearest: Callable[[str], Iterator[tuple[str, float]]], k: int
) -> dict[str, int]:
    groups, turns = {}, {}
    for router in routers:
        row = dict(islice(nearest(router), k))
        groups[router] = list(row)
        turns[router] = rules.turn(router, groups[router], row)
    order = sorted(turns, key=turns.__getitem__)
    labels: dict[str, int] = {}
    for router in order:
        labels |= rules.assign(groups[router], labels, k)
    for router in order:
        if router not in labels:
            met = (labels[j] for j, _ in nearest(router) if j in labels)
            labels[router] = rules.unseen(met, k)[0]
    return {router: labels[router] for router in groups}
