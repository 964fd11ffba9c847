"""What the policies of several queues are made of."""

from collections import OrderedDict
from typing import Final

MAX_GHOSTS: Final = 4_000_000


class WeightedQueue:
    """Keys from the oldest to the newest, and the sum of their weights."""

    def __init__(self) -> None:
        self.keys: OrderedDict[bytes, int] = OrderedDict()
        self.weight = 0

    def oldest(self) -> bytes:
        return next(iter(self.keys))

    def add(self, key: bytes, weight: int) -> None:
        self.keys[key] = weight
        self.weight += weight

    def take(self, key: bytes) -> int:
        """Remove a key and return its weight, which is 0 if it was not here."""
        weight = self.keys.pop(key, 0)
        self.weight -= weight
        return weight

    def trim(self, limit: int) -> None:
        """For a queue of evicted keys: forget the oldest until the rest weigh at most `limit`."""
        while self.keys and (self.weight > limit or len(self.keys) > MAX_GHOSTS):
            self.take(self.oldest())


def fits_entrance(weight: int, entrance: int, held_weight: int, held_keys: int) -> bool:
    """Whether an object may enter by a queue of the size `entrance`.

    One that is larger than the whole queue would flush it. But a small store has an entrance
    smaller than most objects, so up to twice the mean weight is always allowed.
    """
    return weight <= entrance or weight * held_keys <= 2 * held_weight
