"""One store, ours or libcachesim's, fed a trace."""

import gzip
from itertools import islice
from random import Random

import libcachesim

from ndnlite.node.config import CacheConfig
from ndnlite.node.stores import build_store
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_data, make_interest

PEERS = {
    "lru": libcachesim.LRU,
    "fifo": libcachesim.FIFO,
    "s3fifo": libcachesim.S3FIFO,
    "sieve": libcachesim.Sieve,
    "arc": libcachesim.ARC,
    "wtinylfu": libcachesim.WTinyLFU,
}
MEAN_BYTES = (
    165  # Of the sizes below. Small, since libcachesim's sketch has counters for each byte.
)


class Replay:
    """The traces have no sizes, so `sized` draws a log-normal one for each object."""

    def __init__(self, path, sized, limit=None):
        with gzip.open(path, "rt") as file:
            uris = [line.strip().rpartition(",")[2] for line in islice(file, 1, limit)]
        numbers, rng = {}, Random(1)
        self.objects = [numbers.setdefault(uri, len(numbers)) for uri in uris]
        self.sized = sized
        self.sizes = [1 + int(100 * rng.lognormvariate(0, 1)) if sized else 1 for _ in numbers]
        self.packets = [
            (make_interest(name, 0), make_data(name, b"", stands_for=size))
            for name, size in zip(map(names.from_uri, numbers), self.sizes, strict=True)
        ]

    def ours(self, policy, slots):
        capacity = f"{slots * MEAN_BYTES}B" if self.sized else slots
        cache = CacheConfig(
            capacity=capacity, policy=policy, stand_ins=True, typical_bytes=MEAN_BYTES
        )
        store = build_store(cache, Random(1))

        def hit(number):
            interest, data = self.packets[number]
            found = store.find(interest, 0.0) is not None
            if not found:
                store.insert(data, 0.0)
            return found

        return self._miss_ratio(hit)

    def theirs(self, policy, slots):
        cache = PEERS[policy](slots * (MEAN_BYTES if self.sized else 1), hashpower=16)
        requests = [
            libcachesim.Request(obj_size=size, obj_id=number + 1)
            for number, size in enumerate(self.sizes)
        ]
        return self._miss_ratio(lambda number: cache.get(requests[number]))

    def _miss_ratio(self, hit):
        """Of bytes, where there are sizes, and after the first quarter of the requests."""
        outcomes = [(self.sizes[number], hit(number)) for number in self.objects]
        measured = outcomes[len(outcomes) // 4 :]
        return sum(size for size, found in measured if not found) / sum(s for s, _ in measured)
