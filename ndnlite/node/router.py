"""One router: a state machine that the daemon and the simulator both drive."""

import math
from random import Random
from typing import Final

from ndnlite.errors import JobError
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.fib import APP
from ndnlite.node.assembly import build_forwarder
from ndnlite.node.config import RouterConfig
from ndnlite.node.control_plane import ControlPlane
from ndnlite.protocol import names
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import Data, Interest, Nack, Packet
from ndnlite.routing.paths import microseconds

_ALARM_GAP_S: Final = 0.001


class Router:
    """Call `receive` for each packet and `on_timer` once `deadline()` has come. After either,
    send and clear `outbox`. Times are seconds on any steady clock."""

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
        return min(min(self.forwarder.pit.deadline, self.control.deadline), self.view.alarm)

    def on_timer(self, now: float) -> None:
        self.view.now = now
        if self.forwarder.pit.deadline <= now:
            self.forwarder.on_timer(now)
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

    def remove_face(self, face: Face, now: float) -> None:
        """Forget a face and its routes. Neighbours stay for as long as the router does."""
        del self.faces[face.id]
        for key, count in face.counters().items():
            self.closed_faces[key] += count
        for prefix in self.forwarder.fib.remove_face(face):
            self._withdraw(prefix, face, -1, now)

    def add_route(
        self,
        prefix: bytes,
        face: Face,
        now: float,
        cost: int = 0,
        origin: int = APP,
        announce: bool = True,
    ) -> None:
        """Add a route and, with `announce`, have the other routers send the prefix here."""
        if prefix.startswith(self.forwarder.domain):
            raise JobError(f"{names.to_uri(prefix)} belongs to the routers of the domain")
        self.forwarder.fib.add(prefix, face, cost, origin)
        if announce and not prefix.startswith((names.LOCALHOST, names.LOCALHOP)):
            self._announced.setdefault(prefix, set()).add((face.id, origin))
            self.control.link_state.announce(prefix, True, now)
            self.control.reschedule(now)
        else:
            self._withdraw(prefix, face, origin, now)

    def remove_route(self, prefix: bytes, face: Face, now: float, origin: int = APP) -> bool:
        self._withdraw(prefix, face, origin, now)
        return self.forwarder.fib.remove(prefix, face, origin)

    def _withdraw(self, prefix: bytes, face: Face, origin: int, now: float) -> None:
        reasons = self._announced.get(prefix)
        if reasons is None:
            return
        reasons -= {key for key in reasons if key[0] == face.id and origin in (-1, key[1])}
        if not reasons:
            del self._announced[prefix]
            self.control.link_state.announce(prefix, False, now)
            self.control.reschedule(now)
