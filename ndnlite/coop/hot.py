"""The few names that make up so much of an edge's requests that one owner should not serve them."""

from typing import Final

FAIR_SHARES: Final = 0.7  # Hot from this much of an average owner's requests.

_MIN_COUNT: Final = 8
_WINDOW_PER_OWNER: Final = 32


class HotNames:
    """Counts an edge's recent requests, to find the names that make up a large share of them.

    Counts halve after each window of requests, so the table holds at most two windows' names.
    """

    def __init__(self, owners: int) -> None:
        self.owners = owners
        self.fair_shares = FAIR_SHARES
        self._counts: dict[int, int] = {}  # By the name's hash, which bounds an entry's size.
        self._total = 0

    def add(self, name: bytes) -> None:
        key = hash(name)
        self._counts[key] = self._counts.get(key, 0) + 1
        self._total += 1
        if self._total >= 2 * _WINDOW_PER_OWNER * self.owners:
            self._total //= 2
            self._counts = {key: count // 2 for key, count in self._counts.items() if count > 1}

    def is_hot(self, name: bytes) -> bool:
        count = self._counts.get(hash(name), 0)
        return count >= _MIN_COUNT and count * self.owners >= self.fair_shares * self._total
