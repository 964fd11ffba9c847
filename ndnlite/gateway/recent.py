"""A table that forgets what was used longest ago."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, TypeVar

K = TypeVar("K")
V = TypeVar("V")


class Recent(Generic[K, V]):
    """`on_forget` gets each value that is pushed out, replaced or discarded."""

    def __init__(self, capacity: int, on_forget: Callable[[V], object] = lambda _: None) -> None:
        self._capacity = capacity
        self._on_forget = on_forget
        self._items: OrderedDict[K, V] = OrderedDict()

    def get(self, key: K) -> V | None:
        value = self._items.get(key)
        if value is not None:
            self._items.move_to_end(key)
        return value

    def put(self, key: K, value: V) -> None:
        if self.get(key) is not value:
            self.discard(key)
            self._items[key] = value
        if len(self._items) > self._capacity:
            self.discard(next(iter(self._items)))

    def discard(self, key: K) -> None:
        if key in self._items:
            self._on_forget(self._items.pop(key))

    def items(self) -> list[tuple[K, V]]:
        return list(self._items.items())
