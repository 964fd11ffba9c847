"""How soon names of each class are asked for again, and so what it is worth to keep one.

Time is counted in requests. Ages fall in bands that double: 0 and 1, 2 and 3, 4 to 7, and so on.
"""

import math
from typing import Final

CLASSES: Final = 16
BANDS: Final = 28

_FIRST_GUESS: Final = 0.02  # Before any record: the lowest class's chance to return in one band.
_STEP_UP: Final = 1.3  # A class is guessed to return this much faster than the one below it.
_GUESS_RETURNS: Final = 4.0  # A guess weighs as much as this many measured returns.


def band_of(age: int) -> int:
    return min((age | 1).bit_length(), BANDS) - 1


class Returns:
    """For each class and band of age: the returns, and the time that names spent waiting there."""

    def __init__(self) -> None:
        self._returned = [0.0] * (CLASSES * BANDS)
        self._waited = [0.0] * (CLASSES * BANDS)
        self._rates = [1.0] * (CLASSES * BANDS)
        self._worths = [0.0] * (CLASSES * BANDS)

    def add_wait(self, kind: int, from_age: int, to_age: int) -> None:
        while from_age < to_age:
            band = band_of(from_age)
            end = to_age if band == BANDS - 1 else min(to_age, 2 << band)
            self._waited[kind * BANDS + band] += float(end - from_age)
            from_age = end

    def add_return(self, kind: int, age: int) -> float:
        """Count a return, and give the rate at which one was expected."""
        cell = kind * BANDS + band_of(age - 1)
        self._returned[cell] += 1.0
        return self._rates[cell]

    def worth(self, kind: int, age: int) -> float:
        """Hits for each unit of time kept. Within a band, the older name is worth a little less."""
        return self._worths[kind * BANDS + band_of(age)] / (1.0 + 1e-9 * age)

    def refresh(self, oldest: int, kept: float) -> None:
        """Work out the worths from ages up to `oldest`, then keep a share of the record."""
        bands = band_of(oldest) + 1
        returned, waited, rates = self._returned, self._waited, self._rates
        for kind in range(CLASSES):
            first = kind * BANDS
            for band in range(bands):
                cell = first + band
                guess = rates[cell - BANDS] * _STEP_UP if kind else _FIRST_GUESS / _middle(band)
                rate = (returned[cell] + _GUESS_RETURNS) / (waited[cell] + _GUESS_RETURNS / guess)
                rates[cell] = rate
                returned[cell] *= kept
                waited[cell] *= kept
            self._value_class(first, bands)
            for cell in range(first + bands, first + BANDS):
                rates[cell] = rates[cell - 1] / 2
                self._worths[cell] = self._worths[cell - 1] / 2
                returned[cell] = waited[cell] = 0.0

    def _value_class(self, first: int, bands: int) -> None:
        """A band's worth is the best ratio of hits to time over any stay that starts there, its
        Gittins index. A stay takes in the stay after it if that one has the better ratio."""
        later: list[tuple[float, float, float]] = []
        for band in range(bands - 1, -1, -1):
            rate = self._rates[first + band]
            hits = max(1.0 - math.exp(-rate * (1 << max(band, 1))), 1e-12)
            time, waiting = hits / rate, 1.0 - hits
            while later and later[-1][0] * time > hits * later[-1][1]:
                next_hits, next_time, next_waiting = later.pop()
                hits += waiting * next_hits
                time += waiting * next_time
                waiting *= next_waiting
            later.append((hits, time, waiting))
            self._worths[first + band] = hits / time


def _middle(band: int) -> float:
    return 1.5 * (1 << band) if band else 1.0
