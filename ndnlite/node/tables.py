"""The entries of a router's tables, as plain data."""

from typing import Any, Final

from ndnlite.coop.modulo import Coop
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.request import OWN_FACE
from ndnlite.node.router import Router
from ndnlite.protocol import names
from ndnlite.protocol.header import ANNOUNCER, ONWARD, PROBE, VIA, Leg

TABLES: Final = ("cs", "pit", "fib", "crt", "ccs")
_MAX_FACES: Final = 16  # Listed for one PIT entry, so that any entry fits in a page.
_MAX_AT_ONCE: Final = 12_000  # Copying the names of a million packets would stall the router.
_LEGS: Final = {VIA: "via", PROBE: "probe", ONWARD: "onward", ANNOUNCER: "producers of"}

Entry = dict[str, Any]


def face_text(router: Router, face: Face) -> str:
    """A neighbour by its name, and any other face by its address."""
    if face.uri == OWN_FACE:
        return "this router"
    neighbour = router.control.link_state.neighbours.get(face.id)
    return (neighbour.name if neighbour is not None else "") or face.uri


def leg_text(leg: Leg | None) -> str | None:
    return None if leg is None else f"{_LEGS[leg.kind]} {leg.router}".strip()


class Listing:
    """The keys that one table had at a moment. Their entries are read when they are asked for."""

    def __init__(self, router: Router, table: str) -> None:
        self.table = table
        self._router = router
        strategy = router.forwarder.strategy
        self._ccs = strategy.ccs if isinstance(strategy, Coop) else None
        self.keys: list[Any] = []
        self._has_more = False
        if table == "cs":
            self._has_more = len(router.view.store) > _MAX_AT_ONCE
            self.keys = [] if self._has_more else router.view.store.names()
        elif table == "pit":
            self.keys = router.forwarder.pit.names()
        elif table == "fib":
            self.keys = router.forwarder.fib.names()
        elif table == "crt":
            self.keys = list(range(len(router.view.crt)))
        elif self._ccs is not None:
            self.keys = self._ccs.names()

    def read_keys(self, count: int) -> None:
        """Have `count` keys, if there are as many. A large store's are taken only as needed."""
        wanted = count - len(self.keys)
        if self._has_more and wanted > 0:
            last = self.keys[-1] if self.keys else None
            self.keys += self._router.view.store.names_under(b"", wanted, last)
            self._has_more = len(self.keys) == count

    def entries(self, key: Any, now: float, prefix: bytes = b"") -> list[Entry]:
        """None if the key has gone since, or has nothing to do with the prefix."""
        if self.table == "crt":
            return self._crt(key)
        if self.table == "fib":
            return self._fib(key) if key.startswith(prefix) or prefix.startswith(key) else []
        if not key.startswith(prefix):
            return []
        if self.table == "ccs":
            owner = None if self._ccs is None else self._ccs.owner_of(key)
            return [] if owner is None else [{"name": names.to_uri(key), "router": owner}]
        return self._cs(key, now) if self.table == "cs" else self._pit(key, now)

    def _cs(self, name: bytes, now: float) -> list[Entry]:
        store = self._router.view.store
        data = store.peek(name)
        if data is None:
            return []
        fresh_s = round(max(0.0, data.fresh_until() - now), 3) if data.freshness_ms else None
        entry = {"name": names.to_uri(name), "bytes": store.size_of(data)}
        return [entry | {"age_s": round(now - data.born_at, 3), "fresh_s": fresh_s}]

    def _pit(self, name: bytes, now: float) -> list[Entry]:
        router = self._router
        return [
            {
                "name": names.to_uri(name),
                "leg": leg_text(entry.leg),
                "requests": len(entry.requests),
                "from": [face_text(router, own.face) for own in entry.requests[:_MAX_FACES]],
                "to": [face_text(router, own.face) for own in entry.sent[:_MAX_FACES]],
                "expires_s": round(max(own.expires for own in entry.requests) - now, 3),
            }
            for entry in router.forwarder.pit.named(name)
            if not name.startswith(names.LOCALHOST)  # Such as the question for this page.
        ]

    def _fib(self, prefix: bytes) -> list[Entry]:
        uri, routes = names.to_uri(prefix), self._router.forwarder.fib.routes_of(prefix)
        return [
            {
                "prefix": uri,
                "face": r.face.id,
                "to": face_text(self._router, r.face),
                "cost": r.cost,
            }
            for r in routes
        ]

    def _crt(self, label: int) -> list[Entry]:
        view = self._router.view
        return [
            {"label": label, "router": owner or None, "distance_ms": view.distance_to(owner)}
            for owner in view.crt[label : label + 1]
        ]


def all_entries(router: Router, now: float, prefix: bytes = b"") -> dict[str, list[Entry]]:
    listings = [Listing(router, table) for table in TABLES]
    for listing in listings:
        listing.read_keys(len(router.view.store))
    return {
        own.table: [entry for key in sorted(own.keys) for entry in own.entries(key, now, prefix)]
        for own in listings
    }
