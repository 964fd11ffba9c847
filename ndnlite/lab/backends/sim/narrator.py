"""Telling, hop by hop, what simulated routers do about the names under one prefix."""

from collections.abc import Callable
from typing import Any, Final

from ndnlite.coop.modulo import offered_name
from ndnlite.forwarder import scopes
from ndnlite.forwarder.journal import Journal
from ndnlite.lab.backends.sim.engine import Node, Observer, SimFace
from ndnlite.lab.backends.sim.network import SimNetwork
from ndnlite.node.tables import face_text
from ndnlite.protocol import names
from ndnlite.protocol.header import ONWARD, PROBE, VIA, Header, follows_fib
from ndnlite.protocol.packets import Data, Interest, Nack, Packet

Event = dict[str, Any]

_DROPS: Final = {
    "loop": "its nonce has been here before",
    "no_route": "the FIB has no usable route",
    "pit_full": "the PIT is full",
    "unsolicited": "no PIT entry waits for it",
    "hop_limit": "its hop limit is spent",
    "purged": "it may be from before a purge",
}


class _RouterJournal(Journal):
    def __init__(self, narrator: "Narrator", router: str) -> None:
        self._narrator = narrator
        self._router = router

    def wants(self, name: bytes) -> bool:
        return self._narrator.wants(name)

    def write(self, event: str, name: bytes, text: str, other: bytes = b"") -> None:
        if self.wants(name) or (other and self.wants(other)):
            text = text.replace("{}", names.to_uri(other)) if other else text
            self._narrator.add(self._router, event, name, text)


class _Before:
    """What a router's tables held of a name, as a packet for it arrived."""

    def __init__(self, face: SimFace, packet: Packet, header: Header | None, at: int) -> None:
        forwarder = face.node.router.forwarder
        self.face, self.packet, self.header = face, packet, header
        self.at = at  # Where in the events the tables' first answer belongs.
        self.stored = forwarder.view.store.peek(packet.name)
        self.waiting = [own for e in forwarder.pit.named(packet.name) for own in e.requests]
        self.drops = dict(forwarder.counters.drops)


class Narrator(Observer):
    """Collects `events`. It only reads the routers, so a run is the same with it as without.

    `clock` gives the time that is shown for one of the engine's. Nothing is told before `from_s`,
    nor once there are over `limit` events: `on_full` is then called for each packet.
    """

    def __init__(
        self,
        network: SimNetwork,
        prefix: bytes,
        clock: Callable[[float], float],
        from_s: float,
        limit: int,
        on_full: Callable[[], object],
    ) -> None:
        self.events: list[Event] = []
        self._network = network
        self._prefix = prefix
        self._clock = clock
        self._from_s = from_s
        self._limit = limit
        self._on_full = on_full
        self._before: _Before | None = None

    def wants(self, name: bytes) -> bool:
        has_room = len(self.events) <= self._limit or self._before is not None
        return name.startswith(self._prefix) and has_room and self._now() >= self._from_s

    def _now(self) -> float:
        return self._clock(self._network.engine.now)

    def add(self, router: str, event: str, name: bytes, text: str, **more: object) -> None:
        told = {"time_s": round(self._now(), 6), "router": router, "event": event}
        self.events.append(told | {"name": names.to_uri(name), "text": text} | more)

    def on_start(self, node: Node) -> None:
        view = node.router.view
        view.journal = view.store.journal = _RouterJournal(self, view.name)

    def _subject(self, face: SimFace, packet: Packet, header: Header | None) -> tuple[bytes, str]:
        """The followed name that a packet is about, or none, and the word for the packet."""
        name, domain = packet.name, face.node.router.forwarder.domain
        word = "nack" if isinstance(packet, Nack) else "data"
        if name.startswith(domain):
            message = scopes.address(packet, domain).message
            name, words = offered_name(message), ("c-interest", "ack")
            if not name and self._prefix and self._prefix in message:
                name, words = self._prefix, ("message", "reply")
            word = word if word == "nack" else words[isinstance(packet, Data)]
        elif name.startswith(scopes.LINK_CONTROL):
            name = b""
        elif isinstance(packet, Interest):
            word = _interest_word(packet, header)
        return (name if name and self.wants(name) else b""), word

    def on_receive(self, face: SimFace, packet: Packet, header: Header | None) -> None:
        if len(self.events) > self._limit:
            self._on_full()
        name, word = self._subject(face, packet, header)
        if name:
            peer = _peer(face, isinstance(packet, Interest))
            text = f"{word} from {peer['peer']}{_details(face, packet, header)}"
            self.add(face.node.router.view.name, "received", name, text, packet=word, **peer)
            self._before = _Before(face, packet, header, len(self.events))

    def on_handled(self, node: Node) -> None:
        before, self._before = self._before, None
        if before is None:
            return
        router, name = node.router.view.name, before.packet.name
        counted = node.router.forwarder.counters.drops.items()
        drops = [reason for reason, count in counted if count != before.drops.get(reason)]
        if not name.startswith(node.router.forwarder.domain):
            schemes_lines = self.events[before.at :]
            del self.events[before.at :]
            if isinstance(before.packet, Interest):
                self._on_interest(before, before.packet, schemes_lines, drops)
            else:
                self._on_answer(before, schemes_lines)
        else:
            name = names.from_uri(self.events[before.at - 1]["name"])
        for reason in drops:
            self.add(router, "dropped", name, _DROPS.get(reason, reason.replace("_", " ")))

    def _on_interest(
        self, before: _Before, interest: Interest, lines: list[Event], drops: list[str]
    ) -> None:
        router, name = before.face.node.router, interest.name
        outbox, here = router.outbox, router.view.name
        sent = [own for own in outbox.queued[: outbox.size] if own.packet.name.startswith(name)]
        hit = any(isinstance(own.packet, Data) and own.face is before.face for own in sent)
        if hit:
            said = "hit" if before.stored else "not stored, but the strategy has a copy at hand"
        elif before.stored is None:
            said = "miss"
        elif interest.must_be_fresh and before.stored.fresh_until() <= router.view.now:
            said = "miss: the stored copy is stale"
        else:
            said = "miss: a copy was stored, but it was not used"
        if hit or not (drops and drops[0] in ("loop", "hop_limit")):
            self.add(here, "cs", name, said)
        self.events += lines
        for entry in router.forwarder.pit.named(name):
            if not any(request not in before.waiting for request in entry.requests):
                continue
            others = [
                _asker(before.face.node, own.face)
                for own in entry.requests
                if own in before.waiting
            ]
            if others:
                self.add(here, "pit", name, f"pending already, for {', '.join(others)}: it joins")
            else:
                self.add(here, "pit", name, "new entry")
            ways = ", ".join(
                _peer(own.face, False)["peer"] for own in sent if isinstance(own.packet, Interest)
            )
            if ways and entry.leg is not None and not follows_fib(entry.leg):
                way = "is a neighbour" if ways == entry.leg.router else f"is reached through {ways}"
                self.add(here, "fib", name, f"router {entry.leg.router} {way}")
            elif ways:
                self.add(here, "fib", name, f"the route leads to {ways}")

    def _on_answer(self, before: _Before, lines: list[Event]) -> None:
        router, name = before.face.node.router, before.packet.name
        left = [own for entry in router.forwarder.pit.named(name) for own in entry.requests]
        ended = [own for own in before.waiting if own not in left]
        if ended:
            verb = "satisfies" if isinstance(before.packet, Data) else "ends"
            askers = ", ".join(_asker(before.face.node, own.face) for own in ended)
            self.add(router.view.name, "pit", name, f"{verb} the entry for {askers}")
        self.events += lines
        if ended and isinstance(before.packet, Data) and not lines:
            forbidden = before.header is not None and before.header.no_cache
            why = "its producer forbids storing it" if forbidden else "the strategy keeps no copy"
            self.add(router.view.name, "passed", name, why)

    def on_send(
        self, face: SimFace, packet: Packet, header: Header | None, arrives_at: float
    ) -> None:
        name, word = self._subject(face, packet, header)
        if name:
            router, peer = face.node.router.view.name, _peer(face, not isinstance(packet, Interest))
            text = f"{word} to {peer['peer']}{_details(face, packet, header)}"
            if arrives_at < 0:
                self.add(router, "lost", name, f"{text}: the link drops it", packet=word, **peer)
            else:
                arrives_s = round(self._clock(arrives_at), 6)
                self.add(router, "sent", name, text, packet=word, **peer, arrives_s=arrives_s)


def _interest_word(interest: Interest, header: Header | None) -> str:
    leg = None if header is None else header.leg
    if leg is not None and leg.kind == PROBE:
        return "pull" if interest.is_fetch else "probe"
    if leg is not None and leg.kind == ONWARD and leg.router:
        return "p-interest"
    return "redirect" if leg is not None and leg.kind == VIA else "interest"


def _peer(face: Any, is_user: bool) -> dict[str, Any]:
    if face.neighbour:
        return {"peer": face.uri}
    return {"peer": "user" if is_user else "origin", "app": True}


def _asker(node: Node, face: Any) -> str:
    return "user" if face.uri == "application" else face_text(node.router, face)


def _details(face: SimFace, packet: Packet, header: Header | None) -> str:
    parts = [packet.reason_text] if isinstance(packet, Nack) else []
    leg = None if header is None else header.leg
    obvious = "", face.uri, face.node.router.view.name
    if leg is not None and leg.router not in obvious and isinstance(packet, Interest):
        parts.append(f"{'of' if leg.kind == ONWARD else 'for'} {leg.router}")
    if header is not None and header.tag:
        parts.append(f"tag {list(header.tag)}")
    return f" ({', '.join(parts)})" if parts else ""
