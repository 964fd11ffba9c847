"""One period's placement problem, and the arrays that the solvers make of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ndnlite.lab.planning.network import Bools, Network
from ndnlite.lab.planning.tenants.demand import ExpectedSessions
from ndnlite.lab.solver import Floats, Ints, relative_gap

# A solver's answer: server[film, edge], and a bound. It stores a film where it serves it from.
Selection = tuple[Ints, float]


@dataclass(frozen=True)
class Problem:
    """What the tenants' planner must place in one period, and within which leases."""

    network: Network
    demand: ExpectedSessions
    tenants: tuple[str, ...]
    leases: Floats  # [tenant], in the unit of the stores
    alpha: float
    held: Bools  # [film, router]: what the last plan stored
    migration_weight: float = 0.0


@dataclass(frozen=True)
class Placement:
    """A solver's answer for one period: which routers store each film, and which serve it."""

    stored: Bools  # [film, router]
    server: Ints  # [film, edge]: a router, or the origin
    objective: float  # weighted Mbit
    bound: float  # proven: no placement costs less
    solver: str

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


class Program:
    """The films that are in demand, in units of their mean size so that HiGHS sees numbers near 1.

    A watch is one link at one moment. Only watched links are constrained.
    """

    def __init__(self, problem: Problem, watches: Sequence[tuple[int, float]]) -> None:
        network, demand = problem.network, problem.demand
        catalog, volume = demand.catalog, demand.volume_mbit()
        self.origin = network.origin
        self.films = films = np.flatnonzero(volume.any(axis=1))  # Their numbers in the catalog.
        self.tenant, self.held = catalog.provider[films], problem.held[films]
        size_mbit, weight = catalog.size_mbit[films], catalog.weight[films]
        self.unit_mbit = float(size_mbit.mean()) if len(films) else 1.0
        self.volume: Floats = volume[films] / self.unit_mbit  # [film, edge]
        slot = float(weight.mean()) if len(films) else 1.0
        self.size: Floats = weight / slot
        # Nothing can use more than this, and it keeps an unlimited capacity finite.
        self.lease = np.minimum(problem.leases, weight.sum() * network.origin) / slot
        self.storage = np.minimum(network.room, weight.sum()) / slot
        if np.all(weight == weight[:1]):
            # Room for part of a film is no room, and saying so tightens the bound.
            self.lease, self.storage = np.floor(self.lease), np.floor(self.storage)

        cost = (1 - problem.alpha) * network.hops.astype(np.float64)  # [server, router], of a Mbit
        cost[network.origin] += problem.alpha
        self.cost: Floats = cost[:, network.edges].T  # [edge, server], the origin last
        bringing = np.outer(size_mbit / self.unit_mbit, cost[-1])
        self.opening: Floats = problem.migration_weight * bringing * ~self.held  # [film, router]
        self.load = np.zeros((*self.volume.shape, len(watches)))  # The share of the watched link.
        for watch, (link, time_s) in enumerate(watches):
            self.load[:, :, watch] = demand.rate_mbps(time_s)[films] / network.link_mbps[link]
        watched = network.crosses[[link for link, _ in watches]]
        self.crosses = watched.transpose(0, 2, 1)  # [watch, edge, server]


class Overloaded(Exception):
    """No selection fits the links. The argument is the watch that the best overloads most."""


def holders(server: Ints, origin: int) -> Bools:
    """[row, router]: the routers that occur in each row of `server`."""
    used = np.zeros((len(server), origin + 1), dtype=bool)
    np.put_along_axis(used, server, True, axis=1)
    return used[:, :origin]
