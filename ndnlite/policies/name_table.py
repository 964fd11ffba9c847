"""A table by name that never stops to grow."""

from typing import Final, Generic, TypeVar
from zlib import crc32

SPLIT_AT: Final = 12_000
_SHARDS: Final = 256
_crc32: Final = crc32  # Compiled code finds a constant without a lookup by name.

V = TypeVar("V")


class NameTable(Generic[V]):
    """A dictionary from names to values that are never None, for tables with an entry per packet.

    A dict copies itself when it grows, and again and again as its keys change, which takes 100 ms
    at a million entries. So a large table is spread over many dicts.
    """

    def __init__(self) -> None:
        self._size = 0
        self._only: dict[bytes, V] = {}
        self._shards: list[dict[bytes, V]] = []

    def __len__(self) -> int:
        return self._size

    def __contains__(self, name: bytes) -> bool:
        return name in self._shard(name)

    def __getitem__(self, name: bytes) -> V:
        return self._shard(name)[name]

    def _shard(self, name: bytes) -> dict[bytes, V]:
        if not self._shards:
            return self._only
        code: int = _crc32(name)  # Unlike `hash`, the same in every run.
        return self._shards[code % _SHARDS]

    def get(self, name: bytes) -> V | None:
        return self._shard(name).get(name)

    def put(self, name: bytes, value: V) -> None:
        shard = self._shard(name)
        before = len(shard)
        shard[name] = value
        self._size += len(shard) - before
        if self._size > SPLIT_AT and not self._shards:
            self._split()

    def _split(self) -> None:
        self._shards = [{} for _ in range(_SHARDS)]
        for name, value in self._only.items():
            self._shard(name)[name] = value
        self._only = {}

    def remove(self, name: bytes) -> None:
        del self._shard(name)[name]
        self._size -= 1

    def pop(self, name: bytes) -> V | None:
        value = self.get(name)
        if value is not None:
            self.remove(name)
        return value

    def names(self) -> list[bytes]:
        return [name for shard in [self._only, *self._shards] for name in shard]
