"""Strategy `hash`."""

from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import Strategy
from ndnlite.protocol.hashing import bucket
from ndnlite.protocol.packets import Data


class HashRouting(Strategy):
    """Symmetric hash routing (Saino, Psaras and Pavlou, 2013).

    A name's hash picks its one cache among all routers. Requests go there, then to the origin,
    and the Data comes back the same way. A dead router's names go to the next one by name.
    """

    def _owner(self, name: bytes) -> str:
        routers = self.router.routers
        place = bucket(name, len(routers))
        while routers[place] not in self.router.distance_ms:
            place = (place + 1) % len(routers)
        return routers[place]

    def _is_mine(self, request: Request) -> bool:
        return not request.in_transit and self._owner(request.name) == self.router.name

    def lookup(self, request: Request) -> Data | None:
        return super().lookup(request) if self._is_mine(request) else None

    def on_miss(self, request: Request) -> None:
        if request.from_consumer and not self._is_mine(request):
            request.via(self._owner(request.name))
        else:
            request.onward()

    def on_data(self, request: Request, data: Data) -> None:
        if self._is_mine(request):
            self.cache(data)
