"""Consumers and origins as the simulator's applications."""

from collections.abc import Callable, Iterator

from ndnlite.apps.load import ByteTally, Consumers, Origin, Wait
from ndnlite.lab.backends.sim.engine import Actor, Engine, SimFace
from ndnlite.protocol.packets import Interest, Packet

Request = tuple[float, int, bytes]


class OriginApp(Actor):
    """An origin server, attached to a simulated router."""

    def __init__(self, engine: Engine, origin: Origin) -> None:
        super().__init__(engine)
        self.watch: Callable[[Interest], object] | None = None
        self.further_ms: Callable[[bytes], float] | None = None  # Beyond its face, one way.
        self._origin = origin

    def on_packet(self, face: SimFace, packet: Packet, now: float) -> None:
        if isinstance(packet, Interest):
            if self.watch is not None:
                self.watch(packet)
            if self.further_ms is not None:
                now += 2 * self.further_ms(packet.name) / 1000
            data, header = self._origin.answer(packet)
            self.engine.schedule(now + face.delay_s, face, data, header)


class ConsumerApp(Actor):
    """The users of one edge, attached to its simulated router."""

    def __init__(self, engine: Engine, consumers: Consumers) -> None:
        super().__init__(engine)
        self.face: SimFace | None = None
        self.watch: Callable[[Packet, float], object] | None = None
        self.on_request: Callable[[bytes, Wait], object] | None = None
        self.consumers = consumers

    def request(self, name: bytes) -> None:
        interest = self.consumers.request(name, self.engine.now)
        if self.on_request is not None and self.consumers.latest is not None:
            self.on_request(name, self.consumers.latest)
        if interest is not None and self.face is not None:
            self.engine.deliver(self.face, interest, None)
        while len(self.consumers.further):
            interest = self.consumers.further.pop()
            if self.face is not None:
                self.engine.deliver(self.face, interest, None)
        self.engine.wake(self, self.consumers.deadline)

    def on_packet(self, face: SimFace, packet: Packet, now: float) -> None:
        if self.watch is not None:
            self.watch(packet, now)
        self.consumers.on_packet(packet, now)
        self.engine.wake(self, self.consumers.deadline)

    def on_timer(self, now: float) -> None:
        if self.consumers.deadline <= now and self.face is not None:
            for interest in self.consumers.on_timer(now):
                self.engine.deliver(self.face, interest, None)
        self.engine.wake(self, self.consumers.deadline)


class Player:
    """Feeds a stream of requests to the consumers. `offset_s` is the engine's time at its 0."""

    def __init__(
        self,
        engine: Engine,
        consumers: list[ConsumerApp],
        requests: Iterator[Request],
        traffic: ByteTally,
    ) -> None:
        self.offset_s = engine.now
        self._engine = engine
        self._consumers = consumers
        self._requests = requests
        self._traffic = traffic
        self._next = next(requests, None)

    def play_until(self, end_s: float) -> None:
        request = self._next
        if request is not None and request[0] < end_s:
            self._play(*request)
            self._next = None
            for at_s, edge, name in self._requests:
                if at_s >= end_s:
                    self._next = at_s, edge, name
                    break
                self._play(at_s, edge, name)
        self._engine.run_until(end_s + self.offset_s)

    def _play(self, at_s: float, edge: int, name: bytes) -> None:
        self._engine.run_until(at_s + self.offset_s)
        self._traffic.clock_s = at_s
        self._consumers[edge].request(name)
