"""The Content Store."""

import math
import sys
from collections.abc import Callable
from typing import Final, cast

from ndnlite.forwarder.journal import Journal
from ndnlite.forwarder.tables.partition import Arrivals, Entry, Partition, Pool, StoreScale
from ndnlite.forwarder.tables.purged import PurgedPrefixes
from ndnlite.policies.sketch import FrequencySketch
from ndnlite.protocol.packets import DIGEST_COMPONENT_BYTES, UNDATED, Data, Interest

MAX_PREFIX_CANDIDATES: Final = 64
SLICE: Final = 256  # The packets that one step of a long job looks at.
MAX_SPARED: Final = 1000  # Of the packets that one eviction passes over, in real time.
MAX_SWEEPS: Final = 4096  # Further purges share one sweep of the whole store.

_AT_ONCE: Final = 2048  # A job of up to this many packets is not cut into slices.
_ALL_PURGES: Final = "purges"


class _Sweep:
    """A walk over the packets under a prefix, which goes on while the store changes."""

    def __init__(self, prefix: bytes, visit: Callable[[Data], object]) -> None:
        self.prefix = prefix
        self.visit = visit
        self.reached: bytes | None = None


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
        self.journal: Journal | None = None
        self._counts_misses = any(part.ordinary.policy.counts_misses for part in partitions)
        self._filtered = False
        self._share = 0.0
        self.purged = PurgedPrefixes()
        self._max_age_s = max_age_s or math.inf
        self._arrivals = Arrivals() if max_age_s else None
        self._is_shrinking = False
        self._sweeps: dict[object, _Sweep] = {}
        self._spare: Entry | None = None  # The last one removed, to be used again.

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, name: bytes) -> bool:
        return self._entries.get(name) is not None

    def allow_stalls(self) -> None:
        """Trade steps of bounded length for speed, as a simulation may."""
        self._entries.split_at = sys.maxsize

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

    def bound_evictions(self) -> None:
        """Have policies give up a long search for a victim, which only a simulation can afford."""
        self._scale.max_spared = MAX_SPARED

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
        """Give each partition, by prefix, a new capacity and `max_bytes`, and evict to fit.

        `sweep_on` evicts the rest if they are many, and until then nothing is admitted.
        """
        for partition in self.partitions:
            partition.capacity, partition.max_bytes = limits[partition.prefix]
            partition.reserve(self._share)
            ordinary, reserved = partition.ordinary, partition.reserved
            ordinary.policy.on_store_resize(partition.capacity)
            reserved.policy.on_store_resize(partition.capacity)
            if partition.sketch is not None:
                partition.sketch = FrequencySketch(partition.slots)
        self.capacity = sum([partition.capacity for partition in self.partitions])
        self._shrink(_AT_ONCE)

    def _shrink(self, most: int) -> None:
        """Evict up to `most` packets for which a smaller store has no room."""
        for partition in self.partitions:
            ordinary, reserved = partition.ordinary, partition.reserved
            while most and partition.overflows(0, 0):
                over = reserved.used > reserved.quota or not ordinary.size
                self.remove((reserved if over else ordinary).policy.victim())
                most -= 1
        self._is_shrinking = not most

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
        if self._arrivals is not None:
            self.expire(now)
        if self._filtered:
            sketch = self.partition_of(name).sketch
            if sketch is not None:
                sketch.add(name, now)
        entry = self._entry(name, now)
        if entry is None or not _suits(entry.data, interest, now):
            searched = interest.has_digest or interest.can_be_prefix
            entry = self._search(interest, now) if searched else None
        if entry is None:
            if self._counts_misses and name not in self:
                self._on_miss(name, now)
            return None
        entry.pool.on_hit(entry, now)
        return entry.data

    def _entry(self, name: bytes, now: float) -> Entry | None:
        """An entry that is too old, or purged, goes when it is met, if no sweep met it first."""
        entry = self._entries.get(name)
        if entry is not None:
            if not self._sweeps:
                entry.data.purge_serial = self.purged.serial
            if self._is_void(entry.data, now):
                self._tell("evicted", name, "it is older than max_age_s, or was purged")
                self._remove(entry)
                return None
        return entry

    def _is_void(self, data: Data, now: float) -> bool:
        return data.born_at + self._max_age_s <= now or self.purged.covers(data)

    def may_answer(self, data: Data, interest: Interest, now: float) -> bool:
        """Whether a copy that came to this router may be used, in the store or outside it."""
        return not self._is_void(data, now) and _suits(data, interest, now)

    def peek(self, name: bytes) -> Data | None:
        """The stored packet of this name, without counting a request."""
        entry = self._entries.get(name)
        return None if entry is None else entry.data

    def _on_miss(self, name: bytes, now: float) -> None:
        partition = self.partition_of(name)
        for pool in (partition.ordinary, partition.reserved):
            if (pool.quota or pool.size) and pool.policy.counts_misses:
                pool.policy.on_store_miss(name, now)

    def _search(self, interest: Interest, now: float) -> Entry | None:
        if interest.has_digest:
            candidates = [interest.name[:-DIGEST_COMPONENT_BYTES]]
        else:
            candidates = self.names_under(interest.name, 1)
            found = self._first_of(candidates, interest, now)
            if found is not None or not candidates:
                return found
            candidates = self.names_under(interest.name, MAX_PREFIX_CANDIDATES)
        return self._first_of(candidates, interest, now)

    def _first_of(self, names: list[bytes], interest: Interest, now: float) -> Entry | None:
        for name in names:
            entry = self._entry(name, now)
            if entry and interest.matches(entry.data) and _suits(entry.data, interest, now):
                return entry
        return None

    def insert(self, data: Data, now: float, reserved: bool = False) -> bool:
        """Store a packet, evicting as needed. False if it was not admitted.

        A copy keeps the age that it came with, and never replaces a younger one.
        """
        name = data.name
        if data.born_at == UNDATED:  # It has not come through the forwarder.
            data = data.dated(now, self.purged.serial)
        if not self.admit or self._is_shrinking or self._is_void(data, now):
            return self._refuse(name, "it is too old or purged, or the store admits nothing now")
        if self._arrivals is not None:
            self.expire(now)
        known = self._entry(name, now)
        if known is not None:
            if known.data.wire == data.wire:
                self._tell("kept", name, "it was stored already")
                self._renew(known, data, now)
                return True
            if known.data.born_at > data.born_at:
                return self._refuse(name, "a younger copy is stored")
            self._remove(known)
        partition = self.partition_of(name)
        pool = partition.reserved if reserved else partition.ordinary
        size, weight = len(data.wire), self.weight_of(data) if self.in_bytes else 1
        self._scale.offered = data
        full = partition.overflows(size, weight)
        if full and not self._make_room(partition, pool, name, size, weight, now):
            return False
        entry, self._spare = self._spare, None
        if entry is None:
            entry = Entry(data, pool)
        else:
            entry.key, entry.data, entry.pool, entry.size = name, data, pool, size
        pool.on_insert(entry, now)  # First: a packet that a policy fails on could never be evicted.
        self._entries.add(name, entry)
        pool.size += 1
        pool.used += weight
        pool.bytes += size
        if self._arrivals is not None:
            self._arrivals.append(entry)
        if self.journal is not None and self.journal.wants(name):
            share = " in the reserved share" if reserved else ""
            self._tell("kept", name, f"stored{share}; {self.used} of {self.capacity} used")
        return True

    def _tell(self, event: str, name: bytes, why: str, other: bytes = b"") -> None:
        if self.journal is not None:
            self.journal.write(event, name, why, other)

    def _refuse(self, name: bytes, why: str, other: bytes = b"") -> bool:
        self._tell("refused", name, why, other)
        return False

    def _renew(self, entry: Entry, data: Data, now: float) -> None:
        if data.born_at <= entry.data.born_at:
            return
        if data.freshness_ms and entry.data.fresh_until() <= now:
            entry.pool.on_hit(entry, now)  # It was asked for, and only too stale to answer.
        entry.data = data
        if self._arrivals is not None:
            self._arrivals.remove(entry)
            self._arrivals.append(entry)

    def _make_room(
        self, partition: Partition, pool: Pool, name: bytes, size: int, weight: int, now: float
    ) -> bool:
        """Admission is decided once, against the first victim, so a refusal evicts none of them."""
        other = partition.ordinary if pool is partition.reserved else partition.reserved
        reserved = other.used if other.used < other.quota else other.quota
        if size > partition.max_bytes or weight > partition.capacity - reserved:
            return self._refuse(name, "there is no room for it even in an empty store")
        admitted = False
        while True:
            if other.used > other.quota or (not pool.size and pool.quota and other.size):
                victim = self._victim(other)
            else:
                if not pool.size or not (admitted or pool.policy.admits(name, now)):
                    return self._refuse(name, "the store is full, and its policy does not admit it")
                victim = self._victim(pool)
                sketch = partition.sketch if pool.filtered and not admitted else None
                if sketch is not None and sketch.count(name) <= sketch.count(victim.key):
                    return self._refuse(name, "asked for no more often than {}", victim.key)
                admitted = True
            if self.journal is not None:
                self._tell("evicted", victim.key, "the policy's victim, to make room for {}", name)
            self._remove(victim)
            if not partition.overflows(size, weight):
                return True

    def _victim(self, pool: Pool) -> Entry:
        if pool.order is None:
            return self._known(pool.policy.victim())
        return cast(Entry, pool.order.oldest_link())

    def remove(self, name: bytes) -> Data:
        self._tell("evicted", name, "removed by the strategy, a purge or a change of capacity")
        return self._remove(self._known(name))

    def _known(self, name: bytes) -> Entry:
        entry = self._entries.get(name)
        if entry is None:
            raise KeyError(name)
        return entry

    def _remove(self, entry: Entry) -> Data:
        name, pool, data = entry.key, entry.pool, entry.data
        pool.size -= 1
        pool.used -= self.weight_of(data) if self.in_bytes else 1
        pool.bytes -= entry.size
        try:
            pool.on_remove(entry)  # While a policy can still ask for the size.
        finally:
            self._entries.remove(name)
            self._spare = entry
            if self._arrivals is not None:
                self._arrivals.remove(entry)
        if self.on_remove is not None:
            self.on_remove(name)
        return data

    def erase(self, prefix: bytes, limit: int) -> int:
        """Remove up to `limit` packets under a prefix, and return their number."""
        found = self.names_under(prefix, limit)
        for name in found:
            self.remove(name)
        return len(found)

    def purge(self, prefix: bytes) -> int:
        """Withdraw all that is under a prefix, at once; a sweep then frees its room.

        Returns the purge's serial number.
        """
        serial = self.purged.add(prefix)

        def visit(data: Data) -> None:
            if data.purge_serial < serial:
                self.remove(data.name)

        if len(self._sweeps) >= MAX_SWEEPS:
            self.sweep(_ALL_PURGES, b"", self._remove_if_purged)
        else:
            self.sweep(prefix, prefix, visit)
        return serial

    def _remove_if_purged(self, data: Data) -> None:
        if self.purged.covers(data):
            self.remove(data.name)

    def sweep(self, job: object, prefix: bytes, visit: Callable[[Data], object]) -> None:
        """Have `visit` see each packet under a prefix, over the next calls of `sweep_on`.

        A sweep for the same `job` that is under way starts again. All of a small store is
        visited at once.
        """
        if len(prefix) or len(self._entries) > _AT_ONCE:
            self._sweeps[job] = _Sweep(prefix, visit)
            return
        for name in self.names():
            data = self.peek(name)
            if data is not None:
                visit(data)

    def is_sweeping(self) -> bool:
        return len(self._sweeps) > 0 or self._is_shrinking

    def sweep_on(self) -> None:
        """Do a slice of the sweeps' work."""
        if self._is_shrinking:
            self._shrink(SLICE)
        left = SLICE
        while self._sweeps and left > 0:
            job = next(iter(self._sweeps))
            sweep = self._sweeps[job]
            found = self.names_under(sweep.prefix, left, sweep.reached)
            for name in found:
                sweep.reached = name
                data = self.peek(name)
                if data is not None:
                    sweep.visit(data)
            if len(found) < left:
                del self._sweeps[job]
            left -= len(found) + 1

    def expire(self, now: float) -> None:
        """Remove a slice of what is older than `max_age_s`, in the order in which it came."""
        for _ in range(SLICE):
            entry = None if self._arrivals is None else self._arrivals.first
            if entry is None or entry.data.born_at + self._max_age_s > now:
                return
            self._tell("evicted", entry.key, "it is older than max_age_s")
            self._remove(entry)

    def make_reserved(self, name: bytes, now: float) -> None:
        """Move a stored packet into the reserved share. It keeps its age."""
        entry = self._entry(name, now)
        if entry is not None:
            self.insert(self._remove(entry), now, True)

    def names(self) -> list[bytes]:
        """Every stored name, in no particular order."""
        return self._entries.names()

    def names_under(self, prefix: bytes, limit: int, before: bytes | None = None) -> list[bytes]:
        """Up to `limit` stored names with a prefix, from the last in canonical order backwards."""
        return self._entries.under(prefix, limit, before)


def _suits(data: Data, interest: Interest, now: float) -> bool:
    if interest.must_be_fresh and data.fresh_until() <= now:
        return False
    return not len(interest.rejects) or interest.rejects != data.digest()
