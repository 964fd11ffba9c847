"""Consumers and origins as applications of real daemons."""

import asyncio
import time
from collections.abc import Callable
from typing import Final

from ndnlite.apps.load import ORIGIN_COST, Consumers, Origin
from ndnlite.client.connection import Client
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import Interest, Packet

_COUNT_HOPS: Final = Header(b"", None, (), hops=1)


class ConsumerApp:
    """The users of one edge, connected to its daemon."""

    def __init__(self, consumers: Consumers) -> None:
        self.consumers = consumers
        self.client: Client | None = None
        self.watch: Callable[[Packet, float], object] | None = None
        self._distance_s = 0.0

    async def connect(self, uri: str, distance_s: float = 0.0) -> None:
        self._distance_s = distance_s
        self.client = await Client.connect(uri)
        self.client.on_packet = self._on_packet

    def _on_packet(self, packet: Packet, header: Header | None) -> None:
        now = time.monotonic() - self._distance_s  # As if these users sat at their router.
        if self.watch is not None:
            self.watch(packet, now)
        wait = self.consumers.waiting.get(packet.name)
        if wait is not None and header is not None and header.hops:
            wait.hops += header.hops - 1
        while wait is not None and self._distance_s:
            own = wait.whole.wait if wait.whole else wait
            own.since, wait = min(own.since, now), wait.next  # No latency is negative.
        self.consumers.on_packet(packet, now)

    def request(self, name: bytes, now: float) -> None:
        interest = self.consumers.request(name, now)
        for own in self.consumers.further if interest is None else (interest,):
            if self.client is not None:
                self.client.send(own, _COUNT_HOPS)
        self.consumers.further.clear()

    def retransmit(self, now: float) -> None:
        if self.consumers.deadline <= now:
            for interest in self.consumers.on_timer(now):
                if self.client is not None:
                    self.client.send(interest, _COUNT_HOPS)


class OriginApp:
    """The server beyond an origin's router: it answers after the round trip to it."""

    def __init__(self, origin: Origin, delay_ms: float, prefixes: tuple[bytes, ...]) -> None:
        self.client: Client | None = None
        self.watch: Callable[[Interest], object] | None = None
        self.further_ms: Callable[[bytes], float] | None = None  # Beyond `delay_ms`.
        self._origin = origin
        self._delay_ms = delay_ms
        self._round_trip_s = 0.0
        self._prefixes = prefixes

    async def connect(self, uri: str, distance_s: float = 0.0) -> None:
        """`distance_s`, the real round trip to the router, counts towards the emulated one."""
        self._round_trip_s = max(0.0, 2 * self._delay_ms / 1000 - distance_s)
        self.client = await Client.connect(uri)
        self.client.on_packet = self._on_packet
        for prefix in self._prefixes:
            await self.client.register(prefix, cost=ORIGIN_COST)

    def _on_packet(self, packet: Packet, _: Header | None) -> None:
        if isinstance(packet, Interest) and self.client is not None:
            if self.watch is not None:
                self.watch(packet)
            more_s = 2 * self.further_ms(packet.name) / 1000 if self.further_ms else 0.0
            asyncio.get_running_loop().call_later(
                self._round_trip_s + more_s, self.client.send, *self._origin.answer(packet)
            )
