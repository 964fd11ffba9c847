"""Confirm a placement against the paper's constraints. It shares no code with the solvers."""

import math
from collections import defaultdict

from ndnlite.lab.planning.tenants.problem import Placement, Problem

_SLACK = 1 + 1e-5


def violations(problem: Problem, placement: Placement) -> list[str]:
    """Every constraint that the placement breaks, and any misstatement of its objective."""
    network, catalog = problem.network, problem.demand.catalog
    names, unit = network.servers, "bytes" if catalog.in_bytes else "packets"
    found = []
    on_router: dict[int, float] = defaultdict(float)
    of_tenant: dict[int, float] = defaultdict(float)
    for film, router in zip(*placement.stored.nonzero(), strict=True):
        size = catalog.weight[film]
        on_router[int(router)] += size
        of_tenant[int(catalog.provider[film])] += size
    for number, used in on_router.items():
        if used > network.room[number] * _SLACK:
            found.append(f"router {names[number]} stores {used:g} {unit}, over its capacity")
    for number, used in of_tenant.items():
        if used > problem.leases[number] * _SLACK:
            found.append(f"tenant {problem.tenants[number]} stores {used:g} {unit}, over its lease")

    if placement.server.shape != (len(catalog.titles), len(network.edges)):
        return [*found, "not every request has exactly one server"]
    for number, servers in enumerate(placement.server.tolist()):
        for server in set(servers) - {len(network.routers)}:
            if not 0 <= server < len(network.routers):
                return [*found, f"{catalog.titles[number]} is served by an unknown server"]
            if not placement.stored[number, server]:
                found.append(f"{names[server]} serves {catalog.titles[number]} without storing it")

    objective = _migration_cost(problem, placement)
    capacity = dict(zip(network.links, network.link_mbps, strict=True))
    for (source, target), changes in _link_changes(problem, placement).items():
        weight = problem.alpha if source == len(network.routers) else 1 - problem.alpha
        load = worst = previous_s = 0.0
        for time_s in sorted(changes):
            objective += weight * load * (time_s - previous_s)
            load, previous_s = load + changes[time_s], time_s
            worst = max(worst, load)
        if worst > capacity[source, target] * _SLACK:
            found.append(
                f"link {names[source]} -> {names[target]} carries {worst:g} Mbit/s, "
                "over its capacity"
            )
    if not math.isclose(objective, placement.objective, rel_tol=1e-6, abs_tol=1e-3):
        found.append(f"the objective is {objective:g}, not {placement.objective:g}")
    return found


def _migration_cost(problem: Problem, placement: Placement) -> float:
    catalog, total = problem.demand.catalog, 0.0
    for film, router in zip(*(placement.stored & ~problem.held).nonzero(), strict=True):
        weight = problem.alpha + (1 - problem.alpha) * problem.network.hops[-1, router]
        total += weight * catalog.size_mbit[film]
    return problem.migration_weight * total


def _link_changes(
    problem: Problem, placement: Placement
) -> dict[tuple[int, int], dict[float, float]]:
    """For each link, by how many Mbit/s its load changes at each moment."""
    demand, network = problem.demand, problem.network
    bitrate, servers = demand.catalog.bitrate_mbps.tolist(), placement.server.tolist()

    def rates(edge: int, shares: list[tuple[int, float]]) -> dict[tuple[int, int], float]:
        by_server: dict[int, float] = defaultdict(float)
        for film, share in shares:
            by_server[servers[film][edge]] += share * bitrate[film]
        by_link: dict[tuple[int, int], float] = defaultdict(float)
        for server, mbps in by_server.items():
            path = network.routes[server][network.edges[edge]]
            for link in zip(path, path[1:], strict=False):
                by_link[link] += mbps
        return by_link

    mixed = None
    if demand.mix is not None:
        mix = list(enumerate(demand.mix.tolist()))
        mixed = [rates(edge, mix) for edge in range(demand.edge_count)]
    changes: dict[tuple[int, int], dict[float, float]] = defaultdict(lambda: defaultdict(float))
    sessions = demand.sessions
    columns = (sessions.start_s, sessions.end_s, sessions.edge, sessions.title)
    for start_s, end_s, edge, film in zip(*(column.tolist() for column in columns), strict=True):
        for link, mbps in (mixed[edge] if mixed else rates(edge, [(film, 1.0)])).items():
            changes[link][start_s] += mbps
            changes[link][end_s] -= mbps
    return changes
