"""Confirm a placement and its routes against P2. Nothing here is shared with the solvers."""

import math
from collections import Counter
from collections.abc import Sequence

from ndnlite.lab.planning.stb.demand import Scenario
from ndnlite.lab.planning.stb.model import ORIGIN, ROUTER, Placement, Servers, StbProblem


def violations(
    problem: StbProblem,
    placement: Placement,
    scenarios: Sequence[Scenario],
    routes: Sequence[Servers],
    stated_cost: float,
) -> list[str]:
    """Every constraint that is broken, and the mean cost if it is misstated."""
    network, names, found = problem.network, problem.demand.box_names, []
    if len(placement.boxes) != len(names) or len(routes) != len(scenarios):
        return ["the plan is for another number of boxes or scenarios"]
    stores = {box: set(held) for box, held in enumerate(placement.boxes)}
    stores[ROUTER] = set(placement.router)
    for node, held in stores.items():
        name = "the router" if node == ROUTER else names[node]
        if len(held) > (network.router_capacity if node == ROUTER else network.box_capacity):
            found.append(f"{name} holds {len(held)} objects, over its capacity")
        if not all(0 <= item < problem.demand.objects for item in held):
            found.append(f"{name} holds an object that does not exist")

    cost = 0.0
    for number, (scenario, servers) in enumerate(zip(scenarios, routes, strict=True), 1):
        if len(servers) != len(scenario.boxes):
            found.append(f"scenario {number}: not every request has exactly one server")
            continue
        uploads: Counter[int] = Counter()
        for box, item, server in zip(
            scenario.boxes.tolist(), scenario.objects.tolist(), servers.tolist(), strict=True
        ):
            if server == ORIGIN:
                cost += network.box_link_cost + network.origin_link_cost
            elif item not in stores.get(server, ()):
                found.append(f"scenario {number}: {names[box]} asks a server without the object")
            elif server == ROUTER:
                cost += network.box_link_cost
            elif server != box:
                cost += 2 * network.box_link_cost
                uploads[server] += 1
        found += [
            f"scenario {number}: {names[box]} uploads {count} objects, over its uplink"
            for box, count in uploads.items()
            if count > network.uplink
        ]
    if not math.isclose(cost / len(scenarios), stated_cost, rel_tol=1e-8):
        found.append(f"the mean cost is {cost / len(scenarios)}, but the plan says {stated_cost}")
    return found
