"""Strategy `coop`: the modulo-k cooperative caching of the thesis, Algorithms 10 and 11."""

from typing import Final

from mypy_extensions import mypyc_attr

from ndnlite.coop.ownership import room
from ndnlite.coop.share import AdaptiveShare
from ndnlite.coop.streams import Streams
from ndnlite.coop.tables import Ccs, Hold
from ndnlite.forwarder.request import Request
from ndnlite.forwarder.strategy import RouterView, Strategy
from ndnlite.protocol import control, names, tlv
from ndnlite.protocol.header import ONWARD, PROBE
from ndnlite.protocol.link import router_name
from ndnlite.protocol.packets import Data, Packet

CONTENT_AVAILABLE: Final = names.generic("content_available")
MAX_NAME_BYTES: Final = 4096  # Leaves room for a c-interest's prefix and its acknowledgement.

_UNEQUAL_RATIO: Final = 1.25
_UNEQUAL: Final = (
    "coop gives every label an equal share of the segments, but the stores differ in size, so the "
    "small ones overflow while the large ones have room; tiered and hash share by capacity"
)
_WILL_PULL: Final = control.pack(True)
_HAVE_IT: Final = control.pack(False)


@mypyc_attr(allow_interpreted_subclasses=True)
class Coop(Strategy):
    """A router stores the segments whose index, modulo k, is its label (Li, 2013, section 5.4).

    It offers other segments to their owner, and sends later requests for them there. A subclass
    in plain Python may override its hooks, which therefore return `object`, and `owner_of`.
    """

    def __init__(self, router: RouterView) -> None:
        super().__init__(router)
        self._streams = Streams(["/"])
        self.ccs = Ccs(0)
        self._ccs_capacity = 0
        self._hold = Hold()
        self._offer = CONTENT_AVAILABLE + names.generic(router.name)
        self._label = -1  # The one under which the store was last sorted.
        self._share: AdaptiveShare | None = None

    def setup(
        self,
        streams: list[str] | None = None,
        share: float = 0.9,
        ccs_capacity: int = 0,
        adaptive: bool = False,
    ) -> None:
        if not 0 <= share <= 1 or ccs_capacity < 0:
            raise ValueError("share is from 0 to 1, and ccs_capacity is not negative")
        self._streams = Streams(["/"] if streams is None else streams)
        self._ccs_capacity = ccs_capacity
        self.router.store.reserve(share)
        if adaptive:
            self._share = AdaptiveShare(self.router.store, share, self._is_shared)

    def needs_labels(self) -> bool:
        return True

    def on_domain_change(self) -> object:
        router = self.router
        rooms = [room(router, owner) for owner in router.crt if owner in router.capacities]
        if rooms and max(rooms) > _UNEQUAL_RATIO * min(rooms):
            router.mistakes.add("unequal stores", _UNEQUAL)
        if self._label == router.label or not router.crt:
            return None
        self._label = router.label
        self.ccs.capacity = self._ccs_capacity or (len(router.crt) - 1) * router.store.slots
        router.store.sweep("label", b"", self._sort)
        return None

    def _sort(self, data: Data) -> None:
        """A segment that was cached plainly, or under another label, is reserved or removed."""
        router = self.router
        owner = self._owner(data)
        if owner is not None:
            if owner == router.name:
                router.store.make_reserved(data.name, router.now)
            else:
                router.store.remove(data.name)

    def _is_shared(self, name: bytes) -> bool:
        return self.owner_of(name, names.segment_index(name)) is not None

    def _owner(self, packet: Packet) -> str | None:
        return self.owner_of(packet.name, packet.segment_index())

    def owner_of(self, name: bytes, index: int) -> str | None:
        """Who stores this segment: "" if its label has no router, None if it is not shared."""
        crt = self.router.crt
        if not crt or index < 0 or len(name) > MAX_NAME_BYTES:
            return None
        return crt[index % len(crt)] if self._streams.cover(name) else None

    def lookup(self, request: Request) -> Data | None:
        leg = request.leg
        if leg is not None and leg.kind == PROBE and not request.in_transit:
            held = self._hold.take(request.name, self.router.now)
            if held is not None:
                return held
        return self.router.store.find(request.interest, self.router.now)

    def _say(self, name: bytes, table: str, text: str, owner: str) -> None:
        if self.router.journal is not None:
            self.explain(name, text.format(owner), table)

    def _explain_owner(self, packet: Packet, owner: str | None) -> None:
        if self.router.journal is not None and self.is_explained(packet.name):
            text = "not a segment of a shared stream, so it is cached plainly"
            if owner is not None:
                index = packet.segment_index()
                who = "this router" if owner == self.router.name else owner or "nobody"
                text = f"segment {index} has label {index % len(self.router.crt)}: {who} owns it"
            self.explain(packet.name, text, "crt")

    def on_miss(self, request: Request) -> object:
        name, owner = request.name, self._owner(request.interest)
        self._explain_owner(request.interest, owner)
        if not owner:
            return None
        if owner == self.router.name:
            request.onward(owner)
        elif _is_p_interest_of(request, owner):
            self._say(name, "ccs", "{} asks for it, so it has no copy: any entry is removed", owner)
            self.ccs.discard(name)
        elif self.ccs.points_to(name, owner):
            self._say(name, "ccs", "hit: {} is thought to have it", owner)
            request.via(owner)
        else:
            self._say(name, "ccs", "miss", owner)
        return None

    def on_detour_failed(self, request: Request) -> object:
        self._say(request.name, "ccs", "removed: the owner did not answer", "")
        self.ccs.discard(request.name)
        return None

    def on_shared_data(self, requests: list[Request], data: Data) -> object:
        owner = self._owner(data)
        self._explain_owner(data, owner)
        if owner is None or owner == self.router.name:
            if self._share is None:
                self.cache(data, owner is not None)
            else:
                self._share.insert(data, self.router.now, owner is not None)
        elif owner:
            self._distribute(requests, data, owner)
        return None

    def _distribute(self, requests: list[Request], data: Data, owner: str) -> None:
        relayed_only = True
        for request in requests:
            detour = request.detour
            if _is_p_interest_of(request, owner) or (detour is not None and detour.router == owner):
                self._say(data.name, "ccs", "added: it goes to {}, or came from there", owner)
                return self.ccs.add(data.name, owner)
            relayed_only = relayed_only and request.in_transit
        if not relayed_only and self._hold.add(data, self.router.now):
            self._say(data.name, "note", "not stored here, but held for {} to pull", owner)
            self.router.tell(owner, self._offer + data.name)

    def on_message(self, message: bytes) -> bytes | None:
        """A c-interest: acknowledge it, and pull the segment unless it is here or on its way."""
        if not message.startswith(CONTENT_AVAILABLE):
            return None
        router = self.router
        _, start, end = tlv.read(message, len(CONTENT_AVAILABLE), len(message))
        name = message[end:]
        if self.owner_of(name, names.segment_index(name)) != router.name:
            return None
        if name in router.store or router.is_pending(name):
            self._say(name, "note", "the offer is declined: it is here, or on its way", "")
            return _HAVE_IT
        self._say(name, "note", "the offer is taken: this router owns it, and has no copy", "")
        router.fetch(name, router_name(message[start:end]))
        return _WILL_PULL

    def on_reply(self, router: str, message: bytes, content: bytes) -> object:
        name = message[len(self._offer) :]
        self._say(name, "ccs", "added: {} has acknowledged the offer", router)
        self.ccs.add(name, router)
        if content != _WILL_PULL:
            self._hold.take(name, self.router.now)
        return None

    def status(self) -> dict[str, int]:
        reserved = sum([partition.reserved.quota for partition in self.router.store.partitions])
        return {"ccs": len(self.ccs), "held": len(self._hold), "reserved": reserved}


def offered_name(message: bytes) -> bytes:
    """The segment that a c-interest offers, or nothing for another message."""
    if not message.startswith(CONTENT_AVAILABLE) or message == CONTENT_AVAILABLE:
        return b""
    return message[tlv.read(message, len(CONTENT_AVAILABLE), len(message))[2] :]


def _is_p_interest_of(request: Request, owner: str) -> bool:
    leg = request.leg
    return leg is not None and leg.kind == ONWARD and leg.router == owner
