"""How soon names of each class are asked for again, and so what it is worth to keep one.

Time is counted in requests. Ages fall in bands that double: 0 and 1, 2 and 3, 4 to 7, and so on.
"""

import math
from typing import Final

from mypy_extensions import mypyc_attr

CLASSES: Final = 16
BANDS: Final = 28

_FIRST_GUESS: Final = 0.02  # Before any record: the lowest class's chance to return in one band.
_STEP_UP: Final = 1.3  # A class is guessed to return this much faster than the one below it.
_GUESS_RETURNS: Final = 4.0  # A guess weighs as much as this many measured returns.


def band_of(age: int) -> int:
    return min((age | 1).bit_length(), BANDS) - 1


@mypyc_attr(acyclic=True)
class _Cell:
    __slots__ = ("rate", "returned", "waited", "worth")

    def __init__(self) -> None:
        self.returned = 0.0
        self.waited = 0.0
        self.rate = 1.0
        self.worth = 0.0


class Returns:
    """For each class and band of age: the returns, and the time that names spent waiting there.

    It takes its room at the first `refresh`, before which nothing else may be called.
    """

    def __init__(self) -> None:
        self._cells: list[_Cell] = []

    def add_wait(self, kind: int, from_age: int, to_age: int) -> None:
        while from_age < to_age:
            band = band_of(from_age)
            end = to_age if band == BANDS - 1 else min(to_age, 2 << band)
            self._cells[kind * BANDS + band].waited += float(end - from_age)
            from_age = end

    def add_return(self, kind: int, age: int) -> float:
        """Count a return, and give the rate at which one was expected."""
        cell = self._cells[kind * BANDS + band_of(age - 1)]
        cell.returned += 1.0
        return cell.rate

    def worth(self, kind: int, age: int) -> float:
        """Hits for each unit of time kept. Within a band, the older name is worth a little less."""
        return self._cells[kind * BANDS + band_of(age)].worth / (1.0 + 1e-9 * age)

    def refresh(self, oldest: int, decay: float) -> None:
        """Work out the worths from ages up to `oldest`, then multiply the record by `decay`."""
        bands = band_of(oldest) + 1
        if not self._cells:
            self._cells = [_Cell() for _ in range(CLASSES * BANDS)]
        cells = self._cells
        for kind in range(CLASSES):
            first = kind * BANDS
            for band in range(bands):
                cell = cells[first + band]
                if kind:
                    guess = cells[first + band - BANDS].rate * _STEP_UP
                else:
                    guess = _FIRST_GUESS / _middle(band)
                cell.rate = (cell.returned + _GUESS_RETURNS) / (
                    cell.waited + _GUESS_RETURNS / guess
                )
                cell.returned *= decay
                cell.waited *= decay
            self._value_class(first, bands)
            for at in range(first + bands, first + BANDS):
                cell, younger = cells[at], cells[at - 1]
                cell.rate, cell.worth = younger.rate / 2, younger.worth / 2
                cell.returned = cell.waited = 0.0

    def _value_class(self, first: int, bands: int) -> None:
        """A band's worth is the best ratio of hits to time over any stay that starts there, its
        Gittins index. A stay takes in the stay after it if that one has the better ratio."""
        later: _Stay | None = None
        for band in range(bands - 1, -1, -1):
            cell = self._cells[first + band]
            hits = max(1.0 - math.exp(-cell.rate * (1 << max(band, 1))), 1e-12)
            time, waiting = hits / cell.rate, 1.0 - hits
            while later is not None and later.hits * time > hits * later.time:
                hits += waiting * later.hits
                time += waiting * later.time
                waiting *= later.waiting
                later = later.after
            later = _Stay(hits, time, waiting, later)
            cell.worth = hits / time


@mypyc_attr(acyclic=True)
class _Stay:
    __slots__ = ("after", "hits", "time", "waiting")

    def __init__(self, hits: float, time: float, waiting: float, after: "_Stay | None") -> None:
        self.hits = hits
        self.time = time
        self.waiting = waiting
        self.after = after


def _middle(band: int) -> float:
    return 1.5 * (1 << band) if band else 1.0
