"""The strategy interface: where a request looks for a copy, and who keeps one."""

import math
from random import Random
from typing import Any

from mypy_extensions import mypyc_attr

from ndnlite.forwarder.face import Face
from ndnlite.forwarder.journal import Journal
from ndnlite.forwarder.mistakes import Mistakes
from ndnlite.forwarder.own_counts import OwnCounts
from ndnlite.forwarder.prices import Prices
from ndnlite.forwarder.request import Request
from ndnlite.forwarder.tables.cs import ContentStore
from ndnlite.forwarder.tables.fib import ROUTING, Fib
from ndnlite.forwarder.tables.pit import Pit
from ndnlite.protocol.packets import Data


class RouterView:
    """What a strategy may know of its router and domain, and what it may ask the router for."""

    def __init__(self, name: str, store: ContentStore, pit: Pit, rng: Random) -> None:
        self.name = name
        self.store = store
        self.rng = rng
        self.now = 0.0
        self.routers: list[str] = [name]  # Every router heard of, dead or alive, sorted.
        self.links: dict[str, dict[str, int]] = {name: {}}  # Live links, in microseconds.
        self.capacities: dict[str, int] = {name: store.capacity}  # Of the stores that it knows.
        self.counts_bytes: set[str] = {name} if store.in_bytes else set()  # The rest count packets.
        self.prices: Prices | None = None
        self.label = -1
        self.crt: list[str] = []  # The owner of each label, "" if it has none; empty until ready.
        self.fetches: list[tuple[bytes, str]] = []
        self.messages: list[tuple[str, bytes]] = []
        self.alarm = math.inf  # Set it to have `on_alarm` called at that time.
        self.neighbour_faces: dict[str, list[Face]] = {}  # Of the neighbours that are up.
        self.fib = Fib()
        self.mistakes = Mistakes()
        self.own_counts = OwnCounts(self.mistakes)
        self.journal: Journal | None = None
        # What a strategy has worked out from the routers, links and capacities alone, for the
        # other routers of a simulation to use. It is replaced when those change.
        self.common: dict[str, Any] = {}
        self._pit = pit
        self._distance_ms: dict[str, float] | None = {name: 0.0}

    @property
    def distance_ms(self) -> dict[str, float]:
        """To the routers that can be reached. On a big map, `distance_to` costs far less."""
        if self._distance_ms is None:
            self._distance_ms = self.fib.ways.distances_ms()
        return self._distance_ms

    @distance_ms.setter
    def distance_ms(self, distances: dict[str, float]) -> None:
        self._distance_ms = distances

    def forget_distances(self) -> None:
        self._distance_ms = None

    def distance_to(self, router: str) -> float | None:
        """In milliseconds, or None if it cannot be reached."""
        known = self._distance_ms
        return self.fib.ways.distance_ms(router) if known is None else known.get(router)

    @property
    def neighbours(self) -> list[str]:
        """The routers at the other end of a live link, sorted."""
        return sorted(self.neighbour_faces)

    def link_load(self, neighbour: str) -> dict[str, int]:
        """What has crossed the link to a neighbour since this router started."""
        if neighbour not in self.neighbour_faces:
            raise ValueError(f"{neighbour!r} is not a neighbour of {self.name!r}")
        load: dict[str, int] = {}
        for face in self.neighbour_faces[neighbour]:
            for key, count in (face.counters() | {"bytes_out": face.sent_bytes}).items():
                load[key] = load.get(key, 0) + count
        return load

    def origin_distance_ms(self, name: bytes) -> float:
        """How far the nearest router with a producer of `name` is, rounded down; inf if none."""
        routes = self.fib.longest_match(name)
        if not routes:
            return math.inf
        return float(routes[0].cost - 1) if routes[0].origin == ROUTING else 0.0

    def check_known(self, router: str, call: str) -> None:
        if router not in self.links and router not in self.routers:
            self.mistakes.add_stranger(router, call)

    def warnings(self) -> list[str]:
        """What this router's strategy and policies have got wrong so far."""
        return self.mistakes.texts(self.routers)

    def is_pending(self, name: bytes) -> bool:
        """Whether an Interest for `name` is waiting in the PIT."""
        return name in self._pit

    def fetch(self, name: bytes, holder: str = "") -> None:
        """Get a packet for this router itself: from what `holder` holds, or from the origin."""
        self.fetches.append((name, holder))

    def tell(self, router: str, message: bytes) -> None:
        """Send `message`, any bytes, to the strategy of another router."""
        self.messages.append((router, message))


@mypyc_attr(allow_interpreted_subclasses=True)
class Strategy:
    """A caching scheme, as one router runs it. Unchanged, it leaves a copy everywhere.

    Hooks whose result is unused return `object`: the compiled build enforces annotations, and
    must take whatever a subclass in plain Python returns.

    A subclass may define `setup`, whose keyword arguments are its parameters.
    """

    def __init__(self, router: RouterView) -> None:
        self.router = router

    def needs_labels(self) -> bool:
        """Whether the strategy needs `k`, and with it the router's label and CRT."""
        return False

    def cache(self, data: Data, reserved: bool = False) -> bool:
        """Offer a packet to this router's store. False if it was not admitted."""
        return self.router.store.insert(data, self.router.now, reserved)

    def count(self, name: str, n: Any = 1) -> None:
        """Add to a figure of the scheme's own, which results sum over the routers."""
        self.router.own_counts.add(name, n)

    def is_explained(self, name: bytes) -> bool:
        """Whether `explain` would be heard. Ask first where the text costs time to make."""
        journal = self.router.journal
        return journal is not None and journal.wants(name)

    def explain(self, name: bytes, text: str, event: str = "note") -> None:
        """Add a line to what `ndnlite explain` tells of a name."""
        if self.router.journal is not None:
            self.router.journal.write(event, name, text)

    def lookup(self, request: Request) -> Data | None:
        """The copy that answers a request, if this router should use one."""
        return self.router.store.find(request.interest, self.router.now)

    def on_hit(self, request: Request, data: Data) -> object:
        """`lookup` found a copy. Set `request.reply_tag` to tell the routers downstream."""
        return None

    def on_miss(self, request: Request) -> object:
        """`lookup` found none. Steer the request, or set `request.tag` to tell those upstream."""
        return None

    def on_data(self, request: Request, data: Data) -> object:
        """The answer has come, with `request.reply_tag`, and is about to go downstream."""
        self.cache(data)
        return None

    def on_shared_data(self, requests: list[Request], data: Data) -> object:
        """As `on_data`, with every request that waited for the packet, the first one first."""
        self.on_data(requests[0], data)
        return None

    def on_unstorable(self, requests: list[Request], name: bytes) -> object:
        """In place of `on_shared_data`: the answer has come, and may not be stored."""
        return None

    def on_detour_failed(self, request: Request) -> object:
        """The router that a request was steered to had nothing, or could not be reached.

        `request.reply_tag` is what it set in `lookup`. A new `probe` or `via` is followed.
        """
        return None

    def on_domain_change(self) -> object:
        """The routers, the links, the label or the CRT have changed."""
        return None

    def on_message(self, message: bytes) -> bytes | None:
        """Another router has called `tell`. Return the content of the reply, or None to drop."""
        return None

    def on_reply(self, router: str, message: bytes, content: bytes) -> object:
        """`router` has answered a `tell`."""
        return None

    def on_alarm(self) -> object:
        """The time in `router.alarm` has come."""
        return None

    def status(self) -> dict[str, int]:
        """Numbers for `ndnlite status` and for results."""
        return {}
