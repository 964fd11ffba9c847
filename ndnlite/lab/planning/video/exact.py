"""The thesis' integer program, equations 4.1 to 4.4, for small instances."""

import numpy as np

from ndnlite.errors import JobError
from ndnlite.lab.planning.video.flow import Router
from ndnlite.lab.planning.video.problem import Placement, Problem
from ndnlite.lab.solver import Model

MAX_CHOICES = 500_000


def solve_exact(problem: Problem, time_limit_s: float) -> tuple[Placement, float]:
    """The best placement found, and a proven bound on the cost of any."""
    count = len(problem.storage)
    video, site = np.nonzero(problem.demand)
    requests = problem.demand[video, site]
    saving = problem.cost[:, -1:] - problem.cost[:, :-1]
    pair, server = np.nonzero(saving[site] > 0)
    if len(pair) > MAX_CHOICES:
        raise JobError(
            f"the exact program has {len(pair):,} choices of server, over its limit of "
            f"{MAX_CHOICES:,}; use the genetic algorithm"
        )

    model = Model()
    store = model.variables(problem.demand.shape, cost=problem.push_cost, upper=1, integer=True)
    # Once the placement is whole the best flow is too, so HiGHS need not branch on these.
    served = model.variables(len(pair), cost=problem.cost[site[pair], server])
    missed = model.variables(len(video), cost=problem.cost[site, -1])
    met = model.rows(len(video), lower=requests, upper=requests)
    model.add(met[pair], served)
    model.add(met, missed)
    needs_copy = model.rows(len(pair), upper=0)
    model.add(needs_copy, served)
    model.add(needs_copy, store[video[pair], server], -requests[pair])
    model.add(model.rows(count, upper=problem.storage), store)
    model.add(model.rows(count, upper=problem.capacity)[server], served)

    solution = model.solve(time_limit_s).require("the exact video placement")
    placement = Router(problem).placement(solution.integers(store) > 0)
    return placement, min(max(solution.bound, 0.0), placement.cost)
