"""What a router learns about when a request is not worth taking to its owner."""

from collections import OrderedDict
from typing import Final

from ndnlite.policies.viewers import segment_start

MAX_UNSTORABLE: Final = 20_000

_AVERAGED: Final = 128
_TRY_EVERY: Final = 16


class Unstorable:
    """The objects whose Data last came with NoCache or already stale. One segment tells of all."""

    def __init__(self) -> None:
        self._objects: OrderedDict[int, None] = OrderedDict()  # By hash, which bounds their size.
        self._is_empty = True

    def __contains__(self, name: bytes) -> bool:
        return not self._is_empty and _object(name) in self._objects

    def add(self, name: bytes) -> None:
        key, self._is_empty = _object(name), False
        self._objects[key] = None
        self._objects.move_to_end(key)
        if len(self._objects) > MAX_UNSTORABLE:
            self._objects.popitem(False)

    def discard(self, name: bytes) -> None:
        if not self._is_empty:
            self._objects.pop(_object(name), None)


def _object(name: bytes) -> int:
    start = segment_start(name)
    return hash(name if start < 0 else name[:start])


class Gain:
    """What asking one owner has lately saved, less what its refusals have cost, for each byte."""

    def __init__(self, first_guess: float) -> None:
        self._mean = first_guess
        self._skipped = 0

    def add(self, gain: float) -> None:
        self._mean += (gain - self._mean) / _AVERAGED

    def is_worth_asking(self) -> bool:
        """An owner that does not pay is still asked now and then, to notice when it does."""
        if self._mean >= 0.0:
            return True
        self._skipped += 1
        return self._skipped % _TRY_EVERY == 0
