"""The ISP's routers and links, and the fixed route from every server to every edge router."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ndnlite.errors import InputError
from ndnlite.lab.solver import Floats, Ints

Bools = NDArray[np.bool_]

ORIGIN = "origin"
MAX_ROUTERS = 200


@dataclass(frozen=True)
class Network:
    """Servers are the routers in order, then the origin. A link has one direction."""

    routers: tuple[str, ...]
    storage_mbit: Floats  # [router]
    edges: Ints  # [edge]: the routers at which requests arrive
    links: tuple[tuple[int, int], ...]  # (from, to), the way that content flows
    link_mbps: Floats  # [link]
    paths: tuple[tuple[tuple[int, ...], ...], ...]  # [server][edge]: nodes, server first
    crosses: Bools  # [link, server, edge]
    hops: Ints  # [server, router]: links inside the ISP, so the ingress link is not counted

    @property
    def origin(self) -> int:
        return len(self.routers)

    @property
    def servers(self) -> tuple[str, ...]:
        return (*self.routers, ORIGIN)

    @property
    def ingress(self) -> Bools:
        return np.array([source == self.origin for source, _ in self.links])

    def link_name(self, link: int) -> str:
        source, target = self.links[link]
        return f"{self.servers[source]} -> {self.servers[target]}"

    def cost(self, alpha: float) -> Floats:
        """[server, router]: the objective's weight on one Mbit sent from one to the other."""
        cost = (1 - alpha) * self.hops.astype(np.float64)
        cost[self.origin] += alpha
        return cost


def build_network(
    storage_mbit: Mapping[str, float],
    link_mbps: Mapping[tuple[str, str], float],
    ingress_mbps: Mapping[str, float],
    edges: Sequence[str],
) -> Network:
    """Route by hop count. Each link has its capacity in both directions.

    Among equal paths, the next hop towards the server is the router whose name sorts first.
    """
    routers = tuple(sorted(storage_mbit))
    if len(routers) > MAX_ROUTERS:
        raise InputError(f"{len(routers)} routers are too many; the limit is {MAX_ROUTERS}")
    index = {name: number for number, name in enumerate(routers)}
    origin = len(routers)
    capacity = {(origin, index[name]): mbps for name, mbps in ingress_mbps.items()}
    for (one, other), mbps in link_mbps.items():
        capacity[index[one], index[other]] = capacity[index[other], index[one]] = mbps
    links = tuple(sorted(capacity))
    onward: list[list[int]] = [[] for _ in range(origin + 1)]
    for source, target in links:
        onward[source].append(target)

    edge_routers = [index[name] for name in edges]
    link_index = {link: number for number, link in enumerate(links)}
    crosses = np.zeros((len(links), origin + 1, len(edges)), dtype=bool)
    hops = np.zeros((origin + 1, origin), dtype=np.int64)
    paths = []
    for server in range(origin + 1):
        tree = _paths_from(server, onward)
        for router, name in enumerate(routers):
            if router not in tree:
                raise InputError(f"no path joins {name} and {(*routers, ORIGIN)[server]}")
            hops[server, router] = len(tree[router]) - 1 - (server == origin)
        paths.append(tuple(tree[router] for router in edge_routers))
        for edge, path in enumerate(paths[-1]):
            for link in zip(path, path[1:], strict=False):
                crosses[link_index[link], server, edge] = True
    return Network(
        routers=routers,
        storage_mbit=np.array([storage_mbit[name] for name in routers], dtype=np.float64),
        edges=np.array(edge_routers, dtype=np.int64),
        links=links,
        link_mbps=np.array([capacity[link] for link in links], dtype=np.float64),
        paths=tuple(paths),
        crosses=crosses,
        hops=hops,
    )


def _paths_from(server: int, onward: list[list[int]]) -> dict[int, tuple[int, ...]]:
    paths: dict[int, tuple[int, ...]] = {server: (server,)}
    level = [server]
    while level:
        reached = []
        for node in level:
            for target in onward[node]:
                if target not in paths:
                    paths[target] = (*paths[node], target)
                    reached.append(target)
        level = sorted(reached)
    return paths
