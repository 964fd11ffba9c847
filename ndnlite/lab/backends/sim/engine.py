"""The event queue, and the links and applications that it joins to routers."""

import math
from typing import Final, cast

from mypy_extensions import mypyc_attr

from ndnlite.apps.load import Tally
from ndnlite.forwarder.face import Face
from ndnlite.lab.backends.sim.events import Event, Events
from ndnlite.node.port import Port
from ndnlite.node.router import Router
from ndnlite.node.shaper import Shaper
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import Data, Interest, Packet

_DISTANT_S: Final = 0.5


@mypyc_attr(allow_interpreted_subclasses=True)
class Actor:
    """Something that receives packets or keeps a timer."""

    def __init__(self, engine: "Engine") -> None:
        self.engine = engine
        self.timer_at = math.inf
        self.due = math.inf  # As last told to `Engine.wake`.
        self.is_put_off = False
        self.next_put_off: Actor | None = None

    def on_packet(self, face: "SimFace", packet: Packet, now: float) -> None:
        """For an application: the router has sent it a packet, which arrives at `now`.

        It answers through `Engine.schedule`, not `deliver`.
        """

    def on_timer(self, now: float) -> None:
        pass


class Node(Actor):
    """One run of a router, from its start until it is killed."""

    def __init__(self, engine: "Engine", router: Router) -> None:
        super().__init__(engine)
        self.router = router
        self.counters = router.forwarder.counters
        self.alive = True

    def on_timer(self, now: float) -> None:
        if self.alive:
            if self.router.deadline() <= now:
                self.router.on_timer(now)
            self.engine.flush(self)


class SimFace(Face):
    """Leads either to `peer`, a face of another router, or to `app`."""

    def __init__(self, node: Node, uri: str, delay_s: float, app: Actor | None) -> None:
        super().__init__(uri, app is not None, app is None)
        self.node = node
        self.delay_s = delay_s
        self.app = app
        self.peer: SimFace | None = None
        self.shaper: Shaper | None = None  # Only where a link does more than delay.
        self.port: Port | None = None  # Only where frames are encoded and decoded at each hop.
        self.tap: list[bytes] | None = None  # Collects those frames as they are sent.


@mypyc_attr(allow_interpreted_subclasses=True)
class Tracer:
    """Is shown each Data packet as it moves, and may send a note along with it."""

    def on_send(self, face: SimFace, data: Data, carried: bool, now: float) -> object:
        """A router sends it, and the link does or does not carry it. Returns the note."""
        return None

    def on_arrival(self, face: SimFace, data: Data, note: object) -> None:
        """The router of `face` is about to get it."""

    def on_handled(self, now: float) -> None:
        """That router has sent all that follows from it."""


@mypyc_attr(allow_interpreted_subclasses=True)
class Observer:
    """Is shown every packet that a router gets or sends, and changes nothing."""

    def on_start(self, node: Node) -> None:
        """A router is running."""

    def on_receive(self, face: SimFace, packet: Packet, header: Header | None) -> None:
        """The router of `face` is about to get a packet."""

    def on_handled(self, node: Node) -> None:
        """It has handled that packet, and what follows from it is in its outbox."""

    def on_send(
        self, face: SimFace, packet: Packet, header: Header | None, arrives_at: float
    ) -> None:
        """`arrives_at` is below 0 if the link drops the packet."""


class Engine:
    """Events at the same time run in the order in which they were made."""

    def __init__(self) -> None:
        self.now = 0.0
        self.tally: Tally | None = None  # Is told which Interests the stores answer.
        self.tracer: Tracer | None = None
        self.observer: Observer | None = None
        self._data_hops = 0  # Those of the Data that is being handled.
        self._arrivals = Events()
        self._latest = Event()  # The last frame that was put on a link.
        self._timers = Events()
        self._put_off: Actor | None = None  # A chain of those whose timers are not yet set.
        self._put_off_until = math.inf

    def in_flight(self) -> int:
        return self._arrivals.size

    def wake(self, actor: Actor, at: float) -> None:
        """Most distant deadlines are timeouts that an answer lifts, so their timers can wait."""
        actor.due = at
        if at >= actor.timer_at:
            return
        if at - self.now < _DISTANT_S:
            return self._set_timer(actor)
        if not actor.is_put_off:
            actor.is_put_off, actor.next_put_off, self._put_off = True, self._put_off, actor
        if at < self._put_off_until:
            self._put_off_until = at

    def _set_timer(self, actor: Actor) -> None:
        actor.timer_at = actor.due
        self._timers.add(actor.due, actor)

    def _set_put_off_timers(self) -> None:
        actor, self._put_off, self._put_off_until = self._put_off, None, math.inf
        while actor is not None:
            actor.is_put_off = False
            if actor.due < actor.timer_at:
                self._set_timer(actor)
            actor = actor.next_put_off

    def schedule(self, at: float, face: SimFace, packet: Packet, header: Header | None) -> Event:
        arrival = self._arrivals.add(at, face)
        arrival.packet, arrival.header, arrival.note = packet, header, None
        arrival.hops = 0
        return arrival

    def deliver(self, face: SimFace, packet: Packet, header: Header | None) -> None:
        """Hand a packet to the router of `face`, now."""
        node = face.node
        if node.alive:
            hits = node.counters.cs_hits
            if self.observer is None:
                node.router.receive(face, packet, header, self.now)
            else:
                self.observer.on_receive(face, packet, header)
                node.router.receive(face, packet, header, self.now)
                self.observer.on_handled(node)
            if node.counters.cs_hits != hits and self.tally is not None:
                self.tally.on_store_hit(cast(Interest, packet))
            self.flush(node)
        self._data_hops = 0

    def flush(self, node: Node) -> None:
        """Put what a router has to send on its links, and set its timer."""
        outbox = node.router.outbox
        for at in range(outbox.size):
            item = outbox.queued[at]
            face, packet, header = cast(SimFace, item.face), item.packet, item.header
            carried = face.app is not None or self._send(face, packet, header)
            if self.tracer is not None and isinstance(packet, Data):
                note = self.tracer.on_send(face, packet, carried, self.now)
                if carried and face.app is None:
                    self._latest.note = note
            if self.observer is not None:
                arrives_at = self.now + face.delay_s if face.app is not None else self._latest.time
                self.observer.on_send(face, packet, header, arrives_at if carried else -1.0)
            if face.app is not None:
                if self.tally is not None:
                    self.tally.data_hops = self._data_hops
                face.app.on_packet(face, packet, self.now + face.delay_s)
            elif not carried:
                node.router.forwarder.out.on_link_drop(face, packet, item.kind)
            elif isinstance(packet, Data):
                self._latest.hops = self._data_hops + 1
            elif self.tally is not None and isinstance(packet, Interest):
                self.tally.on_hop(packet)
        outbox.clear()
        self.wake(node, node.router.deadline())

    def _send(self, face: SimFace, packet: Packet, header: Header | None) -> bool:
        """False if the link has dropped the packet, or a fragment of it."""
        if face.port is None:
            return self._transmit(face, packet, header, b"")
        whole = True
        for frame in face.port.encode(packet, header):
            if face.tap is not None:
                face.tap.append(frame)
            whole = self._transmit(face, packet, None, frame) and whole
        return whole

    def _transmit(self, face: SimFace, packet: Packet, header: Header | None, frame: bytes) -> bool:
        at = self.now + face.delay_s
        if face.shaper is not None:
            at = face.shaper.arrival(len(frame) or len(packet.wire), self.now, face.node.counters)
        if at < self.now or face.peer is None:
            return False
        self._latest = self.schedule(at, face.peer, packet, header)
        self._latest.frame = frame
        return True

    def _on_arrival(self, arrival: Event) -> None:
        face, carried = cast(SimFace, arrival.target), cast(Packet, arrival.packet)
        self.now, port, self._data_hops = arrival.time, face.port, arrival.hops
        if port is None:
            return self.deliver(face, carried, arrival.header)
        packet, header = port.decode(arrival.frame, self.now)
        if packet is not None:
            self.deliver(face, packet, header)
        elif port.notice is not None and face.node.alive:
            self._transmit(face, carried, None, port.notice)
            port.notice = None

    def _trace_arrival(self, tracer: Tracer, arrival: Event) -> None:
        face, packet = cast(SimFace, arrival.target), arrival.packet
        # Of a packet's fragments, only the last has the note.
        if isinstance(packet, Data) and (face.app is not None or arrival.note is not None):
            tracer.on_arrival(face, packet, arrival.note)
        self._on_arrival(arrival)
        tracer.on_handled(self.now)

    def run_until(self, end: float) -> None:
        arrivals, timers = self._arrivals, self._timers
        while True:
            due = self._put_off_until
            if due <= arrivals.next_at and due <= timers.next_at and due <= end:
                self._set_put_off_timers()
            timer_at = timers.next_at
            if arrivals.next_at <= timer_at and arrivals.next_at <= end and arrivals.size:
                if self.tracer is None:
                    self._on_arrival(arrivals.take())
                else:
                    self._trace_arrival(self.tracer, arrivals.take())
            elif timer_at <= end:
                actor = cast(Actor, timers.take().target)
                if actor.timer_at == timer_at:
                    actor.timer_at = math.inf
                    self.now = max(self.now, timer_at)
                    actor.on_timer(self.now)
            else:
                self.now = max(self.now, end)
                return
