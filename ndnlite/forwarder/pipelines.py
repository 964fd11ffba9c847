"""The forwarding pipelines, each named after its event."""

from typing import Final

from ndnlite.forwarder import face as faces
from ndnlite.forwarder import scopes
from ndnlite.forwarder.counters import Counters
from ndnlite.forwarder.dead_nonces import DeadNonces
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.fib import Route
from ndnlite.forwarder.mistakes import shown, tag_fault
from ndnlite.forwarder.pit import Pit, PitEntry, same_leg
from ndnlite.forwarder.request import OWN_FACE, TO_ORIGIN, Request
from ndnlite.forwarder.strategy import Strategy
from ndnlite.protocol import names, tlv
from ndnlite.protocol.header import ONWARD, PROBE, VIA, Header, Leg
from ndnlite.protocol.packets import (
    NACK_CONGESTION,
    NACK_DUPLICATE,
    NACK_NO_ROUTE,
    Data,
    Interest,
    Nack,
    Packet,
)

MAX_LIFETIME_MS: Final = 600_000
SUPPRESS_S: Final = 0.01  # A retransmission this soon after the last send is not passed on.
MAX_DETOURS: Final = 64  # Of one request at one router.
_NONCE_BYTES: Final = 6


class Forwarder:
    """Packets and the time go in. Packets to send collect in `outbox`, and packets for the
    router's own protocols in `inbox`."""

    def __init__(
        self, strategy: Strategy, pit: Pit, domain: bytes, multicast: bool, regions: list[bytes]
    ) -> None:
        self.strategy = strategy
        self.view = strategy.router
        self.pit = pit
        self.domain = domain
        self.fib = self.view.fib
        self.counters = Counters()
        self.own_face = Face(OWN_FACE, True, False)
        self.outbox: list[tuple[Face, Packet, Header | None]] = []
        self.inbox: list[tuple[Face, Packet]] = []
        self._multicast = multicast
        self._regions = regions
        self._dead_nonces = DeadNonces()

    def _is_special(self, name: bytes) -> bool:
        """Such names are never stored, and no strategy sees them."""
        return (
            name.startswith(self.domain)
            or name.startswith(names.LOCALHOST)
            or name.startswith(names.LOCALHOP)
        )

    def on_incoming_interest(
        self, face: Face, interest: Interest, header: Header | None, now: float
    ) -> None:
        face.interests_in += 1
        if interest.hop_limit >= 0 or interest.nonce < 0 or interest.hint:
            if interest.hop_limit == 0:
                return self.counters.drop("hop_limit", interest.name)
            if interest.nonce < 0 and len(interest.wire) + _NONCE_BYTES + 2 > tlv.MAX_PACKET_BYTES:
                return self.counters.drop("too_large", interest.name)
            interest = self._rewritten(interest)
        request = Request(interest, face, now + min(interest.lifetime_ms, MAX_LIFETIME_MS) / 1000)
        if header is not None:
            self._read_header(request, header)
        if self._dead_nonces.has(interest, request.leg, now):
            return self._refuse(request, NACK_DUPLICATE, "loop")
        if self._is_special(interest.name):
            return self._on_special_interest(request, now)
        data = self.strategy.lookup(request)
        if data is None:
            return self._on_content_store_miss(request, now)
        self.counters.cs_hits += 1
        self.strategy.on_hit(request, data)
        self._reply(request, data, request.reply_tag, faces.DATA)

    def _rewritten(self, interest: Interest) -> Interest:
        if interest.hop_limit > 0:
            interest = interest.with_hop_limit(interest.hop_limit - 1)
        if interest.nonce < 0:
            interest = interest.with_nonce(self.view.rng.getrandbits(32))
        for delegation in interest.hint:
            for region in self._regions:
                if region.startswith(delegation):
                    return interest.without_hint()
        return interest

    def _read_header(self, request: Request, header: Header) -> None:
        request.token = header.token
        if not request.face.neighbour:
            return
        request.tag = header.tag
        leg = request.leg = request.next_leg = header.leg
        if leg is not None and leg.kind != ONWARD:
            if leg.router == self.view.name:
                request.next_leg = TO_ORIGIN
            else:
                request.in_transit = True

    def _on_special_interest(self, request: Request, now: float) -> None:
        name, face = request.name, request.face
        if name.startswith(self.domain):
            address = scopes.address(request.interest, self.domain)
            if not face.neighbour and not address.message.startswith(scopes.PING):
                return self.counters.drop("not_neighbour", name)
            if address.router == self.view.name and not request.token:
                return self.inbox.append((face, request.interest))
        elif name.startswith(scopes.LINK_CONTROL):
            if not face.neighbour:
                return self.counters.drop("not_neighbour", name)
            return self.inbox.append((face, request.interest))
        elif not face.local and name.startswith(names.LOCALHOST):
            return self.counters.drop("scope", name)
        self.forward(request, now)

    def _on_content_store_miss(self, request: Request, now: float) -> None:
        self.counters.cs_misses += 1
        if not request.in_transit:
            if request.leg is not None and request.leg.kind == PROBE:
                return self._refuse(request, NACK_NO_ROUTE, "")
            self.strategy.on_miss(request)
        self.forward(request, now)

    def forward(self, request: Request, now: float) -> None:
        """Put a request in the PIT and, unless it can wait for another, send it upstream."""
        leg = request.next_leg if request.detour is None else request.detour
        entry = self.pit.find(request.interest, leg)
        if entry is not None:
            return self._on_pending_interest(entry, request, leg, now)
        entry = self.pit.create(request, leg)
        if entry is None:
            return self._refuse(request, NACK_CONGESTION, "pit_full")
        if not self._send_upstream(entry, request, leg, now):
            self.pit.remove(entry)
            spent = request.interest.hop_limit == 0
            self._on_failure(request, NACK_NO_ROUTE, "hop_limit" if spent else "no_route", now)

    def _on_pending_interest(
        self, entry: PitEntry, request: Request, leg: Leg | None, now: float
    ) -> None:
        earlier: Request | None = None
        for other in entry.requests:
            if other.face is request.face:
                if same_leg(other.leg, request.leg):
                    earlier = other
            elif other.interest.nonce == request.interest.nonce:
                return self._on_failure(request, NACK_DUPLICATE, "loop", now)
        if earlier is not None:
            self.pit.leave(entry, earlier)
        elif not self.pit.has_room(request.face):
            return self._refuse(request, NACK_CONGESTION, "pit_full")
        self.pit.join(entry, request)
        if entry.expires <= now or (earlier is not None and now - entry.sent_at >= SUPPRESS_S):
            self.counters.retransmitted += 1
            entry.refused = ()
            self._send_upstream(entry, request, leg, now)
        else:
            self.counters.aggregated += 1

    def _send_upstream(
        self, entry: PitEntry, request: Request, leg: Leg | None, now: float
    ) -> bool:
        interest = request.interest
        sent = False
        if leg is not None and leg.kind != ONWARD:
            kind = faces.REDIRECT
            sent = self._try(entry, request, self.fib.routers.get(leg.router), leg, kind)
        elif interest.name.startswith(self.domain):
            address = scopes.address(interest, self.domain)
            router = address.router
            face = self.own_face if router == self.view.name else self.fib.routers.get(router)
            sent = self._try(entry, request, face, None, address.kind)
        else:
            kind = faces.P_INTEREST if leg is not None and leg.router else faces.INTEREST
            used: tuple[Face, ...] = ()  # A face may have routes of several origins.
            routes = self._routes(interest)
            if entry.asked and len(routes) > 1:
                routes = _unasked_first(routes, entry.asked)
            for route in routes:
                if route.face not in used and self._try(entry, request, route.face, leg, kind):
                    sent = True
                    if not self._multicast:
                        break
                    used += (route.face,)
        if sent:
            entry.interest = interest
            entry.sent_at = now
            entry.expires = request.expires
        return sent

    def _routes(self, interest: Interest) -> list[Route]:
        for delegation in interest.hint:
            routes = self.fib.longest_match(delegation)
            if routes:
                return routes
        return self.fib.longest_match(interest.name)

    def _try(
        self, entry: PitEntry, request: Request, face: Face | None, leg: Leg | None, kind: int
    ) -> bool:
        """Send the Interest by `face`, if it may go there."""
        interest = request.interest
        if (
            face is None
            or face in entry.refused
            # Only a detour, or the way on from one, may turn back.
            or (face is request.face and request.detour is None and not request.sent_here)
            or (interest.hop_limit == 0 and not face.local)
            or not scopes.may_cross(interest.name, request.face, face)
        ):
            return False
        if face not in entry.asked:
            entry.asked.append(face)
        tag = self._carried(request.tag) if request.tag and face.neighbour else ()
        plain = not face.neighbour or (leg is None and not tag)
        self.send(face, interest, None if plain else Header(b"", leg, tag), kind)
        return True

    def _carried(self, tag: tuple[int, ...]) -> tuple[int, ...]:
        """The tag, if a link can carry it. The simulator has no frames that would refuse it."""
        fault = tag_fault(tag)
        if not fault:
            return tag
        text = f"the strategy's tag {shown(tag)} was left off its packet, since {fault}"
        self.view.mistakes.add(fault, text)
        return ()

    def on_incoming_data(self, face: Face, data: Data, header: Header | None, now: float) -> None:
        face.data_in += 1
        entries = self.pit.answered_by(data, face)
        if not entries:
            if face.neighbour and data.name.startswith(scopes.LINK_CONTROL):
                return self.inbox.append((face, data))
            return self.counters.drop("unsolicited", data.name)
        special = self._is_special(data.name)
        kind = faces.DATA
        if special and data.name.startswith(self.domain):
            kind = scopes.address(data, self.domain).answer_kind
        for entry in entries:
            self.pit.remove(entry)
            if self._multicast or entry.interest.must_be_fresh:
                self._bury(entry, now)
            self.counters.satisfied += 1
            first = entry.requests[0]
            first.reply_tag = header.tag if header is not None and face.neighbour else ()
            if not special:
                self.strategy.on_shared_data(entry.requests, data)
            for request in entry.requests:
                if request.expires >= now and (request.face is not face or face.neighbour):
                    self._reply(request, data, first.reply_tag, kind)

    def on_incoming_nack(self, face: Face, nack: Nack, header: Header | None, now: float) -> None:
        face.nacks_in += 1
        if face.neighbour:
            if header is None:
                self._on_nack(face, nack, None, (), now)
            else:
                self._on_nack(face, nack, header.leg, header.tag, now)
        else:
            # A stock forwarder saw a plain Interest, whichever leg it was on.
            self._on_nack(face, nack, None, (), now)
            self._on_nack(face, nack, TO_ORIGIN, (), now)

    def _on_nack(
        self, face: Face, nack: Nack, leg: Leg | None, tag: tuple[int, ...], now: float
    ) -> None:
        entry = self.pit.find(nack.interest, leg)
        if entry is None or face not in entry.asked or entry.interest.nonce != nack.interest.nonce:
            return
        entry.asked.remove(face)
        entry.refused += (face,)
        if entry.asked or self._send_upstream(entry, entry.requests[0], entry.leg, now):
            return
        self.pit.remove(entry)
        for request in entry.requests:
            if nack.reason == NACK_DUPLICATE and request.interest.nonce != nack.interest.nonce:
                self.forward(request, now)  # It only waited behind the duplicate.
            else:
                request.reply_tag = tag
                self._on_failure(request, nack.reason, "", now)

    def _on_failure(self, request: Request, reason: int, drop: str, now: float) -> None:
        detour = request.detour
        if detour is None or (self._multicast and reason == NACK_DUPLICATE and detour.kind == VIA):
            return self._refuse(request, reason, drop)
        self.view.check_known(detour.router, "via or probe")
        request.tried += (detour.router,)
        self.strategy.on_detour_failed(request)
        request.reply_tag = ()
        again = request.detour
        if again is detour or (again is not None and not self._may_try(request, again.router)):
            request.detour = None
        self.forward(request, now)

    def _may_try(self, request: Request, router: str) -> bool:
        """No strategy can keep a request on detours for ever."""
        if router in request.tried:
            text = f"sent a request to {shown(router)} again"
        elif len(request.tried) >= MAX_DETOURS:
            text = f"tried more than {MAX_DETOURS} routers for one request"
        else:
            return True
        self.view.mistakes.add("detours", f"on_detour_failed {text}; it carried on instead")
        return False

    def on_timer(self, now: float) -> None:
        for entry in self.pit.sweep(now):
            self.counters.unsatisfied += 1
            self._bury(entry, now)

    def _bury(self, entry: PitEntry, now: float) -> None:
        # As in NFD, a plain satisfied Interest is left out: if it loops, the PIT catches it on
        # its next round. One request may probe a router twice without being in a loop.
        if entry.leg is None or entry.leg.kind != PROBE:
            self._dead_nonces.add(entry.interest, entry.leg, now)

    def _reply(self, request: Request, data: Data, tag: tuple[int, ...], kind: int) -> None:
        face = request.face
        if tag:
            tag = self._carried(tag) if face.neighbour else ()
        header = Header(request.token, None, tag) if request.token or tag else None
        self.send(face, data, header, kind)

    def _refuse(self, request: Request, reason: int, drop: str) -> None:
        if drop:
            self.counters.drop(drop, request.name)
        leg = request.leg
        # A probe's Nack takes the strategy's tag back, as Data would.
        probed = leg is not None and leg.kind == PROBE
        tag = self._carried(request.reply_tag) if probed and request.reply_tag else ()
        header = None if leg is None and not request.token else Header(request.token, leg, tag)
        self.send(request.face, Nack(request.interest, reason), header, faces.NACK)

    def send(self, face: Face, packet: Packet, header: Header | None, kind: int) -> None:
        if face is self.own_face:
            return self.inbox.append((face, packet))
        if isinstance(packet, Data):
            face.data_out += 1
            face.sent_bytes += self.view.store.size_of(packet)
        elif isinstance(packet, Interest):
            face.interests_out += 1
            face.sent_bytes += len(packet.wire)
        else:
            face.nacks_out += 1
            face.sent_bytes += len(packet.wire)
        face.sent[kind] += 1
        self.outbox.append((face, packet, header))


def _unasked_first(routes: list[Route], asked: list[Face]) -> list[Route]:
    """A retransmission tries another way, in case the first has gone silent."""
    return sorted(routes, key=lambda route: route.face in asked)
