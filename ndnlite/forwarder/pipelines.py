"""The incoming pipelines, each named after its event."""

from typing import Final

from ndnlite.forwarder import face as faces
from ndnlite.forwarder import scopes
from ndnlite.forwarder.copies import CopyChecks
from ndnlite.forwarder.counters import Counters
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.forwarding import dispatch
from ndnlite.forwarder.forwarding.flooding import is_copy
from ndnlite.forwarder.forwarding.upstreams import Choices, Flood
from ndnlite.forwarder.mistakes import shown
from ndnlite.forwarder.outgoing import Outgoing
from ndnlite.forwarder.request import TO_ORIGIN, Request
from ndnlite.forwarder.strategy import Strategy
from ndnlite.forwarder.tables.dead_nonces import DeadNonces
from ndnlite.forwarder.tables.pit import MIN_RENEWAL_S, OutRecord, Pit, PitEntry, same_leg
from ndnlite.protocol import names, tlv
from ndnlite.protocol.header import ANNOUNCER, PROBE, VIA, Header, Leg, follows_fib
from ndnlite.protocol.packets import (
    NACK_CONGESTION,
    NACK_DUPLICATE,
    NACK_NO_ROUTE,
    UNDATED,
    Data,
    Interest,
    Nack,
)

MAX_LIFETIME_MS: Final = 600_000
SUPPRESS_S: Final = 0.01  # A retransmission this soon after the last send is not passed on.
MAX_DETOURS: Final = 64  # Of one request at one router.
_NONCE_BYTES: Final = 6


class Forwarder:
    """Decides what becomes of each Interest, Data packet and Nack that reaches a router.

    Packets and the time go in. Packets to send collect in `outbox`, and packets for the router's
    own protocols in `inbox`.
    """

    def __init__(
        self, strategy: Strategy, pit: Pit, domain: bytes, choices: Choices, regions: list[bytes]
    ) -> None:
        self.strategy = strategy
        self.view = strategy.router
        self.pit = pit
        self.domain = domain
        self.choices = choices
        self.fib = self.view.fib
        self.fib.kind_for = choices.kind_for
        self.counters = Counters()
        self.out = Outgoing(self.view)
        self.own_face, self.outbox, self.inbox = self.out.own_face, self.out.outbox, self.out.inbox
        self._upstream = dispatch.Dispatcher(self.view, domain, pit, choices, self.out)
        self.flooding = self._upstream.flooding
        self.pacer = self.flooding.pacer
        self._regions = regions
        self._dead_nonces = DeadNonces()
        self._store = self.view.store
        self._copies = CopyChecks(self._store, pit, self.counters)
        self._has_new_routes = False

    def _is_special(self, name: bytes) -> bool:
        """Such names are never stored, and no strategy sees them."""
        return name.startswith(self.domain) or names.is_scoped(name)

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
        lifetime_ms = min(interest.lifetime_ms, MAX_LIFETIME_MS)
        request = Request(interest, face, now + float(lifetime_ms) / 1000)
        if header is not None:
            self._read_header(request, header)
        if self._dead_nonces.has(interest, request.leg, now):
            return self._refuse(request, NACK_DUPLICATE, "loop")
        if self._is_special(interest.name):
            return self._on_special_interest(request, now)
        if self._is_flooded(request) and not self.flooding.admit(request, now):
            return self.counters.drop("loop", interest.name)
        if len(interest.rejects):
            self._copies.on_rejection(interest)
        data = self.strategy.lookup(request)
        # A strategy may hold copies outside the store.
        if data is None or not (
            data.born_at == UNDATED or self._store.may_answer(data, interest, now)
        ):
            return self._on_content_store_miss(request, now)
        if not request.interest.is_fetch:
            self.counters.cs_hits += 1
        self.strategy.on_hit(request, data)
        self.out.copy(request, data, now)

    def _is_flooded(self, request: Request) -> bool:
        return self.choices.may_flood and is_copy(request) and self._floods(request.name)

    def _floods(self, name: bytes) -> bool:
        return isinstance(self.choices.of(name), Flood)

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
        request.token, request.mark, request.hops = header.token, header.mark, header.hops
        if not request.face.neighbour:
            request.wants_age = header.age_ms > 0
            return
        request.tag = header.tag
        leg = request.leg = request.next_leg = header.leg
        if leg is not None and not follows_fib(leg):
            if leg.router == self.view.name and leg.kind != ANNOUNCER:
                request.next_leg = TO_ORIGIN
            else:
                request.in_transit = True

    def _on_special_interest(self, request: Request, now: float) -> None:
        name, face = request.name, request.face
        request.mark = 0  # The router's own services have no rate to lower.
        if name.startswith(self.domain):
            address = scopes.address(request.interest, self.domain)
            if not face.neighbour and not address.message.startswith(scopes.PING):
                return self.counters.drop("not_neighbour", name)
            if address.router == self.view.name and not len(request.token):
                return self.inbox.append((face, request.interest))
        elif name.startswith(scopes.LINK_CONTROL):
            if not face.neighbour:
                return self.counters.drop("not_neighbour", name)
            return self.inbox.append((face, request.interest))
        elif not face.local and name.startswith(names.LOCALHOST):
            return self.counters.drop("scope", name)
        self.forward(request, now)

    def _on_content_store_miss(self, request: Request, now: float) -> None:
        if not request.interest.is_fetch:
            self.counters.cs_misses += 1
        if not request.in_transit:
            if request.leg is not None and request.leg.kind == PROBE:
                return self._refuse(request, NACK_NO_ROUTE, "")
            self.strategy.on_miss(request)
            if request.is_refused:
                return self._refuse(request, NACK_NO_ROUTE, "")
            if request.detour is not None and self._goes_straight(request):
                request.detour = None
        self.forward(request, now)

    def _goes_straight(self, request: Request) -> bool:
        """Whether a request is for a producer or a group, rather than for some router's store."""
        return (
            request.interest.parameters is not None
            or self.choices.of(request.name) is self.choices.group
            or (not request.face.neighbour and self.fib.has_producer(request.name, request.face))
        )

    def forward(self, request: Request, now: float) -> None:
        """Put a request in the PIT and, unless it can wait for another, send it upstream."""
        leg = request.detour
        if leg is None:
            leg = request.next_leg
        elif leg.kind == VIA and self._is_flooded(request):
            # The flood may reach that router too, and then it could not take the request over.
            leg = request.detour = Leg(PROBE, leg.router)
        entry = self.pit.find(request.interest, leg)
        if entry is not None:
            return self._on_pending_interest(entry, request, now)
        entry = self.pit.create(request, leg)
        if entry is None:
            return self._refuse(request, NACK_CONGESTION, "pit_full")
        entry.purge_serial = self._store.purged.serial
        if not self._upstream.send(entry, request, dispatch.NEW, now) and not self._is_group(entry):
            self.pit.remove(entry)
            spent = request.interest.hop_limit == 0
            self._on_failure(request, NACK_NO_ROUTE, "hop_limit" if spent else "no_route", 0, now)

    def _is_group(self, entry: PitEntry) -> bool:
        """As in NFD, a group's Interest waits for members who have yet to come."""
        return (
            entry.to_all
            and follows_fib(entry.leg)
            and self.choices.of(entry.interest.name) is self.choices.group
        )

    def _on_pending_interest(self, entry: PitEntry, request: Request, now: float) -> None:
        nonce = request.interest.nonce
        earlier: Request | None = None
        known_face = False
        for other in entry.requests:
            if other.face is request.face:
                known_face = True
                if same_leg(other.leg, request.leg):
                    earlier = other
            elif other.interest.nonce == nonce and not self._shares_nonces(entry):
                return self._on_failure(request, NACK_DUPLICATE, "loop", 0, now)
        if not known_face and _was_sent(entry, nonce) and not self._shares_nonces(entry):
            return self._on_failure(request, NACK_DUPLICATE, "loop", 0, now)
        if earlier is not None:
            self.pit.leave(entry, earlier)
        elif not self.pit.has_room(request.face):
            return self._refuse(request, NACK_CONGESTION, "pit_full")
        self.pit.join(entry, request)
        if entry.unsure and earlier is None:
            self._upstream.send(entry, request, dispatch.JOINED, now)
        elif entry.unsure:
            self._upstream.send(entry, request, dispatch.RETRANSMITTED, now)
        elif not entry.is_awaited(now) or (
            earlier is not None and now - entry.sent[-1].sent_at >= SUPPRESS_S
        ):
            self.counters.retransmitted += 1
            self._upstream.send(entry, request, dispatch.RETRANSMITTED, now)
        else:
            self.counters.aggregated += 1
            if entry.to_all:  # The faces of those that asked before have not heard it yet.
                self._upstream.send(entry, request, dispatch.JOINED, now)

    def _shares_nonces(self, entry: PitEntry) -> bool:
        """The routers that one flood reaches may all probe the same store."""
        leg = entry.leg
        return leg is not None and leg.kind == PROBE and self._floods(entry.interest.name)

    def on_incoming_data(self, face: Face, data: Data, header: Header | None, now: float) -> None:
        face.data_in += 1
        entry = self.pit.only_answered_by(data, face)
        if entry is not None and self._copies.is_simple(entry, header):
            return self._satisfy(entry, face, data, header, None, now)
        entries = self.pit.answered_by(data, face)
        if not entries:
            if face.neighbour and data.name.startswith(scopes.LINK_CONTROL):
                return self.inbox.append((face, data))
            self._copies.on_unsolicited(data)
            return self.counters.drop("unsolicited", data.name)
        if not self._is_special(data.name):
            entries = self._copies.answered(entries, face, data, header, now)
        served: set[int] | None = set() if len(entries) > 1 else None
        for entry in entries:
            self._satisfy(entry, face, data, header, served, now)

    def _satisfy(
        self,
        entry: PitEntry,
        face: Face,
        data: Data,
        header: Header | None,
        served: set[int] | None,
        now: float,
    ) -> None:
        special = self._is_special(data.name)
        kind = faces.DATA
        if special and data.name.startswith(self.domain):
            kind = scopes.address(data, self.domain).answer_kind
        # No strategy is shown NoCache Data, so none can store it, hold it or offer it to another.
        storable = not special and (header is None or not header.no_cache)
        if storable:
            data = self._copies.dated(entry, face, data, header, now)
        self.pit.remove(entry)
        self.counters.satisfied += 1
        if entry.to_all or self.choices.default.to_all or entry.interest.must_be_fresh:
            self._add_dead_nonces(entry, now)
        if self.choices.may_flood:
            self._upstream.on_flood_answered(entry, face, now)
        if entry.latest is not None and entry.latest.earlier is not None:
            self.choices.of(entry.interest.name).on_data(entry, face, now)
        first = entry.requests[0]
        first.reply_tag = header.tag if header is not None and face.neighbour else ()
        if header is not None:
            first.take_hops(header.hops)
        if storable:
            self.strategy.on_shared_data(entry.requests, data)
        elif not special:
            self.strategy.on_unstorable(entry.requests, data.name)
        for request in entry.requests:
            if (
                request.expires >= now
                and (request.face is not face or face.neighbour or face is self.own_face)
                and (served is None or _needs_own_copy(request, served))
            ):
                self.out.data(request, data, first.reply_tag, header, kind)

    def on_incoming_nack(self, face: Face, nack: Nack, header: Header | None, now: float) -> None:
        face.nacks_in += 1
        leg = header.leg if header is not None and face.neighbour else None
        asked = self._asked_of(face, nack.interest, leg)
        nonce = nack.interest.nonce
        # Entries on several legs may share an upstream, which answers only one of their Interests.
        if nonce in [record.nonce for _, record in asked]:
            for entry, record in asked:
                record.refused, record.reason, record.nonce = True, nack.reason, nonce
                self._on_refused(entry, record, header, now)

    def _asked_of(
        self, face: Face, interest: Interest, leg: Leg | None
    ) -> list[tuple[PitEntry, OutRecord]]:
        """A face that is no neighbour saw a plain Interest, whichever leg it was on."""
        return [
            (entry, record)
            for entry in self.pit.named(interest.name)
            if entry.is_for(interest)
            for record in entry.sent
            if record.face is face
            and not record.refused
            and (not face.neighbour or same_leg(record.announcer or entry.leg, leg))
        ]

    def _on_refused(
        self, entry: PitEntry, record: OutRecord, header: Header | None, now: float
    ) -> None:
        if (record is entry.latest or not entry.is_awaited(now)) and self._upstream.send(
            entry, entry.requests[0], dispatch.REFUSED, now
        ):
            return
        reason, mark = entry.least_severe(), 0 if header is None else header.mark
        awaited = [other.face for other in entry.sent if other.is_awaited(now)]
        failed = entry.requests
        if awaited:
            # A producer that asks too is not kept waiting for its own answer.
            alone = len(awaited) == 1 and not awaited[0].neighbour
            failed = [request for request in failed if alone and request.face is awaited[0]]
        if len(failed) == len(entry.requests):
            self.pit.remove(entry)
        else:
            for request in failed:
                self.pit.leave(entry, request)
        for request in failed:
            if reason == NACK_DUPLICATE and not _was_sent(entry, request.interest.nonce):
                self.forward(request, now)  # It only waited behind the duplicate.
            else:
                request.reply_tag = header.tag if header and record.face.neighbour else ()
                if header is not None:
                    request.take_hops(header.hops)
                self._on_failure(request, reason, "", mark, now)

    def _on_failure(self, request: Request, reason: int, drop: str, mark: int, now: float) -> None:
        detour = request.detour
        copy = reason == NACK_DUPLICATE and self.choices.default.to_all
        if detour is None or (copy and detour.kind == VIA):
            return self._refuse(request, reason, drop, mark)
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

    def on_new_routes(self, now: float) -> None:
        """Groups' pending Interests go to the new members at the next sweep."""
        if self.pit.size and (self._has_new_routes or self.choices.has_groups()):
            self._has_new_routes = True
            self.pit.sweep_soon(now)

    def on_timer(self, now: float) -> None:
        for entry in self.pit.sweep(now):
            self.counters.unsatisfied += 1
            if not entry.unsure:  # A flood's nonces are remembered as they arrive.
                self._add_dead_nonces(entry, now)
            if entry.hops is not None:
                self.choices.of(entry.interest.name).on_expiry(entry, now)
        for entry in self.pit.outlived:
            self._send_for_each(entry, dispatch.LAPSED, now)
        if self._has_new_routes:
            self._has_new_routes = False
            for entry in self.pit.entries():
                if self._is_group(entry):
                    self._send_for_each(entry, dispatch.JOINED, now)

    def _send_for_each(self, entry: PitEntry, why: int, now: float) -> None:
        """The request that waits longest goes first; another may go where that one came from."""
        for request in sorted(entry.requests, key=_expiry, reverse=True)[:2]:
            asked, left_s = request.interest, request.expires - now
            if left_s < MIN_RENEWAL_S:
                break
            # With its whole lifetime, each router upstream would prolong the Interest once more.
            request.interest = asked.with_lifetime(round(left_s * 1000))
            if entry.refused_copy:  # Upstream, the nonce is that of an answered Interest.
                request.interest = request.interest.with_nonce(self.view.rng.getrandbits(32))
            if self._upstream.send(entry, request, why, now):
                self.counters.retransmitted += 1
            request.interest = asked

    def _add_dead_nonces(self, entry: PitEntry, now: float) -> None:
        # As in NFD, a plain satisfied Interest is left out: if it loops, the PIT catches it on
        # its next round. One request may probe a router twice without being in a loop.
        if entry.leg is None or entry.leg.kind != PROBE:
            for nonce in {record.nonce: None for record in entry.sent}:
                self._dead_nonces.add(entry.interest.name, nonce, entry.leg, now)

    def _refuse(self, request: Request, reason: int, drop: str, mark: int = 0) -> None:
        if drop:
            self.counters.drop(drop, request.name)
        self.out.nack(request, reason, mark)


def _expiry(request: Request) -> float:
    return request.expires


def _was_sent(entry: PitEntry, nonce: int) -> bool:
    return nonce in [record.nonce for record in entry.sent]


def _needs_own_copy(request: Request, served: set[int]) -> bool:
    """One packet answers all that a face asked, but a PIT token or a strategy's tag is for one."""
    face, leg = request.face, request.leg
    if request.token or (face.neighbour and (leg is None or leg.kind != ANNOUNCER)):
        return True
    count = len(served)
    served.add(face.id)
    return len(served) > count
