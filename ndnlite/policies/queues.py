"""Policies that take constant time per request."""

from random import Random

from mypy_extensions import mypyc_attr

from ndnlite.policies.base import Policy
from ndnlite.policies.name_table import NameTable
from ndnlite.policies.order import Order
from ndnlite.policies.weighted import WeightedQueue


@mypyc_attr(allow_interpreted_subclasses=True)
class Fifo(Policy):
    """First in, first out."""

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self.queue = Order()

    def insert(self, key: bytes, now: float) -> None:
        self.queue.put(key)

    def remove(self, key: bytes) -> None:
        self.queue.remove(key)

    def victim(self) -> bytes:
        return self.queue.oldest()


@mypyc_attr(allow_interpreted_subclasses=True)
class Lru(Fifo):
    """Least recently used."""

    def touch(self, key: bytes, now: float) -> None:
        self.queue.put(key)


class Slru(Policy):
    """Segmented LRU (Karedla, Love and Wherry, 1994): a hit protects a key from newcomers."""

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self._probation = WeightedQueue()
        self._protected = WeightedQueue()
        self._share = 0.0

    def setup(self, protected: float = 0.8) -> None:
        if not 0 <= protected <= 1:
            raise ValueError("protected is a share from 0 to 1")
        self._share = protected

    def insert(self, key: bytes, now: float) -> None:
        self._probation.add(key, self.weight(key))

    def touch(self, key: bytes, now: float) -> None:
        protected = self._protected
        protected.add(key, self._probation.take(key) or protected.take(key))
        while protected.weight > self.capacity * self._share:
            oldest = protected.oldest()
            self._probation.add(oldest, protected.take(oldest))

    def remove(self, key: bytes) -> None:
        if not self._probation.take(key):
            self._protected.take(key)

    def victim(self) -> bytes:
        return (self._probation if self._probation.keys else self._protected).oldest()


class RandomChoice(Policy):
    """Evicts any key with the same probability."""

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self.keys: list[bytes] = []
        self._places: NameTable[int] = NameTable()

    def insert(self, key: bytes, now: float) -> None:
        self._places.put(key, len(self.keys))
        self.keys.append(key)

    def remove(self, key: bytes) -> None:
        place = self._places[key]
        self._places.remove(key)
        last = self.keys.pop()
        if last != key:
            self.keys[place] = last
            self._places.put(last, place)

    def victim(self) -> bytes:
        return self.rng.choice(self.keys)
