"""The Content Store."""

from collections.abc import Callable
from typing import Final

from ndnlite.forwarder.prefix_index import PrefixIndex
from ndnlite.policies.base import Policy
from ndnlite.policies.sketch import FrequencySketch
from ndnlite.protocol.packets import DIGEST_COMPONENT_BYTES, Data, Interest

MAX_PREFIX_CANDIDATES: Final = 64


class _Pool:
    """The packets that one policy ranks. A pool may outgrow its quota while there is room."""

    def __init__(self, policy: Policy, quota: int) -> None:
        self.policy = policy
        self.quota = quota
        self.size = 0
        self.bytes = 0
        self.filtered = True


class Partition:
    """The slots set aside for one name prefix. It never evicts from another partition."""

    def __init__(
        self, prefix: bytes, capacity: int, max_bytes: int, make_policy: Callable[[int], Policy]
    ) -> None:
        self.prefix = prefix
        self.capacity = capacity
        self.max_bytes = max_bytes
        self.ordinary = _Pool(make_policy(capacity), capacity)
        self.reserved = _Pool(make_policy(capacity), 0)
        self.sketch: FrequencySketch | None = None

    def rank_reserved_by(self, policy: Policy) -> None:
        """Give the reserved share, while still empty, a policy that also decides on admission."""
        self.reserved.policy = policy
        self.reserved.filtered = False

    def overflows(self, extra_bytes: int) -> bool:
        return (
            self.ordinary.size + self.reserved.size >= self.capacity
            or self.ordinary.bytes + self.reserved.bytes + extra_bytes > self.max_bytes
        )


class _Entry:
    __slots__ = ("data", "fresh_until", "pool")

    def __init__(self, data: Data, fresh_until: float, pool: _Pool) -> None:
        self.data = data
        self.fresh_until = fresh_until
        self.pool = pool


class ContentStore:
    """Data packets by name, bounded in number and in bytes. One partition has the empty prefix."""

    def __init__(self, partitions: list[Partition]) -> None:
        self.partitions = sorted(partitions, key=lambda partition: -len(partition.prefix))
        self.capacity = sum([partition.capacity for partition in partitions])
        self._entries: dict[bytes, _Entry] = {}
        self._filtered = False
        # Built on the first prefix lookup, so that exact-name traffic does not pay for it.
        self._index: PrefixIndex | None = None

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, name: bytes) -> bool:
        return name in self._entries

    @property
    def size_bytes(self) -> int:
        return sum([part.ordinary.bytes + part.reserved.bytes for part in self.partitions])

    def filter_by_frequency(self) -> None:
        """From now on, a full store admits only what was asked for more often than its victim."""
        self._filtered = True
        for partition in self.partitions:
            partition.sketch = partition.sketch or FrequencySketch(partition.capacity)

    def reserve(self, share: float) -> None:
        """Guarantee `share` of the slots to packets inserted as reserved, the rest to others."""
        for partition in self.partitions:
            partition.reserved.quota = round(partition.capacity * share)
            partition.ordinary.quota = partition.capacity - partition.reserved.quota

    def partition_of(self, name: bytes) -> Partition:
        for partition in self.partitions:
            if not partition.prefix or name.startswith(partition.prefix):
                return partition
        raise AssertionError("the store has no default partition")

    def find(self, interest: Interest, now: float) -> Data | None:
        """The Data that answers an Interest. This counts as a request for policies and filters."""
        name = interest.name
        if self._filtered:
            sketch = self.partition_of(name).sketch
            if sketch is not None:
                sketch.add(name, now)
        entry = self._entries.get(name)
        if entry is None or (interest.must_be_fresh and entry.fresh_until <= now):
            if not interest.has_digest and not interest.can_be_prefix:
                return None
            entry = self._search(interest, now)
            if entry is None:
                return None
        entry.pool.policy.touch(entry.data.name, now)
        return entry.data

    def _search(self, interest: Interest, now: float) -> _Entry | None:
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
        size = len(data.wire)
        fresh_until = now + data.freshness_ms / 1000
        known = self._entries.get(name)
        if known is not None:
            if known.data.wire == data.wire:
                known.fresh_until = fresh_until
                return True
            self.remove(name)
        partition = self.partition_of(name)
        pool = partition.reserved if reserved else partition.ordinary
        other = partition.ordinary if reserved else partition.reserved
        if size > partition.max_bytes:
            return False
        while partition.overflows(size):
            if other.size > other.quota or (not pool.size and pool.quota and other.size):
                self.remove(other.policy.victim())
                continue
            if not pool.size or not pool.policy.admits(name, now):
                return False
            victim = pool.policy.victim()
            sketch = partition.sketch if pool.filtered else None
            if sketch is not None and sketch.count(name) <= sketch.count(victim):
                return False
            self.remove(victim)
        pool.policy.insert(name, now)  # First: a packet that it fails on could never be evicted.
        self._entries[name] = _Entry(data, fresh_until, pool)
        pool.size += 1
        pool.bytes += size
        if self._index is not None:
            self._index.add(name)
        return True

    def remove(self, name: bytes) -> Data:
        entry = self._entries.pop(name)
        pool = entry.pool
        pool.size -= 1
        pool.bytes -= len(entry.data.wire)
        pool.policy.remove(name)
        if self._index is not None:
            self._index.remove(name)
        return entry.data

    def make_reserved(self, name: bytes, now: float) -> None:
        """Move a stored packet into the reserved share, without renewing its freshness."""
        fresh_until = self._entries[name].fresh_until
        if self.insert(self.remove(name), now, True):
            self._entries[name].fresh_until = fresh_until

    def names(self) -> list[bytes]:
        """Every stored name, in no particular order."""
        return list(self._entries)

    def _under(self, prefix: bytes, limit: int) -> list[bytes]:
        if self._index is None:
            self._index = PrefixIndex(self._entries)
            for name in self._entries:
                self._index.add(name)
        return self._index.under(prefix, limit)
