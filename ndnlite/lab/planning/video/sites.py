"""The repositories, and what it costs one site to get a video from another or from the PoP."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ndnlite.errors import InputError
from ndnlite.lab.planning.network import KM_PER_MS, Network
from ndnlite.lab.planning.replay import Servers
from ndnlite.lab.planning.spelling import Names
from ndnlite.lab.scenario.planning import Planning
from ndnlite.lab.solver import Floats, Ints

THESIS_COST_PER_KM = {"internal": 1.0, "low-priority": 1000.0, "peering": 1000.0}


@dataclass(frozen=True)
class Sites:
    """The sites are the network's routers, and the PoP is its origin."""

    network: Network
    sessions: Floats  # [site]: streams that it can send at once
    push_cost: Floats  # [site]: of bringing it one video that it does not have
    cost: Floats  # [site, server]: of one request; infinite outside the cooperation group
    km: Floats  # [site, server]
    link_classes: tuple[str, ...]
    crossings: Ints  # [site, server, link class]: links of that class on the route

    def servers(self, *, by_cost: bool) -> Servers:
        """Each site asks those of its group, the cheapest or the nearest first."""
        order = []
        for cost, km in zip(
            self.cost[self.network.edges], self.km[self.network.edges], strict=True
        ):
            usable = cost[:-1] <= cost[-1] if by_cost else np.isfinite(cost[:-1])
            ranked = np.argsort((cost if by_cost else km)[:-1], kind="stable")
            order.append(ranked[usable[ranked]].tolist())
        return Servers(self.network, order, self.sessions)


def sites_of(network: Network, settings: Planning) -> Sites:
    count, known = network.origin, Names(network.servers, "a router")
    prices = THESIS_COST_PER_KM | settings.cost_per_km
    kinds = {ends: "peering" if count in ends else "internal" for ends in network.links}
    for name, pairs in settings.link_classes.items():
        for pair in pairs:
            a, b = (known.number(str(end), f"link_classes.{name}") for end in pair)
            if not (ways := {(a, b), (b, a)} & kinds.keys()):
                raise InputError(f"link_classes.{name}: no link joins {pair[0]} and {pair[1]}")
            kind = Names([*prices], "a class in cost_per_km").spelling(name, "link_classes")
            kinds |= dict.fromkeys(ways, kind)
    for name in sorted(prices.keys() - kinds.values() - THESIS_COST_PER_KM.keys()):
        raise InputError(f"cost_per_km.{name}: no link has this class")

    classes = tuple(sorted(set(kinds.values())))
    cost, km = np.full((2, count, count + 1), np.inf)
    crossings = np.zeros((count, count + 1, len(classes)), dtype=np.int64)
    for server, site in np.ndindex(count + 1, count):
        if route := network.routes[server][site]:
            cost[site, server] = km[site, server] = 0
        elif server == count:
            raise InputError(f"no path joins {network.routers[site]} and the PoP; add a link to it")
        for ends in pairwise(route):
            km[site, server] += (length := round(network.links[ends].delay_ms * KM_PER_MS, 9))
            cost[site, server] += length * prices[kinds[ends]]
            crossings[site, server, classes.index(kinds[ends])] += 1
    if settings.cooperation == "nearer-than-pop":
        cost[:, :-1][(km[:, :-1] >= km[:, -1:]) & ~np.eye(count, dtype=bool)] = np.inf

    def by_site(key: str, usual: float) -> Floats:
        given, sites = getattr(settings, key), Names(network.routers, "a router")
        values = np.full(count, usual if given is None or isinstance(given, dict) else float(given))
        for name, value in given.items() if isinstance(given, dict) else ():
            values[sites.number(name, key)] = value
        return values

    limits = by_site("sessions", math.inf), by_site("push_cost", 0.0)
    return Sites(network, *limits, cost, km, classes, crossings)
