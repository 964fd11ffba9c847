"""Policy `s3fifo`."""

from random import Random
from typing import Final

from ndnlite.policies.name_table import NameTable
from ndnlite.policies.weighted import QueuedPolicy, WeightedQueue

_MAX_HITS: Final = 3


class S3Fifo(QueuedPolicy):
    """Three FIFO queues (Yang, Zhang, Qiu, Yue and Rashmi, 2023).

    A newcomer waits in a small queue, and moves to the main one if it was hit there. Otherwise it
    is evicted and remembered as a ghost, which enters the main queue directly if it returns. A key
    at the end of the main queue goes round again for each hit, up to three.
    """

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self._small = WeightedQueue()
        self._main = WeightedQueue()
        self.queues += [self._small, self._main]
        self._ghosts = WeightedQueue()
        self._hits: NameTable[int] = NameTable()
        self._small_share = 0.1
        self._ghost_share = 0.9
        self._promote_after = 2
        self._has_evicted = False
        self._returning = b""
        self._named = b""

    def setup(self, small: float = 0.1, ghost: float = 0.9, promote_after: int = 2) -> None:
        if not 0 < small < 1 or not 0 <= ghost <= 10:
            raise ValueError("small is a share above 0 and below 1, and ghost is from 0 to 10")
        if promote_after not in (1, 2, 3):
            raise ValueError("promote_after is 1, 2 or 3")
        self._small_share = small
        self._ghost_share = ghost
        self._promote_after = promote_after

    def _small_room(self) -> int:
        return max(1, int(self.room * self._small_share))

    def admits(self, key: bytes, now: float) -> bool:
        if self._ghosts.take(key):  # Now, before the evictions for it push its ghost out.
            self._returning = key
        self.measure_room(key)
        return self.fits(key, self._small_room())

    def insert(self, key: bytes, now: float) -> None:
        returning = self._ghosts.take(key) > 0 or key == self._returning
        filling = not self._has_evicted and self._small.weight >= self._small_room()
        queue = self._main if returning or filling else self._small
        (queue if self.fits(key, self._small_room()) else self.leaving).add(key, self.weight(key))
        self._hits.put(key, 0)
        self._returning = b""

    def touch(self, key: bytes, now: float) -> None:
        hits = self._hits[key]
        if hits < _MAX_HITS:
            self._hits.put(key, hits + 1)

    def remove(self, key: bytes) -> None:
        self._hits.remove(key)
        weight = self._small.take(key)
        if not weight:
            self._main.take(key)
            self.leaving.take(key)
        elif key == self._named:
            self._ghosts.add(key, weight)
            self._ghosts.trim(int(self.room * self._ghost_share))
        self._named = b""

    def victim(self) -> bytes:
        if self.leaving.keys:
            return self.leaving.oldest()
        self._has_evicted = True
        small, main, hits = self._small, self._main, self._hits
        left = self.store_scale.max_spared
        if main.weight <= self.room - self._small_room() or not main.keys:
            while small.keys:
                key = small.oldest()
                if hits[key] < self._promote_after or not left:
                    hits.put(key, min(hits[key], self._promote_after - 1))  # It stays the victim.
                    self._named = key
                    return key
                main.add(key, small.take(key))
                hits.put(key, 0)
                left -= 1
        for _ in range(left):
            key = main.oldest()
            if not hits[key]:
                return key
            hits.put(key, hits[key] - 1)
            main.keys.move_to_end(key)
        hits.put(main.oldest(), 0)
        return main.oldest()
