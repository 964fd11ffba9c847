"""Policy `sieve`."""

from collections import OrderedDict
from random import Random

from ndnlite.policies.base import Policy


class Sieve(Policy):
    """One queue and a hand (Zhang, Yang, Yue, Vigfusson and Rashmi, 2024).

    The hand moves from old keys to new ones. It spares those hit since it last passed, which keep
    their place, and stops at the first other one. Here the queue is cut in two at the hand.
    """

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self._passed: OrderedDict[bytes, bool] = OrderedDict()
        self._ahead: OrderedDict[bytes, bool] = OrderedDict()

    def insert(self, key: bytes, now: float) -> None:
        self._ahead[key] = False

    def touch(self, key: bytes, now: float) -> None:
        (self._ahead if key in self._ahead else self._passed)[key] = True

    def remove(self, key: bytes) -> None:
        del (self._ahead if key in self._ahead else self._passed)[key]
        self._wrap()

    def victim(self) -> bytes:
        while True:
            key = next(iter(self._ahead))
            if not self._ahead[key]:
                return key
            del self._ahead[key]
            self._passed[key] = False
            self._wrap()

    def _wrap(self) -> None:
        if not self._ahead:
            self._ahead, self._passed = self._passed, self._ahead
