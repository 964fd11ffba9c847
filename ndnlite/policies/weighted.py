"""What the policies of several queues are made of."""

from random import Random
from typing import Final

from ndnlite.policies.base import Policy
from ndnlite.policies.name_table import NameTable
from ndnlite.policies.order import Order, OrderItem

MAX_GHOSTS: Final = 4_000_000


class _Numbered(OrderItem):
    __slots__ = ("number",)

    def __init__(self, key: bytes, number: int) -> None:
        super().__init__()
        self.key = key
        self.number = number


class OrderedNumbers:
    """A number for each key, from the oldest key to the newest. Unlike an OrderedDict, it never
    stops to grow."""

    def __init__(self) -> None:
        self._items: NameTable[_Numbered] = NameTable()
        self._order = Order()

    def __len__(self) -> int:
        return len(self._items)

    def __bool__(self) -> bool:
        return len(self._items) > 0

    def __contains__(self, key: bytes) -> bool:
        return key in self._items

    def __getitem__(self, key: bytes) -> int:
        return self._items[key].number

    def __setitem__(self, key: bytes, number: int) -> None:
        item = self._items.get(key)
        if item is None:
            item = _Numbered(key, number)
            self._items.put(key, item)
            self._order.attach(item)
        item.number = number

    def oldest(self) -> bytes:
        return self._order.oldest()

    def move_to_end(self, key: bytes) -> None:
        item = self._items[key]
        self._order.detach(item)
        self._order.attach(item)

    def pop(self, key: bytes) -> int:
        """Remove a key and return its number, or 0 if it was not here."""
        item = self._items.pop(key)
        if item is None:
            return 0
        self._order.detach(item)
        return item.number


class WeightedQueue:
    """Keys from the oldest to the newest, and the sum of their weights."""

    def __init__(self) -> None:
        self.keys = OrderedNumbers()
        self.weight = 0

    def oldest(self) -> bytes:
        return self.keys.oldest()

    def add(self, key: bytes, weight: int) -> None:
        self.keys[key] = weight
        self.weight += weight

    def take(self, key: bytes) -> int:
        """Remove a key and return its weight, which is 0 if it was not here."""
        weight = self.keys.pop(key)
        self.weight -= weight
        return weight

    def trim(self, limit: int) -> None:
        """For a queue of evicted keys: forget the oldest until the rest weigh at most `limit`."""
        while self.keys and (self.weight > limit or len(self.keys) > MAX_GHOSTS):
            self.take(self.oldest())


class QueuedPolicy(Policy):
    """A policy that divides its `room` among `queues`, which hold every stored key.

    A policy cannot evict of its own accord, and is not asked while the store has room. So a key
    that it has given up, or would have refused, waits in `leaving` to be the next victim.
    """

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self.leaving = WeightedQueue()
        self.queues = [self.leaving]
        self.room = capacity

    def on_store_resize(self, capacity: int) -> None:
        self.capacity = self.room = capacity

    def measure_room(self, key: bytes) -> None:
        """The store is too full for `key`. That can be so below the capacity, when another
        share of the store takes a part of it or when `max_bytes` is reached."""
        held = self._held()
        self.room = self.capacity if held + self.weight(key) > self.capacity else held

    def fits(self, key: bytes, entrance: int) -> bool:
        """Whether an object may enter by a queue of the size `entrance`.

        One that is larger than the whole queue would flush it. But where the entrance is
        smaller than the mean object, up to twice the mean is allowed, or the store would freeze.
        """
        weight = self.weight(key)
        if weight <= entrance:
            return True
        keys, held = sum([len(queue.keys) for queue in self.queues]), self._held()
        return entrance * keys < held and weight * keys <= 2 * held

    def _held(self) -> int:
        return sum([queue.weight for queue in self.queues])
