"""The routes that a configuration, an operator or an application gives a daemon."""

from time import monotonic
from typing import NamedTuple, Self

from ndnlite.daemon.faces.table import FaceTable
from ndnlite.daemon.loop.packet_loop import SocketFace
from ndnlite.forwarder.tables.fib import STATIC, route_flags
from ndnlite.node.config import RouteConfig
from ndnlite.node.router import Router


class Terms(NamedTuple):
    """A route's cost and flags, and whether the other routers are told of it."""

    cost: int
    announce: bool
    flags: int

    @classmethod
    def of(cls, route: RouteConfig, to_neighbour: bool) -> Self:
        announce = not to_neighbour if route.announce is None else route.announce
        return cls(route.cost, announce, route_flags(route.child_inherit, route.capture))


class RouteTable:
    """The routes that were configured or registered at a daemon, and when they expire.

    Faces and routes are known here by number: `static` by face and then by prefix.
    """

    def __init__(self, router: Router, faces: FaceTable) -> None:
        self.static: dict[int, dict[bytes, Terms]] = {}
        self.expiry: dict[tuple[bytes, int, int], float] = {}
        self.created_faces: set[int] = set()  # Faces that were asked for, and stay without a route.
        self._router = router
        self._faces = faces

    def add(
        self,
        prefix: bytes,
        face: SocketFace,
        terms: Terms,
        origin: int = STATIC,
        lifetime_s: float | None = None,
    ) -> None:
        now = monotonic()
        self._router.add_route(prefix, face, now, terms.cost, origin, terms.announce, terms.flags)
        if origin == STATIC:
            self.static.setdefault(face.id, {})[prefix] = terms
        self.expiry.pop((prefix, face.id, origin), None)
        if lifetime_s is not None:
            self.expiry[prefix, face.id, origin] = now + lifetime_s

    def remove(self, prefix: bytes, face_id: int, origin: int = STATIC) -> bool:
        self.expiry.pop((prefix, face_id, origin), None)
        if origin == STATIC:
            self.static.get(face_id, {}).pop(prefix, None)
        face = self._router.faces.get(face_id)
        return face is not None and self._router.remove_route(prefix, face, monotonic(), origin)

    def close_if_unused(self, face: SocketFace) -> None:
        needed = (
            face.neighbour or face.id in self.created_faces or self._router.forwarder.fib.uses(face)
        )
        if face.persistent and not needed:
            self._faces.remove(face)

    def expire(self, now: float) -> None:
        faces = self._router.faces
        for key in [key for key, at in self.expiry.items() if at <= now or key[1] not in faces]:
            self.remove(*key)
        self.created_faces &= faces.keys()
        for face_id in self.static.keys() - faces.keys():
            del self.static[face_id]
