"""The integer program of the thesis (3.2.2), with its optional bounds on distance and load."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

import numpy as np

from ndnlite.errors import InputError
from ndnlite.lab.defaults import TIME_LIMIT_S
from ndnlite.lab.solver import Model
from ndnlite.labels.distances import Distances, Ints

MAX_VARIABLES: Final = 500_000


@dataclass(frozen=True)
class Limits:
    """How long the solver may take, and what a labelling may ask of a router."""

    time_limit_s: float = TIME_LIMIT_S
    max_distance_ms: float | None = None  # One way, from a router to each of its owners.
    max_load: int | None = None  # How many other routers one owner serves.

    def allow(self, distances: Distances, owners: Ints) -> bool:
        return (
            self.max_distance_ms is None
            or distances.reach_us(owners).max() / 1000 <= self.max_distance_ms
        ) and (self.max_load is None or np.bincount(owners.ravel()).max() - 1 <= self.max_load)


@dataclass(frozen=True)
class Solved:
    """The best labelling that the solver found, and how much better one could be."""

    labels: Ints
    owners: Ints  # Under a bound on load, not always the nearest of their labels.
    bound_us: float  # No labelling within the limits costs less.


def exact(distances: Distances, k: int, limits: Limits, heuristic: Callable[[], Ints]) -> Solved:
    """The heuristic's labelling shrinks the program, and stands if nothing beats it in time."""
    usable = ~np.eye(len(distances), dtype=bool)
    if limits.max_distance_ms is not None:
        usable &= distances.us / 1000 <= limits.max_distance_ms
    if usable.sum() * k > MAX_VARIABLES:
        raise InputError(
            f"the exact program would have {usable.sum() * k:,} variables, over the limit of "
            f"{MAX_VARIABLES:,}; use local-search, or a tight --max-distance-ms"
        )
    start = heuristic()
    floor = float(distances.floor_us(k).sum())
    known = Solved(start, distances.owners(start, k), floor)
    cost = np.inf
    if limits.allow(distances, known.owners):
        cost = float(distances.reach_us(known.owners).sum())
    if cost == floor:
        return known
    # An owner that lies further beyond a router's k nearest than this cannot be in a better one.
    kth = np.take_along_axis(distances.us, distances.nearest[:, k - 1 : k], axis=1)
    asker, owner = np.nonzero(usable & (distances.us - kth < cost - floor))

    n, model = len(distances), Model()
    # Labels are interchangeable, so the t-th router of one group may keep to the first t + 1.
    allowed = np.ones((n, k))
    allowed[distances.nearest[distances.floor_us(k).argmax(), :k]] = np.tri(k)
    holds = model.variables((n, k), upper=allowed, integer=True)
    # In units of their common divisor, the solver can round its bound up.
    costs = distances.us[asker, owner]
    unit = int(np.gcd.reduce(costs.astype(np.int64))) or 1
    fetches = model.variables((len(asker), k), cost=costs[:, None] / unit, upper=1, integer=True)
    model.add(model.rows(n, lower=1, upper=1)[:, None], holds)  # 3.1
    served = model.rows((n, k), lower=1, upper=1)  # 3.2
    model.add(served, holds)
    model.add(served[asker], fetches)
    held = model.rows(fetches.shape, upper=0)  # 3.3
    model.add(held, fetches)
    model.add(held, holds[owner], -1)
    if limits.max_load is not None:
        load = model.rows((n, k), upper=0)
        model.add(load[owner], fetches)
        model.add(load, holds, -min(limits.max_load, n))
    solution = model.solve(limits.time_limit_s)

    bound = max(floor, min(cost, float(np.ceil(solution.bound - 1e-4)) * unit))
    if cost < np.inf and solution.objective * unit > cost - 0.5:
        return Solved(known.labels, known.owners, bound)
    labels = solution.require("labels").integers(holds).argmax(axis=1)
    owners = distances.owners(labels, k)
    if not limits.allow(distances, owners):
        pair, label = np.nonzero(solution.integers(fetches))
        owners[asker[pair], label] = owner[pair]
    return Solved(labels, owners, bound)
