"""The link-state database: the latest advertisement of every router."""

from collections import ChainMap
from collections.abc import Mapping, MutableMapping
from hashlib import sha256
from typing import Annotated, Any, Final

from msgspec import Meta, Struct

from ndnlite.protocol import names
from ndnlite.protocol.link import MAX_ROUTER_NAME_BYTES
from ndnlite.protocol.tlv import DecodeError

MAX_ROUTERS: Final = 10_000
MAX_LABELS: Final = 4096
MAX_ADVERT_BYTES: Final = 8000
MAX_PAGES: Final = 512  # Of one router.
MAX_PAGES_IN_ALL: Final = 16_384
MAX_COST_US: Final = 10**9
MAX_CAPACITY: Final = (1 << 63) - 1

RouterName = Annotated[str, Meta(min_length=1, max_length=MAX_ROUTER_NAME_BYTES)]
Key = tuple[str, int]  # A router, and the number of its page, or 0 for its advertisement.


class Advert(Struct, frozen=True, array_like=True):
    """What one router says of itself."""

    router: RouterName
    sequence: Annotated[int, Meta(ge=0, lt=1 << 62)]
    links: dict[RouterName, Annotated[int, Meta(ge=0, le=MAX_COST_US)]]
    complete: bool  # Every configured neighbour is among `links`.
    prefixes: list[bytes]
    k: Annotated[int, Meta(ge=0, le=MAX_LABELS)]  # 0 for a router that takes no label.
    label: Annotated[int, Meta(ge=-1)]
    view: Annotated[bytes, Meta(max_length=8)]  # The map under which the label was agreed.
    # Release 0.1 neither says these nor passes them on.
    capacity: Annotated[int, Meta(ge=0, le=MAX_CAPACITY)] | None = None
    counts_bytes: bool = False

    def __post_init__(self) -> None:
        if self.label >= self.k:
            raise ValueError("the label is not below k")
        _check(self.prefixes)


class Page(Struct, frozen=True, array_like=True):
    """More of a router's prefixes, for which its advertisement has no room."""

    router: RouterName
    sequence: Annotated[int, Meta(ge=0, lt=1 << 62)]
    number: Annotated[int, Meta(ge=1, le=MAX_PAGES)]
    prefixes: list[bytes]

    def __post_init__(self) -> None:
        _check(self.prefixes)


def _check(prefixes: list[bytes]) -> None:
    try:
        for prefix in prefixes:
            names.check(prefix)
    except DecodeError as error:
        raise ValueError(str(error)) from None


class Database:
    """Dead routers' advertisements stay until room is needed: they remember labels."""

    def __init__(self) -> None:
        self.adverts: MutableMapping[str, Advert] = {}
        self.pages: MutableMapping[Key, Page] = {}

    def start_from(self, shared: "Database") -> None:
        """Know all that `shared` does, without a copy of it and without ever changing it."""
        self.adverts, self.pages = ChainMap({}, shared.adverts), ChainMap({}, shared.pages)

    def news(self) -> list[Mapping[Any, Advert | Page]] | None:
        """The advertisements and the pages since `start_from`; None if it stands by itself."""
        if isinstance(self.adverts, ChainMap) and isinstance(self.pages, ChainMap):
            return [self.adverts.maps[0], self.pages.maps[0]]
        return None

    def get(self, key: Key) -> Advert | Page | None:
        return self.pages.get(key) if key[1] else self.adverts.get(key[0])

    def prefix_lists(self) -> dict[Key, list[bytes]]:
        """A list is replaced, never changed. Pages do not outlive a return to release 0.1."""
        adverts = dict(self.adverts)
        lists = {(router, 0): advert.prefixes for router, advert in adverts.items()}
        for key, page in self.pages.items():
            if page.router in adverts and adverts[page.router].capacity is not None:
                lists[key] = page.prefixes
        return lists

    def links(self) -> dict[str, dict[str, int]]:
        """The links that both ends advertise, at the higher of their two costs."""
        adverts = dict(self.adverts)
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
        pages = sorted((key, page.sequence) for key, page in self.pages.items())
        return sha256(repr([*versions, *pages]).encode()).hexdigest()[:16]
