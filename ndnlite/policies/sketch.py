"""How often each key was asked for lately, in bounded memory."""

from typing import Final
from zlib import crc32

from mypy_extensions import i64

COUNTERS_PER_SLOT: Final = 64
REQUESTS_PER_SLOT: Final = 32
MAX_COUNTERS: Final = 1 << 26
FIRST_COUNTERS: Final = 1 << 18

_crc32: Final = crc32  # Compiled code finds a constant without a lookup by name.
_COUNTERS_PER_KEY: Final = 32  # In a table that can still grow.
_INSTANT_S: Final = 1e-9
_HALVED: Final = bytes([count // 2 for count in range(256)])


def first_size(counters: int) -> int:
    """The size of a table that doubles as it is used, until it has at least so many counters.

    Appending a copy of a table to itself leaves every key's counters as they were.
    """
    while counters > FIRST_COUNTERS + 1:
        counters = (counters + 1) // 2
    return counters


class FrequencySketch:
    """A count-min sketch that ages, after TinyLFU (Einziger, Friedman and Manes, 2017).

    Every count is halved after REQUESTS_PER_SLOT requests for each slot of the store.
    """

    def __init__(self, capacity: int) -> None:
        self._full_size = min(max(capacity, 16) * COUNTERS_PER_SLOT, MAX_COUNTERS) + 1
        self._size = first_size(self._full_size)
        self._counts = bytearray(self._size)
        self._period = max(capacity, 16) * REQUESTS_PER_SLOT
        self._keys = 0
        self._requests = 0
        self._last = 0.0
        self.halvings = 0
        self.span_s = _INSTANT_S  # A count divided by this is a rate.

    def _places(self, key: bytes) -> tuple[int, int, int]:
        code: i64 = _crc32(key)  # Products of plain ints above 2^31 take the slow way.
        size: i64 = self._size
        return code % size, (code * 40503 >> 9) % size, (code * 1000003 >> 17) % size

    def count(self, key: bytes) -> int:
        a, b, c = self._places(key)
        counts = self._counts
        return min(min(counts[a], counts[b]), counts[c])

    def raise_count(self, key: bytes) -> int:
        a, b, c = self._places(key)
        counts = self._counts
        # Raising only the lowest counters keeps colliding keys from inflating each other.
        first, second, third = counts[a], counts[b], counts[c]
        raised = min(min(min(first, second), third) + 1, 255)
        if first < raised:
            counts[a] = raised
        if second < raised:
            counts[b] = raised
        if third < raised:
            counts[c] = raised
        if raised == 1 and self._size < self._full_size:
            self._keys += 1
            if self._keys * _COUNTERS_PER_KEY > self._size:
                self._counts, self._size = counts * 2, self._size * 2
        return raised

    def tick(self, now: float) -> None:
        """A request has been seen. This is what ages the counts."""
        if self._requests or self.halvings:
            self.span_s += now - self._last
        self._last = now
        self._requests += 1
        if self._requests >= self._period:
            self.halve()

    def halve(self) -> None:
        self._requests = 0
        self._counts = self._counts.translate(_HALVED)
        self.halvings += 1
        self.span_s = max(self.span_s / 2, _INSTANT_S)

    def add(self, key: bytes, now: float) -> None:
        self.raise_count(key)
        self.tick(now)
