"""Solve, place, and confirm."""

import time

import numpy as np

from ndnlite.errors import JobError
from ndnlite.lab.defaults import TIME_LIMIT_S
from ndnlite.lab.planning.delay.check import violations
from ndnlite.lab.planning.delay.model import DelayPlan, DelayProblem, ProviderShare
from ndnlite.lab.planning.delay.place import place, placed_delays
from ndnlite.lab.planning.delay.solve import TOLERANCE, Counts, explain_conflict, optimise
from ndnlite.lab.solver import Floats, relative_gap

_MAX_TIGHTENINGS = 20


def plan_delay(problem: DelayProblem, time_limit_s: float = TIME_LIMIT_S) -> DelayPlan:
    """Share out the storage. Raises JobError, naming a guarantee, if they cannot all be met."""
    deadline = time.monotonic() + time_limit_s
    guarantees = np.tile([p.max_delay for p in problem.providers], (len(problem.edges), 1))
    first = optimise(problem, guarantees, deadline)
    if first is None:
        raise JobError(explain_conflict(problem, guarantees, deadline))

    # The model knows one mean peer delay for each edge. If the actual holders are farther away
    # than that and break a guarantee, ask the model for the difference as a margin.
    counts, limits = first, guarantees
    for attempt in range(_MAX_TIGHTENINGS + 1):
        placement = place(problem, counts.local, counts.network)
        placed = placed_delays(problem, counts.local, counts.network, placement)
        if placed is None or np.all(placed <= guarantees * (1 + TOLERANCE)):
            break
        excess = placed - guarantees
        margin = excess + 2**attempt * TOLERANCE * placed
        limits = np.where(excess > 0, problem.delays(counts.local, counts.network) - margin, limits)
        tighter = optimise(problem, limits, deadline) if attempt < _MAX_TIGHTENINGS else None
        if tighter is None:
            edge, index = np.unravel_index(excess.argmax(), excess.shape)
            provider = problem.providers[index]
            raise JobError(
                f"max_delay = {provider.max_delay:g} of provider {provider.name} is met with the "
                "mean peer delay, but no placement was found that meets it on the actual paths: "
                f"the last one gives {placed[edge, index]:.6g} at edge {problem.edges[edge]}"
            )
        counts = tighter

    plan = DelayPlan(
        mean_delay=counts.objective,
        bound=first.bound,
        gap=relative_gap(counts.objective, first.bound),
        optimal=first.optimal and counts is first,
        hit_ratio=float(
            (problem.rate @ problem.covered(counts.network)).sum() / problem.rate.sum()
        ),
        providers=_shares(problem, counts, placed),
        placement=placement,
        placed_mean_delay=None if placed is None else problem.mean(placed),
        unit=problem.unit,
    )
    if broken := violations(problem, plan):
        raise JobError(f"the plan failed its check, which is a bug in ndnlite: {broken[0]}")
    return plan


def _shares(
    problem: DelayProblem, counts: Counts, placed: Floats | None
) -> tuple[ProviderShare, ...]:
    def by_edge(delays: Floats) -> dict[str, float]:
        return dict(zip(problem.edges, delays.tolist(), strict=True))

    delays = problem.delays(counts.local, counts.network)
    shares = []
    for j, provider in enumerate(problem.providers):
        local, network, rate = int(counts.local[j]), int(counts.network[j]), problem.rate[:, j]
        shares.append(
            ProviderShare(
                name=provider.name,
                local_objects=local,
                network_objects=network,
                max_delay=provider.max_delay,
                mean_delay=float(np.average(delays[:, j], weights=rate if rate.any() else None)),
                worst_delay=float(delays[:, j].max()),
                delays=by_edge(delays[:, j]),
                hit_ratio=float(provider.covered[network]),
                local_hit_ratio=float(provider.covered[local]),
                placed_delays=None if placed is None else by_edge(placed[:, j]),
                object_names=provider.object_names and provider.object_names[:network],
            )
        )
    return tuple(shares)
