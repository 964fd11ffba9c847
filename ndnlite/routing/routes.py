"""From the link-state database to the FIB."""

import logging
from collections import Counter
from typing import Final

from ndnlite.forwarder.face import Face
from ndnlite.forwarder.forwarding.next_hops import Reach, Route
from ndnlite.forwarder.tables.fib import CHILD_INHERIT, MAX_PREFIXES, ROUTING, Fib, Ways
from ndnlite.protocol.header import ANNOUNCER, Leg
from ndnlite.routing import paths
from ndnlite.routing.database import Key
from ndnlite.routing.domain import Domain, Labels, Part
from ndnlite.routing.link_state import LinkState

_log: Final = logging.getLogger("ndnlite.routing")

Announcers = tuple[str, ...]  # Sorted. A router is there twice while a prefix changes pages.


class _Map(Ways):
    """The domain as one router sees it. `tree` has every router in reach, or, where routes are
    found on demand, those that have been needed."""

    def __init__(self, name: str, part: Part, faces: dict[str, Face]) -> None:
        self.part = part
        self.sources = part.links, faces, part.old - {name}
        self.on_demand = part.has_routes_on_demand()
        self.tree = {name: (0, 0, "")} if self.on_demand else paths.tree(part.links, [name])
        self.first_hops = {r: faces[hop] for r, (_, _, hop) in self.tree.items() if hop in faces}
        self._name, self._links, self._faces = name, part.links, faces
        self._cut_off = self._behind(self.sources[2]) if self.sources[2] else set()

    def _way(self, router: str) -> paths.Way:
        if router not in self.tree:
            self._note(router, self.part.way(self._name, router))
        return self.tree[router]

    def _note(self, router: str, way: paths.Way) -> None:
        self.tree[router] = way
        if way[2] in self._faces:
            self.first_hops[router] = self._faces[way[2]]

    def face_to(self, router: str) -> Face | None:
        if self.on_demand and router in self._links:
            self._way(router)
        return self.first_hops.get(router)

    def distance_ms(self, router: str) -> float | None:
        return self._way(router)[0] / 1000 if router in self._links else None

    def distances_ms(self) -> dict[str, float]:
        tree = paths.tree(self._links, [self._name]) if self.on_demand else self.tree
        return {router: way[0] / 1000 for router, way in tree.items()}

    def nearest_of_each(self, labels: Labels) -> dict[str, int]:
        """The distances to some routers, among which are the nearest of every label."""
        if not self.on_demand:
            return {router: way[0] for router, way in self.tree.items()}
        found: dict[str, int] = {}
        missing = set(labels.live)
        for ring in paths.rings(self._links, self._name):
            met = {r: labels.of[r] for r in ring if labels.of.get(r, -1) in missing}
            for router in met:
                self._note(router, ring[router])
                found[router] = ring[router][0]
            missing.difference_update(met.values())
            if not missing:
                break
        return found

    def _behind(self, old: set[str]) -> set[str]:
        """The routers with a shortest path through one of `old`, which would drop a new leg."""
        found: set[str] = set()
        for router, (cost, hops, _) in self.tree.items():
            if router in old or any(
                other in found and self.tree[other][:2] == (cost - step, hops - 1)
                for other, step in self._links[router].items()
            ):
                found.add(router)
        return found

    def fill(self, reach: Reach, announcers: Announcers) -> None:
        alive = sorted({router for router in announcers if router in self._links})
        others = sorted((self._way(router), router) for router in alive if router != self._name)
        reach.own, reach.others = len(others) < len(alive), len(others)
        reach.announcers = [
            _route(self.first_hops[router], cost, Leg(ANNOUNCER, router))
            for (cost, _, _), router in others
            if router in self.first_hops and router not in self._cut_off
        ]
        reach.downhill = []
        if others and not reach.own:
            ways = paths.downhill(self._links, self.part.distances(tuple(alive)), self._name)
            faces = self._faces
            reach.downhill = [_route(faces[hop], cost, None) for cost, hop in ways if hop in faces]


def _route(face: Face, cost_us: int, leg: Leg | None) -> Route:
    # Costs are in milliseconds, and above the 0 of a local producer.
    return Route(face, cost_us // 1000 + 1, ROUTING, CHILD_INHERIT, leg)


class Routes:
    """Owns what the FIB has learned, and its routes to routers.

    A new page costs time for its own prefixes only, and a new map for each set of announcers.
    """

    def __init__(self, fib: Fib) -> None:
        self._fib = fib
        self._map: _Map | None = None
        self._lists: dict[Key, list[bytes]] = {}
        self._announcers: dict[bytes, Announcers] = {}
        self._reaches: dict[Announcers, Reach] = {}
        self._users: Counter[Announcers] = Counter()
        self._reported_old: set[str] = set()
        self._reported_full = False

    def update(self, state: LinkState, domain: Domain) -> None:
        by_cost = sorted(state.neighbours.values(), key=lambda n: -(n.cost_us or 0))
        faces = {neighbour.name: neighbour.face for neighbour in by_cost if neighbour.up}
        part = domain.part_of(state.name)
        old = part.old - {state.name}
        if self._map is None or self._map.sources != (part.links, faces, old):
            self._map = _Map(state.name, part, faces)
            self._fib.routers, self._fib.ways = self._map.first_hops, self._map
            for announcers, reach in self._reaches.items():
                self._map.fill(reach, announcers)
            self._fib.version += 1
            self._report_old(old)
        self._read(domain.prefix_lists, self._map)

    def nearest_of_each(self, labels: Labels) -> dict[str, int]:
        """In microseconds, to enough routers to fill a CRT."""
        return {} if self._map is None else self._map.nearest_of_each(labels)

    def _report_old(self, old: set[str]) -> None:
        for router in sorted(old - self._reported_old):
            _log.warning(
                "router %r runs release 0.1, or is heard of only through one that does: it learns "
                "only the first 8 kB of a router's prefixes, and multicast prefixes, the move to "
                "another announcer and NoCache do not reach it or cross it",
                router,
            )
        self._reported_old = old

    def _read(self, lists: dict[Key, list[bytes]], domain: _Map) -> None:
        for key in self._lists | lists:
            before, after = self._lists.get(key, []), lists.get(key, [])
            if before is not after and before != after:
                had, has = dict.fromkeys(before), dict.fromkeys(after)
                for prefix in had | has:
                    if (prefix in had) != (prefix in has):
                        self._change(prefix, key[0], prefix in has, domain)
        self._lists = lists

    def _change(self, prefix: bytes, router: str, announces: bool, domain: _Map) -> None:
        before = self._announcers.pop(prefix, ())
        routers = list(before)
        if announces:
            routers.append(router)
        else:
            routers.remove(router)
        after = tuple(sorted(routers))
        if after:
            self._announcers[prefix] = after
            self._users[after] += 1
            if after not in self._reaches:
                self._reaches[after] = Reach()
                domain.fill(self._reaches[after], after)
        if before:
            self._users[before] -= 1
            if not self._users[before]:
                del self._users[before], self._reaches[before]
        if self._fib.has_room_for(prefix):
            self._fib.learn(prefix, self._reaches.get(after))
        elif not self._reported_full:
            self._reported_full = True
            _log.error("the FIB holds %d prefixes, its limit, and learns no more", MAX_PREFIXES)
