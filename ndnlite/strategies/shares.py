"""One router's share of a plan: what it keeps, and where it sends its consumers' requests."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Annotated, Final, Literal

from msgspec import Meta, Struct

from ndnlite.errors import InputError
from ndnlite.forwarder.cs import ContentStore
from ndnlite.protocol import names

ORIGIN: Final = ""  # In place of a router's name.
MAX_OBJECTS: Final = 1_000_000
MAX_SEGMENTS: Final = 1_000_000
MAX_NAME_BYTES: Final = 2000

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
    items: Annotated[list[Item], Meta(max_length=MAX_OBJECTS)]
    period: int = 1
    format: Literal[1] = 1


def check_fit(router: str, items: Iterable[Item], store: ContentStore) -> None:
    """Raise InputError unless the store has a slot for each of the router's packets."""
    needed: Counter[bytes] = Counter()
    for item in items:
        if router in item.holders:
            needed[store.partition_of(item.name).prefix] += item.segments or 1
    for partition in store.partitions:
        if needed[partition.prefix] > partition.capacity:
            place = f"partition {names.to_uri(partition.prefix)}"
            raise InputError(
                f"the plan puts {needed[partition.prefix]:,} packets on router {router!r}, whose "
                f"{place if len(store.partitions) > 1 else 'store'} has a capacity of "
                f"{partition.capacity:,}"
            )
