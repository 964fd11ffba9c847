"""Confirm a plan from its placement alone. Nothing here is shared with the solver."""

import math
from collections import defaultdict

from ndnlite.lab.planning.delay.model import DelayPlan, DelayProblem

_TOLERANCE = 1e-6

# (first rank, last rank) -> the routers that hold those objects
_Holders = dict[tuple[int, int], list[str]]


def violations(problem: DelayProblem, plan: DelayPlan) -> list[str]:
    """Every constraint that the plan breaks, and every figure that it misstates."""
    if [share.name for share in plan.providers] != [p.name for p in problem.providers]:
        return ["the plan is for other providers"]
    found = []
    holders: dict[str, _Holders] = {p.name: defaultdict(list) for p in problem.providers}
    room = problem.room
    for router, held in plan.placement.items():
        if router not in room or any(ranks.provider not in holders for ranks in held):
            return [f"router {router} is unknown, or holds objects of an unknown provider"]
        size = sum(ranks.last - ranks.first + 1 for ranks in held)
        if size > room[router]:
            found.append(f"router {router} holds {size} objects, over its capacity")
        for ranks in held:
            holders[ranks.provider][ranks.first, ranks.last].append(router)

    for index, provider in enumerate(problem.providers):
        found += _layout_faults(problem, plan, index, holders[provider.name])
    return found or _delay_faults(problem, plan, holders)


def _layout_faults(
    problem: DelayProblem, plan: DelayPlan, index: int, holders: _Holders
) -> list[str]:
    share, found, reached = plan.providers[index], [], 0
    if not 0 <= share.local_objects <= share.network_objects <= problem.providers[index].objects:
        found.append(f"{share.name}: the object counts are out of range")
    for (first, last), routers in sorted(holders.items()):
        if first != reached + 1 or last < first:
            found.append(f"{share.name}: the ranges leave a hole or overlap at rank {first}")
        if first <= share.local_objects:
            if last > share.local_objects or sorted(routers) != sorted(problem.edges):
                found.append(f"{share.name}: the local objects are not on exactly the edges")
        elif len(routers) != 1:
            found.append(f"{share.name}: the shared rank {first} has {len(routers)} copies")
        reached = last
    if reached != share.network_objects:
        found.append(f"{share.name}: {reached} objects are placed, not {share.network_objects}")
    return found


def _delay_faults(
    problem: DelayProblem, plan: DelayPlan, holders: dict[str, _Holders]
) -> list[str]:
    found = []

    def compare(what: str, stated: float | None, true: float) -> None:
        if stated is None or not math.isclose(stated, true, rel_tol=1e-9, abs_tol=1e-12):
            found.append(f"{what} is {true}, but the plan says {stated}")

    column = {router: index for index, router in enumerate(problem.routers)}
    requests = waited = hits = 0.0
    for j, (provider, share) in enumerate(zip(problem.providers, plan.providers, strict=True)):
        parts = [
            (first, float(provider.covered[last] - provider.covered[first - 1]), routers)
            for (first, last), routers in holders[provider.name].items()
        ]
        hit_ratio = sum(part for _, part, _ in parts)
        worst = 0.0
        for i, edge in enumerate(problem.edges):
            modelled = actual = (1 - hit_ratio) * problem.origin_delay[i, j]
            for first, part, routers in parts:
                if first <= share.local_objects:
                    modelled += part * problem.local_delay[i]
                    actual += part * problem.local_delay[i]
                    continue
                modelled += part * problem.peer_delay[i]
                if problem.router_delay is not None:
                    actual += part * problem.router_delay[i, column[routers[0]]]
            where = f"the delay of {provider.name} at {edge}"
            compare(where, share.delays.get(edge), modelled)
            if problem.router_delay is not None:
                compare(f"{where}, as placed,", (share.placed_delays or {}).get(edge), actual)
            if max(modelled, actual) > provider.max_delay * (1 + _TOLERANCE):
                found.append(f"{where} is {max(modelled, actual)}, over its max_delay")
            worst = max(worst, modelled)
            requests += problem.rate[i, j]
            waited += problem.rate[i, j] * modelled
            hits += problem.rate[i, j] * hit_ratio
        compare(f"the worst delay of {provider.name}", share.worst_delay, worst)
        compare(f"the hit ratio of {provider.name}", share.hit_ratio, hit_ratio)
    compare("the mean delay", plan.mean_delay, waited / requests)
    compare("the hit ratio", plan.hit_ratio, hits / requests)
    return found
