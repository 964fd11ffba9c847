"""Plan period after period, and measure the plans on the requests that really came."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ndnlite.errors import JobError
from ndnlite.lab.defaults import TIME_LIMIT_S
from ndnlite.lab.planning.tenants import demand as predict
from ndnlite.lab.planning.tenants.check import violations
from ndnlite.lab.planning.tenants.demand import Catalog, Sessions
from ndnlite.lab.planning.tenants.network import Bools, Network
from ndnlite.lab.planning.tenants.problem import Placement, Problem
from ndnlite.lab.planning.tenants.replay import Traffic, join, measure, play_lru, share
from ndnlite.lab.planning.tenants.solve import Solver, solve
from ndnlite.lab.solver import Floats

Prediction = Literal["history", "perfect"]


@dataclass(frozen=True)
class Case:
    """Everything that an input file says."""

    network: Network
    catalog: Catalog
    trace: Sessions
    synthetic: bool
    tenants: tuple[str, ...]
    lease_mbit: Floats
    alpha: float
    migration_weight: float
    prediction: Prediction
    popularity_days: float
    start_s: float
    period_s: float
    periods: int


@dataclass(frozen=True)
class Migration:
    """Each new copy comes from the nearest router that had the film, or else from the origin."""

    copies: int
    from_origin: int
    ingress_mbit: float
    isp_mbit: float  # counted once for every link inside the ISP that it crosses


@dataclass(frozen=True)
class Period:
    start_s: float
    end_s: float
    placement: dict[str, tuple[str, ...]]  # router -> films
    # Edge router -> film -> router. A film that is not listed comes from the origin.
    selection: dict[str, dict[str, str]]
    predicted_demand: dict[str, dict[str, float]]  # edge router -> film -> viewings
    predicted_hit_ratio: float
    predicted_tenant_hit_ratio: dict[str, float]
    predicted_peak_mbps: float
    stored_mbit: dict[str, float]  # tenant -> the part of its lease that it uses
    migration: Migration
    objective: float
    bound: float
    gap: float
    solver: str
    solve_s: float
    actual: Traffic | None  # None if the trace ends before the period starts


@dataclass(frozen=True)
class TenantPlan:
    case: Case
    periods: tuple[Period, ...]
    # Both cover the periods that the trace reaches, and are None if there is none.
    actual: Traffic | None
    lru: Traffic | None


def plan_tenants(
    case: Case,
    solver: Solver = "auto",
    time_limit_s: float = TIME_LIMIT_S,
    *,
    progress: Callable[[str], None] = lambda line: None,
) -> TenantPlan:
    """The time limit is for each period."""
    network = case.network
    held = np.zeros((len(case.catalog.films), network.origin), dtype=bool)
    periods, played, servers = [], [], []
    for number in range(case.periods):
        start_s = case.start_s + number * case.period_s
        problem = period_problem(case, start_s, held)
        began = time.monotonic()
        placement = solve(problem, solver, time_limit_s)
        solve_s = time.monotonic() - began
        if broken := violations(problem, placement):
            raise JobError(f"the solver's plan failed the check, which is a bug: {broken[0]}")
        progress(f"period {number + 1} of {case.periods}: gap {placement.gap:.2%}, {solve_s:.1f} s")

        actual = None
        if start_s <= case.trace.start_s.max():
            sessions = case.trace.during(start_s, start_s + case.period_s)
            played.append(sessions)
            servers.append(placement.server[sessions.film, sessions.edge])
            actual = measure(
                network, case.catalog, case.tenants, sessions, servers[-1], case.period_s
            )
        periods.append(_period(case, problem, placement, start_s, solve_s, actual))
        held = placement.stored

    if not played:
        return TenantPlan(case, tuple(periods), None, None)
    duration_s = len(played) * case.period_s
    total = measure(
        network, case.catalog, case.tenants, join(played), np.concatenate(servers), duration_s
    )
    return TenantPlan(case, tuple(periods), total, _lru(case, case.start_s + duration_s))


def period_problem(case: Case, start_s: float, held: Bools) -> Problem:
    known = (case.catalog, len(case.network.edges), case.trace, start_s, start_s + case.period_s)
    if case.prediction == "perfect":
        demand = predict.perfect(*known)
    else:
        demand = predict.from_history(*known, case.popularity_days)
    return Problem(
        case.network, demand, case.tenants, case.lease_mbit, case.alpha, held, case.migration_weight
    )


def _lru(case: Case, end_s: float) -> Traffic:
    """The caches warm up on all of the trace before the first period."""
    before = case.trace.during(-np.inf, end_s)
    pieces, server = play_lru(case.network, case.catalog, case.lease_mbit, before)
    measured, server = pieces.during(case.start_s, end_s), server[pieces.end_s > case.start_s]
    return measure(case.network, case.catalog, case.tenants, measured, server, end_s - case.start_s)


def _migration(problem: Problem, stored: Bools) -> Migration:
    network = problem.network
    film, router = np.nonzero(stored & ~problem.held)
    size_mbit = problem.demand.catalog.size_mbit[film]
    from_origin = ~problem.held[film].any(axis=1)
    nearest = np.where(problem.held[film], network.hops[:-1, router].T, network.origin).min(axis=1)
    hops = np.where(from_origin, network.hops[-1, router], nearest)
    return Migration(
        len(film), int(from_origin.sum()), float(size_mbit @ from_origin), float(size_mbit @ hops)
    )


def _period(
    case: Case,
    problem: Problem,
    placement: Placement,
    start_s: float,
    solve_s: float,
    actual: Traffic | None,
) -> Period:
    network, catalog = case.network, case.catalog
    films, routers = catalog.films, network.routers
    edges = [routers[router] for router in network.edges]
    viewings = problem.demand.volume_mbit() / catalog.size_mbit[:, None]
    cached = placement.server != network.origin

    def by_tenant(values: Floats) -> Floats:
        return np.bincount(catalog.tenant, values, len(case.tenants)).astype(np.float64)

    asked, hits = by_tenant(viewings.sum(axis=1)), by_tenant((viewings * cached).sum(axis=1))
    stored_mbit = by_tenant(placement.stored.sum(axis=1) * catalog.size_mbit)
    return Period(
        start_s=start_s,
        end_s=start_s + case.period_s,
        placement={
            name: tuple(films[film] for film in np.flatnonzero(column))
            for name, column in zip(routers, placement.stored.T, strict=True)
        },
        selection={
            name: {films[f]: routers[placement.server[f, e]] for f in np.flatnonzero(cached[:, e])}
            for e, name in enumerate(edges)
        },
        predicted_demand={
            name: {films[film]: float(column[film]) for film in np.flatnonzero(column)}
            for name, column in zip(edges, viewings.T, strict=True)
        },
        predicted_hit_ratio=share(hits.sum(), asked.sum()),
        predicted_tenant_hit_ratio={
            name: share(hits[n], asked[n]) for n, name in enumerate(case.tenants)
        },
        predicted_peak_mbps=float(problem.demand.link_peaks(network, placement.server)[0].max()),
        stored_mbit=dict(zip(case.tenants, stored_mbit.tolist(), strict=True)),
        migration=_migration(problem, placement.stored),
        objective=placement.objective,
        bound=placement.bound,
        gap=placement.gap,
        solver=placement.solver,
        solve_s=solve_s,
        actual=actual,
    )
