"""Strategy `hash`."""

from mypy_extensions import mypyc_attr

from ndnlite.coop.ownership import Owners, all_announce_capacity, plain_name
from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import RouterView, Strategy
from ndnlite.protocol.hashing import bucket
from ndnlite.protocol.packets import Data


@mypyc_attr(allow_interpreted_subclasses=True)
class HashRouting(Strategy):
    """Symmetric hash routing (Saino, Psaras and Pavlou, 2013).

    A name's hash picks its one cache among the live routers, in proportion to their stores.
    Requests go there, then to the origin, and the Data comes back the same way.
    """

    def __init__(self, router: RouterView) -> None:
        super().__init__(router)
        self._name_owners = _live_owners(router)

    def on_domain_change(self) -> object:
        self._name_owners = _live_owners(self.router)
        return None

    def _owner(self, name: bytes) -> str:
        """Who stores this name: "" if no router has a store."""
        if self._name_owners is not None:
            return self._name_owners.of(name)
        # Release 0.1 gives equal shares, and a dead router's to the next one by name.
        routers = self.router.routers
        place = bucket(name, len(routers))
        while routers[place] not in self.router.links:
            place = (place + 1) % len(routers)
        return routers[place]

    def _owns(self, name: bytes) -> bool:
        return self._owner(name) == self.router.name

    def lookup(self, request: Request) -> Data | None:
        is_mine = not request.in_transit and self._owns(plain_name(request.interest))
        return super().lookup(request) if is_mine else None

    def on_miss(self, request: Request) -> object:
        owner = self._owner(plain_name(request.interest)) if request.from_consumer else ""
        if owner and owner != self.router.name:
            request.via(owner)
        else:
            request.onward()
        return None

    def on_data(self, request: Request, data: Data) -> object:
        if not request.in_transit and self._owns(plain_name(request.interest)):
            self.cache(data)
        return None


def _live_owners(view: RouterView) -> Owners | None:
    if not all_announce_capacity(view):
        return None
    if "live owners" not in view.common:
        view.common["live owners"] = Owners(view, {router: router for router in view.links})
    owners: Owners = view.common["live owners"]
    return owners
