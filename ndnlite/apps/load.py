"""An experiment's consumers and origin servers. Every back end drives these same two."""

import math
from collections.abc import Callable
from typing import Final

from mypy_extensions import mypyc_attr

from ndnlite.apps.objects import PLAIN_OBJECT, ObjectInfo, ObjectLookup
from ndnlite.protocol.header import MAX_HOPS, Header
from ndnlite.protocol.packets import Data, Interest, Nack, Packet, make_data, make_interest

PATIENCE_S: Final = 30.0
ORIGIN_COST: Final = 1  # Of an origin's routes. At 0 it would be a producer on the router itself.
ORIGIN_CACHE_BYTES: Final = 16_000_000  # Bytes of signed packets, for all origins together.
WARM_UP: Final = -1  # The period of a request that is not measured.

# What became of a request, as an index into OUTCOMES.
OUTCOMES: Final = ("hit", "merged", "origin", "failed")
HIT: Final = 0
MERGED: Final = 1
ORIGIN: Final = 2
FAILED: Final = 3

_SERIALS: Final = 1 << 18  # A nonce is its edge's index times this, plus a serial number.
_RETRY_AFTER_NACK_S: Final = 0.25
_BYTES_BESIDE_A_PACKET: Final = 200
_BACKWARDS: Final = slice(None, None, -1)
# A keyword component that ends in a serial number. It gives a request a name of its own.
_APART: Final = b"\x20\x09apart"
_APART_BYTES: Final = 11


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
        self.misses = 0  # Origin requests, but for those that were lost or repeated.
        self.latency_s = 0.0


class ByteTally:
    """Bytes in the measured time. What the origins send is kept in samples of `sample_s`."""

    def __init__(self, start_s: float = 0.0, sample_s: float = math.inf, samples: int = 1) -> None:
        self.sample_s = sample_s
        self.clock_s = 0.0  # The workload's time of the latest request.
        self.asked = 0
        self.from_origins = [0] * samples
        self._start_s = start_s

    def on_origin(self, size: int) -> None:
        sample = int((self.clock_s - self._start_s) / self.sample_s)
        self.from_origins[min(max(sample, 0), len(self.from_origins) - 1)] += size


@mypyc_attr(allow_interpreted_subclasses=True)
class Ledger:
    """Is told of each measured event by its name, for figures that weigh names unequally."""

    def on_origin(self, name: bytes, requests: int, size: int) -> None:
        """`requests` is 0 for the further pieces of a request that has been counted."""

    def on_miss(self, name: bytes) -> None:
        """An origin request counts against the hit ratio: it was neither lost nor a retry."""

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
        self.outcomes = [0] * len(OUTCOMES)
        self.outcome_bytes = [0] * len(OUTCOMES)
        self.shared = 0  # Requests that waited for another user's Interest at their edge.
        self.extra = 0  # Origin requests that no request needed, such as a scheme's prefetches.
        self.extra_bytes = 0
        self.edges: list[Consumers] = []  # Each adds itself.
        self.corrupt = 0
        self.latencies: dict[int, int] = {}  # Tenths of a millisecond -> requests.
        self.hops: dict[int, int] = {}  # Links crossed -> requests.
        self.stretch = 0.0  # The sum over those requests.
        self.host_links = 1  # Between a user or a server and its router; 0 if the map has those.
        self.data_hops = MAX_HOPS  # Of the Data that a consumer is about to get, where known.
        self.providers: dict[str, Provider] = {}
        self.ledger: Ledger | None = None
        self.object_of: ObjectLookup | None = None  # None where nothing is known of any object.
        self.unshared: set[bytes] = set()  # Under way, for objects that no two requests may share.

    def info(self, name: bytes) -> ObjectInfo:
        if self.object_of is None:
            return PLAIN_OBJECT
        apart = name[-_APART_BYTES:].startswith(_APART)
        return self.object_of(name[:-_APART_BYTES] if apart else name)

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

    def request_behind(self, interest: Interest) -> "Wait | None":
        """The request that an Interest was sent for, if it still waits. Routers pass nonces on."""
        edge = interest.nonce // _SERIALS
        if interest.is_fetch or not 0 <= edge < len(self.edges):
            return None
        wait = self.edges[edge].waiting.get(interest.name)
        return wait if wait is not None and (wait.retried or wait.nonce == interest.nonce) else None

    def on_store_hit(self, interest: Interest) -> None:
        """A back end that can see it tells which Interests a store has answered."""
        wait = self.request_behind(interest)
        if wait is not None and wait.outcome == MERGED:
            wait.outcome = HIT

    def on_hop(self, interest: Interest) -> None:
        """Such a back end also tells of each link between routers that an Interest crosses."""
        if self.period != WARM_UP:
            wait = self.request_behind(interest)
            if wait is not None:
                wait.hops += 1

    def on_path(self, wait: "Wait", shortest: int) -> None:
        """Count a delivered request's hops, and its stretch over the `shortest` way to an origin.

        As in Icarus, the links crossed there and back are divided by the nodes of that way.
        """
        self.hops[wait.hops] = self.hops.get(wait.hops, 0) + 1
        ends = 2 * self.host_links if wait.outcome == ORIGIN else self.host_links
        crossed = wait.hops + min(wait.hops, self.data_hops) + 2 * ends
        self.stretch += float(crossed) / float(2 * (shortest + 1 + 2 * self.host_links))

    def on_origin(self, interest: Interest, size: int) -> int:
        """Returns the origin requests that this is: a request's pieces make one together."""
        wait = self.request_behind(interest)
        name, requests = interest.name, 1
        if wait is not None and wait.whole is not None:
            name, requests = wait.whole.name, int(not wait.whole.reached_origin)
            wait.whole.reached_origin = True
        self.traffic.on_origin(size)
        self.origin_requests[self.period] = self.origin_requests[self.period] + requests
        if self.ledger is not None:
            self.ledger.on_origin(name, requests, size)
        provider = self.provider_of(name)
        if provider is not None:
            provider.origin_requests += requests
        if wait is not None and (wait.outcome != ORIGIN or wait.retried):
            wait.outcome = ORIGIN
        else:
            self.extra += 1
            self.extra_bytes += size
            self.on_miss(name, provider)
        return requests

    def on_miss(self, name: bytes, provider: Provider | None) -> None:
        if self.ledger is not None:
            self.ledger.on_miss(name)
        if provider is not None:
            provider.misses += 1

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
        self.compressed_s: Callable[[float], float] | None = None  # A lifetime, in real time.
        self._packets: dict[bytes, Data] = {}
        self._room = cache_bytes
        self._tally = tally
        self._payload_bytes = payload_bytes

    def answer(self, interest: Interest) -> tuple[Data, Header | None]:
        name, info = interest.name, self._tally.info(interest.name)
        if self._tally.period != WARM_UP:
            size = self._payload_bytes if info.size < 0 else info.size
            self.requests += self._tally.on_origin(interest, size)
        else:
            self.unmeasured += 1
        lifetime_s = info.usable_s()
        if lifetime_s == math.inf:
            return self._packet(name, info.size, 0), None
        if self.compressed_s is not None:
            lifetime_s = self.compressed_s(lifetime_s)
        # Routers count an age that is stated from when they asked, as HTTP does.
        header = Header(b"", None, (), lifetime_s <= 0, age_ms=1)
        return self._packet(name, info.size, round(lifetime_s * 1000)), header

    def _packet(self, name: bytes, size: int, freshness_ms: int) -> Data:
        data = self._packets.get(name)
        if data is None or data.freshness_ms != freshness_ms:
            content = content_of(name, self._payload_bytes)
            data = make_data(name, content, freshness_ms, stands_for=size)
            self._room -= len(data.wire) + _BYTES_BESIDE_A_PACKET
            if self._room >= 0:
                self._packets[name] = data
        return data


@mypyc_attr(acyclic=True, free_list_len=1)
class Wait:
    """One user's request, or a piece of it, until it is delivered or fails."""

    __slots__ = (
        "cut_off",
        "hops",
        "must_be_fresh",
        "next",
        "nonce",
        "outcome",
        "period",
        "retried",
        "retry_at",
        "since",
        "size",
        "whole",
    )

    def __init__(self, period: int, since: float, retry_at: float) -> None:
        self.period = period
        self.since = since
        self.retry_at = retry_at
        self.size = 0
        self.nonce = -1
        self.hops = 0
        self.retried = False
        self.outcome = MERGED  # Unless its own Interest is seen at a store or an origin.
        self.cut_off = False  # No origin can be reached, so it has one try, at the stores.
        self.next: Wait | None = None  # Another user who waits for the same name.
        self.must_be_fresh = False
        self.whole: Whole | None = None  # Of a piece.


@mypyc_attr(acyclic=True)
class Whole:
    """A request that is asked for under other names than its own. It ends with the last of these
    pieces, and fares as the worst of them does."""

    def __init__(self, name: bytes, wait: Wait, pieces: int) -> None:
        self.name = name
        self.wait = wait
        self.pieces = pieces
        self.ended = 0
        self.reached_origin = False
        wait.outcome = HIT


class Consumers:
    """The users behind one edge router. Those who want one name at once share an Interest."""

    def __init__(self, tally: Tally, payload_bytes: int, retry_s: float) -> None:
        self.deadline = math.inf
        self.waiting: dict[bytes, Wait] = {}
        self.delivered: dict[bytes, tuple[int, float]] = {}  # With their seconds, by provider.
        self.origin_hops = -1  # The links on the way to the nearest origin, if hops are counted.
        self.origin_hops_of: Callable[[bytes], int] | None = None  # Where origins differ by name.
        self.latest: Wait | None = None  # The last request.
        self.further: list[Interest] = []  # For its pieces. The caller sends them and clears this.
        self._tally = tally
        self._payload_bytes = payload_bytes
        self._retry_s = retry_s
        self._lifetime_ms = max(4000, round(retry_s * 2000))
        self._first_nonce = len(tally.edges) * _SERIALS
        self._serial = 0
        self._is_cut_off: Callable[[bytes], bool] | None = None
        tally.edges.append(self)

    def request(self, name: bytes, now: float) -> Interest | None:
        """A user asks for a name. Returns the Interest to send, if one is needed."""
        tally, period = self._tally, self._tally.period
        info = tally.info(name)
        wait = self.latest = Wait(period, now, now + self._retry_s)
        if period != WARM_UP:
            tally.requests[period] = tally.requests[period] + 1
            provider = tally.provider_of(name)
            if provider is not None:
                provider.requests += 1
        pieces = info.pieces
        if info.usable_s() <= 0:
            if name in tally.unshared:  # A PIT would merge the two.
                pieces = (name + _APART + self._next_nonce().to_bytes(4, "big"),)
            else:
                tally.unshared.add(name)
        if not len(pieces):
            return self._ask(name, info, wait)
        whole = Whole(name, wait, len(pieces))
        for piece in pieces:
            own = Wait(period, now, wait.retry_at)
            own.whole = whole
            interest = self._ask(piece, tally.info(piece), own)
            if interest is not None:
                self.further.append(interest)
        return None

    def _ask(self, name: bytes, info: ObjectInfo, wait: Wait) -> Interest | None:
        wait.must_be_fresh = info.usable_s() < math.inf
        if wait.period != WARM_UP:
            wait.size = self._payload_bytes if info.size < 0 else info.size
            self._tally.traffic.asked += wait.size
        first = self.waiting.setdefault(name, wait)
        first.cut_off = self._is_cut_off is not None and self._is_cut_off(name)
        if first is not wait:
            wait.next, first.next = first.next, wait
            self._tally.shared += int(wait.period != WARM_UP and wait.whole is None)
            return None
        if wait.retry_at < self.deadline:
            self.deadline = wait.retry_at
        return self._interest(name, wait)

    def _next_nonce(self) -> int:
        self._serial = (self._serial + 1) % _SERIALS
        return self._first_nonce + self._serial

    def _interest(self, name: bytes, wait: Wait) -> Interest:
        wait.nonce = self._next_nonce()
        return make_interest(name, wait.nonce, self._lifetime_ms, False, wait.must_be_fresh)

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
            while wait is not None:
                self._end(packet.name, wait, now)
                wait = wait.next
            if not self.waiting:
                self.deadline = math.inf

    def _end(self, name: bytes, wait: Wait, now: float, unreachable: bool = False) -> None:
        """Count what has become of a piece, and of its request if it was the last."""
        tally, whole = self._tally, wait.whole
        tally.outcome_bytes[wait.outcome] = tally.outcome_bytes[wait.outcome] + wait.size
        if whole is not None:
            whole.wait.outcome = max(whole.wait.outcome, wait.outcome)
            whole.wait.hops = max(whole.wait.hops, wait.hops)
            whole.ended += 1
            if whole.ended < whole.pieces:
                return
            name, wait = whole.name, whole.wait
        elif wait.must_be_fresh:
            tally.unshared.discard(name)
        if wait.period == WARM_UP:
            return
        tally.outcomes[wait.outcome] = tally.outcomes[wait.outcome] + 1
        if wait.outcome == FAILED:
            tally.unreachable[wait.period] += int(unreachable)
            return
        provider, latency_s = tally.provider_of(name), now - wait.since
        tally.on_delivery(wait.period, latency_s)
        if self.origin_hops >= 0:
            by_name = self.origin_hops_of
            tally.on_path(wait, self.origin_hops if by_name is None else by_name(name))
        if wait.outcome == ORIGIN:
            tally.on_miss(name, provider)
        if tally.ledger is not None:
            tally.ledger.on_delivery(name, latency_s)
        if provider is not None:
            provider.delivered += 1
            provider.latency_s += latency_s
            count, total_s = self.delivered.get(provider.prefix, (0, 0.0))
            self.delivered[provider.prefix] = count + 1, total_s + now - wait.since

    def on_timer(self, now: float) -> list[Interest]:
        """The Interests to send again. A request that is out of patience has failed."""
        again = []
        self.deadline = math.inf
        for name, wait in list(self.waiting.items()):
            if wait.retry_at <= now:
                if wait.cut_off or now - wait.since >= max(PATIENCE_S, 4 * self._retry_s):
                    self._give_up(name, now, wait.cut_off)
                    continue
                wait.retry_at, wait.retried = now + self._retry_s, True
                if wait.period != WARM_UP:
                    self._tally.retransmissions += 1
                again.append(self._interest(name, wait))
            self.deadline = min(self.deadline, wait.retry_at)
        return again

    def set_cut_off(self, is_cut_off: Callable[[bytes], bool] | None) -> None:
        """Say which names have no origin that can be reached from here, if any.

        A store may still answer those. If none does, they fail as unreachable, without a retry.
        """
        self._is_cut_off = is_cut_off
        if is_cut_off is not None:
            for name, wait in self.waiting.items():
                wait.cut_off = wait.cut_off or is_cut_off(name)

    def _give_up(self, name: bytes, now: float, unreachable: bool) -> None:
        wait: Wait | None = self.waiting.pop(name)
        while wait is not None:
            wait.outcome = FAILED
            self._end(name, wait, now, unreachable)
            wait = wait.next
