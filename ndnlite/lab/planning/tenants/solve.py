"""Solve one period, watching only the links that need it.

The paper constrains every link at every start and end of a session: hundreds of thousands of
rows, of which almost none bind. Here the program is solved without them; each link that the plan
overloads is then constrained at its worst moment, and the program is solved again. A plan that
overloads nothing is a plan of the full program, and every bound on the way holds for it too.
"""

import time
from typing import Literal

import numpy as np

from ndnlite.errors import JobError
from ndnlite.lab.defaults import TIME_LIMIT_S
from ndnlite.lab.planning.demand import DAY_S
from ndnlite.lab.planning.tenants.exact import solve_exact
from ndnlite.lab.planning.tenants.fast import solve_fast
from ndnlite.lab.planning.tenants.problem import Overloaded, Placement, Problem, Program, holders
from ndnlite.lab.solver import Ints

Solver = Literal["auto", "exact", "fast"]

MAX_WATCHES = 500
# "auto" takes the integer program up to this many (film, edge, server) choices.
AUTO_EXACT_CHOICES = 3_000


def solve(
    problem: Problem, solver: Solver = "auto", time_limit_s: float = TIME_LIMIT_S
) -> Placement:
    network = problem.network
    deadline = time.monotonic() + time_limit_s
    watches: list[tuple[int, float]] = []
    bound = 0.0
    while True:
        program = Program(problem, watches)
        if solver == "auto":
            choices = np.count_nonzero(program.volume) * (network.origin + 1)
            solver = "exact" if choices <= AUTO_EXACT_CHOICES else "fast"
        try:
            selection, proven = np.empty(program.volume.shape, dtype=np.int64), 0.0
            if len(program.films):
                select = solve_exact if solver == "exact" else solve_fast
                selection, proven = select(program, deadline - time.monotonic())
        except Overloaded as overloaded:
            link, time_s = watches[overloaded.args[0]]
            day, minute = divmod(int(time_s // 60), int(DAY_S // 60))
            raise JobError(
                f"infeasible: no placement keeps the link {network.link_name(link)} within its "
                f"{network.link_mbps[link]:g} Mbit/s on day {day} at {minute // 60:02}:"
                f"{minute % 60:02} while the other links keep to theirs; raise link capacities, "
                "leases or storage"
            ) from None
        bound = max(bound, proven * program.unit_mbit)
        placement = _complete(problem, program, selection, bound, solver)

        peak_mbps, when_s = problem.demand.link_peaks(network, placement.server)
        over = np.flatnonzero(peak_mbps > network.link_mbps * (1 + 2e-6))
        if not len(over):
            return placement
        watches += [(int(link), float(when_s[link])) for link in over]
        if time.monotonic() > deadline or len(watches) > MAX_WATCHES:
            limit = "in time; raise --time-limit"
            if len(watches) > MAX_WATCHES:
                limit = f"after constraining {MAX_WATCHES} moments; raise the link capacities"
            raise JobError(f"no plan that fits {network.link_name(over[0])} was found {limit}")


def _complete(
    problem: Problem, program: Program, selection: Ints, bound: float, solver: Solver
) -> Placement:
    """Extend a selection to the whole catalog. Unforeseen requests go to the nearest copy."""
    network = problem.network
    stored = np.zeros_like(problem.held)
    stored[program.films] = holders(selection, network.origin)
    server = np.full((len(stored), len(network.edges)), network.origin, dtype=np.int64)
    cached = np.flatnonzero(stored.any(axis=1))
    has_copy = np.hstack([stored[cached], np.ones((len(cached), 1), dtype=bool)])
    for edge, cost in enumerate(program.cost):
        server[cached, edge] = np.where(has_copy, cost, np.inf).argmin(axis=1)
    # While no link is watched, the nearest copy is as good as the solver's choice, and settles
    # a tie with the origin in favour of a hit.
    chosen = server[program.films]
    if len(program.crosses):
        server[program.films] = chosen = np.where(program.volume > 0, selection, chosen)

    delivery = program.volume * program.cost[np.arange(len(network.edges)), chosen]
    migration = program.opening * stored[program.films]
    objective = float(delivery.sum() + migration.sum()) * program.unit_mbit
    return Placement(stored, server, objective, min(bound, objective), solver)
