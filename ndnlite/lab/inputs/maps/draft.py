"""A topology as a file gives it, and the rules that make a usable one of it."""

import heapq
import math
import re
import statistics
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Final

from ndnlite.errors import InputError, line_error
from ndnlite.forwarder.prices import MAX_PRICE
from ndnlite.lab.inputs.maps.topology import Link, Topology, natural_order, router_name
from ndnlite.notices import Notice
from ndnlite.reading.settings import suggest
from ndnlite.reading.values import shown

MAX_ROUTERS: Final = 10_000
MAX_LINKS: Final = 200_000
CUT_ALLOWANCE: Final = 10  # A map that will be cut down may be so many times larger.
MAX_NAME_BYTES: Final = 128
MAX_DELAY_MS: Final = 60_000
MAX_METRIC: Final = 2**32
KM_PER_MS: Final = 200
DEFAULT_DELAY_MS: Final = 1.0
MIN_DERIVED_DELAY_MS: Final = 0.01
_EARTH_RADIUS_KM: Final = 6371.0

Place = int | str  # A line's number, or words such as "node number 3".


@dataclass(frozen=True)
class Measures:
    """What a file says of one link."""

    delay_ms: float | None = None
    bandwidth_mbps: float | None = None
    loss: float | None = None
    distance_km: float | None = None
    price_per_gb: float | None = None
    metric: float | None = None

    @classmethod
    def of(cls, *numbers: float | None) -> "Measures":
        """From the fields and a round trip's time, half of which stands in for a missing delay."""
        delay_ms, *others, rtt_ms = numbers
        return cls(rtt_ms / 2 if delay_ms is None and rtt_ms is not None else delay_ms, *others)


def plain_names(names: Iterable[str]) -> dict[str, str]:
    """Router 1.0 is router 1, unless the file also has names such as 1.2."""
    plain = {name: router_name(name) for name in names}
    dotted = any(re.fullmatch(r"[0-9]+\.[0-9]+", name) for name in plain.values())
    return {name: name for name in plain} if dotted else plain


class Draft:
    """Collects nodes, under the file's own identifiers, and links."""

    def __init__(self, source: str, to_be_cut: bool = False) -> None:
        self.source = source
        self.read_as = ""
        self.columns: dict[str, str] = {}
        self._allowance = CUT_ALLOWANCE if to_be_cut else 1
        self.labels: dict[str, str] = {}
        self.switches: set[str] = set()
        self.coordinates: dict[str, tuple[float, float]] = {}  # Longitude and latitude.
        self.points: dict[str, tuple[float, float]] = {}  # Only good for drawing.
        self.warnings: list[Notice] = []
        self._links: list[tuple[str, str, Measures]] = []

    def error(self, place: Place, cause: object) -> InputError:
        if isinstance(place, int):
            return line_error(self.source, place, cause)
        return InputError(": ".join(part for part in (self.source, place, str(cause)) if part))

    @contextmanager
    def at(self, place: Place) -> Iterator[None]:
        """A ValueError raised inside becomes an error about this place in the file."""
        try:
            yield
        except ValueError as cause:
            raise self.error(place, cause) from None

    def note(self, code: str, wording: str, **values: object) -> None:
        notice = Notice(code, "{path}: " + wording, path=self.source, **values)
        self.warnings += [notice] * (notice not in self.warnings)

    def warn(self, code: str, wording: str, examples: Sequence[str], **values: object) -> None:
        """A note that ends with the first few examples, if there are any."""
        if examples:
            first, more = ", ".join(map(shown, examples[:3])), max(len(examples) - 3, 0)
            wording += ": {examples}" + " and {more} more" * bool(more)
            self.note(code, wording, examples=first, more=more, **values)

    def known(self, node: str) -> str:
        if node not in self.labels:
            raise ValueError(f"{shown(node)} is not among the nodes{suggest(node, self.labels)}")
        return node

    def place_on_earth(self) -> bool:
        """Take the points for longitudes and latitudes, if they can be."""
        if all(abs(x) <= 180 and abs(y) <= 90 for x, y in self.points.values()):
            self.coordinates = self.points
        return bool(self.coordinates)

    def check_size(self, routers: int, links: int) -> None:
        for what, count, most in ("routers", routers, MAX_ROUTERS), ("links", links, MAX_LINKS):
            if count > most * self._allowance:
                cause = f"more {what} than the limit of {most * self._allowance:,}"
                advice = "; --routers or topology.routers cuts a larger map down"
                raise self.error("", cause + advice * (self._allowance == 1))

    def add_node(self, node: str, label: str = "") -> None:
        if node not in self.labels:
            self.labels[node] = label or node
            self.check_size(len(self.labels), 0)

    def add_link(self, place: Place, a: str, b: str, measures: Measures) -> None:
        self.check_size(0, len(self._links) + 1)
        delay_ms, bandwidth_mbps = measures.delay_ms, measures.bandwidth_mbps
        if delay_ms is not None and not 0 <= delay_ms <= MAX_DELAY_MS:
            raise self.error(place, f"delay must be from 0 to {MAX_DELAY_MS} ms, got {delay_ms:g}")
        if bandwidth_mbps is not None and bandwidth_mbps <= 0:
            raise self.error(place, "bandwidth must be above 0; leave it out for no limit")
        if not 0 <= (measures.loss or 0) < 1:
            cause = "loss must be a fraction from 0 to below 1, or a percentage such as 2%"
            raise self.error(place, cause)
        if not 0 <= (measures.distance_km or 0) <= MAX_DELAY_MS * KM_PER_MS:
            raise self.error(place, f"{measures.distance_km:g} km is no length for a link")
        if not 0 <= (metric := measures.metric or 0) <= MAX_METRIC:
            raise self.error(place, f"metric must be from 0 to {MAX_METRIC:,}, got {metric:g}")
        if not 0 <= (price := measures.price_per_gb or 0) <= MAX_PRICE:
            raise self.error(place, f"price must be from 0 to {MAX_PRICE:,.0f}, got {price:g}")
        self.add_node(a)
        self.add_node(b)
        self._links.append((a, b, measures))

    def finish(self, name: str, connected: bool) -> Topology:
        if not self.labels.keys() - self.switches:
            raise self.error("", "there are no routers in it")
        names = self._names()
        links = self._merge(self._with_delays(names))
        switches = {names[node] for node in self.switches}
        if switches:
            links = self._without_switches(links, switches)
        if lacking := [f"{k.a} - {k.b}" for k in links if k.metric is None]:
            wording = "routes follow the delays, since these links have no metric"
            self.warn("partial-metrics", wording, lacking * (len(lacking) < len(links)))
        routers = sorted(set(names.values()) - switches, key=natural_order)
        place = {router: index for index, router in enumerate(routers)}
        links = [k if place[k.a] < place[k.b] else replace(k, a=k.b, b=k.a) for k in links]
        links.sort(key=lambda link: (place[link.a], place[link.b]))
        positions = {names[node]: at for node, at in (self.coordinates or self.points).items()}
        if len(positions) > 1 and len(set(positions.values())) == 1:
            positions = {}  # Files fill an unused position with zeros.
        whole = Topology(name, tuple(routers), tuple(links), positions)
        return replace(
            whole.only(self._largest_part(whole, connected)),
            warnings=tuple(self.warnings),
            geographic=bool(self.coordinates and positions),
            read_as=self.read_as,
            columns=self.columns,
        )

    def _names(self) -> dict[str, str]:
        wanted = {node: _clean(label) for node, label in self.labels.items()}
        uses = Counter(wanted.values())
        taken = {name for name, count in uses.items() if count == 1 and name}
        names = {}
        for node, name in wanted.items():
            if uses[name] > 1 or not name:
                stem = shorten(name, MAX_NAME_BYTES - 24) or "router"
                if self.labels[node] != node:
                    stem += "_" + shorten(_clean(node), 16)
                name, copy = stem, 1
                while name in taken:
                    copy += 1
                    name = f"{stem}_{copy}"
                taken.add(name)
            names[node] = name
        renamed = [
            name
            for node, name in names.items()
            if name != unicodedata.normalize("NFC", self.labels[node].strip())
        ]
        wording = "routers with a repeated, unprintable or overlong name were renamed"
        self.warn("renamed-routers", wording, renamed)
        folded = Counter(name.casefold() for name in names.values())
        alike = sorted(name for name in names.values() if folded[name.casefold()] > 1)
        self.warn(
            "alike-names", "names that differ only in letter case are separate routers", alike
        )
        return names

    def _with_delays(self, names: dict[str, str]) -> list[Link]:
        loops = [names[a] for a, b, _ in self._links if a == b]
        self.warn("self-loops", "links from a router to itself were dropped", loops)
        links = [
            (a, b, self._delay_ms(a, b, given), given) for a, b, given in self._links if a != b
        ]
        known = [delay_ms for _, _, delay_ms, _ in links if delay_ms is not None]
        usual_ms = round(statistics.median(known), 6) if known else DEFAULT_DELAY_MS
        wording = "links with neither a delay nor coordinates at both ends got {delay_ms:g} ms"
        wording += ", the median of the others" if known else ""
        lacking = [f"{names[a]} - {names[b]}" for a, b, delay_ms, _ in links if delay_ms is None]
        self.warn("assumed-delay", wording, lacking, delay_ms=usual_ms)
        return [
            Link(
                names[a],
                names[b],
                usual_ms if delay_ms is None else delay_ms,
                given.bandwidth_mbps,
                given.loss or 0.0,
                given.price_per_gb,
                given.metric,
            )
            for a, b, delay_ms, given in links
        ]

    def _delay_ms(self, a: str, b: str, given: Measures) -> float | None:
        if given.delay_ms is not None:
            return given.delay_ms
        distance_km = given.distance_km
        if distance_km is None and a in self.coordinates and b in self.coordinates:
            distance_km = great_circle_km(self.coordinates[a], self.coordinates[b])
        if distance_km is None:
            return None
        return max(round(distance_km / KM_PER_MS, 6), MIN_DERIVED_DELAY_MS)

    def _merge(self, links: Iterable[Link]) -> list[Link]:
        best: dict[frozenset[str], Link] = {}
        directions = set()
        parallel = {}
        for link in links:
            pair = frozenset((link.a, link.b))
            other = best.setdefault(pair, link)
            # The same link listed once in each direction is no news.
            if (link.a, link.b) in directions or _quality(link) != _quality(other):
                parallel[pair] = f"{other.a} - {other.b}"
            directions.add((link.a, link.b))
            best[pair] = min(other, link, key=_quality)
        weighted = any(link.metric is not None for link in best.values())
        best_one = "the one with the least metric" if weighted else "the fastest"
        self.warn("parallel", f"of parallel links, only {best_one} was kept", [*parallel.values()])
        return list(best.values())

    def _without_switches(self, links: list[Link], switches: set[str]) -> list[Link]:
        """Join each two routers by their quickest path that crosses only switches."""
        wording = "switches were replaced by links between their routers"
        self.warn("switches", wording, sorted(switches))
        ports: dict[str, list[Link]] = {}
        for link in links:
            ports.setdefault(link.a, []).append(link)
            ports.setdefault(link.b, []).append(replace(link, a=link.b, b=link.a))
        joined = []
        for router in sorted(ports.keys() - switches):
            queue = [(0.0, -math.inf, 0.0, router)]
            reached = set()
            while queue:
                delay_ms, narrowest, loss, node = heapq.heappop(queue)
                if node in reached:
                    continue
                reached.add(node)
                if node == router or node in switches:
                    for port in ports[node]:
                        width = max(narrowest, -(port.bandwidth_mbps or math.inf))
                        lost = loss + port.loss - loss * port.loss
                        heapq.heappush(queue, (delay_ms + port.delay_ms, width, lost, port.b))
                elif router < node:
                    bandwidth_mbps = None if math.isinf(narrowest) else -narrowest
                    joined.append(Link(router, node, round(delay_ms, 9), bandwidth_mbps, loss))
            if len(joined) > MAX_LINKS:
                raise self.error("", f"its switches make more links than {MAX_LINKS:,}, the limit")
        return joined

    def _largest_part(self, topology: Topology, connected: bool) -> set[str]:
        seen: set[str] = set()
        largest: set[str] = set()
        for part in topology.hops_from(router for router in topology.routers if router not in seen):
            seen.update(part)
            largest = max(largest, set(part), key=len)
        rest = [router for router in topology.routers if router not in largest]
        if rest and connected:
            inside = min(largest, key=natural_order)
            cause = f"the network is not connected: no path joins {inside!r} and {rest[0]!r}"
            raise self.error("", cause)
        wording = "the network is not connected; routers outside its largest part were dropped"
        self.warn("not-connected", wording, rest)
        return largest


def _quality(link: Link) -> tuple[float, float, float, float]:
    return link.metric or 0, link.delay_ms, -(link.bandwidth_mbps or 0), link.loss


def shorten(text: str, size: int) -> str:
    return text.encode()[:size].decode(errors="ignore").strip()


def _clean(label: str) -> str:
    printable = re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+", " ", label)
    return shorten(unicodedata.normalize("NFC", printable).strip(), MAX_NAME_BYTES)


def great_circle_km(a: tuple[float, float], b: tuple[float, float]) -> float:
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    haversine = (
        math.sin((lat_b - lat_a) / 2) ** 2
        + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    )
    return 2 * _EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))
