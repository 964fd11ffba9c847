"""The multi-scenario integer program (P2 of Pham et al.), in a smaller form with the same optimum.

P2 has a variable for every request, server and scenario. Scenarios differ in more than a weight
only where an uplink can fill up. So requests are summed over the scenarios for each box and object,
and uploads are modelled one by one only for the objects that can fill an uplink in a scenario.
Given the placement, the rest is a flow problem, so only the placement needs to be integer.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ndnlite.errors import JobError
from ndnlite.lab.planning.stb.demand import Scenario
from ndnlite.lab.planning.stb.model import BoxNetwork, Placement
from ndnlite.lab.solver import Ints, Model

MAX_VARIABLES = 1_000_000


def optimal_placement(
    network: BoxNetwork, boxes: int, scenarios: Sequence[Scenario], time_limit_s: float
) -> tuple[Placement | None, float]:
    """The best placement found in time, if any, and a bound on the mean cost of a scenario."""
    # An object that nobody asks for is not worth a slot.
    objects, item = np.unique(np.concatenate([s.objects for s in scenarios]), return_inverse=True)
    box = np.concatenate([s.boxes for s in scenarios])
    when = np.repeat(np.arange(len(scenarios)), [len(s.boxes) for s in scenarios])
    contested = np.concatenate([_contested(network, s) for s in scenarios])
    # A group is the requests for one contested object in one scenario.
    groups, group, group_size = np.unique(
        when[contested] * len(objects) + item[contested], return_inverse=True, return_counts=True
    )
    if (size := boxes * (len(objects) + len(groups))) > MAX_VARIABLES:
        raise JobError(
            f"the 'optimal' placement needs over {size:,} variables, and the limit is "
            f"{MAX_VARIABLES:,}; use fewer boxes, objects or scenarios, or only 'lpc' and 'apc'"
        )

    # The objective is the cost of all scenarios without caches, less what each hit saves.
    w0, w1 = 1.0, network.origin_link_cost / network.box_link_cost
    requests = np.zeros((boxes, len(objects)))
    np.add.at(requests, (box, item), 1)
    model = Model()
    model.variables(1, cost=(w0 + w1) * len(box), lower=1, upper=1)
    on_box = model.variables(requests.shape, cost=-(w0 + w1) * requests, upper=1, integer=True)
    on_router = model.variables(len(objects), upper=1, integer=True)
    model.add(model.rows((boxes, 1), upper=network.box_capacity), on_box)
    model.row(on_router, upper=network.router_capacity)

    pairs, pair = np.unique(box * len(objects) + item, return_inverse=True)
    pair_box, pair_item = np.divmod(pairs, max(len(objects), 1))
    local = on_box[pair_box, pair_item]
    via_router = model.variables(len(pairs), cost=-w1 * requests[pair_box, pair_item])
    _at_most(model, via_router, on_router[pair_item])
    one_server = model.rows(len(pairs), upper=1)
    model.add(one_server, [local, via_router])

    if network.uplink > 0:
        uncontested = np.bincount(pair[~contested], minlength=len(pairs))
        via_peer = model.variables(len(pairs), cost=-(w1 - w0) * uncontested)
        model.add(one_server, via_peer)
        copies = model.variables(len(objects))
        counted = model.rows(len(objects), lower=0, upper=0)
        model.add(counted, copies, -1)
        model.add(counted, on_box)
        model.add(_at_most(model, via_peer, copies[pair_item]), local)

        group_when, group_item = np.divmod(groups, max(len(objects), 1))
        uploads = model.variables((boxes, len(groups)), cost=-(w1 - w0))
        _at_most(model, uploads, on_box[:, group_item], np.minimum(group_size, network.uplink))
        wanted = model.rows(len(groups), upper=0)
        model.add(wanted, uploads)
        model.add(wanted[group], via_peer[pair[contested]], -1)
        busy, period = np.unique(group_when, return_inverse=True)
        model.add(model.rows((boxes, len(busy)), upper=network.uplink)[:, period], uploads)

    solution = model.solve(time_limit_s)
    bound = max(solution.bound, 0.0) * network.box_link_cost / len(scenarios)
    if not solution.found:
        return None, bound
    stores = [tuple(objects[row > 0].tolist()) for row in solution.integers(on_box)]
    router = tuple(objects[solution.integers(on_router) > 0].tolist())
    return Placement(tuple(stores), router), bound


def _at_most(model: Model, small: Ints, large: Ints, factor: Ints | int = 1) -> Ints:
    rows = model.rows(small.shape, upper=0)
    model.add(rows, small)
    model.add(rows, large, -factor)
    return rows


def _contested(network: BoxNetwork, scenario: Scenario) -> NDArray[np.bool_]:
    """For each request, whether a box that holds its object could run out of uplink."""
    if network.uplink == 0 or network.box_capacity == 0:
        return np.zeros(len(scenario.objects), dtype=np.bool_)
    _, item, counts = np.unique(scenario.objects, return_inverse=True, return_counts=True)
    # The worst case is a box that fills its other slots with the busiest objects.
    busiest = np.sort(counts)[::-1][: network.box_capacity]
    most = np.minimum(counts + busiest[:-1].sum(), busiest.sum())
    return np.asarray(most[item] > network.uplink)
