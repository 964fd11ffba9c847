"""Sending a pending Interest upstream: along its leg, or by the routes that a forwarding picks."""

from typing import Final

from ndnlite.forwarder import face as faces
from ndnlite.forwarder import scopes
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.forwarding.flooding import Flooding, is_copy
from ndnlite.forwarder.forwarding.next_hops import HERE, Route
from ndnlite.forwarder.forwarding.upstreams import Choices, Flood, Forwarding
from ndnlite.forwarder.outgoing import Outgoing
from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import RouterView
from ndnlite.forwarder.tables.pit import Pit, PitEntry
from ndnlite.protocol.header import ANNOUNCER, Leg, follows_fib
from ndnlite.protocol.packets import Interest

# Why an entry is being sent.
NEW: Final = 0
RETRANSMITTED: Final = 1
JOINED: Final = 2
REFUSED: Final = 3
LAPSED: Final = 4  # An upstream has forgotten the Interest, and a request still waits.


class Dispatcher:
    """Chooses the faces on which a pending Interest leaves, and sends it there."""

    def __init__(
        self, view: RouterView, domain: bytes, pit: Pit, choices: Choices, out: Outgoing
    ) -> None:
        self.flooding = Flooding(view, pit, out)
        self._name = view.name
        self._domain = domain
        self._fib = view.fib
        self._pit = pit
        self._choices = choices
        self._out = out

    def send(self, entry: PitEntry, request: Request, why: int, now: float) -> bool:
        """Send the request's Interest for the entry. False if it went nowhere."""
        leg = request.next_leg if request.detour is None else request.detour
        interest = request.interest
        here = False
        if leg is not None and not follows_fib(leg):
            here = leg.kind == ANNOUNCER and leg.router == self._name
            if not here:
                face = self._fib.towards(leg.router)
                kind = faces.INTEREST if leg.kind == ANNOUNCER else faces.REDIRECT
                return self._send_to_router(entry, request, face, leg, kind, why, now)
        elif interest.name.startswith(self._domain):
            address = scopes.address(interest, self._domain)
            mine = address.router == self._name
            face = self._out.own_face if mine else self._fib.towards(address.router)
            return self._send_to_router(entry, request, face, None, address.kind, why, now)
        forwarding = self._choices.of(interest.name)
        entry.to_all = forwarding.to_all
        kind = HERE if here else forwarding.kind
        name = self._steering_name(interest, kind) if interest.hint else interest.name
        hops = entry.hops = self._fib.next_hops(name, kind)
        routes = hops.routes
        if hops.floods and isinstance(forwarding, Flood):
            return self._flood(entry, request, routes, forwarding.paced, why, now)
        if why != NEW or len(routes) != 1:
            routes = _choose(forwarding, entry, self._usable(request, routes), why, now)
        elif not self._may_use(request, routes[0].face, routes[0].leg):
            return False
        for route in routes:
            entry.note_sent(request, route.face, route.leg, now)
            if route.leg is not None:
                self._out.interest(request, route.face, route.leg, faces.INTEREST)
            else:
                kind = faces.P_INTEREST if leg is not None and leg.router else faces.INTEREST
                self._out.interest(request, route.face, leg, faces.INTEREST if here else kind)
        return len(routes) > 0

    def _flood(
        self,
        entry: PitEntry,
        request: Request,
        own: list[Route],
        paced: bool,
        why: int,
        now: float,
    ) -> bool:
        if why == REFUSED:
            return self.flooding.pacer.is_searching(entry)
        routes = self._usable(request, self.flooding.with_neighbours(own))
        if why == JOINED:  # A producer does not drop copies, so it need not be asked twice.
            routes = [r for r in routes if r.face.neighbour or not _is_awaited(entry, r, now)]
        copy = is_copy(request)
        if not copy or why != RETRANSMITTED:
            entry.unsure = copy
        self.flooding.start(entry, request, routes, paced, now)
        return copy or why == JOINED or len(routes) > 0  # A copy at a dead end gets no Nack.

    def on_flood_answered(self, entry: PitEntry, face: Face, now: float) -> None:
        if entry.hops is not None and entry.hops.floods:
            forwarding = self._choices.of(entry.interest.name)
            if isinstance(forwarding, Flood) and forwarding.paced:
                self.flooding.pacer.on_data(entry.interest.name, face, now)

    def _send_to_router(
        self,
        entry: PitEntry,
        request: Request,
        face: Face | None,
        leg: Leg | None,
        kind: int,
        why: int,
        now: float,
    ) -> bool:
        if face is None or not self._may_use(request, face, None):
            return False
        record = None if why in (NEW, RETRANSMITTED) else entry.record_of(face, None)
        if record is not None and not (why == LAPSED and record.has_lapsed(now)):
            return False
        entry.note_sent(request, face, None, now)
        self._out.interest(request, face, leg, kind)
        return True

    def _steering_name(self, interest: Interest, kind: int) -> bytes:
        for delegation in interest.hint:
            hops = self._fib.next_hops(delegation, kind)
            if hops.routes or hops.floods:
                return delegation
        return interest.name

    def _usable(self, request: Request, routes: list[Route]) -> list[Route]:
        return [route for route in routes if self._may_use(request, route.face, route.leg)]

    def _may_use(self, request: Request, face: Face, announcer: Leg | None) -> bool:
        interest = request.interest
        if face is request.face and face is not self._out.own_face:
            # Only the start of a leg, or the way on from one, may turn back, and only to a router.
            turns = request.detour is not None or request.sent_here or announcer is not None
            if not turns or not face.neighbour:
                return False
        elif (
            face.pending
            and request.face.neighbour
            and not face.neighbour
            and self._pit.came_from(face, interest)
        ):
            return False  # It has been round the domain.
        return (interest.hop_limit != 0 or face.local) and scopes.may_cross(
            interest.name, request.face, face
        )


def _is_awaited(entry: PitEntry, route: Route, now: float) -> bool:
    record = entry.record_of(route.face, route.leg)
    return record is not None and record.is_awaited(now)


def _choose(
    forwarding: Forwarding, entry: PitEntry, routes: list[Route], why: int, now: float
) -> list[Route]:
    if why == NEW:
        return forwarding.on_new(entry, routes, now)
    if why == RETRANSMITTED:
        return forwarding.on_retransmission(entry, routes, now)
    if why == JOINED:
        return forwarding.on_join(entry, routes, now)
    if why == REFUSED:
        return forwarding.on_nack(entry, routes, now)
    lapsed = []
    for route in routes:
        record = entry.record_of(route.face, route.leg)
        if record is not None and record.has_lapsed(now):
            lapsed.append(route)
    if lapsed or entry.is_awaited(now):
        return lapsed
    return forwarding.on_nack(entry, routes, now)  # The routes that it took are gone.
