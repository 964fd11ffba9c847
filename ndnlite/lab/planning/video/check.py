"""Confirm a placement against equations 4.1 to 4.4. It shares no code with the solvers."""

import math
from collections import Counter

from ndnlite.lab.planning.video.problem import Placement, Problem


def violations(problem: Problem, placement: Placement) -> list[str]:
    """Every constraint that the placement breaks, and any misstatement of its cost."""
    pop = len(problem.storage)
    price = problem.cost.tolist()
    copies = set(zip(*(axis.tolist() for axis in placement.stored.nonzero()), strict=True))
    found = []
    cost = sum(float(problem.push_cost[copy]) for copy in copies)
    served: Counter[tuple[int, int]] = Counter()
    sent: Counter[int] = Counter()
    for video, site, server, requests in placement.selection.tolist():
        if requests < 0 or requests != int(requests):
            found.append(f"site {site} sends {requests} requests for video {video}")
        if server != pop and (video, server) not in copies:
            found.append(f"site {server} serves video {video} without storing it")
        if math.isinf(price[site][server]):
            found.append(f"site {server} is outside the cooperation group of site {site}")
        served[video, site] += requests
        sent[server] += requests
        cost += requests * price[site][server]

    for video, row in enumerate(problem.demand.tolist()):
        for site, wanted in enumerate(row):
            if served[video, site] != wanted:
                found.append(
                    f"site {site} gets video {video} {served[video, site]} times, not {wanted}"
                )
    held = Counter(site for _, site in copies)
    for site in range(pop):
        if held[site] > problem.storage[site]:
            found.append(f"site {site} stores {held[site]} videos, over its storage")
        if sent[site] > problem.capacity[site]:
            found.append(f"site {site} serves {sent[site]} requests, over its bandwidth")
    if not math.isclose(cost, placement.cost, rel_tol=1e-7, abs_tol=1e-4):
        found.append(f"the cost is {cost:g}, not {placement.cost:g}")
    return found
