"""A log repeats its texts, so each distinct one is worked out once, a column at a time."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Final

import numpy as np
from numpy.typing import DTypeLike, NDArray

if TYPE_CHECKING:
    import polars as pl

MAX_BATCH_ROWS: Final = 2**18


class Memo:
    """A function's results for up to `limit` texts, a power of 2; then it forgets them all.

    It is a hash table in arrays, so that a whole column is looked up without a loop over its
    rows. A text is known by its 64-bit hash alone. `function` gets the new ones, in their order.
    """

    def __init__(
        self, function: "Callable[[pl.Series], Any]", dtype: DTypeLike, limit: int = 2**19
    ) -> None:
        self._function, self._limit = function, limit
        self._values: NDArray[Any] = np.empty(0, dtype)
        self._count = 0
        self._hashes = np.zeros(1, np.uint64)  # 0 is a free slot.
        self._numbers = np.zeros(1, np.int32)  # Of each slot's value, from 1.

    @classmethod
    def of_each(cls, function: Callable[[str], Any], dtype: DTypeLike) -> "Memo":
        return cls(lambda texts: list(map(function, texts.to_list())), dtype)

    def _make_room(self, more: int) -> None:
        if self._count + more > self._limit:
            self._count, self._hashes[:], self._numbers[:] = 0, 0, 0
        if self._count + more > len(self._values):
            room = min(self._limit, 2 ** (self._count + more).bit_length())
            values = self._values[: self._count]
            self._values = np.empty(room, values.dtype)
            self._values[: self._count] = values
            used = self._hashes != 0
            hashes, numbers = self._hashes[used], self._numbers[used]
            self._hashes, self._numbers = (
                np.zeros(2 * room, np.uint64),
                np.zeros(2 * room, np.int32),
            )
            self._numbers[self._slots(hashes)] = numbers

    def __call__(self, texts: "pl.Series") -> NDArray[Any]:
        """The result for each of at most MAX_BATCH_ROWS texts."""
        self._make_room(len(texts))
        slots = self._slots(texts.hash().to_numpy())
        numbers = self._numbers[slots]
        if len(new := np.flatnonzero(numbers == 0)):
            self._numbers[slots[new]] = len(texts)
            np.minimum.at(self._numbers, slots[new], new.astype(np.int32))
            first = new[self._numbers[slots[new]] == new]
            start, self._count = self._count, self._count + len(first)
            self._values[start : self._count] = self._function(texts.gather(first))
            self._numbers[slots[first]] = np.arange(start, self._count) + 1
            numbers = self._numbers[slots]
        return self._values.take(numbers - 1)

    def _slots(self, hashes: NDArray[np.uint64]) -> NDArray[np.int64]:
        """Where each hash is, by linear probing. One that is new takes the first free slot."""
        hashes = np.maximum(hashes, 1)
        slots = (hashes & np.uint64(len(self._hashes) - 1)).astype(np.int64)
        unsettled = np.flatnonzero(self._hashes[slots] != hashes)
        while len(unsettled):
            free = unsettled[self._hashes[slots[unsettled]] == 0]
            self._hashes[slots[free]] = hashes[free]
            unsettled = unsettled[self._hashes[slots[unsettled]] != hashes[unsettled]]
            slots[unsettled] = (slots[unsettled] + 1) % len(self._hashes)
        return slots
