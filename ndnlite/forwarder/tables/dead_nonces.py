"""The dead-nonce list: Interests that have left the PIT but might still come round."""

from collections import OrderedDict
from typing import Final

from ndnlite.protocol.header import Leg
from ndnlite.protocol.packets import Interest

LIFETIME_S: Final = 6.0
CAPACITY = 65536  # Not Final, which the compiled build would not let a test lower.


def _key(name: bytes, nonce: int, leg: Leg | None) -> int:
    # A hash, so that an entry's size does not depend on the length of a name.
    if leg is None:
        return hash((name, nonce))
    return hash((name, nonce, leg.kind, leg.destination))


class DeadNonces:
    """Remembers recently finished Interests, so that one that comes round again is a loop."""

    def __init__(self) -> None:
        self.empty_after = -1.0
        self._expiry: OrderedDict[int, float] = OrderedDict()

    def add(self, name: bytes, nonce: int, leg: Leg | None, now: float) -> None:
        expiry = self._expiry
        key = _key(name, nonce, leg)
        self.empty_after = expiry[key] = now + LIFETIME_S
        expiry.move_to_end(key)
        while len(expiry) > CAPACITY or next(iter(expiry.values())) <= now:
            expiry.popitem(last=False)

    def has(self, interest: Interest, leg: Leg | None, now: float) -> bool:
        if now >= self.empty_after:
            return False
        return self._expiry.get(_key(interest.name, interest.nonce, leg), now) > now
