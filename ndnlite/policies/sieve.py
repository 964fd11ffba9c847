"""Policy `sieve`."""

from random import Random

from ndnlite.policies.base import Policy
from ndnlite.policies.weighted import OrderedNumbers


class Sieve(Policy):
    """One queue and a hand (Zhang, Yang, Yue, Vigfusson and Rashmi, 2024).

    The hand moves from old keys to new ones. It spares those hit since it last passed, which keep
    their place, and stops at the first other one. Here the queue is cut in two at the hand.
    """

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self._passed = OrderedNumbers()  # 1 for a key that has been hit.
        self._ahead = OrderedNumbers()

    def insert(self, key: bytes, now: float) -> None:
        self._ahead[key] = 0

    def touch(self, key: bytes, now: float) -> None:
        (self._ahead if key in self._ahead else self._passed)[key] = 1

    def remove(self, key: bytes) -> None:
        (self._ahead if key in self._ahead else self._passed).pop(key)
        self._wrap()

    def victim(self) -> bytes:
        for _ in range(self.store_scale.max_spared):
            key = self._ahead.oldest()
            if not self._ahead[key]:
                return key
            self._ahead.pop(key)
            self._passed[key] = 0
            self._wrap()
        key = self._ahead.oldest()
        self._ahead[key] = 0  # So that it stays the victim.
        return key

    def _wrap(self) -> None:
        if not self._ahead:
            self._ahead, self._passed = self._passed, self._ahead
