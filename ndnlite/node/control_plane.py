"""A router's own protocols, joined to its forwarder: routing, labels and strategies' messages."""

import logging
import math
from collections.abc import Collection
from typing import Final

from ndnlite.forwarder import face as faces
from ndnlite.forwarder import scopes
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.mistakes import shown
from ndnlite.forwarder.pipelines import Forwarder
from ndnlite.forwarder.request import Request
from ndnlite.labels import rules
from ndnlite.labels.distributed import LabelProtocol, is_whole
from ndnlite.node import messages
from ndnlite.node.config import RouterConfig
from ndnlite.node.surveys import SURVEY, Surveys
from ndnlite.protocol import control, names
from ndnlite.protocol.header import PROBE, Leg
from ndnlite.protocol.packets import Data, Interest, Nack, Packet, make_data, make_interest
from ndnlite.protocol.tlv import MAX_PACKET_BYTES, DecodeError
from ndnlite.routing.domain import Domains, Labels, Part
from ndnlite.routing.link_state import LinkState
from ndnlite.routing.purges import PURGES, Purges
from ndnlite.routing.routes import Routes

MAX_OPEN_QUESTIONS: Final = 4096
MAX_MESSAGE_NAME_BYTES: Final = 6000  # So that a reply, which repeats the name, always fits.

_RECOMPUTE_AFTER_S: Final = 0.02  # Advertisements come in bursts.
_OWN_LIFETIME_MS: Final = 4000
_HAS_PURGE: Final = b"purge"
_CONFIRMED: Final = b"confirmed"

_log: Final = logging.getLogger("ndnlite.labels")


class ControlPlane:
    """Runs what routers say to each other: routing, the choice of labels, strategies' messages."""

    def __init__(self, config: RouterConfig, forwarder: Forwarder) -> None:
        name, routing = str(config.name), config.routing
        label = -1 if config.label is None else config.label
        self.link_state = LinkState(
            name, config.k, routing.hello_interval_s, forwarder.view.rng, forwarder.domain
        )
        self.labels = LabelProtocol(name, config.k, label, routing.label_patience_s)
        self.labelled = 0
        self.members: Collection[str] = [name]  # In reach, or dead but not retired.
        self.purges = Purges(forwarder.view.store, self.link_state)
        self.surveys = Surveys(lambda: self.link_state.hello.boot)
        self.surveys.topics[_HAS_PURGE] = self._confirm_purge
        self.domains = Domains()  # The routers of a simulation may share one.
        self.deadline = 0.0
        self._k = config.k
        self._forwarder = forwarder
        self._view = forwarder.view
        self._routes = Routes(forwarder.fib)
        self._recompute_at = math.inf
        self._open_questions: dict[tuple[int, bytes], tuple[Face, Packet]] = {}
        self._prefixes: dict[str, bytes] = {}
        self._labels_taken = config.k
        self._other_k: dict[str, int] = {}
        self.link_state.set_label(label, b"", 0.0)
        self.announce_store(0.0)

    def announce_store(self, now: float) -> None:
        store = self._view.store
        self.link_state.set_store(store.capacity, store.in_bytes, now)

    def is_settled(self) -> bool:
        return self.link_state.is_settled() and self._recompute_at == math.inf

    def on_timer(self, now: float) -> None:
        self.link_state.on_timer(now)
        if self._recompute_at <= now:
            self.recompute(now)
        if self.labels.deadline <= now:
            self._advance_labels(now)
        if self.surveys.deadline <= now:
            for router, message in self.surveys.on_timer(now):
                self._tell(router, message, now)
        self._view.store.sweep_on()
        self.reschedule(now)

    def purge(self, prefix: bytes, timeout_s: float, now: float) -> bytes:
        """Withdraw a prefix from the whole domain. Returns the key of the survey that collects the
        routers' confirmations for `timeout_s`, if that is above 0."""
        key = b""
        if timeout_s > 0:  # First, since it may be refused.
            question = control.pack(self.purges.next_id())
            key = self.surveys.start(_HAS_PURGE, question, sorted(self.members), timeout_s, now)
        self.purges.issue(prefix)
        self.reschedule(now)
        return key

    def _confirm_purge(self, question: bytes) -> bytes:
        return _CONFIRMED if self.purges.has(control.unpack(question, tuple[int, int])) else b""

    def reschedule(self, now: float) -> None:
        """Pass on what the link-state protocol has to send, and find the next deadline."""
        state = self.link_state
        due = min(self.purges.send(now), self.surveys.deadline)
        if self._view.store.is_sweeping():
            due = now
        for face, packet in state.outbox:
            self._forwarder.out.send(face, packet, None, faces.ROUTING)
        state.outbox.clear()
        if state.changed:
            state.changed = False
            self._recompute_at = min(self._recompute_at, now + _RECOMPUTE_AFTER_S)
        self.deadline = min(state.deadline(), self._recompute_at, self.labels.deadline, due)

    def recompute(self, now: float) -> None:
        """Bring routes, the CRT and the strategy's view up to date with the database."""
        self._recompute_at = math.inf
        state, view = self.link_state, self._view
        domain = self.domains.of(state.database)
        part = domain.part_of(view.name)
        self.members = part.members
        self._routes.update(state, domain)
        self._forwarder.on_new_routes(now)
        view.routers, view.links, view.common = domain.routers, part.links, part.common
        view.capacities, view.counts_bytes = domain.capacities, domain.counts_bytes
        view.forget_distances()
        view.neighbour_faces = {}
        for neighbour in state.neighbours.values():
            if neighbour.up and neighbour.name in view.links[view.name]:
                view.neighbour_faces.setdefault(neighbour.name, []).append(neighbour.face)
        self._prefixes = {}
        if self._k:
            if state.remembered is not None:
                self.labels.restore(state.remembered)
                state.set_label(self.labels.label, self.labels.view, now)
            labels = part.labels(self._k)
            self.labels.on_map(part.adverts, domain.links, now)
            self.labels.on_labels(labels.taken, part.adverts, domain.links, now)
            self._fill_crt(part, labels)
            self._report_other_k(labels.other_k)
        self._forwarder.strategy.on_domain_change()

    def digest(self) -> str:
        return self.domains.digest(self.link_state.database)

    def _report_other_k(self, other_k: dict[str, int]) -> None:
        for router, k in other_k.items():
            if self._other_k.get(router) != k:
                _log.warning("router %r has k = %d, not %d: no cooperation", router, k, self._k)
        self._other_k = other_k

    def _fill_crt(self, part: Part, labels: Labels) -> None:
        view = self._view
        self.labelled = labels.labelled
        view.label = labels.of.get(view.name, -1)
        # Dead routers count here: their label is then bypassed, and cooperation goes on.
        taken = len(labels.taken)
        if view.label >= 0 and (view.crt or taken == self._k or self._all_labelled(part, labels)):
            if taken < self._k and taken != self._labels_taken:
                _log.warning("only %d of the %d labels have a router", taken, self._k)
            self._labels_taken = taken
            crt = rules.owners(view.name, self._routes.nearest_of_each(labels), labels.of, self._k)
            if crt != view.crt:
                _log.info("label %d, CRT %s", view.label, crt)
            view.crt = crt

    def _all_labelled(self, part: Part, labels: Labels) -> bool:
        """A restart in mid-round, or the configuration, can leave a label to nobody."""
        return labels.labelled == labels.members >= self._k and is_whole(part.adverts, part.links)

    def _advance_labels(self, now: float) -> None:
        for router, message in self.labels.on_timer(now):
            self._tell(router, message, now)
        self.link_state.set_label(self.labels.label, self.labels.view, now)
        waiting, self._open_questions = self._open_questions, {}
        for face, question in waiting.values():
            self._on_message(face, question, now)

    def drain(self, now: float) -> None:
        """Handle the packets that are for this router, and what its strategy has asked for."""
        forwarder, view = self._forwarder, self._view
        while forwarder.inbox or view.messages or view.fetches:
            if forwarder.inbox:
                face, packet = forwarder.inbox.pop(0)
                try:
                    self._on_packet(face, packet, now)
                except DecodeError:
                    forwarder.counters.drop("bad_control", packet.name)
            elif view.messages:
                router, message = view.messages.pop(0)
                self._on_tell(router, message, now)
            else:
                name, holder = view.fetches.pop(0)
                self._on_fetch(name, holder, now)

    def _on_tell(self, router: str, message: bytes, now: float) -> None:
        self._view.check_known(router, "tell")
        if len(message) > messages.MAX_BYTES:
            text = f"the strategy's message of {len(message)} bytes was not sent"
            self._view.mistakes.add("message", f"{text}; the limit is {messages.MAX_BYTES}")
            return self._forwarder.counters.drop("too_large")
        self._tell(router, messages.as_name(message), now)

    def _on_fetch(self, name: bytes, holder: str, now: float) -> None:
        if holder:
            self._view.check_known(holder, "fetch")
        if not messages.is_name(name):
            text = f"the strategy gave fetch {shown(name)}, which is no name; from_uri makes one"
            return self._view.mistakes.add("fetch", text)
        self._express(name, holder, None, now)

    def _tell(self, router: str, message: bytes, now: float) -> None:
        prefix = self._prefixes.get(router)
        if prefix is None:
            prefix = self._prefixes[router] = self._forwarder.domain + names.generic(router)
        self._express(prefix + message, "", scopes.Address(router, message), now)

    def _express(self, name: bytes, holder: str, to: scopes.Address | None, now: float) -> None:
        if not len(name) or len(name) > MAX_MESSAGE_NAME_BYTES:
            return self._forwarder.counters.drop("too_large")
        if not names.is_plain(name) and names.parameters_digests(name):
            return None  # Such Data stays where it is: only its own Interest can ask for it.
        nonce = self._view.rng.getrandbits(32)
        interest = make_interest(name, nonce, _OWN_LIFETIME_MS, is_fetch=to is None)
        interest.address = to
        request = Request(interest, self._forwarder.own_face, now + _OWN_LIFETIME_MS / 1000)
        if holder:
            request.next_leg = Leg(PROBE, holder)  # Not a detour: there is no way on from it.
        self._forwarder.forward(request, now)

    def _on_packet(self, face: Face, packet: Packet, now: float) -> None:
        name = packet.name
        if isinstance(packet, Nack):
            return  # Labels are asked for again, and an offer may simply lapse.
        if not name.startswith(self._forwarder.domain):
            if face.id in self.link_state.neighbours:
                if name.startswith(PURGES):
                    self.purges.on_packet(face, packet)
                else:
                    self.link_state.on_packet(face, packet, now)
                self.reschedule(now)
        elif isinstance(packet, Interest):
            self._on_message(face, packet, now)
        elif isinstance(packet, Data):
            address = scopes.address(packet, self._forwarder.domain)
            router, message = address.router, address.message
            if message.startswith(scopes.LABEL):
                self.labels.on_answer(router, message, packet.content, now)
                self.reschedule(now)
            elif message.startswith(SURVEY):
                self.surveys.on_answer(router, message, packet.content)
            else:
                self._forwarder.strategy.on_reply(router, messages.as_told(message), packet.content)

    def _on_message(self, face: Face, interest: Packet, now: float) -> None:
        forwarder, name = self._forwarder, interest.name
        if len(name) > MAX_MESSAGE_NAME_BYTES:
            raise DecodeError("a message has too long a name")
        address = scopes.address(interest, forwarder.domain)
        message = address.message
        content: bytes | None
        if message.startswith(scopes.LABEL):
            content = self.labels.answer(message)
            if content is None:
                if len(self._open_questions) < MAX_OPEN_QUESTIONS:
                    self._open_questions[face.id, name] = face, interest
                return
        elif message.startswith(scopes.PING):
            content = b""
        elif message.startswith(SURVEY):
            content = self.surveys.answer(message)
        else:
            content = forwarder.strategy.on_message(messages.as_told(message))
        room = MAX_PACKET_BYTES - 100 - len(name)
        if content is not None and len(content) > room:
            text = f"the strategy's reply of {len(content)} bytes was not sent; {room} would fit"
            self._view.mistakes.add("reply", text)
        if content is None or len(content) > room:
            return forwarder.counters.drop("unwanted_message", name)
        answer = make_data(name, content)
        answer.address = address
        if face is forwarder.own_face:
            forwarder.on_incoming_data(face, answer, None, now)
        else:
            forwarder.out.send(face, answer, None, address.answer_kind)
