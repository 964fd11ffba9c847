"""One router: a state machine that the daemon and the simulator both drive."""

import math
from random import Random
from typing import Final

from ndnlite.errors import JobError
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.request import OWN_FACE
from ndnlite.forwarder.tables.fib import APP, CAPTURE, DEFAULT_FLAGS, MAX_PREFIXES
from ndnlite.node.assembly import build_forwarder
from ndnlite.node.config import RouterConfig
from ndnlite.node.control_plane import ControlPlane
from ndnlite.protocol import names
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import Data, Interest, Nack, Packet
from ndnlite.routing.paths import microseconds

_ALARM_GAP_S: Final = 0.001


class Router:
    """A whole router without I/O: its forwarder, its store and its routing.

    Call `receive` for each packet and `on_timer` once `deadline()` has come. After either, send and
    clear `outbox`. Times are seconds on any steady clock.
    """

    def __init__(self, config: RouterConfig, rng: Random) -> None:
        self.config = config
        self.forwarder = build_forwarder(config, rng)
        self.control = ControlPlane(config, self.forwarder)
        self.view = self.forwarder.view
        self.outbox = self.forwarder.outbox
        self.faces: dict[int, Face] = {}
        self.closed_faces = Face("closed://", False, False).counters()
        self._last_face_id = 0
        self._announced: dict[bytes, set[tuple[int, int]]] = {}

    def receive(self, face: Face, packet: Packet, header: Header | None, now: float) -> None:
        forwarder = self.forwarder
        view = self.view
        view.now = now
        if isinstance(packet, Interest):
            forwarder.on_incoming_interest(face, packet, header, now)
        elif isinstance(packet, Data):
            forwarder.on_incoming_data(face, packet, header, now)
        elif isinstance(packet, Nack):
            forwarder.on_incoming_nack(face, packet, header, now)
        if forwarder.inbox or view.messages or view.fetches:
            self.control.drain(now)

    def deadline(self) -> float:
        forwarder = self.forwarder
        due = forwarder.pit.deadline
        if forwarder.pacer.deadline < due:
            due = forwarder.pacer.deadline
        if self.control.deadline < due:
            due = self.control.deadline
        return self.view.alarm if self.view.alarm < due else due

    def on_timer(self, now: float) -> None:
        self.view.now = now
        if self.forwarder.pit.deadline <= now:
            self.forwarder.on_timer(now)
        if self.forwarder.pacer.deadline <= now:
            self.forwarder.flooding.on_timer(now)
        if self.control.deadline <= now:
            self.control.on_timer(now)
        if self.view.alarm <= now:
            self.view.alarm = math.inf
            self.forwarder.strategy.on_alarm()
            if self.view.alarm <= now:  # Virtual time would stand still.
                self.view.alarm = now + _ALARM_GAP_S
        self.control.drain(now)

    def announce_store(self, now: float) -> None:
        """Tell the other routers that the store's capacity has changed."""
        self.control.announce_store(now)
        self.control.reschedule(now)

    def add_face(self, face: Face, distance_ms: float = 1.0) -> None:
        self._last_face_id += 1
        face.id = self._last_face_id
        self.faces[face.id] = face
        if face.neighbour:
            measured = self.config.routing.distance == "measured"
            cost_us = None if measured else microseconds(distance_ms)
            self.control.link_state.add_neighbour(face, cost_us)
            self.control.deadline = 0.0  # The first hello is due.

    def set_distance(self, face: Face, distance_ms: float, now: float) -> None:
        """Change the cost of the link to a neighbour, unless costs are measured."""
        if self.config.routing.distance != "measured":
            self.control.link_state.set_cost(face, microseconds(distance_ms), now)
            self.control.reschedule(now)

    def remove_face(self, face: Face, now: float) -> None:
        """Forget a face and its routes. The domain routes round a neighbour at once."""
        del self.faces[face.id]
        for key, count in face.counters().items():
            self.closed_faces[key] += count
        for prefix in self.forwarder.fib.remove_face(face):
            self._withdraw(prefix, face, -1, now)
        if face.neighbour:
            self.view.now = now
            self.control.link_state.remove_neighbour(face, now)
            self.control.recompute(now)
            self.control.reschedule(now)
            self.control.drain(now)

    def add_route(
        self,
        prefix: bytes,
        face: Face,
        now: float,
        cost: int = 0,
        origin: int = APP,
        announce: bool = True,
        flags: int = DEFAULT_FLAGS,
    ) -> None:
        """Add a route and, with `announce`, have the other routers send the prefix here.

        Raises JobError, and changes nothing, if the route cannot be added or announced.
        """
        fib = self.forwarder.fib
        if prefix.startswith(self.forwarder.domain):
            raise JobError(f"{names.to_uri(prefix)} belongs to the routers of the domain")
        if not fib.has_room_for(prefix):
            raise JobError(f"the FIB is full: it holds {MAX_PREFIXES} prefixes")
        if announce and not names.is_scoped(prefix):
            self.control.link_state.announce(prefix, True, now)
            self._announced.setdefault(prefix, set()).add((face.id, origin))
            self.control.reschedule(now)
        else:
            self._withdraw(prefix, face, origin, now)
        if face.uri == OWN_FACE:
            flags |= CAPTURE  # A command must not reach an application that registered /.
        fib.add(prefix, face, cost, origin, flags)
        self.forwarder.on_new_routes(now)

    def remove_route(self, prefix: bytes, face: Face, now: float, origin: int = APP) -> bool:
        self._withdraw(prefix, face, origin, now)
        return self.forwarder.fib.remove(prefix, face, origin)

    def set_forwarding(self, prefix: bytes, forwarding: str, now: float) -> None:
        """Choose how Interests under a prefix pick their routes. Raises JobError."""
        self.forwarder.choices.choose(prefix, forwarding)

    def unset_forwarding(self, prefix: bytes, now: float) -> bool:
        """Let a prefix follow its parent again. False if it already did. Raises JobError for /."""
        return self.forwarder.choices.unset(prefix)

    def forwarding_choices(self) -> dict[bytes, str]:
        return self.forwarder.choices.listing()

    def _withdraw(self, prefix: bytes, face: Face, origin: int, now: float) -> None:
        reasons = self._announced.get(prefix)
        if reasons is None:
            return
        reasons -= {key for key in reasons if key[0] == face.id and origin in (-1, key[1])}
        if not reasons:
            del self._announced[prefix]
            self.control.link_state.announce(prefix, False, now)
            self.control.reschedule(now)
