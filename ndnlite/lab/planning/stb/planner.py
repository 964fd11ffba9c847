"""Run each placement under each routing on the same scenarios, and pick the cheapest."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ndnlite.errors import JobError
from ndnlite.lab.defaults import TIME_LIMIT_S
from ndnlite.lab.planning.stb.check import violations
from ndnlite.lab.planning.stb.demand import Scenario
from ndnlite.lab.planning.stb.exact import optimal_placement
from ndnlite.lab.planning.stb.heuristics import apc, lpc
from ndnlite.lab.planning.stb.model import Outcome, Placement, Score, StbPlan, StbProblem
from ndnlite.lab.planning.stb.routing import Stores, clbr, optimal, score
from ndnlite.lab.solver import relative_gap

_HEURISTICS = {"lpc": lpc, "apc": apc}
_ROUTINGS = {"clbr": clbr, "optimal": optimal}


def plan_stb(problem: StbProblem, time_limit_s: float = TIME_LIMIT_S) -> StbPlan:
    """Compare the problem's methods. The time limit is that of the integer program."""
    network, demand = problem.network, problem.demand
    rng = np.random.default_rng(problem.seed)
    scenarios, fresh = demand.draw(problem.scenarios, rng), demand.draw(problem.scenarios, rng)
    if not all(any(len(each.boxes) for each in drawn) for drawn in (scenarios, fresh)):
        raise JobError("the scenarios drew no request at all; raise 'scenarios' or the demand")

    placements: dict[str, Placement] = {}
    bound = gap = None
    for name in problem.placements:
        if name in _HEURISTICS:
            placements[name] = _HEURISTICS[name](network, demand)
            continue
        found, bound = optimal_placement(network, demand.boxes, scenarios, time_limit_s)
        # A solve that was cut short can be behind the heuristics, or have nothing at all.
        candidates = [*filter(None, [found]), lpc(network, demand), apc(network, demand)]
        costs = [evaluate(problem, each, "optimal", scenarios).cost for each in candidates]
        placements[name] = candidates[costs.index(min(costs))]
        bound = min(bound, *costs)
        gap = relative_gap(min(costs), bound)

    outcomes = []
    for (name, placement), routing in product(placements.items(), problem.routings):
        scores = (evaluate(problem, placement, routing, drawn) for drawn in (scenarios, fresh))
        outcomes.append(Outcome(name, routing, *scores))
    requests = sum(len(scenario.boxes) for scenario in scenarios) / len(scenarios)
    return StbPlan(
        outcomes=tuple(outcomes),
        best=min(outcomes, key=lambda outcome: outcome.fresh.cost),
        placements=placements,
        requests_per_scenario=requests,
        uncached_cost=requests * (network.box_link_cost + network.origin_link_cost),
        box_names=demand.box_names,
        object_names=demand.object_names,
        bound=bound,
        gap=gap,
    )


def plan_sweep(problem: StbProblem, time_limit_s: float, note: Callable[[str], None]) -> StbPlan:
    """The plan with those of its sweep, whose catalogues need not stay in memory."""
    share_s = time_limit_s / (1 + len(problem.sweep))
    plan, points = plan_stb(problem, share_s), []
    for value, make in problem.sweep:
        points.append((value, replace(plan_stb(make(), share_s), box_names=(), object_names=())))
        note(f"{problem.swept_key} = {value:g} done")
    return replace(plan, swept_key=problem.swept_key, sweep=points)


def evaluate(
    problem: StbProblem, placement: Placement, routing: str, scenarios: Sequence[Scenario]
) -> Score:
    """Route every scenario, and have the checker confirm the routes and their cost."""
    stores = Stores(placement)
    routes = [_ROUTINGS[routing](stores, each, problem.network.uplink) for each in scenarios]
    result = score(problem.network, scenarios, routes)
    if broken := violations(problem, placement, scenarios, routes, result.cost):
        raise JobError(f"the plan failed its check, which is a bug in ndnlite: {broken[0]}")
    return result
