"""From object counts to routers.

The paper leaves open which router holds which shared object. Here the objects with the most
requests go to the routers nearest to the demand, so that each router holds one range of ranks for
each provider.
"""

import numpy as np

from ndnlite.lab.planning.delay.model import DelayProblem, RankRange
from ndnlite.lab.solver import Floats, Ints

Placement = dict[str, tuple[RankRange, ...]]


def place(problem: DelayProblem, local: Ints, network: Ints) -> Placement:
    providers = problem.providers
    rates = [
        np.diff(provider.covered[first : last + 1]) * rate
        for provider, first, last, rate in zip(
            providers, local, network, problem.rate.sum(axis=0), strict=True
        )
    ]
    # The provider of each shared object, the busiest object first.
    queue = np.repeat(np.arange(len(providers)), network - local)
    queue = queue[np.argsort(-np.concatenate(rates), kind="stable")]

    order = np.arange(len(problem.routers))
    if problem.router_delay is not None:
        order = np.argsort(problem.rate.sum(axis=1) @ problem.router_delay, kind="stable")

    edges, slots = set(problem.edges), problem.room
    on_edges = _ranges(problem, np.zeros_like(local), local)
    placement: Placement = dict.fromkeys(problem.routers, ())
    placed = local
    for router in (problem.routers[index] for index in order):
        room = slots[router] - (int(local.sum()) if router in edges else 0)
        taken = np.bincount(queue[:room], minlength=len(providers))
        shared = _ranges(problem, placed, placed + taken)
        placement[router] = on_edges + shared if router in edges else shared
        queue, placed = queue[room:], placed + taken
    return placement


def _ranges(problem: DelayProblem, after: Ints, last: Ints) -> tuple[RankRange, ...]:
    return tuple(
        RankRange(problem.providers[j].name, int(after[j]) + 1, int(last[j]))
        for j in np.flatnonzero(last > after)
    )


def placed_delays(
    problem: DelayProblem, local: Ints, network: Ints, placement: Placement
) -> Floats | None:
    """[edge, provider] delays over the paths to the actual holders; None without a topology."""
    if problem.router_delay is None:
        return None
    index = {provider.name: j for j, provider in enumerate(problem.providers)}
    served = np.zeros((len(problem.routers), len(index)))
    for row, router in enumerate(problem.routers):
        for ranks in placement[router]:
            j = index[ranks.provider]
            if ranks.first > local[j]:
                covered = problem.providers[j].covered
                served[row, j] += covered[ranks.last] - covered[ranks.first - 1]
    return np.asarray(
        np.outer(problem.local_delay, problem.covered(local))
        + problem.router_delay @ served
        + problem.origin_delay * (1 - problem.covered(network))
    )
