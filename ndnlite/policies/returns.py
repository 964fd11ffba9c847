"""How soon names of each class are asked for again, and so what it is worth to keep one.

Time is counted in requests. Ages fall in bands that double: 0 and 1, 2 and 3, 4 to 7, and so on.
A name is taken to return in proportion to its count, as it would if popularity were steady. What
is measured is the factor, for each class and band. With few returns to go by, that is counting
requests; with many, it is whatever they show.
"""

import math
from typing import Final

from mypy_extensions import mypyc_attr

CLASSES: Final = 16
BANDS: Final = 28

# A guess weighs as much as so many measured returns.
_BAND_GUESS: Final = 8.0  # That a band, over all classes, is like the one before it...
_BAND_STEP: Final = 0.9  # ...but for this factor.
_CLASS_GUESS: Final = 64.0  # That a class is like the one below it.

_USUAL_COUNTS: Final = [1.0] + [math.pow(2.0, (kind - 0.5) / 2) for kind in range(1, CLASSES)]


def band_of(age: int) -> int:
    return min((age | 1).bit_length(), BANDS) - 1


def usual_count(kind: int) -> float:
    """Class 0 is for a first request. From there on, each class spans half a doubling."""
    return _USUAL_COUNTS[kind]


@mypyc_attr(acyclic=True)
class _Cell:
    __slots__ = ("rate", "returned", "waited", "worth")

    def __init__(self, rate: float, worth: float) -> None:
        self.returned = 0.0
        self.waited = 0.0
        self.rate = rate
        self.worth = worth


class Returns:
    """For each class and band of age: the returns, and the time that names spent waiting there.

    `first_guess` is the rate at which a name is taken to return at once, before any has. A class
    takes its room when a name first reaches it.
    """

    def __init__(self, first_guess: float) -> None:
        self._first_guess = first_guess
        self._cells: list[_Cell] = []
        self._bands = 1

    def reach(self, kind: int, oldest: int) -> None:
        """Call this before anything else is asked about a class."""
        cells = self._cells
        if len(cells) == 0:
            cells.extend([_Cell(0.0, 0.0) for _ in range(BANDS)])
            self.refresh(oldest, 1.0)
        while len(cells) <= kind * BANDS:
            cells.extend([_Cell(below.rate, below.worth) for below in cells[-BANDS:]])

    def add_wait(self, kind: int, count: float, from_age: int, to_age: int) -> None:
        while from_age < to_age:
            band = band_of(from_age)
            end = to_age if band == BANDS - 1 else min(to_age, 2 << band)
            self._cells[kind * BANDS + band].waited += count * float(end - from_age)
            from_age = end

    def add_return(self, kind: int, count: float, age: int) -> float:
        """Count a return, and give the rate at which one was expected."""
        cell = self._cells[kind * BANDS + band_of(max(age - 1, 0))]
        cell.returned += 1.0
        return count * cell.rate

    def worth(self, kind: int, count: float, age: int) -> float:
        """Hits for each unit of time kept. Within a band, the older name is worth a little less."""
        return count * self._cells[kind * BANDS + band_of(age)].worth / (1.0 + 1e-9 * float(age))

    def repays(self, kind: int, count: float, rent: float, toll: float, longest: float) -> bool:
        """Whether some stay of a name that was just asked for brings hits worth `toll` more than
        `rent` for each unit of its time. Both are in hits."""
        gain, waiting = 0.0, 1.0
        for band in range(self._bands):
            rate, span = count * self._cells[kind * BANDS + band].rate, float(1 << max(band, 1))
            hits = waiting * (1.0 - math.exp(-rate * min(span, longest)))
            gain += hits * (1.0 - rent / rate)
            waiting -= hits
            longest -= span
            if gain > toll or longest <= 0.0:
                break
        return gain > toll

    def refresh(self, oldest: int, decay: float) -> None:
        """Work out the worths from ages up to `oldest`, then multiply the record by `decay`."""
        bands = self._bands = band_of(oldest) + 1
        cells, overall = self._cells, self._first_guess / _BAND_STEP
        classes = len(cells) // BANDS
        for band in range(bands):
            returned, waited = 0.0, 0.0
            for kind in range(classes):
                returned += cells[kind * BANDS + band].returned
                waited += cells[kind * BANDS + band].waited
            overall = (returned + _BAND_GUESS) / (waited + _BAND_GUESS / (overall * _BAND_STEP))
            guess = overall
            for kind in range(classes):
                cell = cells[kind * BANDS + band]
                guess = (cell.returned + _CLASS_GUESS) / (cell.waited + _CLASS_GUESS / guess)
                cell.rate = guess
                cell.returned *= decay
                cell.waited *= decay
        for kind in range(classes):
            first = kind * BANDS
            self._value_class(first, bands, usual_count(kind))
            for at in range(first + bands, first + BANDS):
                cell, younger = cells[at], cells[at - 1]
                cell.rate, cell.worth = younger.rate / 2, younger.worth / 2
                cell.returned = cell.waited = 0.0

    def _value_class(self, first: int, bands: int, count: float) -> None:
        """A band's worth is the best ratio of hits to time over any stay that starts there, its
        Gittins index. A stay takes in the stay after it if that one has the better ratio."""
        later: _Stay | None = None
        for band in range(bands - 1, -1, -1):
            cell = self._cells[first + band]
            rate = cell.rate * count
            hits = max(1.0 - math.exp(-rate * float(1 << max(band, 1))), 1e-12)
            time, waiting = hits / rate, 1.0 - hits
            while later is not None and later.hits * time > hits * later.time:
                hits += waiting * later.hits
                time += waiting * later.time
                waiting *= later.waiting
                later = later.after
            later = _Stay(hits, time, waiting, later)
            cell.worth = hits / time / count


@mypyc_attr(acyclic=True)
class _Stay:
    __slots__ = ("after", "hits", "time", "waiting")

    def __init__(self, hits: float, time: float, waiting: float, after: "_Stay | None") -> None:
        self.hits = hits
        self.time = time
        self.waiting = waiting
        self.after = after
