"""Consumers and origins as applications of real daemons."""

import asyncio
import time

from ndnlite.apps.load import Consumers, Origin
from ndnlite.daemon.client import Client
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import Interest, Packet


class ConsumerHost:
    def __init__(self, consumers: Consumers) -> None:
        self.consumers = consumers
        self.client: Client | None = None

    async def connect(self, uri: str) -> None:
        self.client = await Client.connect(uri)
        self.client.on_packet = lambda packet, _: self.consumers.on_packet(packet, time.monotonic())

    def request(self, name: bytes, now: float) -> None:
        interest = self.consumers.request(name, now)
        if interest is not None and self.client is not None:
            self.client.send(interest)

    def retransmit(self, now: float) -> None:
        if self.consumers.deadline <= now:
            for interest in self.consumers.on_timer(now):
                if self.client is not None:
                    self.client.send(interest)


class OriginHost:
    """The server beyond an origin's router: it answers after the round trip to it."""

    def __init__(self, origin: Origin, delay_ms: float, prefixes: tuple[bytes, ...]) -> None:
        self.client: Client | None = None
        self._origin = origin
        self._round_trip_s = 2 * delay_ms / 1000
        self._prefixes = prefixes

    async def connect(self, uri: str) -> None:
        self.client = await Client.connect(uri)
        self.client.on_packet = self._on_packet
        for prefix in self._prefixes:
            await self.client.register(prefix)

    def _on_packet(self, packet: Packet, _: Header | None) -> None:
        if isinstance(packet, Interest) and self.client is not None:
            data = self._origin.answer(packet)
            asyncio.get_running_loop().call_later(self._round_trip_s, self.client.send, data)
