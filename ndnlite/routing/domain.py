"""What follows from a link-state database, whichever router holds it.

The routers of a simulation start with one database, so they work these things out once.
"""

from array import array
from typing import Any, Final

from cachetools import LRUCache

from ndnlite.protocol import control
from ndnlite.routing import paths
from ndnlite.routing.database import Advert, Database, Key

EVERY_ROUTE_UP_TO: Final = 512  # Routers. In a larger shared domain, routes are found on demand.

_NEARBY: Final = 64  # A search that has passed this many routers is finished, and kept.
_MAX_CACHED_DISTANCES: Final = 2_000_000
_MAX_CACHED_DOMAINS: Final = 16


class Labels:
    """Who has which of k labels, as the routers of one part of the domain see it."""

    def __init__(
        self,
        adverts: dict[str, Advert],
        members: dict[str, Advert],
        live: dict[str, Advert],
        k: int,
    ) -> None:
        self.of = {r: own.label for r, own in adverts.items() if own.k == k and own.label >= 0}
        self.taken = {label for router, label in self.of.items() if router in members}
        self.members = len([own for own in live.values() if own.k == k])
        self.labelled = len([router for router in self.of if router in live])
        self.live = {label for router, label in self.of.items() if router in live}
        self.other_k = {router: own.k for router, own in live.items() if own.k and own.k != k}


class Part:
    """Routers that can reach each other. Nobody changes what it hands out.

    `members` are these, and the dead routers that have not been retired.
    """

    def __init__(self, domain: "Domain", router: str) -> None:
        live = paths.tree(domain.links, [router])
        self.links = {name: row for name, row in domain.links.items() if name in live}
        self.adverts = {name: domain.adverts[name] for name in self.links}
        self.members = self.adverts | _missed(domain, self.adverts)
        self.old = {name for name, own in self.adverts.items() if own.capacity is None}
        self.common: dict[str, Any] = {}  # For strategies: see `RouterView.common`.
        self._all_adverts = domain.adverts
        self._is_shared = domain.is_shared
        self._labels: dict[int, Labels] = {}
        self._names = list(self.links)
        self._places = {name: place for place, name in enumerate(self._names)}
        self._towards: dict[str, array[int]] = {}  # Two bytes for each pair of routers, at most.
        self._far: dict[tuple[str, ...], dict[str, tuple[int, int]]] = {}

    def has_routes_on_demand(self) -> bool:
        return self._is_shared and not self.old and len(self.links) > EVERY_ROUTE_UP_TO

    def labels(self, k: int) -> Labels:
        if k not in self._labels:
            self._labels[k] = Labels(self._all_adverts, self.members, self.adverts, k)
        return self._labels[k]

    def distances(self, sources: tuple[str, ...]) -> dict[str, tuple[int, int]]:
        far = self._far.get(sources)
        if far is None:
            far = paths.distances(self.links, sources)
            if self._is_shared and len(self._far) * len(far) < _MAX_CACHED_DISTANCES:
                self._far[sources] = far
        return far

    def way(self, start: str, goal: str) -> paths.Way:
        """What `paths.tree` from `start` says of `goal`, but searched for from the goal's end,
        since all the routers that a packet crosses ask for the same goal."""
        hops = self._towards.get(goal)
        if hops is None:
            passed: list[tuple[str, str]] = []
            for router, way in paths.spread(self.links, [goal], True):
                if router == start and len(passed) < _NEARBY:
                    return way
                passed.append((router, way[2] or goal))
            hops = self._towards[goal] = array("H", bytes(2 * len(self._names)))
            for router, hop in passed:
                hops[self._places[router]] = self._places[hop]
        cost, count, first, at = 0, 0, "", start
        while at != goal:
            hop = self._names[hops[self._places[at]]]
            cost, count, first, at = cost + self.links[at][hop], count + 1, first or hop, hop
        return cost, count, first


def _missed(domain: "Domain", live: dict[str, Advert]) -> dict[str, Advert]:
    """The dead routers that may come back: those that were next to a router that now lacks a
    neighbour, and those behind them. Any other has been retired, by taking it out of its
    neighbours' configurations."""
    dead = {name: own for name, own in domain.adverts.items() if name not in live}
    beside: dict[str, list[str]] = {}
    for name, own in dead.items():
        for other in own.links:
            beside.setdefault(other, []).append(name)
    edge = [
        name
        for name, own in live.items()
        if not own.complete or len(own.links) > len(domain.links[name])
    ]
    missed: dict[str, Advert] = {}
    while edge:
        for name in beside.pop(edge.pop(), ()):
            missed[name] = dead[name]
            edge.append(name)
    return missed


class Domain:
    """Every router that the database knows, dead or alive. Nobody changes what it hands out."""

    def __init__(self, database: Database, is_shared: bool = False) -> None:
        adverts = self.adverts = dict(database.adverts)
        self.is_shared = is_shared
        self.links = database.links()
        self.routers = list(self.links)
        self.capacities = {
            r: own.capacity for r, own in adverts.items() if own.capacity is not None
        }
        self.counts_bytes = {router for router, own in adverts.items() if own.counts_bytes}
        self.prefix_lists: dict[Key, list[bytes]] = {
            key: listed for key, listed in database.prefix_lists().items() if listed
        }
        self.digest = database.digest() if is_shared else ""
        self._parts: dict[str, Part] = {}

    def part_of(self, router: str) -> Part:
        if router not in self._parts:
            part = Part(self, router)
            self._parts |= dict.fromkeys(part.links, part)
        return self._parts[router]


class Domains:
    """For routers that began with one database: the domain that follows from what each has
    heard since. Those that have heard the same get the same object."""

    def __init__(self) -> None:
        self._recent: LRUCache[bytes, Domain] = LRUCache(_MAX_CACHED_DOMAINS)

    def of(self, database: Database) -> Domain:
        news = database.news()
        if news is None:
            return Domain(database)
        key = control.pack([[part[key] for key in sorted(part)] for part in news])
        if key not in self._recent:
            self._recent[key] = Domain(database, True)
        return self._recent[key]

    def digest(self, database: Database) -> str:
        return database.digest() if database.news() is None else self.of(database).digest
