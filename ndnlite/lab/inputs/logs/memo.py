"""A log repeats its texts, so each is worked out once."""

from collections.abc import Callable, Iterable
from typing import Final, TypeVar

_Value = TypeVar("_Value")
_ENTRY_BYTES: Final = 160


class Memo(dict[str, _Value]):
    """A function's results, forgotten all at once when they take about `megabytes`."""

    def __init__(self, function: Callable[[str], _Value], megabytes: int = 4) -> None:
        self._function = function
        self._limit = self._room = megabytes * 2**20

    def __missing__(self, text: str) -> _Value:
        value = self._function(text)
        self._room -= len(text) + _ENTRY_BYTES
        if self._room < 0:
            self.clear()
            self._room = self._limit
        self[text] = value
        return value

    def each(self, texts: Iterable[str]) -> list[_Value]:
        return list(map(self.__getitem__, texts))
