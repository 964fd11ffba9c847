"""Who serves each request of a scenario: CLBR, and the optimum."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_flow

from ndnlite.lab.planning.stb.demand import Scenario
from ndnlite.lab.planning.stb.model import ORIGIN, ROUTER, BoxNetwork, Placement, Score, Servers
from ndnlite.lab.solver import Ints


class Stores:
    """A placement, indexed by object."""

    def __init__(self, placement: Placement) -> None:
        self.boxes = len(placement.boxes)
        # A copy is object * boxes + box, so sorting puts the holders of an object side by side.
        copies = [j * self.boxes + i for i, held in enumerate(placement.boxes) for j in held]
        self._copies = np.sort(np.array(copies, dtype=np.int64))
        self._router = np.array(placement.router, dtype=np.int64)

    def holders(self, item: int) -> Ints:
        start, end = self._copies.searchsorted([item * self.boxes, (item + 1) * self.boxes])
        return self._copies[start:end] % self.boxes

    def without_peers(self, scenario: Scenario) -> Servers:
        """The box itself, else the router, else the origin. No peer beats the first two."""
        servers = np.where(np.isin(scenario.objects, self._router), ROUTER, ORIGIN)
        local = np.isin(scenario.objects * self.boxes + scenario.boxes, self._copies)
        return np.where(local, scenario.boxes, servers)


def _misses(scenario: Scenario, servers: Servers) -> Iterator[tuple[int, int]]:
    """The requests that are left for the origin, each with its object."""
    requests = np.flatnonzero(servers == ORIGIN)
    return zip(requests.tolist(), scenario.objects[requests].tolist(), strict=True)


def clbr(stores: Stores, scenario: Scenario, uplink: int) -> Servers:
    """Closest and least busy node first (Algorithm 1), taking requests in the order of boxes."""
    servers = stores.without_peers(scenario)
    # The paper's priority is 1 / load. Sorting by load is the same, and allows a load of zero.
    load = np.bincount(scenario.boxes, scenario.probabilities, minlength=stores.boxes)
    spare = [uplink] * stores.boxes
    candidates: dict[int, list[int]] = {}  # by object, the best last
    for request, item in _misses(scenario, servers):
        if item not in candidates:
            holders = stores.holders(item)
            candidates[item] = holders[np.argsort(load[holders], kind="stable")][::-1].tolist()
        peers = candidates[item]
        while peers and spare[peers[-1]] == 0:
            peers.pop()
        if peers:
            servers[request] = peers[-1]
            spare[peers[-1]] -= 1
    return servers


def optimal(stores: Stores, scenario: Scenario, uplink: int) -> Servers:
    """The cheapest routing.

    Each request that a peer takes from the origin saves the same, so this is a maximum flow:
    source -> object -> a box that holds it -> sink.
    """
    servers = stores.without_peers(scenario)
    misses: dict[int, list[int]] = {}
    for request, item in _misses(scenario, servers):
        misses.setdefault(item, []).append(request)
    if not misses or uplink == 0:
        return servers
    waiting = list(misses.values())
    holders = [stores.holders(item) for item in misses]
    wanted = np.array([len(requests) for requests in waiting])
    items, boxes = np.arange(len(waiting)), len(waiting) + np.arange(stores.boxes)
    source, sink = boxes[-1] + 1, boxes[-1] + 2
    held = np.repeat(items, [len(each) for each in holders])
    tails = np.concatenate([np.full(len(items), source), held, boxes])
    heads = np.concatenate([items, boxes[np.concatenate(holders)], np.full(len(boxes), sink)])
    capacities = np.concatenate([wanted, wanted[held], np.full(len(boxes), uplink)])
    graph = csr_matrix((capacities.astype(np.int32), (tails, heads)), shape=(sink + 1, sink + 1))

    flow = maximum_flow(graph, source, sink).flow.tocoo()
    used = (flow.data > 0) & (flow.row < len(items))
    for item, box, count in zip(flow.row[used], flow.col[used], flow.data[used], strict=True):
        for _ in range(count):
            servers[waiting[item].pop()] = box - len(items)
    return servers


def score(network: BoxNetwork, scenarios: Sequence[Scenario], routes: Sequence[Servers]) -> Score:
    servers = np.concatenate(routes)
    local = int((servers == np.concatenate([scenario.boxes for scenario in scenarios])).sum())
    router, origin = int((servers == ROUTER).sum()), int((servers == ORIGIN).sum())
    peer = len(servers) - local - router - origin
    cost = network.box_link_cost * (router + 2 * peer + origin) + network.origin_link_cost * origin
    shares = (count / max(len(servers), 1) for count in (local, router, peer, origin))
    return Score(cost / len(scenarios), *shares)
