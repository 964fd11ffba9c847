"""The tables that cooperation adds to a router."""

from collections import OrderedDict
from typing import Final

from ndnlite.protocol.packets import Data

HOLD_PACKETS: Final = 512
HOLD_S: Final = 2.0


class Ccs:
    """The Cooperative Content Store: names that an owner is thought to hold, and which owner."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._owners: OrderedDict[bytes, str] = OrderedDict()

    def __len__(self) -> int:
        return len(self._owners)

    def add(self, name: bytes, owner: str) -> None:
        size = len(self._owners)
        self._owners[name] = owner
        if len(self._owners) == size:
            self._owners.move_to_end(name)
        elif size >= self.capacity:
            self._owners.popitem(False)

    def points_to(self, name: bytes, owner: str) -> bool:
        return self._owners.get(name) == owner

    def discard(self, name: bytes) -> None:
        self._owners.pop(name, None)


class Hold:
    """Segments kept for their owner's pull after a c-interest. Nothing else may read them."""

    def __init__(self) -> None:
        self._held: dict[bytes, tuple[Data, float]] = {}

    def __len__(self) -> int:
        return len(self._held)

    def add(self, data: Data, now: float) -> bool:
        """False if the segment is held already, or if there is no room."""
        held = self._held
        while held and held[next(iter(held))][1] <= now:
            del held[next(iter(held))]
        if data.name in held or len(held) >= HOLD_PACKETS:
            return False
        held[data.name] = (data, now + HOLD_S)
        return True

    def take(self, name: bytes, now: float) -> Data | None:
        if name not in self._held:
            return None
        data, expires = self._held.pop(name)
        return data if expires > now else None
