"""The repositories, and what it costs one site to get a video from another or from the PoP."""

from collections.abc import Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np

from ndnlite.errors import InputError
from ndnlite.lab.solver import Floats, Ints

POP = "pop"
# A set of sites and two site numbers must fit in one 64-bit word.
MAX_SITES = 48


@dataclass(frozen=True)
class Link:
    ends: tuple[str, str]  # two sites, or a site and POP
    km: float
    link_class: str
    cost_per_km: float


@dataclass(frozen=True)
class Sites:
    """Servers are the sites in order, then the PoP."""

    names: tuple[str, ...]
    storage: Ints  # [site]: videos
    sessions: Ints  # [site]: streams that it can send at once
    push_cost: Floats  # [site]: of bringing it one video that it does not have
    cost: Floats  # [site, server]: of one request; infinite outside the cooperation group
    km: Floats  # [site, server]
    link_classes: tuple[str, ...]
    crossings: Ints  # [site, server, link class]: links of that class on the route

    @property
    def servers(self) -> tuple[str, ...]:
        return (*self.names, POP)


def build_sites(
    names: Sequence[str],
    storage: Sequence[int],
    sessions: Sequence[int],
    push_cost: Sequence[float],
    links: Sequence[Link],
    *,
    groups: bool,
) -> Sites:
    """Routes are the shortest in km, whatever they cost, and never pass through the PoP.

    A site with a link to the PoP uses it. With `groups`, a site may only ask the sites that are
    nearer to it than the PoP is.
    """
    count = len(names)
    if count > MAX_SITES:
        raise InputError(f"{count} sites are too many; the limit is {MAX_SITES}")
    graph = nx.Graph()
    graph.add_nodes_from([*names, POP])
    for link in sorted(links, key=lambda link: sorted(link.ends)):
        graph.add_edge(*link.ends, km=link.km, link=link)
    inside = graph.subgraph(names).copy()
    classes = tuple(sorted({link.link_class for link in links}))
    cost = np.full((count, count + 1), np.inf)
    km = cost.copy()
    crossings = np.zeros((count, count + 1, len(classes)), dtype=np.int64)
    for site, name in enumerate(names):
        routes = nx.single_source_dijkstra_path(inside, name, weight="km")
        if not nx.has_path(graph, name, POP):
            raise InputError(f"no path joins {name} and the PoP; add a link to {POP!r}")
        direct = graph.has_edge(name, POP)
        routes[POP] = [name, POP] if direct else nx.shortest_path(graph, name, POP, weight="km")
        for server, other in enumerate([*names, POP]):
            if other in routes:
                route = [graph.edges[hop]["link"] for hop in nx.utils.pairwise(routes[other])]
                km[site, server] = sum(link.km for link in route)
                cost[site, server] = sum(link.km * link.cost_per_km for link in route)
                for link in route:
                    crossings[site, server, classes.index(link.link_class)] += 1
    if groups:
        cost[:, :-1][(km[:, :-1] >= km[:, -1:]) & ~np.eye(count, dtype=bool)] = np.inf
    return Sites(
        names=tuple(names),
        storage=np.array(storage, dtype=np.int64),
        sessions=np.array(sessions, dtype=np.int64),
        push_cost=np.array(push_cost, dtype=np.float64),
        cost=cost,
        km=km,
        link_classes=classes,
        crossings=crossings,
    )
