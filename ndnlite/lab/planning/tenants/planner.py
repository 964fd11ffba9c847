"""Plan period after period, and measure the plans on the requests that really came."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ndnlite.errors import JobError
from ndnlite.lab.defaults import TIME_LIMIT_S
from ndnlite.lab.planning import periods
from ndnlite.lab.planning.case import Case
from ndnlite.lab.planning.demand import BYTES_PER_MBIT, Sessions
from ndnlite.lab.planning.network import Bools
from ndnlite.lab.planning.tenants.check import violations
from ndnlite.lab.planning.tenants.demand import predict
from ndnlite.lab.planning.tenants.problem import Placement, Problem
from ndnlite.lab.planning.tenants.replay import LinkLoads, hit_ratios, measure, play_lru
from ndnlite.lab.planning.tenants.solve import Solver, solve
from ndnlite.strategies.shares import ORIGIN


@dataclass(frozen=True)
class Migration:
    """The copying that it takes to go from one period's placement to the next.

    Each new copy comes from the nearest router that had the film, or else from the origin.
    """

    copies: int
    from_origin: int
    ingress_mbit: float
    isp_mbit: float  # counted once for every link inside the ISP that it crosses


@dataclass(frozen=True)
class Period(periods.Period):
    """One period of a tenants' plan, with what it predicts and what the real requests did."""

    unlisted = ORIGIN
    predicted_tenant_hit_ratio: dict[str, float]
    predicted_peak_mbps: float
    stored: dict[str, float]  # tenant -> the part of its lease that it uses
    migration: Migration
    objective: float
    bound: float
    gap: float
    solver: str
    solve_s: float
    actual: LinkLoads | None  # None if the trace ends before the period starts


@dataclass(frozen=True)
class TenantPlan:
    """The tenants' planner's answer: its periods, and their traffic beside that of LRU caches."""

    case: Case
    periods: tuple[Period, ...]
    # Both cover the periods that the trace reaches, and are None if there is none.
    actual: LinkLoads | None
    lru: LinkLoads | None

    def document(self, details: bool) -> dict[str, Any]:
        case = self.case
        unit, scale = ("mbit", BYTES_PER_MBIT) if case.catalog.in_bytes else ("packets", 1)
        planned = [period.document(details) for period in self.periods]
        for own in planned:
            own[f"stored_{unit}"] = {name: n / scale for name, n in own.pop("stored").items()}
            own |= {key: own[key] and asdict(own[key]) for key in ("migration", "actual")}
            if own["actual"] and not details:
                del own["actual"]["link_peak_mbps"]
        return {
            "synthetic": case.synthetic,
            "prediction": case.settings.prediction,
            "alpha": case.settings.alpha,
            f"lease_{unit}": dict(zip(case.providers, (case.leases / scale).tolist(), strict=True)),
            "actual": self.actual and asdict(self.actual),
            "lru": self.lru and asdict(self.lru),
            "periods": planned,
        }


def plan_tenants(
    case: Case,
    solver: Solver = "auto",
    time_limit_s: float = TIME_LIMIT_S,
    *,
    play: bool = True,
    progress: Callable[[str], None] = lambda line: None,
) -> TenantPlan:
    """The time limit is for each period. Without `play`, nothing is measured."""
    network = case.network
    held = np.zeros((len(case.catalog.titles), network.origin), dtype=bool)
    planned, played, servers = [], [], []
    for number in range(case.periods):
        problem = period_problem(case, number, held)
        began = time.monotonic()
        placement = solve(problem, solver, time_limit_s)
        solve_s = time.monotonic() - began
        if broken := violations(problem, placement):
            raise JobError(f"the solver's plan failed the check, which is a bug: {broken[0]}")
        progress(f"period {number + 1} of {case.periods}: gap {placement.gap:.2%}, {solve_s:.1f} s")

        actual = None
        if play and case.span(number)[0] <= case.trace.start_s[-1]:
            played.append(sessions := case.trace.during(*case.span(number)))
            known = sessions.packet < len(problem.demand.catalog.names)
            chosen = placement.server[sessions.title, sessions.edge]
            servers.append(np.where(known, chosen, network.origin))
            actual = measure(case, sessions, servers[-1], case.period_s)
        planned.append(_period(case, number, problem, placement, solve_s=solve_s, actual=actual))
        held = placement.stored

    if not played:
        return TenantPlan(case, tuple(planned), None, None)
    joined = Sessions(*map(np.concatenate, zip(*(vars(p).values() for p in played), strict=True)))
    total = measure(case, joined, np.concatenate(servers), len(played) * case.period_s)
    return TenantPlan(case, tuple(planned), total, play_lru(case, case.span(len(played))[0]))


def period_problem(case: Case, number: int, held: Bools) -> Problem:
    given = case.providers, case.leases, case.settings.alpha, held, case.settings.migration_weight
    return Problem(case.network, predict(case, number), *given)


def _migration(problem: Problem, stored: Bools) -> Migration:
    network = problem.network
    film, router = np.nonzero(stored & ~problem.held)
    size_mbit = problem.demand.catalog.size_mbit[film]
    from_origin = ~problem.held[film].any(axis=1)
    nearest = np.where(problem.held[film], network.hops[:-1, router].T, network.origin).min(axis=1)
    hops = np.where(from_origin, network.hops[-1, router], nearest)
    mbit = float(size_mbit @ from_origin), float(size_mbit @ hops)
    return Migration(len(film), int(from_origin.sum()), *mbit)


def _period(case: Case, number: int, problem: Problem, placement: Placement, **more: Any) -> Period:
    network, catalog, tenants = case.network, problem.demand.catalog, case.providers
    films, routers, viewings = catalog.titles, network.routers, problem.demand.requests()
    cached = placement.server != network.origin
    asked, hits = viewings.sum(axis=1), (viewings * cached).sum(axis=1)
    hit_ratio, by_tenant = hit_ratios(case, catalog.provider, asked, hits)
    used = placement.stored.sum(axis=1) * catalog.weight
    stored = np.bincount(catalog.provider, used, len(tenants))
    return Period(
        *case.span(number),
        placement=case.placement(placement.stored),
        selection={
            name: {films[f]: routers[placement.server[f, e]] for f in np.flatnonzero(cached[:, e])}
            for e, name in enumerate(network.edge_names)
        },
        predicted_demand=case.by_edge(viewings),
        predicted_hit_ratio=hit_ratio,
        predicted_tenant_hit_ratio=by_tenant,
        predicted_peak_mbps=float(problem.demand.link_peaks(network, placement.server)[0].max()),
        stored=dict(zip(tenants, stored.tolist(), strict=True)),
        migration=_migration(problem, placement.stored),
        objective=placement.objective,
        bound=placement.bound,
        gap=placement.gap,
        solver=placement.solver,
        **more,
    )
