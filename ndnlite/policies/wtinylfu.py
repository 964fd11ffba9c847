"""Policy `wtinylfu`."""

from array import array
from random import Random
from typing import Final
from zlib import adler32, crc32

from ndnlite.policies.sketch import FrequencySketch, first_size
from ndnlite.policies.weighted import QueuedPolicy, WeightedQueue

_HITS_PER_SLOT: Final = 32  # In the main store, between two halvings of the counts.
_PROTECTED_SHARE: Final = 0.8
_PROBATION_SHARE: Final = 0.2
# A Bloom filter of these proportions errs once in 1,000 when it has seen one key for each slot.
_HASHES: Final = 10
_COUNTERS_PER_SLOT: Final = 14.378
_MAX_COUNTERS: Final = 1 << 24
_COUNTERS_PER_RAISE: Final = 256  # In a table that can still grow.
_MAX_COUNT: Final = (1 << 32) - 1


class _CountingBloom:
    def __init__(self, slots: int) -> None:
        self._full_size = min(int(max(slots, 16) * _COUNTERS_PER_SLOT) + 1, _MAX_COUNTERS)
        self._size = first_size(self._full_size)
        self._raised = 0
        self._counts = array("I", [0]) * self._size

    def _places(self, key: bytes) -> list[int]:
        first: int = crc32(key)
        step: int = ((first ^ first >> 15) + adler32(key) & 0xFFFFFFFF) * 0x2C1B3C6D >> 16
        return [(first + turn * step & 0xFFFFFFFF) % self._size for turn in range(_HASHES)]

    def count(self, key: bytes) -> int:
        return min([self._counts[place] for place in self._places(key)])

    def raise_count(self, key: bytes) -> None:
        for place in self._places(key):
            if self._counts[place] < _MAX_COUNT:
                self._counts[place] += 1
        self._raised += 1
        if self._size < self._full_size and self._raised * _COUNTERS_PER_RAISE > self._size:
            self._counts, self._size = self._counts * 2, self._size * 2

    def halve(self) -> None:
        self._counts = array("I", [count >> 1 for count in self._counts])


class WTinyLfu(QueuedPolicy):
    """Window TinyLFU (Einziger, Friedman and Manes, 2017).

    A newcomer enters a small LRU window. When it leaves, it takes the place of the victim of the
    main store, a segmented LRU, only if it has the higher count.

    What is counted, and when a segment gives keys up, follow libcachesim, so that figures can be
    compared; each is worth up to 1.5 points of miss ratio.
    """

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self._window = WeightedQueue()
        self._probation = WeightedQueue()
        self._protected = WeightedQueue()
        self.queues += [self._window, self._probation, self._protected]
        self._window_share = 0.01
        self._bloom = True
        self._counts: _CountingBloom | FrequencySketch = _CountingBloom(0)
        self._hits_left = 0

    def setup(self, window: float = 0.01, sketch: str = "auto") -> None:
        if not 0 < window < 1:
            raise ValueError("window is a share above 0 and below 1")
        if sketch not in ("auto", "bloom", "count-min"):
            raise ValueError("sketch is 'auto', 'bloom' or 'count-min'")
        self._window_share = window
        # libcachesim's filter has counters for each byte of a store of bytes, so it hardly errs.
        self._bloom = sketch == "bloom" or (sketch == "auto" and not self.store_scale.in_bytes)
        self._start_counting()

    def on_store_resize(self, capacity: int) -> None:
        if capacity != self.capacity:
            super().on_store_resize(capacity)
            self._start_counting()

    def _start_counting(self) -> None:
        self._counts = _CountingBloom(self.slots) if self._bloom else FrequencySketch(self.slots)
        self._hits_left = _HITS_PER_SLOT * self.slots

    def _window_room(self) -> int:
        return max(1, int(self.room * self._window_share))

    def _main_room(self) -> int:
        return self.room - self._window_room()

    def _probation_room(self) -> int:
        return max(1, int(self._main_room() * _PROBATION_SHARE))

    def admits(self, key: bytes, now: float) -> bool:
        self.measure_room(key)
        return self.fits(key, self._window_room())

    def insert(self, key: bytes, now: float) -> None:
        if not self.fits(key, self._window_room()):
            return self.leaving.add(key, self.weight(key))
        self._window.add(key, self.weight(key))
        self._counts.raise_count(key)

    def touch(self, key: bytes, now: float) -> None:
        if key in self._window.keys:
            return self._window.keys.move_to_end(key)
        if self.leaving.take(key):
            return self.insert(key, now)
        if key in self._protected.keys:
            self._protected.keys.move_to_end(key)
        else:
            self._protect(key)
        self._counts.raise_count(key)
        self._hits_left -= 1
        if self._hits_left <= 0:
            self._hits_left = _HITS_PER_SLOT * self.slots
            self._counts.halve()

    def _protect(self, key: bytes) -> None:
        probation, protected = self._probation, self._protected
        protected.add(key, probation.take(key))
        while protected.keys and protected.weight > self._main_room() * _PROTECTED_SHARE:
            oldest = protected.oldest()
            probation.add(oldest, protected.take(oldest))
            while probation.weight > self._probation_room():
                self._give_up(probation)

    def remove(self, key: bytes) -> None:
        for queue in self.queues:
            if queue.take(key):
                return

    def victim(self) -> bytes:
        if not self.leaving.keys:
            self._empty_window_until_one_loses()
        return self.leaving.oldest()

    def _empty_window_until_one_loses(self) -> None:
        window, counts = self._window, self._counts
        while window.keys:
            key = window.oldest()
            if self._main_lacks_room(window.keys[key]):
                lowest = self._lowest_segment()
                if not lowest.keys or counts.count(key) <= counts.count(lowest.oldest()):
                    counts.raise_count(key)
                    return self._give_up(window)
                self._give_up(lowest)
            counts.raise_count(key)
            self._enter_main(key, window.take(key))
        self._give_up(self._lowest_segment())

    def _enter_main(self, key: bytes, weight: int) -> None:
        probation, protected = self._probation, self._protected
        if probation.weight + weight > self._probation_room():
            if protected.weight + weight <= self._main_room() * _PROTECTED_SHARE:
                return protected.add(key, weight)
            while self._main_lacks_room(weight) and self._lowest_segment().keys:
                self._give_up(self._lowest_segment())
        probation.add(key, weight)

    def _main_lacks_room(self, weight: int) -> bool:
        return self._probation.weight + self._protected.weight + weight > self._main_room()

    def _lowest_segment(self) -> WeightedQueue:
        return self._probation if self._probation.keys else self._protected

    def _give_up(self, queue: WeightedQueue) -> None:
        key = queue.oldest()
        self.leaving.add(key, queue.take(key))
