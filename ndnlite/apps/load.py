"""An experiment's consumers and origin servers. Every back end drives these same two."""

import math
from random import Random
from typing import Final

from mypy_extensions import mypyc_attr

from ndnlite.apps.objects import ObjectLookup
from ndnlite.protocol.packets import Data, Interest, Nack, Packet, make_data, make_interest

PATIENCE_S: Final = 30.0
ORIGIN_COST: Final = 1  # Of an origin's routes. At 0 it would be a producer on the router itself.
ORIGIN_CACHE_BYTES: Final = 16_000_000  # Bytes of signed packets, for all origins together.
WARM_UP: Final = -1  # The period of a request that is not measured.

_RETRY_AFTER_NACK_S: Final = 0.25
_BYTES_BESIDE_A_PACKET: Final = 200
_BACKWARDS: Final = slice(None, None, -1)


def content_of(name: bytes, size: int) -> bytes:
    """What a name holds. The end comes first, since that is where names differ."""
    text = name[_BACKWARDS]
    return (text * (size // len(text) + 1))[:size]


class Provider:
    """The part of a tally that is for the names under one prefix."""

    def __init__(self, prefix: bytes) -> None:
        self.prefix = prefix
        self.requests = 0
        self.delivered = 0
        self.origin_requests = 0
        self.latency_s = 0.0


class ByteTally:
    """Bytes in the measured time. What the origins send is kept in samples of `sample_s`.

    `object_of` tells what each name stands for. It is None where no object has a size.
    """

    def __init__(
        self,
        object_of: ObjectLookup | None = None,
        start_s: float = 0.0,
        sample_s: float = math.inf,
        samples: int = 1,
    ) -> None:
        self.object_of = object_of
        self.sample_s = sample_s
        self.clock_s = 0.0  # The workload's time of the latest request.
        self.asked = 0
        self.from_origins = [0] * samples
        self._start_s = start_s

    def size(self, name: bytes) -> int:
        return -1 if self.object_of is None else self.object_of(name).size

    def on_origin(self, size: int) -> None:
        sample = int((self.clock_s - self._start_s) / self.sample_s)
        self.from_origins[min(max(sample, 0), len(self.from_origins) - 1)] += size


@mypyc_attr(allow_interpreted_subclasses=True)
class Ledger:
    """Is told of each measured event by its name, for figures that weigh names unequally."""

    def on_origin(self, name: bytes) -> None:
        pass

    def on_delivery(self, name: bytes, latency_s: float) -> None:
        pass


class Tally:
    """What consumers and origins saw in the measured time, which is cut into `periods`."""

    def __init__(self, periods: int) -> None:
        self.period = WARM_UP
        self.traffic = ByteTally()
        self.requests = [0] * periods
        self.delivered = [0] * periods
        self.unreachable = [0] * periods
        self.origin_requests = [0] * periods
        self.latency_s = [0.0] * periods
        self.retransmissions = 0
        self.merged = 0
        self.corrupt = 0
        self.latencies: dict[int, int] = {}  # Tenths of a millisecond -> requests.
        self.providers: dict[str, Provider] = {}
        self.ledger: Ledger | None = None

    def provider_of(self, name: bytes) -> Provider | None:
        """The one with the longest prefix of the name."""
        found: Provider | None = None
        if not len(self.providers):
            return None
        for provider in self.providers.values():
            if name.startswith(provider.prefix) and (
                found is None or len(provider.prefix) > len(found.prefix)
            ):
                found = provider
        return found

    def on_delivery(self, period: int, latency_s: float) -> None:
        self.delivered[period] = self.delivered[period] + 1
        self.latency_s[period] = self.latency_s[period] + latency_s
        tenths = int(latency_s * 10_000 + 0.5)
        if tenths > 10_000:
            tenths -= tenths % 100  # Coarser above a second, which bounds the table.
        self.latencies[tenths] = self.latencies.get(tenths, 0) + 1


class Origin:
    """Answers every Interest. An object that has a size gets a small packet as its stand-in.

    Signing is slow, so it keeps the first `cache_bytes` of packets, among which are the popular.
    """

    def __init__(self, tally: Tally, payload_bytes: int, cache_bytes: int = 0) -> None:
        self.requests = 0
        self.unmeasured = 0
        self._packets: dict[bytes, Data] = {}
        self._room = cache_bytes
        self._tally = tally
        self._payload_bytes = payload_bytes

    def answer(self, interest: Interest) -> Data:
        period = self._tally.period
        size = self._tally.traffic.size(interest.name)
        if period != WARM_UP:
            self.requests += 1
            self._tally.traffic.on_origin(self._payload_bytes if size < 0 else size)
            self._tally.origin_requests[period] = self._tally.origin_requests[period] + 1
            if self._tally.ledger is not None:
                self._tally.ledger.on_origin(interest.name)
            provider = self._tally.provider_of(interest.name)
            if provider is not None:
                provider.origin_requests += 1
        else:
            self.unmeasured += 1
        data = self._packets.get(interest.name)
        if data is None:
            content = content_of(interest.name, self._payload_bytes)
            data = make_data(interest.name, content, stands_for=size)
            self._room -= len(data.wire) + _BYTES_BESIDE_A_PACKET
            if self._room >= 0:
                self._packets[interest.name] = data
        return data


@mypyc_attr(acyclic=True, free_list_len=1)
class _Wait:
    __slots__ = ("next", "period", "retry_at", "since")

    def __init__(self, period: int, since: float, retry_at: float) -> None:
        self.period = period
        self.since = since
        self.retry_at = retry_at
        self.next: _Wait | None = None  # Another user who waits for the same name.


class Consumers:
    """The users behind one edge router. Those who want one name at once share an Interest."""

    def __init__(self, tally: Tally, payload_bytes: int, retry_s: float, rng: Random) -> None:
        self.deadline = math.inf
        self.waiting: dict[bytes, _Wait] = {}
        self.delivered: dict[bytes, tuple[int, float]] = {}  # With their seconds, by provider.
        self._tally = tally
        self._payload_bytes = payload_bytes
        self._retry_s = retry_s
        self._lifetime_ms = max(4000, round(retry_s * 2000))
        self._rng = rng
        self._cut_off = False

    def request(self, name: bytes, now: float) -> Interest | None:
        """A user asks for a name. Returns the Interest to send, if one is needed."""
        period = self._tally.period
        if period != WARM_UP:
            self._tally.requests[period] = self._tally.requests[period] + 1
            size = self._tally.traffic.size(name)
            self._tally.traffic.asked += self._payload_bytes if size < 0 else size
            provider = self._tally.provider_of(name)
            if provider is not None:
                provider.requests += 1
        wait = _Wait(period, now, now + self._retry_s)
        if self._cut_off:
            self._give_up(wait)
            return None
        first = self.waiting.setdefault(name, wait)
        if first is not wait:
            wait.next, first.next = first.next, wait
            if period != WARM_UP:
                self._tally.merged += 1
            return None
        if wait.retry_at < self.deadline:
            self.deadline = wait.retry_at
        return self._interest(name)

    def _interest(self, name: bytes) -> Interest:
        return make_interest(name, self._rng.getrandbits(32), self._lifetime_ms)

    def on_packet(self, packet: Packet, now: float) -> None:
        wait = self.waiting.get(packet.name)
        if wait is None:
            return
        if isinstance(packet, Nack):
            wait.retry_at = min(wait.retry_at, now + _RETRY_AFTER_NACK_S)
            self.deadline = min(self.deadline, wait.retry_at)
        elif isinstance(packet, Data):
            if packet.content != content_of(packet.name, self._payload_bytes):
                self._tally.corrupt += 1
                return
            del self.waiting[packet.name]
            provider = self._tally.provider_of(packet.name)
            while wait is not None:
                if wait.period != WARM_UP:
                    self._tally.on_delivery(wait.period, now - wait.since)
                    if self._tally.ledger is not None:
                        self._tally.ledger.on_delivery(packet.name, now - wait.since)
                    if provider is not None:
                        provider.delivered += 1
                        provider.latency_s += now - wait.since
                        count, total_s = self.delivered.get(provider.prefix, (0, 0.0))
                        self.delivered[provider.prefix] = count + 1, total_s + now - wait.since
                wait = wait.next
            if not self.waiting:
                self.deadline = math.inf

    def on_timer(self, now: float) -> list[Interest]:
        """The Interests to send again. A request that is out of patience has failed."""
        again = []
        self.deadline = math.inf
        for name, wait in list(self.waiting.items()):
            if wait.retry_at <= now:
                if now - wait.since >= max(PATIENCE_S, 4 * self._retry_s):
                    del self.waiting[name]
                    continue
                wait.retry_at = now + self._retry_s
                if wait.period != WARM_UP:
                    self._tally.retransmissions += 1
                again.append(self._interest(name))
            self.deadline = min(self.deadline, wait.retry_at)
        return again

    def set_cut_off(self, cut_off: bool) -> None:
        """While no origin can be reached from here, requests fail at once, as unreachable."""
        self._cut_off = cut_off
        if cut_off:
            for wait in self.waiting.values():
                self._give_up(wait)
            self.waiting.clear()

    def _give_up(self, wait: _Wait | None) -> None:
        while wait is not None:
            if wait.period != WARM_UP:
                self._tally.unreachable[wait.period] += 1
            wait = wait.next
