"""What a request costs, as one router knows it from its prices and from the packets that pass.

The price of a way is the sum of its links' prices, in billionths, so that a tag can carry it.
"""

from typing import Final

from ndnlite.forwarder.face import Face
from ndnlite.forwarder.forwarding.next_hops import Route
from ndnlite.forwarder.prices import Prices
from ndnlite.forwarder.strategy import RouterView

LINKS_TO_OWNER: Final = 4  # About what a hit at the edge spares, in a domain of some dozen routers.
MAX_WAY: Final = 1 << 60

_UNIT: Final = 1e9
_USUAL_BYTES: Final = 8000.0  # Keeps savings near 1, since a reload may add or drop prices.
_HEADER_BYTES: Final = 60.0  # Of a Data packet. Links carry them, but no origin charges for them.
_MAX_ORIGINS: Final = 4096


class Costs:
    """Turns ways and sizes into money.

    Without a price for traffic, every origin request costs 1 whatever its size, and a hit that
    spares only the way to an owner is worth `edge_worth`.
    """

    def __init__(self, router: RouterView, edge_worth: float) -> None:
        self.by_bytes = False
        self._router = router
        self._edge_worth = edge_worth
        self._prices: Prices | None = None
        self._origin = 0.0
        self._link = 0
        self._scale = 1.0
        self._to_origins: dict[int, int] = {}
        self._take(router.prices)

    def update(self) -> None:
        if self._router.prices is not self._prices:
            self._take(self._router.prices)

    def _take(self, prices: Prices | None) -> None:
        origin, link = (prices.origin_per_gb, prices.link_per_gb) if prices else (0.0, 0.0)
        self._prices, self.by_bytes = prices, origin + link > 0
        if not self.by_bytes:
            origin, link = 1.0, self._edge_worth / LINKS_TO_OWNER
        self._origin, self._link = origin * _UNIT, round(link * _UNIT)
        self._scale = 1.0 / ((origin + link) * _UNIT * (_USUAL_BYTES if self.by_bytes else 1.0))
        self.forget_ways()

    def across(self, way: int, face: Face) -> int:
        """A way that goes on over the link of `face`."""
        own = face.price_per_gb
        link = self._link if own is None or not self.by_bytes else int(own * _UNIT)
        return min(max(way, 0) + link, MAX_WAY)

    def of_origin(self, size: int) -> float:
        """What an origin charges for a Data packet."""
        if not self.by_bytes:
            return self._origin * self._scale
        return self._origin * self._scale * max(float(size) - _HEADER_BYTES, float(size) / 2)

    def of_way(self, way: int, size: int) -> float:
        """What it costs to send so many bytes along a way."""
        return float(way) * self._scale * (float(size) if self.by_bytes else 1.0)

    def to_origin(self, route: Route) -> int:
        """The way to the origin behind a route, or 0 until Data has come from there."""
        return self._to_origins.get(_key(route), 0)

    def note_origin(self, route: Route, way: int) -> None:
        if len(self._to_origins) >= _MAX_ORIGINS:
            self.forget_ways()
        self._to_origins[_key(route)] = way

    def forget_ways(self) -> None:
        self._to_origins.clear()


def _key(route: Route) -> int:
    """The prefixes of one origin have the same next hop and distance."""
    return route.cost * 65_536 + route.face.id % 65_536
