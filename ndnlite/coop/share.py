"""The cooperative share of a store, tuning itself (Li, 2013, section 5.2.2)."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Final

from ndnlite.forwarder.tables.cs import ContentStore
from ndnlite.forwarder.tables.partition import Partition
from ndnlite.protocol.packets import Data

LEAST_SHARE: Final = 0.05  # A side with no room at all could not show that it needs some.
MAX_GHOSTS: Final = 100_000

_REACH: Final = 0.25  # The ghosts of each side, as a part of the slots.
_STEP_SLOTS: Final = 0.25


class _Balance:
    """One partition's share, and the hashes of the names that each side lost last."""

    def __init__(self, share: float) -> None:
        self.share = share
        self.reserved: OrderedDict[int, None] = OrderedDict()
        self.ordinary: OrderedDict[int, None] = OrderedDict()


class AdaptiveShare:
    """Moves room to the side of a store that would gain more hits from it.

    Each side remembers equally many names that it had no room for: its ghosts, as in ARC (Megiddo
    and Modha, 2003). A ghost that is fetched again would have been a hit with a little more room,
    and moves the boundary one step. It comes to rest where both sides would gain the same.
    """

    def __init__(
        self, store: ContentStore, share: float, is_reserved: Callable[[bytes], bool]
    ) -> None:
        self._store = store
        self._is_reserved = is_reserved
        self._balances = {partition.prefix: _Balance(share) for partition in store.partitions}
        for partition in store.partitions:
            self._move(partition, 0.0)

    def insert(self, data: Data, now: float, reserved: bool) -> bool:
        """As the store's own `insert`."""
        store, key = self._store, hash(data.name)
        partition = store.partition_of(data.name)
        balance = self._balances[partition.prefix]
        ghosts = balance.reserved if reserved else balance.ordinary
        if key in ghosts:
            del ghosts[key]
            self._move(partition, _STEP_SLOTS if reserved else -_STEP_SLOTS)
        store.on_remove = self._on_loss  # Only now: what is erased was not short of room.
        stored = store.insert(data, now, reserved)
        store.on_remove = None
        if not stored:
            self._on_loss(data.name)
        return stored

    def _move(self, partition: Partition, slots: float) -> None:
        balance, size = self._balances[partition.prefix], max(partition.slots, 2)
        least = max(LEAST_SHARE, 1 / size)
        balance.share = min(max(balance.share + slots / size, least), 1 - least)
        partition.reserve(balance.share)

    def _on_loss(self, name: bytes) -> None:
        partition = self._store.partition_of(name)
        balance = self._balances[partition.prefix]
        ghosts = balance.reserved if self._is_reserved(name) else balance.ordinary
        ghosts[hash(name)] = None
        while len(ghosts) > min(max(partition.slots * _REACH, 1), MAX_GHOSTS):
            ghosts.popitem(False)
