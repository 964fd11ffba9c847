"""The Content Store."""

from collections import OrderedDict
from collections.abc import Callable
from itertools import islice
from typing import Final, cast

from ndnlite.forwarder.tables.partition import Entry, Partition, Pool, StoreScale
from ndnlite.forwarder.tables.prefix_index import PrefixIndex
from ndnlite.policies.sketch import FrequencySketch
from ndnlite.protocol.packets import DIGEST_COMPONENT_BYTES, Data, Interest

MAX_PREFIX_CANDIDATES: Final = 64


class ContentStore:
    """Data packets by name, bounded by a capacity and by their memory.

    The capacity counts packets, or with `in_bytes` the objects' sizes. One partition has the empty
    prefix. `scale` is the one that the partitions' policies have.
    """

    def __init__(
        self, partitions: list[Partition], scale: StoreScale | None = None, max_age_s: float = 0.0
    ) -> None:
        self.partitions = sorted(partitions, key=lambda partition: -len(partition.prefix))
        self._default = self.partitions[-1]
        self.capacity = sum([partition.capacity for partition in partitions])
        self._scale = scale or StoreScale()
        self.in_bytes = self._scale.in_bytes
        self.admit = True
        self.serve = True
        self._entries = self._scale.entries
        self.on_remove: Callable[[bytes], object] | None = None  # A strategy may set it.
        self._counts_misses = any(part.ordinary.policy.counts_misses for part in partitions)
        self._filtered = False
        self._share = 0.0
        self._max_age_s = max_age_s
        self._expiry: OrderedDict[bytes, float] = OrderedDict()  # Empty without `max_age_s`.
        # Built on the first prefix lookup, so that exact-name traffic does not pay for it.
        self._index: PrefixIndex | None = None
        self._spare: Entry | None = None  # The last one removed, to be used again.

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, name: bytes) -> bool:
        return name in self._entries

    @property
    def size_bytes(self) -> int:
        return sum([part.ordinary.bytes + part.reserved.bytes for part in self.partitions])

    @property
    def slots(self) -> int:
        """About how many packets fit, for sizing tables."""
        return self._scale.slots(self.capacity)

    @property
    def used(self) -> int:
        """How much of the capacity is taken."""
        return sum([part.ordinary.used + part.reserved.used for part in self.partitions])

    def size_of(self, data: Data) -> int:
        """The bytes of the object that a packet is, or stands for."""
        return self._scale.size_of(data)

    def weight_of(self, data: Data) -> int:
        """How much of the capacity a packet takes."""
        return max(1, self._scale.size_of(data)) if self.in_bytes else 1

    def filter_by_frequency(self) -> None:
        """From now on, a full store admits only what was asked for more often than its victim."""
        self._filtered = True
        for partition in self.partitions:
            partition.sketch = partition.sketch or FrequencySketch(partition.slots)

    def reserve(self, share: float) -> None:
        """Guarantee `share` of the room to packets inserted as reserved, the rest to others."""
        self._share = share
        for partition in self.partitions:
            partition.reserve(share)

    def resize(self, limits: dict[bytes, tuple[int, int]]) -> None:
        """Give each partition, by prefix, a new capacity and `max_bytes`, and evict to fit."""
        for partition in self.partitions:
            partition.capacity, partition.max_bytes = limits[partition.prefix]
            partition.reserve(self._share)
            ordinary, reserved = partition.ordinary, partition.reserved
            ordinary.policy.on_store_resize(partition.capacity)
            reserved.policy.on_store_resize(partition.capacity)
            if partition.sketch is not None:
                partition.sketch = FrequencySketch(partition.slots)
            while partition.overflows(0, 0):
                over = reserved.used > reserved.quota or not ordinary.size
                self.remove((reserved if over else ordinary).policy.victim())
        self.capacity = sum([partition.capacity for partition in self.partitions])

    def partition_of(self, name: bytes) -> Partition:
        if len(self.partitions) > 1:
            for partition in self.partitions:
                if name.startswith(partition.prefix):
                    return partition
        return self._default

    def find(self, interest: Interest, now: float) -> Data | None:
        """The Data that answers an Interest. This counts as a request for policies and filters."""
        name = interest.name
        if not self.serve:
            return None
        if self._max_age_s:
            self.expire(now)
        if self._filtered:
            sketch = self.partition_of(name).sketch
            if sketch is not None:
                sketch.add(name, now)
        entry = self._entries.get(name)
        if entry is None or (interest.must_be_fresh and entry.fresh_until <= now):
            searched = interest.has_digest or interest.can_be_prefix
            entry = self._search(interest, now) if searched else None
        if self._max_age_s and entry is not None and self._expiry[entry.data.name] <= now:
            self.remove(entry.data.name)  # See `make_reserved`.
            entry = None
        if entry is None:
            if self._counts_misses and name not in self._entries:
                self._on_miss(name, now)
            return None
        entry.pool.on_hit(entry, now)
        return entry.data

    def _on_miss(self, name: bytes, now: float) -> None:
        partition = self.partition_of(name)
        for pool in (partition.ordinary, partition.reserved):
            if (pool.quota or pool.size) and pool.policy.counts_misses:
                pool.policy.on_store_miss(name, now)

    def _search(self, interest: Interest, now: float) -> Entry | None:
        if interest.has_digest:
            candidates = [interest.name[:-DIGEST_COMPONENT_BYTES]]
        else:
            limit = MAX_PREFIX_CANDIDATES if interest.must_be_fresh else 1
            candidates = self._under(interest.name, limit)
        for name in candidates:
            entry = self._entries.get(name)
            if entry is None or not interest.matches(entry.data):
                break
            if not interest.must_be_fresh or entry.fresh_until > now:
                return entry
        return None

    def insert(self, data: Data, now: float, reserved: bool = False) -> bool:
        """Store a packet, evicting as needed. False if it was not admitted."""
        name = data.name
        if not self.admit:
            return False
        if self._max_age_s:
            self.expire(now)
        fresh_until = now + float(data.freshness_ms) / 1000
        known = self._entries.get(name)
        if known is not None:
            if known.data.wire == data.wire:
                known.fresh_until = fresh_until
                return True
            self.remove(name)
        partition = self.partition_of(name)
        pool = partition.reserved if reserved else partition.ordinary
        size, weight = len(data.wire), self.weight_of(data) if self.in_bytes else 1
        self._scale.offered = data
        full = partition.overflows(size, weight)
        if full and not self._make_room(partition, pool, name, size, weight, now):
            return False
        entry, self._spare = self._spare, None
        if entry is None:
            entry = Entry(data, fresh_until, pool)
        else:
            entry.key, entry.data, entry.fresh_until, entry.pool = name, data, fresh_until, pool
            entry.size = size
        pool.on_insert(entry, now)  # First: a packet that a policy fails on could never be evicted.
        self._entries[name] = entry
        pool.size += 1
        pool.used += weight
        pool.bytes += size
        if self._max_age_s:
            self._expiry.setdefault(name, now + self._max_age_s)
        if self._index is not None:
            self._index.add(name)
        return True

    def _make_room(
        self, partition: Partition, pool: Pool, name: bytes, size: int, weight: int, now: float
    ) -> bool:
        """Admission is decided once, against the first victim, so a refusal evicts none of them."""
        other = partition.ordinary if pool is partition.reserved else partition.reserved
        reserved = other.used if other.used < other.quota else other.quota
        if size > partition.max_bytes or weight > partition.capacity - reserved:
            return False
        admitted = False
        while True:
            if other.used > other.quota or (not pool.size and pool.quota and other.size):
                victim = self._victim(other)
            else:
                if not pool.size or not (admitted or pool.policy.admits(name, now)):
                    return False
                victim = self._victim(pool)
                sketch = partition.sketch if pool.filtered and not admitted else None
                if sketch is not None and sketch.count(name) <= sketch.count(victim.key):
                    return False
                admitted = True
            self._remove(victim)
            if not partition.overflows(size, weight):
                return True

    def _victim(self, pool: Pool) -> Entry:
        if pool.order is None:
            return self._entries[pool.policy.victim()]
        return cast(Entry, pool.order.oldest_link())

    def remove(self, name: bytes) -> Data:
        return self._remove(self._entries[name])

    def _remove(self, entry: Entry) -> Data:
        name, pool, data = entry.key, entry.pool, entry.data
        pool.size -= 1
        pool.used -= self.weight_of(data) if self.in_bytes else 1
        pool.bytes -= entry.size
        try:
            pool.on_remove(entry)  # While a policy can still ask for the size.
        finally:
            del self._entries[name]
            self._spare = entry
            if self._max_age_s:
                self._expiry.pop(name, None)
            if self._index is not None:
                self._index.remove(name)
        if self.on_remove is not None:
            self.on_remove(name)
        return data

    def erase(self, prefix: bytes, limit: int) -> int:
        """Remove up to `limit` packets under a prefix, and return their number."""
        # The index has no entry for the empty prefix.
        found = self._under(prefix, limit) if prefix else list(islice(self._entries, limit))
        for name in found:
            self.remove(name)
        return len(found)

    def expire(self, now: float) -> None:
        """Remove what has been stored for longer than `max_age_s`."""
        while self._expiry:
            oldest = next(iter(self._expiry))
            if self._expiry[oldest] > now:
                return
            self.remove(oldest)

    def make_reserved(self, name: bytes, now: float) -> None:
        """Move a stored packet into the reserved share, without renewing its freshness or age."""
        fresh_until, ages = self._entries[name].fresh_until, self._expiry.get(name)
        if self.insert(self.remove(name), now, True):
            self._entries[name].fresh_until = fresh_until
            if ages is not None:
                self._expiry[name] = ages  # Out of order, so `find` checks it again.

    def names(self) -> list[bytes]:
        """Every stored name, in no particular order."""
        return list(self._entries)

    def _under(self, prefix: bytes, limit: int) -> list[bytes]:
        if self._index is None:
            self._index = PrefixIndex(self._entries)
            for name in self._entries:
                self._index.add(name)
        return self._index.under(prefix, limit)
