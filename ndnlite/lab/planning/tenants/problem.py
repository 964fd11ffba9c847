"""One period's placement problem, and the arrays that the solvers make of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ndnlite.lab.planning.network import Bools, Network
from ndnlite.lab.planning.tenants.demand import Demand
from ndnlite.lab.solver import Floats, Ints, relative_gap


@dataclass(frozen=True)
class Problem:
    network: Network
    demand: Demand
    tenants: tuple[str, ...]
    leases: Floats  # [tenant], in the unit of the stores
    alpha: float
    held: Bools  # [film, router]: what the last plan stored
    migration_weight: float = 0.0


@dataclass(frozen=True)
class Placement:
    stored: Bools  # [film, router]
    server: Ints  # [film, edge]: a router, or the origin
    objective: float  # weighted Mbit
    bound: float  # proven: no placement costs less
    solver: str

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True)
class Program:
    """The films that are in demand, in units of their mean size so that HiGHS sees numbers near 1.

    A watch is one link at one moment. Only watched links are constrained.
    """

    films: Ints  # [film]: its number in the catalog
    unit_mbit: float
    size: Floats  # [film]
    tenant: Ints  # [film]
    volume: Floats  # [film, edge]
    cost: Floats  # [edge, server], the origin last
    opening: Floats  # [film, router]: the cost of bringing a copy there
    held: Bools  # [film, router]
    lease: Floats  # [tenant]
    storage: Floats  # [router]
    load: Floats  # [film, edge, watch]: the share of the link that it would take
    crosses: Bools  # [watch, edge, server]

    @property
    def origin(self) -> int:
        return len(self.storage)


@dataclass(frozen=True)
class Selection:
    """A solver's answer to a Program. It stores a film where it serves it from."""

    server: Ints  # [film, edge]
    bound: float


class Overloaded(Exception):
    """No selection fits the links. `watch` is the one that the best selection overloads most."""

    def __init__(self, watch: int) -> None:
        self.watch = watch


def make_program(problem: Problem, watches: Sequence[tuple[int, float]]) -> Program:
    network, demand = problem.network, problem.demand
    volume = demand.volume_mbit()
    films = np.flatnonzero(volume.any(axis=1))
    size_mbit = demand.catalog.size_mbit[films]
    unit_mbit = float(size_mbit.mean()) if len(films) else 1.0
    weight = demand.catalog.weight[films]
    slot = float(weight.mean()) if len(films) else 1.0
    # Nothing can use more than this, and it keeps an unlimited capacity finite.
    lease = np.minimum(problem.leases, weight.sum() * network.origin) / slot
    size, storage = weight / slot, np.minimum(network.room, weight.sum()) / slot
    if np.all(weight == weight[:1]):
        # Room for part of a film is no room, and saying so tightens the bound.
        lease, storage = np.floor(lease), np.floor(storage)

    cost = (1 - problem.alpha) * network.hops.astype(np.float64)  # [server, router], of one Mbit
    cost[network.origin] += problem.alpha
    held = problem.held[films]
    load = np.zeros((len(films), len(network.edges), len(watches)))
    for watch, (link, time_s) in enumerate(watches):
        load[:, :, watch] = demand.rate_mbps(time_s)[films] / network.link_mbps[link]
    return Program(
        films=films,
        unit_mbit=unit_mbit,
        size=size,
        tenant=demand.catalog.provider[films],
        volume=volume[films] / unit_mbit,
        cost=cost[:, network.edges].T,
        opening=problem.migration_weight * np.outer(size_mbit / unit_mbit, cost[-1]) * ~held,
        held=held,
        lease=lease,
        storage=storage,
        load=load,
        crosses=network.crosses[[link for link, _ in watches]].transpose(0, 2, 1),
    )


def holders(server: Ints, origin: int) -> Bools:
    """[row, router]: the routers that occur in each row of `server`."""
    used = np.zeros((len(server), origin + 1), dtype=bool)
    np.put_along_axis(used, server, True, axis=1)
    return used[:, :origin]
