"""Routers, their stores and links, and the routes that the routers themselves take."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps.topology import Link, Topology
from ndnlite.lab.solver import Floats, Ints
from ndnlite.routing import paths

Bools = NDArray[np.bool_]

ORIGIN = "origin"
KM_PER_MS = 200
MAX_ROUTERS = 200  # Where every route is needed.


@dataclass(frozen=True, eq=False)
class Network:
    """The routers, stores and routes that a planner places content on.

    Servers are the routers in order, then the origin.
    """

    topology: Topology
    ingress: Sequence[Link]  # From the origin, `a`, to each router that leads to it.
    edge_names: Sequence[str]
    capacity: ArrayLike  # By router, or one for all: packets or bytes, as the catalog says.
    mbps: Mapping[frozenset[str], float] = field(default_factory=dict)  # Overrides a link's own.

    @property
    def routers(self) -> tuple[str, ...]:
        return self.topology.routers

    @property
    def origin(self) -> int:
        return len(self.routers)

    @property
    def servers(self) -> tuple[str, ...]:
        return (*self.routers, self.ingress[0].a)

    @property
    def room(self) -> Floats:
        return np.full(self.origin, self.capacity, dtype=np.float64)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.servers)}

    @cached_property
    def edges(self) -> Ints:
        return np.array([self.index[name] for name in self.edge_names], dtype=np.int64)

    @cached_property
    def links(self) -> dict[tuple[int, int], Link]:
        """By their two ends, in each way that content flows."""
        index, inside = self.index, self.topology.links
        ways = {(index[link.a], index[link.b]): link for link in (*inside, *self.ingress)}
        return dict(sorted((ways | {(index[k.b], index[k.a]): k for k in inside}).items()))

    @cached_property
    def link_mbps(self) -> Floats:
        own = (self.mbps.get(frozenset((k.a, k.b)), k.bandwidth_mbps) for k in self.links.values())
        return np.array([mbps or math.inf for mbps in own])

    def link_name(self, link: int) -> str:
        return " -> ".join(self.servers[end] for end in [*self.links][link])

    @cached_property
    def delay_ms(self) -> Floats:
        """[edge, router], one way."""
        costs = self.topology.delays_us()
        found = (paths.distances(costs, [edge]) for edge in self.edge_names)
        return np.array([[far[router][0] / 1000 for router in self.routers] for far in found])

    @cached_property
    def routes(self) -> list[list[tuple[int, ...]]]:
        """[server][router]: the nodes that content passes, the server first; none if cut off."""
        if self.origin > MAX_ROUTERS:
            raise InputError(f"{self.origin} routers are too many; the limit is {MAX_ROUTERS}")
        found, costs = [], self.topology.delays_us()
        for server, name in enumerate(self.servers):
            outside = server == self.origin
            far = paths.distances(costs, [k.b for k in self.ingress] if outside else [name])
            route: dict[str, tuple[int, ...]] = {}
            for router in sorted(far, key=far.__getitem__):
                ways = paths.downhill(costs, far, router)
                before = route[ways[0][1]] if ways else (server,) * outside
                route[router] = (*before, self.index[router])
            found.append([route.get(router, ()) for router in self.routers])
        return found

    @cached_property
    def hops(self) -> Ints:
        """[server, router]: links inside the ISP, so the ingress link is not counted."""
        hops = np.array([[len(route) - 1 for route in own] for own in self.routes])
        hops[self.origin] -= 1
        return hops

    @cached_property
    def crosses(self) -> Bools:
        """[link, server, edge]"""
        number = {ends: at for at, ends in enumerate(self.links)}
        crosses = np.zeros((len(number), len(self.routes), len(self.edges)), dtype=bool)
        for server, edge in np.ndindex(crosses.shape[1:]):
            for ends in pairwise(self.routes[server][self.edges[edge]]):
                crosses[number[ends], server, edge] = True
        return crosses
