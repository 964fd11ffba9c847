"""A log of viewing sessions in CSV, and the periods to plan on it. `plan video` uses both too."""

import logging
import math
import unicodedata
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from ndnlite.errors import InputError
from ndnlite.lab.planning.tenants.demand import DAY_S
from ndnlite.lab.solver import Floats, Ints
from ndnlite.reading import values
from ndnlite.reading.settings import suggest
from ndnlite.reading.table import Column, Table
from ndnlite.reading.timestamps import AmbiguousDate, Clock

MAX_REQUESTS = 5_000_000
MAX_TITLES = 200_000
MAX_DAYS = 400
MAX_PERIODS = 1_000

TITLE_HEADINGS = "film video movie title name content object item objectid contentid videoid id"
DURATION = Column("duration", "length runtime", False, values.DURATION_MS, "s")
_TIME = Column("time", "timestamp datetime ts start when date", units=values.DURATION_MS, unit="s")
_DATE = Column("date", "day", required=False)
_PLACE_HEADINGS = "router site edge edgerouter node region city"

_SHORT_TRACE = '; if its times are not seconds, head them with their unit, as in "time (days)"'

_log = logging.getLogger(__name__)

DateOrder = Literal["auto", "dmy", "mdy"]
Name = Annotated[str, Meta(min_length=1, max_length=200)]
Days = Annotated[float, Meta(gt=0, le=MAX_DAYS)]


class Schedule(Struct, kw_only=True):
    """The keys that say which periods to plan, and from what."""

    format: Literal[1] = 1
    prediction: Literal["history", "perfect"] = "history"
    start_day: Annotated[float, Meta(ge=0, le=MAX_DAYS)] | Literal["next"] = 7.0
    period_hours: Annotated[float, Meta(ge=0.1, le=168)] = 24.0
    periods: Annotated[int, Meta(ge=1, le=MAX_PERIODS)] | None = None

    def timing(self, last_request_s: float, history_days: float) -> tuple[float, float, int]:
        """The first period's start, the periods' length and their number.

        A prediction from history can reach one period past the trace's last day, and needs
        `history_days` before the first period.
        """
        days = int(last_request_s // DAY_S) + 1
        start_s = (days if self.start_day == "next" else self.start_day) * DAY_S
        period_s = self.period_hours * 3600
        inside = math.ceil((days * DAY_S - start_s) / period_s - 1e-9)
        possible = inside
        if self.prediction == "history":
            possible = math.floor((days * DAY_S - start_s) / period_s + 1e-9) + 1
            if start_s < history_days * DAY_S:
                raise InputError(
                    f"start_day: a prediction from history needs {history_days:g} days of trace "
                    f"before it, and there are {start_s / DAY_S:g}"
                )
        periods = self.periods or max(inside, 1)
        if periods > possible:
            raise InputError(
                f"{'periods' if possible > 0 else 'start_day'}: the trace ends with day "
                f"{days - 1}, which allows {max(possible, 0)} periods of {self.prediction} "
                f"prediction from day {start_s / DAY_S:g}, not {periods}"
                + (_SHORT_TRACE if days == 1 else "")
            )
        if periods > MAX_PERIODS:
            raise InputError(
                f"periods: the trace holds {periods:,}; ask for {MAX_PERIODS} or fewer"
            )
        return start_s, period_s, periods


class Names:
    """Numbers for known names, which may be typed in another letter case."""

    def __init__(self, names: Sequence[str], what: str) -> None:
        self._names, self._what = names, what
        self._exact = {name: number for number, name in enumerate(names)}
        self._folded: dict[str, list[int]] = {}
        for number, name in enumerate(names):
            self._folded.setdefault(_fold(name), []).append(number)

    def number(self, name: str, place: str = "") -> int:
        if name in self._exact:
            return self._exact[name]
        alike = self._folded.get(_fold(name), [])
        if len(alike) != 1:
            cause = f"{values.shown(name)} is not {self._what}{suggest(name, self._names[:5000])}"
            raise InputError(f"{place}: {cause}" if place else cause)
        return alike[0]

    def spelling(self, name: str, place: str) -> str:
        return self._names[self.number(name, place)]


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name.strip()).casefold()


def refuse_repeats(names: Sequence[str], key: str) -> None:
    seen = set()
    for name in names:
        if _fold(name) in seen:
            raise InputError(f"{key}: {values.shown(name)} is given twice")
        seen.add(_fold(name))


@dataclass(frozen=True)
class Log:
    """In order of time, counted from the midnight before the first request."""

    start_s: Floats
    duration_s: Floats  # NaN where the file gives none
    place: Ints
    title: Ints
    titles: tuple[str, ...]


def read_log(
    path: Path,
    words: tuple[str, str],
    places: Names,
    catalog: Sequence[str] | None,
    date_order: DateOrder = "auto",
) -> Log:
    """`words` are the planner's own for a place and a title.

    Without a `catalog`, the titles are those that occur, in sorted order.
    """
    place, title = Column(words[0], _PLACE_HEADINGS), Column(words[1], TITLE_HEADINGS)
    columns = (_TIME, place, title, DURATION, _DATE)
    try:
        return _read(
            Table(path, columns), places, catalog, "" if date_order == "auto" else date_order
        )
    except AmbiguousDate as ambiguous:
        readings, errors = [], []
        for order in ("dmy", "mdy"):
            try:
                readings.append(_read(Table(path, columns), places, catalog, order))
            except InputError as error:
                errors.append(error)
        if not readings:
            raise errors[0] from None
        if len(readings) == 2 and not np.array_equal(readings[0].start_s, readings[1].start_s):
            raise InputError(
                f'{path}: {ambiguous}; set date_order = "dmy" or "mdy" under [demand]'
            ) from None
        return readings[0]


def _read(table: Table, places: Names, catalog: Sequence[str] | None, date_order: str) -> Log:
    path = table.path
    clock = Clock(table.unit("time"), table.decimal, date_order)
    known = None if catalog is None else Names(catalog, "in the catalog")
    seen: dict[str, int] = {}
    rows = array("d")
    for line, (time, place, title, duration, date) in table:
        duration_s = table.number(line, "duration", duration) if duration else math.nan
        try:
            if not (0 < duration_s <= DAY_S or math.isnan(duration_s)):
                raise ValueError(f"a duration must be above 0 and at most a day, not {duration}")
            if len(rows) == 4 * MAX_REQUESTS or len(seen) > MAX_TITLES:
                raise ValueError(f"over {MAX_REQUESTS:,} requests or {MAX_TITLES:,} titles")
            if known:
                number = known.number(title)
            else:
                number = seen.setdefault(unicodedata.normalize("NFC", title), len(seen))
            when = f"{date} {time}" if date and date != time and ":" in time[:3] else time
            rows.extend((clock.seconds(when), duration_s, places.number(place), number))
        except AmbiguousDate as error:
            raise AmbiguousDate(f"line {line}: {error}") from None
        except (ValueError, InputError) as error:
            raise table.error(line, error) from None
    if not rows:
        raise InputError(f"{path}: there are no requests in it")

    start_s, durations, place_of, title_of = np.array(rows).reshape(-1, 4).T
    if clock.may_be_days(start_s.min(), start_s.max()):
        # As seconds, the log would last a few minutes, which is nothing to plan on.
        _log.warning('%s: times were read as days; if they are seconds, head them "time (s)"', path)
        start_s = start_s * DAY_S
    start_s = np.round(start_s - start_s.min() // DAY_S * DAY_S, 3)
    if start_s.max() >= MAX_DAYS * DAY_S:
        raise InputError(
            f"{path}: its times span more than {MAX_DAYS} days; "
            "if they are not seconds, head the column with their unit, as in time_ms"
        )
    numbers = title_of.astype(np.int64)
    titles = tuple(sorted(seen) if catalog is None else catalog)
    if catalog is None:
        numbers = np.argsort([seen[name] for name in titles])[numbers]
        _warn_of_twins(path, titles)
    # Sorting on every column makes the result independent of the order of the rows.
    order = np.lexsort((durations, numbers, place_of, start_s))
    return Log(
        start_s[order], durations[order], place_of[order].astype(np.int64), numbers[order], titles
    )


def _warn_of_twins(path: Path, titles: Sequence[str]) -> None:
    """Identifiers can differ in letter case alone, so they are kept apart, but not silently."""
    first: dict[str, str] = {}
    for title in titles:
        twin = first.setdefault(_fold(title).rstrip("."), title)
        if twin != title:
            pair = f"{values.shown(twin)} and {values.shown(title)}"
            _log.warning("%s: titles such as %s look alike, but count as two", path, pair)
            return
