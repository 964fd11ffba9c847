"""The parts of a Content Store: partitions, the pools in them, and how objects are measured."""

from collections.abc import Callable
from typing import Final

from ndnlite.forwarder.tables.prefix_index import PrefixIndex
from ndnlite.policies.base import Policy, Scale
from ndnlite.policies.order import Order, OrderItem
from ndnlite.policies.queues import Fifo, Lru
from ndnlite.policies.sketch import FrequencySketch
from ndnlite.protocol.packets import Data

# A stored packet takes up to this much memory beside its own bytes. In a store that counts bytes,
# these overheads may come to twice the capacity, or to 2 MB.
ENTRY_OVERHEAD_BYTES: Final = 1000
_LEAST_OVERHEAD_ROOM: Final = 2_000_000


class Pool:
    """The packets that one policy ranks. A pool may outgrow its quota while there is room.

    `size` counts packets and `bytes` their memory. `used` and `quota` are in the capacity's unit.
    """

    def __init__(self, policy: Policy, quota: int) -> None:
        self.policy = policy
        self.order = _plain_order(policy)
        self.renews = isinstance(policy, Lru)
        self.quota = quota
        self.size = 0
        self.used = 0
        self.bytes = 0
        self.filtered = True

    def on_insert(self, entry: "Entry", now: float) -> None:
        if self.order is None:
            self.policy.insert(entry.key, now)
        else:
            self.order.attach(entry)

    def on_hit(self, entry: "Entry", now: float) -> None:
        if self.order is None:
            self.policy.touch(entry.key, now)
        elif self.renews:
            self.order.detach(entry)
            self.order.attach(entry)

    def on_remove(self, entry: "Entry") -> None:
        if self.order is None:
            self.policy.remove(entry.key)
        else:
            self.order.detach(entry)


def _plain_order(policy: Policy) -> Order | None:
    """The queue of an unchanged LRU or FIFO, whose links the store's entries can then be."""
    return policy.queue if isinstance(policy, Fifo) and type(policy) in (Fifo, Lru) else None


class Entry(OrderItem):
    """One stored packet, and what the store knows of it."""

    __slots__ = ("data", "earlier", "later", "pool", "size")

    def __init__(self, data: Data, pool: Pool) -> None:
        super().__init__()
        self.key = data.name
        self.data = data
        self.pool = pool
        self.size = len(data.wire)  # By eviction, the packet has left the processor's caches.
        self.earlier: Entry | None = None  # In `Arrivals`.
        self.later: Entry | None = None


class Arrivals:
    """A store's entries in the order in which they came, so that the old ones can be found."""

    def __init__(self) -> None:
        self.first: Entry | None = None
        self._last: Entry | None = None

    def append(self, entry: Entry) -> None:
        entry.earlier = last = self._last
        self._last = entry
        if last is None:
            self.first = entry
        else:
            last.later = entry

    def remove(self, entry: Entry) -> None:
        earlier, later = entry.earlier, entry.later
        entry.earlier = entry.later = None
        if earlier is None:
            self.first = later
        else:
            earlier.later = later
        if later is None:
            self._last = earlier
        else:
            later.earlier = earlier


class StoreScale(Scale):
    """The sizes of one store's objects, for the store and its policies.

    With `stand_ins`, a small packet that says so counts as the large object that it stands for.
    """

    def __init__(
        self, in_bytes: bool = False, typical_bytes: int = 1, stand_ins: bool = False
    ) -> None:
        super().__init__(in_bytes, typical_bytes)
        self.stand_ins = stand_ins
        self.entries: PrefixIndex[Entry] = PrefixIndex()
        self.offered: Data | None = None

    def size_of(self, data: Data) -> int:
        if self.stand_ins and data.stands_for() >= 0:
            return data.stands_for()
        return len(data.wire)

    def size(self, key: bytes) -> int:
        entry = self.entries.get(key)
        if entry is not None:
            return self.size_of(entry.data)
        offered = self.offered
        return self.size_of(offered) if offered is not None and offered.name == key else 0


class Partition:
    """The room set aside for one name prefix. It never evicts from another partition."""

    def __init__(
        self, prefix: bytes, capacity: int, max_bytes: int, make_policy: Callable[[int], Policy]
    ) -> None:
        self.prefix = prefix
        self.capacity = capacity
        self.max_bytes = max_bytes
        self.ordinary = Pool(make_policy(capacity), capacity)
        self.reserved = Pool(make_policy(capacity), 0)
        self.sketch: FrequencySketch | None = None
        scale = self.ordinary.policy.store_scale
        self._counts_memory = (
            isinstance(scale, StoreScale) and scale.in_bytes and not scale.stand_ins
        )

    @property
    def slots(self) -> int:
        """About how many packets fit."""
        return self.ordinary.policy.store_scale.slots(self.capacity)

    def rank_reserved_by(self, policy: Policy) -> None:
        """Give the reserved share, while still empty, a policy that also decides on admission."""
        policy.store_scale = self.ordinary.policy.store_scale
        self.reserved = Pool(policy, self.reserved.quota)
        self.reserved.filtered = False

    def reserve(self, share: float) -> None:
        self.reserved.quota = round(self.capacity * share)
        self.ordinary.quota = self.capacity - self.reserved.quota

    def overflows(self, extra_bytes: int, weight: int = 1) -> bool:
        """Whether one more packet, of that memory and weight, needs an eviction."""
        if self._counts_memory:
            packets = self.ordinary.size + self.reserved.size + min(weight, 1)
            if packets * ENTRY_OVERHEAD_BYTES > max(2 * self.capacity, _LEAST_OVERHEAD_ROOM):
                return True
        return (
            self.ordinary.used + self.reserved.used + weight > self.capacity
            or self.ordinary.bytes + self.reserved.bytes + extra_bytes > self.max_bytes
        )
