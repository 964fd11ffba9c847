"""The link-state database: the latest advertisement of every router."""

from hashlib import sha256
from typing import Annotated, Final

from msgspec import Meta, Struct

from ndnlite.protocol import names
from ndnlite.protocol.link import MAX_ROUTER_NAME_BYTES
from ndnlite.protocol.tlv import DecodeError

MAX_ROUTERS: Final = 4096
MAX_ADVERT_BYTES: Final = 8000
MAX_COST_US: Final = 10**9
MAX_CAPACITY: Final = (1 << 63) - 1

RouterName = Annotated[str, Meta(min_length=1, max_length=MAX_ROUTER_NAME_BYTES)]


class Advert(Struct, frozen=True, array_like=True):
    """What one router says of itself."""

    router: RouterName
    sequence: Annotated[int, Meta(ge=0, lt=1 << 62)]
    links: dict[RouterName, Annotated[int, Meta(ge=0, le=MAX_COST_US)]]
    complete: bool  # Every configured neighbour is among `links`.
    prefixes: list[bytes]
    k: Annotated[int, Meta(ge=0, le=MAX_ROUTERS)]  # 0 for a router that takes no label.
    label: Annotated[int, Meta(ge=-1)]
    view: Annotated[bytes, Meta(max_length=8)]  # The map under which the label was agreed.
    # Release 0.1 neither says these nor passes them on.
    capacity: Annotated[int, Meta(ge=0, le=MAX_CAPACITY)] | None = None
    counts_bytes: bool = False

    def __post_init__(self) -> None:
        if self.label >= self.k:
            raise ValueError("the label is not below k")
        try:
            for prefix in self.prefixes:
                names.check(prefix)
        except DecodeError as error:
            raise ValueError(str(error)) from None


class Database:
    """Dead routers' advertisements stay until room is needed: they remember labels."""

    def __init__(self) -> None:
        self.adverts: dict[str, Advert] = {}

    def links(self) -> dict[str, dict[str, int]]:
        """The links that both ends advertise, at the higher of their two costs."""
        adverts = self.adverts
        return {
            router: {
                other: max(cost, adverts[other].links[router])
                for other, cost in sorted(advert.links.items())
                if other != router and other in adverts and router in adverts[other].links
            }
            for router, advert in sorted(adverts.items())
        }

    def digest(self) -> str:
        """The same on two routers when they know the same."""
        versions = sorted((router, advert.sequence) for router, advert in self.adverts.items())
        return sha256(repr(versions).encode()).hexdigest()[:16]
