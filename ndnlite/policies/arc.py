"""Policy `arc`."""

from random import Random

from ndnlite.policies.base import Policy
from ndnlite.policies.weighted import WeightedQueue


class Arc(Policy):
    """The adaptive replacement cache (Megiddo and Modha, 2003).

    Keys used once and keys used again have an LRU queue each (T1 and T2), and a queue of ghosts
    (B1 and B2). A ghost that returns moves the target size of T1 in favour of its own side.
    """

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self._once = WeightedQueue()
        self._again = WeightedQueue()
        self._once_ghosts = WeightedQueue()
        self._again_ghosts = WeightedQueue()
        self._target = 0.0
        self._returning = b""
        self._from_again = False
        self._named = b""

    def admits(self, key: bytes, now: float) -> bool:
        self._notice(key)  # The target must move before a victim is chosen.
        return True

    def _notice(self, key: bytes) -> None:
        if key == self._returning:
            return
        once, again = self._once_ghosts, self._again_ghosts
        self._returning, self._from_again = key, key in again.keys
        if self._from_again:
            self._target = max(self._target - max(once.weight / again.weight, 1.0), 0.0)
            again.take(key)
        elif key in once.keys:
            step = max(again.weight / once.weight, 1.0)
            self._target = min(self._target + step, float(self.capacity))
            once.take(key)
        else:
            self._returning = b""

    def insert(self, key: bytes, now: float) -> None:
        self._notice(key)
        (self._again if self._returning else self._once).add(key, self.weight(key))
        self._returning, self._from_again = b"", False
        self._once_ghosts.trim(self.capacity - self._once.weight)
        others = self._once.weight + self._once_ghosts.weight + self._again.weight
        self._again_ghosts.trim(2 * self.capacity - others)

    def touch(self, key: bytes, now: float) -> None:
        if key in self._again.keys:
            self._again.keys.move_to_end(key)
        else:
            self._again.add(key, self._once.take(key))

    def remove(self, key: bytes) -> None:
        once = key in self._once.keys
        weight = (self._once if once else self._again).take(key)
        if key == self._named:
            (self._once_ghosts if once else self._again_ghosts).add(key, weight)
        self._named = b""

    def victim(self) -> bytes:
        weight = self._once.weight
        over = weight > self._target or (self._from_again and weight == self._target)
        self._named = (
            self._once if (weight and over) or not self._again.keys else self._again
        ).oldest()
        return self._named
