"""The paper's integer program, equations 1 to 5."""

import time

import numpy as np

from ndnlite.errors import JobError
from ndnlite.lab.planning.tenants.problem import Overloaded, Program, Selection
from ndnlite.lab.solver import Ints, Model


def solve_exact(program: Program, time_limit_s: float) -> Selection:
    deadline = time.monotonic() + time_limit_s
    model, choices, use, _ = _build(program, elastic=False)
    solution = model.solve(time_limit_s)
    if solution.status == "infeasible":
        # Serving everything from the origin meets every other constraint, so it is the links.
        model, _, _, excess = _build(program, elastic=True)
        least = model.solve(max(deadline - time.monotonic(), 1.0)).require("the overloaded links")
        raise Overloaded(int(least.values[excess].argmax()))
    if not solution.found:
        raise JobError(
            "the integer program found no plan in time; raise --time-limit or use --solver fast"
        )
    film, edge, source = choices[:, solution.values[use] > 0.5]
    server = np.full(program.volume.shape, program.origin, dtype=np.int64)
    server[film, edge] = source
    return server, max(solution.bound, 0.0)


def _build(program: Program, *, elastic: bool) -> tuple[Model, Ints, Ints, Ints]:
    """The model, its (film, edge, server) choices, their variables, and the links' excess."""
    origin, watches = program.origin, len(program.crosses)
    # A router no nearer than the origin is worth using only to spare a watched link.
    useful = program.cost < program.cost[:, origin:]
    useful |= (program.crosses[:, :, origin:] & ~program.crosses).any(axis=0)
    useful[:, origin] = True
    wanted = program.volume > 0
    choices = np.array(np.nonzero(wanted[:, :, None] & useful), dtype=np.int64)
    film, edge, source = choices
    weight = 0.0 if elastic else 1.0

    model = Model()
    store = model.variables(
        program.opening.shape, cost=weight * program.opening, upper=1, integer=True
    )
    use = model.variables(
        len(film),
        cost=weight * program.volume[film, edge] * program.cost[edge, source],
        upper=1,
        integer=True,
    )
    once = np.zeros(wanted.shape, dtype=np.int64)
    once[wanted] = model.rows(int(wanted.sum()), lower=1, upper=1)
    model.add(once[film, edge], use)

    cached = source < origin
    needs_copy = model.rows(int(cached.sum()), upper=0)
    model.add(needs_copy, use[cached])
    model.add(needs_copy, store[film[cached], source[cached]], -1.0)

    leases = model.rows(len(program.lease), upper=program.lease)
    model.add(leases[program.tenant, None], store, program.size[:, None])
    model.add(model.rows(origin, upper=program.storage), store, program.size[:, None])

    links = model.rows(watches, upper=1)
    for watch in range(watches):
        share = program.load[film, edge, watch] * program.crosses[watch, edge, source]
        model.add(links[watch], use[share > 0], share[share > 0])
    excess = model.variables(watches if elastic else 0, cost=1.0)
    if elastic:
        model.add(links, excess, -1.0)
    return model, choices, use, excess
