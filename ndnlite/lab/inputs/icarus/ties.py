"""Making our routers choose as Icarus does between ways of the same length.

Icarus' real maps count hops, so most ways tie. Which are taken decides how many requests meet in
one cache, and can move a hit ratio by a point.
"""

from collections import Counter
from itertools import pairwise
from typing import Final

import networkx

from ndnlite.lab.inputs.icarus.maps import IcarusMap
from ndnlite.routing import paths

_ROUNDS: Final = 30  # Each adds at most a microsecond to a link.
_MAX_PAIRS: Final = 20_000

Ends = tuple[str, str]


def _icarus_ways(network: IcarusMap) -> dict[Ends, list[str]]:
    """From each receiver to each source. Icarus searches from the one that it lists later."""
    graph, hosts = network.graph, network.receivers + network.sources
    place = {node: at for at, node in enumerate(graph)}
    found = {h: networkx.single_source_dijkstra_path(graph, h, weight="delay_ms") for h in hosts}
    return {
        (user, source): found[user][source]
        if place[user] > place[source]
        else found[source][user][::-1]
        for user in network.receivers
        for source in network.sources
    }


def _links(way: list[str]) -> set[Ends]:
    return {(min(a, b), max(a, b)) for a, b in pairwise(way)}


def delays_ms(network: IcarusMap) -> dict[Ends, float]:
    """The links' delays, with microseconds added to those that Icarus' ways avoid.

    No lengths need make all its ways the shortest, so these are the best of some rounds.
    """
    links: dict[str, dict[str, int]] = {node: {} for node in network.graph}
    for a, b, delay_ms in network.graph.edges(data="delay_ms"):
        links[a][b] = links[b][a] = round(delay_ms * 1000)
    few = len(network.receivers) * len(network.sources) <= _MAX_PAIRS
    wanted = _icarus_ways(network) if few else {}
    best: tuple[int, dict[Ends, float]] | None = None
    for _ in range(_ROUNDS):
        wrong, blame = _astray(links, wanted)
        if best is None or wrong < best[0]:
            best = wrong, {(a, b): links[a][b] / 1000 for a, b in network.graph.edges}
        if not wrong:
            break
        for (a, b), count in blame.items():
            links[a][b] = links[b][a] = links[a][b] + (count > 0)
    assert best is not None
    return best[1]


def _astray(
    links: dict[str, dict[str, int]], wanted: dict[Ends, list[str]]
) -> tuple[int, Counter[Ends]]:
    """How many of our ways differ, and how much more often they take each link."""
    far = {source: paths.distances(links, [source]) for source in {end for _, end in wanted}}
    wrong, blame = 0, Counter[Ends]()
    for (user, source), theirs in wanted.items():
        ours = [user]
        while ours[-1] != source:
            ours.append(paths.downhill(links, far[source], ours[-1])[0][1])
        if ours != theirs:
            wrong += 1
            blame.update(_links(ours))
            blame.subtract(_links(theirs))
    return wrong, blame
