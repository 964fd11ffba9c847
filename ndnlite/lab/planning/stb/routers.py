"""From a scenario's requests to boxes behind one router, and from a placement to the routers."""

import numpy as np
from scipy.sparse import csr_matrix

from ndnlite.lab.inputs.maps.topology import Link, Topology
from ndnlite.lab.planning import network as routed
from ndnlite.lab.planning.case import Case
from ndnlite.lab.planning.export import Export, Pairs, object_name
from ndnlite.lab.planning.periods import Period, single_plan
from ndnlite.lab.planning.sizes import fit, shortlist
from ndnlite.lab.planning.spelling import unused
from ndnlite.lab.planning.stb.demand import BoxDemand
from ndnlite.lab.planning.stb.model import BoxNetwork, StbPlan, StbProblem
from ndnlite.lab.planning.stb.planner import plan_stb
from ndnlite.node.config import MAX_NEIGHBOURS
from ndnlite.protocol import names

_MAX_DELAY_MS = 1000.0
_MAX_DRAWN = 2000  # Requests in one draw.


def plan_period(case: Case, number: int, time_limit_s: float) -> tuple[Period, StbPlan]:
    """The edges are the boxes, and the other routers' stores together are the router's."""
    network, settings, weight = case.network, case.settings, case.known(number).weight
    requests, edges = case.expected(number), network.edges
    titles, slots = shortlist(requests.sum(axis=1), weight, network.room)
    titles = titles[np.argsort(-requests[titles].sum(axis=1), kind="stable")]
    inner = np.argsort(requests.sum(axis=0) @ network.delay_ms, kind="stable")
    inner = inner[~np.isin(inner, edges)]
    box_ms = max(
        network.delay_ms[:, inner].mean() if len(inner) else network.delay_ms.mean() / 2, 1e-3
    )
    gateways = [network.index[link.b] for link in network.ingress]
    miss_ms = network.delay_ms[:, gateways].min(axis=1).mean() + network.ingress[0].delay_ms
    # Without a limit on uploads the length of a draw is free, and none of its chances is cut off.
    free = min(1 / requests.max(), _MAX_DRAWN / requests.sum())
    per_draw = free if settings.uplink is None else 3600 / case.period_s
    chances = csr_matrix(np.minimum(requests[titles].T * per_draw, 1.0))
    demand = BoxDemand(
        (*network.edge_names,), (*(case.catalog.titles[t] for t in titles),), chances
    )
    sizes = (min(int(n), len(titles)) for n in (slots[edges].min(), slots[inner].sum()))
    uplink = 10**9 if settings.uplink is None else settings.uplink
    star = BoxNetwork(next(sizes), next(sizes), uplink, box_ms, max(miss_ms - box_ms, box_ms))
    placements = (*dict.fromkeys(settings.placements),)
    plan = plan_stb(
        StbProblem(star, demand, settings.scenarios, case.seed, placements), time_limit_s
    )

    stored = np.zeros((len(weight), network.origin), bool)
    for edge, held in zip(edges, plan.placement.boxes, strict=True):
        stored[titles[list(held)], edge] = True
    shared = titles[list(plan.placement.router)]
    stored[shared, np.repeat(inner, np.minimum(slots[inner], len(shared)))[: len(shared)]] = True
    local = np.zeros(stored.shape)
    local[:, edges] = requests
    stored = fit(stored, local, weight, network.room)
    ratio = float(requests[stored.any(axis=1)].sum() / requests.sum())
    placement = case.placement(stored)
    return Period(*case.span(number), placement, {}, case.by_edge(requests), ratio), plan


def export(problem: StbProblem, plan: StbPlan, prefix: str | None) -> Export:
    boxes, given, chances = plan.box_names, problem.network, problem.demand.probabilities.tocoo()
    hub = unused("router", boxes)
    objects = [object_name(prefix, "", name) for name in plan.object_names]
    stores = zip((hub, *boxes), (plan.placement.router, *plan.placement.boxes), strict=True)
    placement = {router: [names.to_uri(objects[item]) for item in held] for router, held in stores}

    def draw(count: int, rng: np.random.Generator) -> Pairs:
        cell = rng.choice(len(chances.data), count, p=chances.data / chances.data.sum())
        anywhere = problem.demand.homogeneous
        box = rng.integers(len(boxes), size=count) if anywhere else chances.row[cell]
        return [(boxes[b], objects[item]) for b, item in zip(box, chances.col[cell], strict=True)]

    network: routed.Network | str = f"a router has at most {MAX_NEIGHBOURS} neighbours"
    if len(boxes) <= MAX_NEIGHBOURS:
        links = tuple(Link(hub, box, min(given.box_link_cost, _MAX_DELAY_MS)) for box in boxes)
        ingress = [Link(routed.ORIGIN, hub, min(given.origin_link_cost, _MAX_DELAY_MS))]
        capacity = [given.router_capacity] + [given.box_capacity] * len(boxes)
        network = routed.Network(Topology("boxes", (hub, *boxes), links), ingress, boxes, capacity)
    return Export(single_plan("stb", placement, plan.hit_ratio), network, [draw])
