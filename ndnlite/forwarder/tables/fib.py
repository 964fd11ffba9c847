"""The Forwarding Information Base."""

from collections.abc import Callable
from typing import Final

from mypy_extensions import mypyc_attr

from ndnlite.errors import JobError
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.forwarding import next_hops as hops
from ndnlite.forwarder.forwarding.next_hops import HERE, NEAREST, NextHops, Reach, Route
from ndnlite.protocol import names, tlv

MAX_PREFIXES = 2_000_000  # Not Final, which the compiled build would not let a test lower.

# Who made a route, in the numbers of NFD's management protocol.
APP: Final = 0
ROUTING: Final = 128
STATIC: Final = 255

CHILD_INHERIT: Final = hops.CHILD_INHERIT
CAPTURE: Final = hops.CAPTURE
DEFAULT_FLAGS: Final = CHILD_INHERIT | hops.BEFORE_INHERITED

_NO_ROUTES: Final[list[Route]] = []
_NO_HOPS: Final = NextHops(_NO_ROUTES)


def route_flags(child_inherit: bool, capture: bool) -> int:
    """The flags of an operator's route, which is tried before those of shorter prefixes."""
    return hops.BEFORE_INHERITED | CHILD_INHERIT * child_inherit | CAPTURE * capture


def _cost(route: Route) -> int:
    return route.cost


def _always_nearest(prefix: bytes) -> int:
    return NEAREST


class _Entry:
    __slots__ = ("here", "hops", "kind", "prefix", "reach", "routes", "version")

    def __init__(self, prefix: bytes) -> None:
        self.prefix = prefix
        self.routes = _NO_ROUTES  # This router's own, cheapest first.
        self.reach: Reach | None = None
        # Next hops as worked out at one version of the FIB: those HERE, and those of `kind`.
        self.here: NextHops | None = None
        self.hops: NextHops | None = None
        self.kind = NEAREST
        self.version = -1


@mypyc_attr(allow_interpreted_subclasses=True)
class Ways:
    """What routing can find out about the other routers. This one knows of none."""

    def face_to(self, router: str) -> Face | None:
        return None

    def distance_ms(self, router: str) -> float | None:
        return None

    def distances_ms(self) -> dict[str, float]:
        return {}


class Fib:
    """Routes to prefixes, and the next hop towards each router of the domain."""

    def __init__(self) -> None:
        self.routers: dict[str, Face] = {}  # On a big map, only those asked for so far.
        self.ways = Ways()
        self.version = 0  # Whoever changes a Reach adds 1.
        self.kind_for: Callable[[bytes], int] = _always_nearest  # Which routes `prefixes` shows.
        self.steer: Callable[[bytes], bytes] | None = None  # To the name whose routes one follows.
        self._entries: dict[bytes, _Entry] = {}
        self._by_face: dict[int, dict[bytes, None]] = {}
        self._root: _Entry | None = None  # That of /, which every lookup would ask for.
        self._longest = 0
        self._last: _Entry | None = None  # The latest match, if no prefix is longer.
        self._registered = 0  # Routes for which `has_producer` may be true.

    def __len__(self) -> int:
        """How many prefixes it holds. A dead router's count, since they take room."""
        return len(self._entries)

    @property
    def prefixes(self) -> dict[bytes, list[Route]]:
        """A listing of every prefix's routes, without those that it inherits."""
        found = {prefix: self.routes_of(prefix) for prefix in self._entries}
        return {prefix: routes for prefix, routes in found.items() if routes}

    def names(self) -> list[bytes]:
        return list(self._entries)

    def routes_of(self, prefix: bytes) -> list[Route]:
        entry = self._entries.get(prefix)
        if entry is None:
            return []
        learnt = [] if entry.reach is None else entry.reach.routes(self.kind_for(prefix))
        return sorted(entry.routes + learnt, key=_cost)

    def towards(self, router: str) -> Face | None:
        face = self.routers.get(router)
        return face if face is not None else self.ways.face_to(router)

    def has_room_for(self, prefix: bytes) -> bool:
        return prefix in self._entries or len(self._entries) < MAX_PREFIXES

    def _entry(self, prefix: bytes) -> _Entry:
        entry = self._entries.get(prefix)
        if entry is None:
            if not self.has_room_for(prefix):
                raise JobError(f"the FIB is full: it holds {MAX_PREFIXES} prefixes")
            entry = self._entries[prefix] = _Entry(prefix)
            self._longest = max(self._longest, len(prefix))
        return entry

    def _set(self, entry: _Entry, routes: list[Route], reach: Reach | None) -> None:
        if not names.is_scoped(entry.prefix):
            self._registered += _count_registered(routes) - _count_registered(entry.routes)
        entry.routes, entry.reach = routes, reach
        self.version += 1
        if not routes and reach is None:
            del self._entries[entry.prefix]
        if not entry.prefix:
            self._root = self._entries.get(b"")

    def add(
        self, prefix: bytes, face: Face, cost: int, origin: int, flags: int = DEFAULT_FLAGS
    ) -> None:
        entry = self._entry(prefix)
        rest = [r for r in entry.routes if r.face is not face or r.origin != origin]
        # Among equals, the newest is likeliest alive.
        self._set(entry, sorted([Route(face, cost, origin, flags), *rest], key=_cost), entry.reach)
        self._by_face.setdefault(face.id, {})[prefix] = None

    def remove(self, prefix: bytes, face: Face, origin: int = -1) -> bool:
        """Remove the route of one origin, or of all. False if there was none."""
        entry = self._entries.get(prefix)
        if entry is None:
            return False
        routes = entry.routes
        rest = [r for r in routes if r.face is not face or (origin >= 0 and r.origin != origin)]
        if len(rest) == len(routes):
            return False
        self._set(entry, rest, entry.reach)
        if not any(route.face is face for route in rest):
            del self._by_face[face.id][prefix]
        return True

    def learn(self, prefix: bytes, reach: Reach | None) -> None:
        """Set or clear what routing knows of a prefix."""
        if reach is not None or prefix in self._entries:
            entry = self._entry(prefix)
            self._set(entry, entry.routes, reach)

    def uses(self, face: Face) -> bool:
        return bool(self._by_face.get(face.id))

    def remove_face(self, face: Face) -> list[bytes]:
        """Remove this router's own routes through a face, and return their prefixes."""
        prefixes = list(self._by_face.get(face.id, {}))
        for prefix in prefixes:
            self.remove(prefix, face)
        self._by_face.pop(face.id, None)
        return prefixes

    def _match(self, name: bytes, end: int) -> _Entry | None:
        """The longest prefix of at most `end` bytes that has a route or a live announcer."""
        entries = self._entries
        best: _Entry | None = None
        at = 0
        size = len(name)
        if end > self._longest:
            end = self._longest
        while at <= end:
            entry = entries.get(name[:at]) if at else self._root
            if entry is not None and (entry.routes or (entry.reach and entry.reach.others)):
                best = entry
            if at == end:
                break
            at = tlv.read(name, at, size)[2]
        return best

    def next_hops(self, name: bytes, kind: int) -> NextHops:
        if self.steer is not None:
            name = self.steer(name)
        entry = self._last
        if entry is None or entry.version != self.version or not name.startswith(entry.prefix):
            entry = self._match(name, len(name))
            if entry is None:
                return _NO_HOPS
            self._last = entry if len(entry.prefix) == self._longest else None
        if entry.version != self.version:
            entry.here, entry.hops, entry.version = None, None, self.version
        if kind == HERE:
            if entry.here is None:
                entry.here = self._work_out(entry, kind)
            return entry.here
        if entry.hops is None or entry.kind != kind:
            entry.hops, entry.kind = self._work_out(entry, kind), kind
        return entry.hops

    def _work_out(self, entry: _Entry, kind: int) -> NextHops:
        levels = []
        level: _Entry | None = entry
        while level is not None:
            levels.append((level.routes, level.reach))
            level = self._match(level.prefix, len(level.prefix) - 1) if level.prefix else None
        return hops.next_hops(levels, kind)

    def longest_match(self, name: bytes) -> list[Route]:
        """The routes that best-route forwarding would try in turn, inherited ones included."""
        return self.next_hops(name, NEAREST).routes

    def has_producer(self, name: bytes, asker: Face) -> bool:
        """Whether the longest prefix was registered here: at cost 0, or by `asker` itself."""
        if self.steer is not None and self._registered:
            name = self.steer(name)
        entry = self._match(name, len(name)) if self._registered else None
        if entry is not None:
            for route in entry.routes:
                if _is_registered(route) and (route.cost == 0 or route.face is asker):
                    return True
        return False


def _is_registered(route: Route) -> bool:
    return route.origin != STATIC and not route.face.neighbour


def _count_registered(routes: list[Route]) -> int:
    return len([route for route in routes if _is_registered(route)])
