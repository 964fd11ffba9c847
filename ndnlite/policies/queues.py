"""Policies that take constant time per request."""

from collections import OrderedDict
from random import Random

from mypy_extensions import mypyc_attr

from ndnlite.policies.base import Policy
from ndnlite.policies.order import Order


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
        self._probation: OrderedDict[bytes, None] = OrderedDict()
        self._protected: OrderedDict[bytes, None] = OrderedDict()
        self._share = 0.0
        self._protected_weight = 0

    def setup(self, protected: float = 0.8) -> None:
        if not 0 <= protected <= 1:
            raise ValueError("protected is a share from 0 to 1")
        self._share = protected

    def insert(self, key: bytes, now: float) -> None:
        self._probation[key] = None

    def touch(self, key: bytes, now: float) -> None:
        self.remove(key)
        self._protected[key] = None
        self._protected_weight += self.weight(key)
        while self._protected_weight > self.capacity * self._share:
            oldest = next(iter(self._protected))
            self.remove(oldest)
            self._probation[oldest] = None

    def remove(self, key: bytes) -> None:
        if key in self._probation:
            del self._probation[key]
        else:
            del self._protected[key]
            self._protected_weight -= self.weight(key)

    def victim(self) -> bytes:
        return next(iter(self._probation or self._protected))


class RandomChoice(Policy):
    """Evicts any key with the same probability."""

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self._keys: list[bytes] = []
        self._places: dict[bytes, int] = {}

    def insert(self, key: bytes, now: float) -> None:
        self._places[key] = len(self._keys)
        self._keys.append(key)

    def remove(self, key: bytes) -> None:
        place = self._places.pop(key)
        last = self._keys.pop()
        if last != key:
            self._keys[place] = last
            self._places[last] = place

    def victim(self) -> bytes:
        return self.rng.choice(self._keys)
