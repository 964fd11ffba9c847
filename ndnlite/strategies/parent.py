"""Strategy `parent`."""

from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import RouterView, Strategy
from ndnlite.protocol.packets import Data


class Parent(Strategy):
    """A site of a CDN's hierarchy. It sends its users' misses to the router named `parent`, or
    without one to the origin.

    It caches for its own users, and for the routers whose parent it is. What only passes through
    it on the way elsewhere is left alone. If the parent is down, misses go to the origin.
    """

    def __init__(self, router: RouterView) -> None:
        super().__init__(router)
        self._parent = ""

    def setup(self, parent: str = "") -> None:
        self._parent = "" if parent == self.router.name else parent

    def lookup(self, request: Request) -> Data | None:
        return super().lookup(request) if request.from_consumer or request.sent_here else None

    def on_miss(self, request: Request) -> None:
        if request.from_consumer and self._parent in self.router.links:
            request.via(self._parent)

    def on_shared_data(self, requests: list[Request], data: Data) -> None:
        if any(request.from_consumer or request.sent_here for request in requests):
            self.cache(data)
