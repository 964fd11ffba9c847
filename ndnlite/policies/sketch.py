"""How often each key was asked for lately, in bounded memory."""

from typing import Final
from zlib import crc32

COUNTERS_PER_SLOT: Final = 64
REQUESTS_PER_SLOT: Final = 32
MAX_COUNTERS: Final = 1 << 26

_HALVED: Final = bytes([count // 2 for count in range(256)])


class FrequencySketch:
    """A count-min sketch that ages, after TinyLFU (Einziger, Friedman and Manes, 2017).

    Every count is halved after REQUESTS_PER_SLOT requests for each slot of the store.
    """

    def __init__(self, capacity: int) -> None:
        self._size = min(max(capacity, 16) * COUNTERS_PER_SLOT, MAX_COUNTERS) + 1
        self._counts = bytearray(self._size)
        self._period = max(capacity, 16) * REQUESTS_PER_SLOT
        self._requests = 0

    def _places(self, key: bytes) -> tuple[int, int, int]:
        code = crc32(key)
        size = self._size
        return code % size, (code * 40503 >> 9) % size, (code * 1000003 >> 17) % size

    def count(self, key: bytes) -> int:
        a, b, c = self._places(key)
        counts = self._counts
        return min(min(counts[a], counts[b]), counts[c])

    def add(self, key: bytes) -> None:
        a, b, c = self._places(key)
        counts = self._counts
        # Raising only the lowest counters keeps colliding keys from inflating each other.
        raised = min(min(min(counts[a], counts[b]), counts[c]) + 1, 255)
        counts[a] = max(counts[a], raised)
        counts[b] = max(counts[b], raised)
        counts[c] = max(counts[c], raised)
        self._requests += 1
        if self._requests >= self._period:
            self._requests = 0
            self._counts = counts.translate(_HALVED)
