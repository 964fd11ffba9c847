"""Strategies `hash-asymmetric` and `hash-multicast` (Saino, Psaras and Pavlou, 2013).

In the paper a request goes on from the owner to the origin, and its Data takes the shortest way
back. A real Data packet retraces its Interest. So here the edge probes the owner, and after a miss
asks the origin itself: the same routers see the Data, and a miss takes longer.
"""

from typing import Final

from ndnlite.coop.ownership import plain_name
from ndnlite.coop.tables import Hold
from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import RouterView
from ndnlite.protocol import names, tlv
from ndnlite.protocol.link import router_name
from ndnlite.protocol.packets import Data
from ndnlite.strategies.hash_routing import HashRouting

_COPY: Final = names.generic("copy")
_MAX_NAME_BYTES: Final = 4096  # Leaves room for the rest of an offer.
_WILL_PULL: Final = b"\x01"
_SEEN_TO: Final = (1,)


class AsymmetricHashRouting(HashRouting):
    """The owner keeps a copy only if it lies on the way from the origin to the edge."""

    def lookup(self, request: Request) -> Data | None:
        if request.sent_here or (
            request.from_consumer and self._owns(plain_name(request.interest))
        ):
            return self.router.store.find(request.interest, self.router.now)
        return None

    def on_miss(self, request: Request) -> None:
        if request.from_consumer:
            owner = self._owner(plain_name(request.interest))
            if owner and owner != self.router.name:
                request.probe(owner)


class MulticastHashRouting(AsymmetricHashRouting):
    """The owner always gets a copy, from the router on the Data's way that is nearest to it.

    The Interest carries the least distance to the owner so far, and whether the last router set
    it. The first such router that the Data meets holds the packet for the owner to pull.
    """

    def __init__(self, router: RouterView) -> None:
        super().__init__(router)
        self._hold = Hold()
        self._offer = _COPY + names.generic(router.name)

    def lookup(self, request: Request) -> Data | None:
        held = self._hold.take(request.name, self.router.now) if request.sent_here else None
        return super().lookup(request) if held is None else held

    def on_hit(self, request: Request, data: Data) -> None:
        request.reply_tag = _SEEN_TO

    def on_miss(self, request: Request) -> None:
        super().on_miss(request)
        distance_ms = self.router.distance_to(self._owner(plain_name(request.interest)))
        if distance_ms is not None:
            # Only the owner has 0, even where links have no delay.
            mine = 0 if self._owns(plain_name(request.interest)) else 1 + round(distance_ms * 1000)
            least = request.tag[0] if request.tag else mine + 1
            request.tag = (min(least, mine), int(mine < least))

    def on_data(self, request: Request, data: Data) -> None:
        super().on_data(request, data)
        if request.in_transit or request.reply_tag or request.tag[1:] != (1,):
            return
        request.reply_tag = _SEEN_TO
        owner, router = self._owner(plain_name(request.interest)), self.router
        elsewhere = owner != router.name and owner in router.links
        if elsewhere and len(data.name) <= _MAX_NAME_BYTES and self._hold.add(data, router.now):
            router.tell(owner, self._offer + data.name)

    def on_message(self, message: bytes) -> bytes | None:
        if not message.startswith(_COPY):
            return None
        _, start, end = tlv.read(message, len(_COPY), len(message))
        name = message[end:]
        if not name or name in self.router.store or not self._owns(name):
            return b""
        self.router.fetch(name, router_name(message[start:end]))
        return _WILL_PULL

    def on_reply(self, router: str, message: bytes, content: bytes) -> None:
        if content != _WILL_PULL:
            self._hold.take(message[len(self._offer) :], self.router.now)

    def status(self) -> dict[str, int]:
        return {"held": len(self._hold)}
