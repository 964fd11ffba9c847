"""Strategies that leave copies on the way back from the origin."""

from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import RouterView, Strategy
from ndnlite.protocol.packets import Data
from ndnlite.routing.centrality import betweenness


class NoCache(Strategy):
    """Stores nothing. The PIT still merges requests that overlap in time."""

    def on_data(self, request: Request, data: Data) -> None:
        pass


class LeaveCopyEverywhere(Strategy):
    """Every router caches every packet (Jacobson et al., 2009)."""


class LeaveCopyDown(Strategy):
    """Only the first store below the one that answered caches (Laoutaris et al., 2006)."""

    def on_data(self, request: Request, data: Data) -> None:
        if not request.reply_tag and self.router.store.capacity:
            self.cache(data)
            request.reply_tag = (1,)


class Edge(Strategy):
    """Only the consumer's own router caches, and only it is looked up.

    With `first_store`, a router that has no store leaves that part to the next one.
    """

    def __init__(self, router: RouterView) -> None:
        super().__init__(router)
        self._first_store = False

    def setup(self, first_store: bool = False) -> None:
        self._first_store = first_store

    def _is_edge(self, request: Request) -> bool:
        """The tag counts the stores up to this router's, once `on_miss` has seen the request."""
        return request.from_consumer or (self._first_store and request.tag == (1,))

    def lookup(self, request: Request) -> Data | None:
        is_edge = request.from_consumer or (self._first_store and request.tag == (0,))
        return super().lookup(request) if is_edge else None

    def on_miss(self, request: Request) -> None:
        if self._first_store:
            _count_store(request, self.router)

    def on_shared_data(self, requests: list[Request], data: Data) -> None:
        if any(self._is_edge(request) for request in requests):
            self.cache(data)


def _count_store(request: Request, router: RouterView) -> None:
    """Keep in the tag how many stores the Interest has passed."""
    passed = min(request.tag[0], 1 << 16) if len(request.tag) else 0
    request.tag = (passed + int(router.store.capacity > 0),)


class RandomChoice(Strategy):
    """One store below the answer caches, each with the same chance."""

    def on_miss(self, request: Request) -> None:
        _count_store(request, self.router)

    def on_data(self, request: Request, data: Data) -> None:
        left = request.tag[0] if len(request.tag) else 1  # This store and those below it.
        undecided = not request.reply_tag and self.router.store.capacity > 0
        if undecided and self.router.rng.random() * left < 1:
            self.cache(data)
            request.reply_tag = (1,)


class Bernoulli(Strategy):
    """Every router caches with probability `p`."""

    def __init__(self, router: RouterView) -> None:
        super().__init__(router)
        self._p = 0.0

    def setup(self, p: float = 0.2) -> None:
        if not 0 <= p <= 1:
            raise ValueError("p is a probability from 0 to 1")
        self._p = p

    def on_data(self, request: Request, data: Data) -> None:
        if self.router.rng.random() < self._p:
            self.cache(data)


class ProbCache(Strategy):
    """Caches more readily near the consumer (Psaras, Chai and Pavlou, 2014).

    The Interest gathers the number of stores so far and their capacity. The Data brings back
    the length of the whole path, the routers that it has passed, and the last one's capacity.
    Capacities are in slots, so that stores of bytes and of packets can share a path.
    """

    def __init__(self, router: RouterView) -> None:
        super().__init__(router)
        self._window = 1.0

    def setup(self, time_window: float = 10.0) -> None:
        if time_window <= 0:
            raise ValueError("time_window is above 0")
        self._window = time_window

    def _so_far(self, request: Request) -> tuple[int, int]:
        tag = request.tag
        return (tag[0], tag[1]) if len(tag) == 2 and 0 < tag[0] < 256 and tag[1] >= 0 else (0, 0)

    def on_hit(self, request: Request, data: Data) -> None:
        request.reply_tag = (self._so_far(request)[0] + 1, 0, self.router.store.slots)

    def on_miss(self, request: Request) -> None:
        routers, slots = self._so_far(request)
        if self.router.store.slots:
            request.tag = (routers + 1, min(slots, 1 << 60) + self.router.store.slots)

    def on_data(self, request: Request, data: Data) -> None:
        place, slots = self._so_far(request)
        reply = request.reply_tag if len(request.reply_tag) == 3 else (place, 0, 0)
        length, passed = reply[0], reply[1] + 1
        capacity = self.router.store.slots
        if capacity and 0 < passed <= length:
            request.reply_tag = (length, passed, capacity)
            chance = (slots + reply[2]) / (self._window * capacity) * (passed / length) ** length
            if self.router.rng.random() < chance:
                self.cache(data)


class CacheLessForMore(Strategy):
    """Only the most central router below the answer caches (Chai et al., 2012).

    The Interest carries the highest betweenness so far; on a tie the lower router wins.
    """

    def __init__(self, router: RouterView) -> None:
        super().__init__(router)
        self._known = -1

    def on_domain_change(self) -> None:
        self._known = -1

    def _centrality(self) -> int:
        if self._known < 0:
            common = self.router.common
            if "betweenness" not in common:
                common["betweenness"] = betweenness(self.router.links)
            self._known = round(common["betweenness"][self.router.name] * 1000)
        return self._known

    def on_miss(self, request: Request) -> None:
        highest = request.tag[0] if request.tag else -1
        mine = self._centrality() if self.router.store.capacity else -1
        request.tag = (max(highest, mine), int(mine > highest))

    def on_data(self, request: Request, data: Data) -> None:
        # The first record holder that the Data meets is the highest on the path.
        if not request.reply_tag and request.tag[1:] == (1,):
            self.cache(data)
            request.reply_tag = (1,)
