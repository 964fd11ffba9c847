"""Which of its next hops an Interest is sent to, and which way of choosing a prefix uses."""

from collections import OrderedDict
from typing import Final

from ndnlite.errors import JobError
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.forwarding.next_hops import (
    DOWNHILL,
    EACH,
    EVERYWHERE,
    NEAREST,
    NextHops,
    Route,
)
from ndnlite.forwarder.tables.pit import OutRecord, PitEntry
from ndnlite.protocol import names, tlv

MAX_CHOICES: Final = 4096
MAX_LAPSED: Final = 16_384
SILENCE_S: Final = 10.0  # How long it is remembered that an upstream did not answer.


class Forwarding:
    """A way to choose upstreams. The methods that return routes pick them from `routes`: those
    of `entry.hops` by which the request may leave, best first."""

    def __init__(self, name: str, kind: int, to_all: bool) -> None:
        self.name = name
        self.kind = kind  # Of the next hops that it wants from the FIB.
        self.to_all = to_all  # Whether copies of one Interest take several ways.

    def on_new(self, entry: PitEntry, routes: list[Route], now: float) -> list[Route]:
        return routes

    def on_retransmission(self, entry: PitEntry, routes: list[Route], now: float) -> list[Route]:
        return routes

    def on_join(self, entry: PitEntry, routes: list[Route], now: float) -> list[Route]:
        """Another request waits with the first, or there are new routes. Only with `to_all`."""
        return [route for route in routes if _record(entry, route) is None]

    def on_nack(self, entry: PitEntry, routes: list[Route], now: float) -> list[Route]:
        """The upstream that was asked last, or the last that could answer, has refused."""
        return self.on_join(entry, routes, now)

    def on_data(self, entry: PitEntry, face: Face, now: float) -> None:
        """One of several upstreams has answered."""

    def on_expiry(self, entry: PitEntry, now: float) -> None:
        """No upstream has answered."""


class BestRoute(Forwarding):
    """The best route, and the next at each retransmission or Nack.

    A route that left an Interest unanswered is still asked, since it may only have had nothing
    yet, but the next one is asked with it. So a hung producer costs one timeout, not one for
    every segment.
    """

    def __init__(self) -> None:
        super().__init__("best-route", NEAREST, False)
        # By the name's hash: how many routes were asked in vain, and until when that counts.
        self._lapsed: OrderedDict[int, tuple[int, float]] = OrderedDict()

    def on_new(self, entry: PitEntry, routes: list[Route], now: float) -> list[Route]:
        count = 0
        if self._lapsed:
            asked, until = self._lapsed.pop(hash(entry.interest.name), (0, 0.0))
            if until > now:
                count = asked
                entry.retried = True
        while count < len(routes) and _is_silent(entry.hops, routes[count], now):
            count += 1
        return routes[: count + 1]

    def on_retransmission(self, entry: PitEntry, routes: list[Route], now: float) -> list[Route]:
        entry.retried = True
        chosen: list[Route] = []
        turns: list[tuple[float, int, bool]] = []
        for index, route in enumerate(routes):
            record = _record(entry, route)
            if record is None:
                turns.append((-1.0, index, False))
            elif record.has_lapsed(now):
                chosen.append(route)
            else:
                turns.append((record.sent_at, index, record.refused))
        for _, index, refused in sorted(turns):
            chosen.append(routes[index])
            if not refused and not _is_silent(entry.hops, routes[index], now):
                break
        return chosen

    def on_nack(self, entry: PitEntry, routes: list[Route], now: float) -> list[Route]:
        return self.on_new(entry, self.on_join(entry, routes, now), now)

    def on_data(self, entry: PitEntry, face: Face, now: float) -> None:
        hops = entry.hops
        if hops is None:
            return
        silent = []
        answered = entry.asked(face)
        for route in hops.routes:
            record = _record(entry, route)
            if record is answered:
                break
            if record is not None and not record.refused:
                silent.append(route)
        if entry.retried:
            hops.silent, hops.silent_until = tuple(silent), now + SILENCE_S
        else:
            hops.silent = tuple([route for route in hops.silent if route in silent])

    def on_expiry(self, entry: PitEntry, now: float) -> None:
        if entry.hops is not None and len(entry.hops.routes) > 1:
            self._lapsed[hash(entry.interest.name)] = len(entry.sent), now + SILENCE_S
            if len(self._lapsed) > MAX_LAPSED:
                self._lapsed.popitem(last=False)


class Flood(Forwarding):
    """Every neighbour: all at once, or if `paced` in turn, as ccnd did. `flooding` sends them."""

    def __init__(self, name: str, paced: bool) -> None:
        super().__init__(name, EVERYWHERE, False)
        self.paced = paced


def _record(entry: PitEntry, route: Route) -> OutRecord | None:
    return entry.record_of(route.face, route.leg)


def _is_silent(hops: NextHops | None, route: Route, now: float) -> bool:
    return hops is not None and now < hops.silent_until and route in hops.silent


class Choices:
    """The forwarding of each prefix. The longest prefix decides.

    A multicast prefix below / is a group's: its Interests go to each announcer by name, so the
    routers on the way need no setting, and no caching strategy steers them.
    """

    def __init__(self, default: str) -> None:
        best = BestRoute()
        self.group = Forwarding("multicast", EACH, True)
        self.may_flood = False  # Whether any prefix has ever been flooded.
        self._for_root = {
            best.name: best,
            "multicast": Forwarding("multicast", DOWNHILL, True),
            "flood": Flood("flood", False),
            "ccnd": Flood("ccnd", True),
        }
        self._for_prefix = self._for_root | {"multicast": self.group}
        self._chosen: dict[bytes, Forwarding] = {}
        self._longest = 0
        self.default: Forwarding = best
        self.choose(b"", default)

    def choose(self, prefix: bytes, name: str) -> None:
        if name not in self._for_root:
            raise JobError(f"forwarding is one of {', '.join(self._for_root)}, not {name!r}")
        self.may_flood = self.may_flood or isinstance(self._for_root[name], Flood)
        if not prefix:
            self.default = self._for_root[name]
            return
        if prefix not in self._chosen and len(self._chosen) >= MAX_CHOICES:
            raise JobError(f"{MAX_CHOICES} prefixes have a forwarding of their own already")
        self._chosen[prefix] = self._for_prefix[name]
        self._longest = max(self._longest, len(prefix))

    def unset(self, prefix: bytes) -> bool:
        """False if the prefix had no forwarding of its own."""
        if not prefix:
            raise JobError(f"{names.to_uri(prefix)} must have a forwarding")
        return self._chosen.pop(prefix, None) is not None

    def listing(self) -> dict[bytes, str]:
        chosen = {prefix: self._chosen[prefix].name for prefix in sorted(self._chosen)}
        return {b"": self.default.name} | chosen

    def has_groups(self) -> bool:
        return self.group in self._chosen.values()

    def of(self, name: bytes) -> Forwarding:
        best = self.default
        if self._chosen:
            at = 0
            while at < min(len(name), self._longest):
                at = tlv.read(name, at, len(name))[2]
                best = self._chosen.get(name[:at], best)
        return best

    def kind_for(self, name: bytes) -> int:
        return self.of(name).kind
