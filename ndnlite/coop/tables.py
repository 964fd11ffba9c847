"""The tables that cooperation adds to a router."""

from typing import Final

from ndnlite.policies.order import Order
from ndnlite.protocol.packets import Data

HOLD_PACKETS: Final = 512
HOLD_S: Final = 2.0


class Ccs:
    """The Cooperative Content Store: names that an owner is thought to hold, and which owner."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._owners = Order()

    def __len__(self) -> int:
        return len(self._owners)

    def add(self, name: bytes, owner: str) -> None:
        self._owners.put(name, owner)
        if len(self._owners) > self.capacity:
            self._owners.remove(self._owners.oldest())

    def names(self) -> list[bytes]:
        return self._owners.keys()

    def owner_of(self, name: bytes) -> str | None:
        return self._owners.note_of(name)

    def points_to(self, name: bytes, owner: str) -> bool:
        return self._owners.note_of(name) == owner

    def discard(self, name: bytes) -> None:
        if name in self._owners:
            self._owners.remove(name)


class Hold:
    """Segments kept for their owner's pull after a c-interest. Nothing else may read them."""

    def __init__(self) -> None:
        self._held: dict[bytes, tuple[Data, float]] = {}  # Each with the end of its wait.

    def __len__(self) -> int:
        return len(self._held)

    def add(self, data: Data, now: float) -> bool:
        """False if the segment is held already, or if there is no room."""
        held = self._held
        while len(held) and self._drop_oldest(now):
            pass
        if data.name in held or len(held) >= HOLD_PACKETS:
            return False
        held[data.name] = data, now + HOLD_S
        return True

    def _drop_oldest(self, now: float) -> bool:
        for name, oldest in self._held.items():
            if oldest[1] > now:
                break
            del self._held[name]
            return True
        return False

    def take(self, name: bytes, now: float) -> Data | None:
        held = self._held.pop(name, None)
        return held[0] if held is not None and held[1] > now else None
