"""One router's share of a plan: what it keeps, and where it sends its consumers' requests."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Annotated, Final, Literal

from msgspec import Meta, Struct

from ndnlite.errors import InputError
from ndnlite.forwarder.tables.cs import ContentStore
from ndnlite.protocol import names

ORIGIN: Final = ""  # In place of a router's name.
MAX_OBJECTS: Final = 1_000_000
MAX_SEGMENTS: Final = 1_000_000
MAX_NAME_BYTES: Final = 2000
MAX_COUNTED: Final = 100_000

Weight = Annotated[float, Meta(gt=0, le=1e15)]


class Item(Struct, array_like=True):
    """An object that some router holds."""

    name: Annotated[bytes, Meta(min_length=1, max_length=MAX_NAME_BYTES)]
    segments: Annotated[int, Meta(ge=0, le=MAX_SEGMENTS)]  # 0 for one packet of this very name.
    holders: list[str]
    servers: dict[str, Weight]  # Whom this router asks, and how often; if empty, the nearest.

    def packets(self) -> Iterator[bytes]:
        if not self.segments:
            yield self.name
        for number in range(self.segments):
            yield self.name + names.segment(number)


class Share(Struct):
    """What a router is told of a plan: the objects that it keeps, or asks other routers for."""

    items: Annotated[list[Item], Meta(max_length=MAX_OBJECTS)]
    period: int = 1
    format: Literal[1] = 1


class RequestCounts(Struct):
    """What a router's own users were sent in one period."""

    names: list[tuple[bytes, Annotated[int, Meta(ge=1)], int]] = []  # With requests and bytes.
    uncounted: int = 0  # Requests for names beyond MAX_COUNTED.


def check_fit(
    router: str,
    items: Iterable[Item],
    store: ContentStore,
    size_of: Callable[[bytes], int] | None = None,
) -> None:
    """Raise InputError unless the store has room for the router's packets.

    A router does not know the bytes of what it has yet to fetch, so it gives no `size_of`.
    """
    needed: Counter[bytes] = Counter()
    size_of = size_of if store.in_bytes else None
    for item in items:
        if router in item.holders:
            weight = sum(map(size_of, item.packets())) if size_of else item.segments or 1
            needed[store.partition_of(item.name).prefix] += weight
    for partition in store.partitions:
        if needed[partition.prefix] > partition.capacity:
            place = f"partition {names.to_uri(partition.prefix)}"
            raise InputError(
                f"the plan puts {needed[partition.prefix]:,} {'bytes' if size_of else 'packets'} "
                f"on router {router!r}, whose "
                f"{place if len(store.partitions) > 1 else 'store'} has a capacity of "
                f"{partition.capacity:,}"
            )
