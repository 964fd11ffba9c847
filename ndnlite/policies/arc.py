"""Policy `arc`."""

from random import Random
from typing import Final

from ndnlite.policies.weighted import QueuedPolicy, WeightedQueue

_MAX_GHOST_ROOMS: Final = 4  # Only unequal weights can take a queue of ghosts beyond 2.


class Arc(QueuedPolicy):
    """The adaptive replacement cache (Megiddo and Modha, 2003).

    Keys used once and keys used again have an LRU queue each (T1 and T2), and a queue of ghosts
    (B1 and B2). A ghost that returns moves the target size of T1 in favour of its own side.
    """

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self._once = WeightedQueue()
        self._again = WeightedQueue()
        self.queues += [self._once, self._again]
        self._once_ghosts = WeightedQueue()
        self._again_ghosts = WeightedQueue()
        self._target = 0.0
        self._steps_by_size = False
        self._returning = b""
        self._from_again = False
        self._offered_weight = 0
        self._named = b""

    def setup(self, step: str = "one") -> None:
        if step not in ("one", "size"):
            raise ValueError("step is 'one' or 'size'")
        self._steps_by_size = step == "size"

    def admits(self, key: bytes, now: float) -> bool:
        self.measure_room(key)
        self._offered_weight = self.weight(key)
        self._notice(key)  # The target must move before a victim is chosen.
        return True

    def _notice(self, key: bytes) -> None:
        if key == self._returning:
            return
        once, again = self._once_ghosts, self._again_ghosts
        self._returning, self._from_again = key, key in again.keys
        unit = self.weight(key) if self._steps_by_size else 1
        if self._from_again:
            self._target = max(self._target - unit * max(once.weight / again.weight, 1.0), 0.0)
            again.take(key)
        elif key in once.keys:
            step = unit * max(again.weight / once.weight, 1.0)
            self._target = min(self._target + step, float(self.room))
            once.take(key)
        else:
            self._returning = b""

    def insert(self, key: bytes, now: float) -> None:
        self._notice(key)
        (self._again if self._returning else self._once).add(key, self.weight(key))
        self._returning, self._from_again = b"", False

    def touch(self, key: bytes, now: float) -> None:
        if key in self._again.keys:
            self._again.keys.move_to_end(key)
        else:
            self._again.add(key, self._once.take(key))

    def remove(self, key: bytes) -> None:
        once = key in self._once.keys
        remembered = key == self._named and (bool(self._returning) or self._make_ghost_room())
        weight = (self._once if once else self._again).take(key)
        if remembered:
            ghosts = self._once_ghosts if once else self._again_ghosts
            ghosts.add(key, weight)
            ghosts.trim(_MAX_GHOST_ROOMS * self.room)
        self._named = b""

    def _once_is_full(self) -> bool:
        return self._once.weight + self._once_ghosts.weight + self._offered_weight > self.room

    def _make_ghost_room(self) -> bool:
        """An eviction for a new key forgets one ghost. False if T1 leaves no room for any."""
        once, again = self._once_ghosts, self._again_ghosts
        if self._once_is_full():
            return bool(once.keys) and once.take(once.oldest()) > 0
        known = self._once.weight + once.weight + self._again.weight + again.weight
        if known >= 2 * self.room and again.keys:
            again.take(again.oldest())
        return True

    def victim(self) -> bytes:
        weight = self._once.weight
        over = weight > self._target or (self._from_again and weight == self._target)
        if not self._returning and not self._once_ghosts.keys and self._once_is_full():
            over = True
        queue = self._once if (weight and over) or not self._again.keys else self._again
        self._named = queue.oldest()
        return self._named
