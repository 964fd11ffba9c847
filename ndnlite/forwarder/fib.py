"""The Forwarding Information Base."""

from typing import Final

from ndnlite.errors import JobError
from ndnlite.forwarder.face import Face
from ndnlite.protocol import tlv

MAX_PREFIXES: Final = 2_000_000

# Who made a route, in the numbers of NFD's management protocol.
APP: Final = 0
ROUTING: Final = 128
STATIC: Final = 255


class Route:
    __slots__ = ("cost", "face", "origin")

    def __init__(self, face: Face, cost: int, origin: int) -> None:
        self.face = face
        self.cost = cost
        self.origin = origin


def _cost(route: Route) -> int:
    return route.cost


_NO_ROUTES: Final[list[Route]] = []


class Fib:
    """Routes to prefixes, cheapest first, and the next hop towards each router of the domain."""

    def __init__(self) -> None:
        self.prefixes: dict[bytes, list[Route]] = {}
        self.routers: dict[str, Face] = {}
        self._by_face: dict[int, dict[bytes, None]] = {}
        self._longest = 0

    def add(self, prefix: bytes, face: Face, cost: int, origin: int) -> None:
        if prefix not in self.prefixes and len(self.prefixes) >= MAX_PREFIXES:
            raise JobError(f"the FIB is full: it holds {MAX_PREFIXES} prefixes")
        self.remove(prefix, face, origin)
        routes = self.prefixes.setdefault(prefix, [])
        routes.insert(0, Route(face, cost, origin))  # Among equals, the newest is likeliest alive.
        routes.sort(key=_cost)
        self._by_face.setdefault(face.id, {})[prefix] = None
        self._longest = max(self._longest, len(prefix))

    def remove(self, prefix: bytes, face: Face, origin: int = -1) -> bool:
        """Remove the route of one origin, or of all. False if there was none."""
        routes = self.prefixes.get(prefix, _NO_ROUTES)
        kept = [r for r in routes if r.face is not face or (origin >= 0 and r.origin != origin)]
        if len(kept) == len(routes):
            return False
        if kept:
            self.prefixes[prefix] = kept
        else:
            del self.prefixes[prefix]
        if not any(route.face is face for route in kept):
            del self._by_face[face.id][prefix]
        return True

    def uses(self, face: Face) -> bool:
        return bool(self._by_face.get(face.id))

    def remove_face(self, face: Face) -> list[bytes]:
        """Remove every route through a face, and return their prefixes."""
        prefixes = list(self._by_face.get(face.id, {}))
        for prefix in prefixes:
            self.remove(prefix, face)
        self._by_face.pop(face.id, None)
        return prefixes

    def longest_match(self, name: bytes) -> list[Route]:
        prefixes = self.prefixes
        best = prefixes.get(b"")
        at = 0
        end = len(name)
        while at < end:
            at = tlv.read(name, at, end)[2]
            if at > self._longest:
                break
            routes = prefixes.get(name[:at])
            if routes is not None:
                best = routes
        return _NO_ROUTES if best is None else best
