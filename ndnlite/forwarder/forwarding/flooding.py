"""`flood` and `ccnd`: an Interest goes to every neighbour, and a second copy of it is dropped.

As in CCNx, a dropped copy gets no Nack. So a router that relays a copy cannot know whether Data
will come, and no request waits behind one: each nonce is passed on, once. Requests are merged only
at the router where a flood starts, since that flood reaches an origin or the start of a flood that
is nearer to one.
"""

import math
from typing import Final

from ndnlite.forwarder import face as faces
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.forwarding.ccnd import Pacer
from ndnlite.forwarder.forwarding.next_hops import Route
from ndnlite.forwarder.outgoing import Outgoing
from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import RouterView
from ndnlite.forwarder.tables.pit import Pit, PitEntry
from ndnlite.protocol.header import follows_fib
from ndnlite.protocol.packets import Interest

REMEMBER_S: Final = 6.0
MAX_NONCES: Final = 65536  # In each of two generations.


def is_copy(request: Request) -> bool:
    """Whether a neighbour has flooded the request, rather than addressed it to a router."""
    return request.face.neighbour and follows_fib(request.leg)


class _Seen:
    """The Interests of at least the last `REMEMBER_S`, unless they are over `MAX_NONCES`."""

    def __init__(self) -> None:
        self._recent: set[int] = set()
        self._older: set[int] = set()
        self._turn_at = -math.inf

    def add(self, interest: Interest, now: float) -> bool:
        """False if it was there already."""
        if now >= self._turn_at or len(self._recent) >= MAX_NONCES:
            self._older = self._recent if now < self._turn_at + REMEMBER_S else set()
            self._recent = set()
            self._turn_at = now + REMEMBER_S
        key = (hash(interest.name) >> 2) ^ interest.nonce
        if key in self._recent or key in self._older:
            return False
        self._recent.add(key)
        return True


class Flooding:
    """Sends the floods of one router: at once, or at the times that `pacer` gives."""

    def __init__(self, view: RouterView, pit: Pit, out: Outgoing) -> None:
        self.pacer = Pacer(pit, view.rng)
        self._view = view
        self._out = out
        self._seen = _Seen()
        self._links: dict[str, list[Face]] = {}
        self._neighbours: list[Route] = []

    def with_neighbours(self, routes: list[Route]) -> list[Route]:
        """A prefix's own routes, and then one to each other neighbour, in order of name."""
        links = self._view.neighbour_faces
        if links is not self._links:
            self._links = links
            self._neighbours = [Route(links[name][0], 0, 0) for name in sorted(links)]
        if not routes:
            return self._neighbours
        taken = [route.face for route in routes]
        return routes + [route for route in self._neighbours if route.face not in taken]

    def admit(self, request: Request, now: float) -> bool:
        """False for a copy that has been here before."""
        if self._seen.add(request.interest, now):
            # Most copies expire. On whole seconds, one sweep of the PIT takes many of them.
            request.expires = float(math.ceil(request.expires))
            return True
        self.pacer.on_second_copy(request)
        return False

    def start(
        self, entry: PitEntry, request: Request, routes: list[Route], paced: bool, now: float
    ) -> None:
        if not is_copy(request):
            self._seen.add(request.interest, now)
        if routes and not (paced and self.pacer.start(entry, request, routes, now)):
            for route in routes:
                self._send(entry, request, route.face, now)

    def on_timer(self, now: float) -> None:
        for search, face in self.pacer.due(now):
            self._send(search.entry, search.request, face, now)

    def _send(self, entry: PitEntry, request: Request, face: Face, now: float) -> None:
        leg = request.next_leg
        entry.note_sent(request, face, None, now)
        kind = faces.P_INTEREST if leg is not None and leg.router else faces.INTEREST
        self._out.interest(request, face, leg, kind)
