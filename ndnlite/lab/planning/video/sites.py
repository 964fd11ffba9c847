"""The repositories, and what it costs one site to get a video from another or from the PoP."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from ndnlite.errors import InputError
from ndnlite.lab.planning.network import KM_PER_MS, Network
from ndnlite.lab.planning.replay import Servers
from ndnlite.lab.planning.spelling import Names
from ndnlite.lab.scenario.planning import Planning
from ndnlite.lab.solver import Floats

THESIS_COST_PER_KM = {"internal": 1.0, "low-priority": 1000.0, "peering": 1000.0}


class Sites:
    """The places that can store videos, and the cost of serving one from another.

    The sites are the network's routers, and the PoP is its origin.
    """

    def __init__(self, network: Network, settings: Planning) -> None:
        self.network, count = network, network.origin
        prices = THESIS_COST_PER_KM | settings.cost_per_km
        kinds = _link_classes(network, settings, prices)
        self.link_classes = classes = tuple(sorted(set(kinds.values())))
        # [site, server]. A request's cost is infinite outside the cooperation group.
        self.cost, self.km = cost, km = np.full((2, count, count + 1), np.inf)
        self.crossings = np.zeros((*cost.shape, len(classes)), dtype=np.int64)  # By link class.
        for server, site in np.ndindex(count + 1, count):
            if route := network.routes[server][site]:
                cost[site, server] = km[site, server] = 0
            elif server == count:
                name = network.routers[site]
                raise InputError(f"no path joins {name} and the PoP; add a link to it")
            for ends in pairwise(route):
                km[site, server] += (length := round(network.links[ends].delay_ms * KM_PER_MS, 9))
                cost[site, server] += length * prices[kinds[ends]]
                self.crossings[site, server, classes.index(kinds[ends])] += 1
        if settings.cooperation == "nearer-than-pop":
            cost[:, :-1][(km[:, :-1] >= km[:, -1:]) & ~np.eye(count, dtype=bool)] = np.inf
        self.sessions = self._by_site("sessions", settings.sessions, math.inf)  # At one time.
        self.push_cost = self._by_site("push_cost", settings.push_cost, 0.0)  # For a new video.

    def _by_site(self, key: str, given: float | Mapping[str, float] | None, usual: float) -> Floats:
        everywhere = given if isinstance(given, int | float) else usual
        values = np.full(self.network.origin, float(everywhere))
        for name, value in given.items() if isinstance(given, Mapping) else ():
            values[Names(self.network.routers, "a router").number(name, key)] = value
        return values

    def servers(self, *, by_cost: bool) -> Servers:
        """Each site asks those of its group, the cheapest or the nearest first."""
        order = []
        for edge in self.network.edges:
            cost = self.cost[edge]
            usable = cost[:-1] <= cost[-1] if by_cost else np.isfinite(cost[:-1])
            ranked = np.argsort((cost if by_cost else self.km[edge])[:-1], kind="stable")
            order.append(ranked[usable[ranked]].tolist())
        return Servers(self.network, order, self.sessions)


def _link_classes(
    network: Network, settings: Planning, prices: dict[str, float]
) -> dict[tuple[int, int], str]:
    known = Names(network.servers, "a router")
    kinds = {ends: "peering" if network.origin in ends else "internal" for ends in network.links}
    for name, pairs in settings.link_classes.items():
        for pair in pairs:
            a, b = (known.number(str(end), f"link_classes.{name}") for end in pair)
            if not (ways := {(a, b), (b, a)} & kinds.keys()):
                raise InputError(f"link_classes.{name}: no link joins {pair[0]} and {pair[1]}")
            kind = Names([*prices], "a class in cost_per_km").spelling(name, "link_classes")
            kinds |= dict.fromkeys(ways, kind)
    for name in sorted(prices.keys() - kinds.values() - THESIS_COST_PER_KM.keys()):
        raise InputError(f"cost_per_km.{name}: no link has this class")
    return kinds
