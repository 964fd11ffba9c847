"""The heads that a gateway holds."""

from collections.abc import Mapping
from typing import Final, Generic, Protocol, TypeVar

from cachetools import LRUCache

from ndnlite.gateway.rules import naming
from ndnlite.gateway.rules.messages import Head
from ndnlite.gateway.rules.variants import MAX_VARIANTS

_ENTRY_BYTES: Final = 1000  # What an entry takes beside its text, roughly...
_FIELD_BYTES: Final = 160  # ...and each of its fields.


class _HasHead(Protocol):
    @property
    def head(self) -> Head: ...


E = TypeVar("E", bound=_HasHead)


def _size_bytes(entries: list[E]) -> int:
    heads = [entry.head for entry in entries]
    text = [len(name) + len(value) + _FIELD_BYTES for head in heads for name, value in head.fields]
    return sum(text) + sum([_ENTRY_BYTES + len(head.content or b"") for head in heads])


class HeadTable(Generic[E]):
    """An entry for each variant of each resource, in about `capacity_bytes` of memory.

    The resource that was used longest ago goes first, and of a resource the oldest variant.
    """

    def __init__(self, capacity_bytes: int) -> None:
        self._entries: LRUCache[bytes, list[E]] = LRUCache(capacity_bytes, _size_bytes)

    def variants(self, resource: bytes) -> list[E]:
        """The latest first."""
        return self._entries.get(resource) or []

    def find(self, resource: bytes, request: Mapping[str, str]) -> E | None:
        for entry in self.variants(resource):
            if entry.head.matches(request):
                return entry
        return None

    def replace(self, resource: bytes, request: Mapping[str, str], entry: E | None) -> None:
        """Put an entry, or none, in the place of those that match the request."""
        others = [old for old in self.variants(resource) if not old.head.matches(request)]
        self.discard(resource)
        if entries := others if entry is None else [entry, *others]:
            self._entries[resource] = entries[:MAX_VARIANTS]

    def discard(self, resource: bytes) -> None:
        self._entries.pop(resource, None)

    def purge(self, prefix: bytes) -> None:
        for resource in [name for name in self._entries if naming.purges_head(prefix, name)]:
            del self._entries[resource]
