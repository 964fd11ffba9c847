"""A log's column of times, as seconds. `reading.timestamps` knows the spellings."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ndnlite.lab.inputs.logs.memo import Memo
from ndnlite.lab.inputs.logs.source import Batch, Columns, Source
from ndnlite.reading import values
from ndnlite.reading.timestamps import AmbiguousDate, Clock
from ndnlite.reading.values import shown

_SAMPLE_ROWS: Final = 500
_FIRST_ROWS: Final = 1024
_DAY: Final = r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])"
_HOUR: Final = r"([01][0-9]|2[0-3])"
_COMPACT: Final = re.compile(rf"{_DAY}(?:{_HOUR}(?:([0-5][0-9])(?:([0-5][0-9])([0-9]{{3}})?)?)?)?")
_COMPACT_DAY: Final = re.compile(_DAY)
_COMPACT_CLOCK: Final = re.compile(rf"{_HOUR}[0-5][0-9]([0-5][0-9])?")
# Apache has a third colon, between the day and the hour.
_WITHIN_HOUR: Final = (
    r"(?s)^(?P<start>[^:]*):(?P<one>[0-9]{2}):(?P<two>[0-9]{2})(?::(?P<three>[0-9]{2}))?"
    r"(?P<fraction>\.[0-9]+)?(?P<zone>[^.:0-9].*)?$"
)
_LIKELY_YEARS: Final = frozenset(f"{year}-" for year in range(1990, 2050))


def sample_seconds(texts: Sequence[str], unit: str) -> dict[int, float]:
    """The time in each of the first rows that has one, or nothing if most have none."""
    clock = Clock(unit if unit in values.DURATION_MS else "", "", "dmy")
    seconds = {}
    texts = texts[:_SAMPLE_ROWS]
    for row, text in enumerate(texts):
        try:
            seconds[row] = clock.seconds(text)
        except ValueError:
            if is_time(text) and ":" in text:  # Its month comes first.
                seconds[row] = Clock(date_order="mdy").seconds(text)
    return seconds if 2 * len(seconds) > len(texts) else {}


def is_time(text: str) -> bool:
    try:
        Clock(decimal=".").seconds(text)
    except ValueError as error:
        return isinstance(error, AmbiguousDate)
    return True


def is_absolute(seconds: dict[int, float]) -> bool:
    """Whether these are dates, and not counts from the start of a log."""
    return bool(seconds) and min(seconds.values()) > 3e8


def is_rising(seconds: Sequence[float]) -> bool:
    """But for the few rows that any server writes late."""
    return sum(later < earlier for earlier, later in pairwise(seconds)) <= len(seconds) / 10


def is_of_day(clock: Sequence[str], days: Sequence[str]) -> bool:
    """Whether a column holds 18:30:05 or 183005, which a spreadsheet may have cut to 93005."""
    if 2 * sum(":" in text[:3] for text in clock) > len(clock):
        return True
    widths = {len(text) for text in clock}
    compact = all(map(_COMPACT_DAY.fullmatch, days))
    if widths == {4}:
        padded = any(text.startswith("0") for text in clock)
        return (compact or padded) and all(map(_COMPACT_CLOCK.fullmatch, clock))
    if widths == {6} or compact and max(widths, default=0) in (5, 6):
        return all(_COMPACT_CLOCK.fullmatch(text.zfill(6)) for text in clock)
    return False


def _spelled_out(text: str) -> str:
    match = _COMPACT.fullmatch(text) or len(text) == 12 and _COMPACT.fullmatch("20" + text)
    if not match:
        return text
    year, month, day, hour, minute, second, ms = match.groups("00")
    return f"{year}-{month}-{day}T{hour}:{minute}:{second}.{ms}"


class Times:
    """Reads one log's times. Its first rows settle what bare digits mean."""

    def __init__(self, batch: Batch, date_order: str, rows: pl.DataFrame) -> None:
        (source, line), columns = batch.place(rows["line"][0]), batch.columns
        first = rows["time"].head(_FIRST_ROWS).to_list()
        chosen, stated = source.settings.time_unit, columns.units.get("time", "")
        chosen = "date" if chosen == "auto" and stated == "date" else chosen
        self._unit = stated.replace("date", "") if chosen in ("auto", "date") else chosen
        self._dated = "date" in columns.places
        self.of_day = not self._dated and is_of_day([one for one in first if ":" in one], [])
        self._clock = Clock(self._unit, values.decimal_mark(first[:_SAMPLE_ROWS]), date_order)
        self._date_order = date_order
        self._clock_digits = 4 if {len(text) for text in first} == {4} else 6
        self._compact = chosen == "date" or (
            not self._unit and not self._dated and _are_dates(source, columns, line, first)
        )
        self._each = Memo.of_each(self._one, np.float64)
        self._memo = Memo(self._by_hour, np.float64)

    def seconds(self, rows: pl.DataFrame) -> NDArray[np.float64]:
        """NaN where a row has no time. Raises AmbiguousDate."""
        texts = self._texts(rows)
        if texts[0].replace(".", "").isdecimal() and not self._clock.scale:
            self._each(texts.head(1))  # It shows the clock what kind of time it reads.
        if self._dated or not self._clock.scale:
            return self._memo(texts)
        numbers = texts.cast(pl.Float64, strict=False).to_numpy()
        seconds: NDArray[np.float64] = numbers * self._clock.scale
        odd = ~np.isfinite(seconds)
        seconds[odd] = self._each(texts.filter(odd))
        return seconds

    def fault(self, rows: pl.DataFrame) -> str:
        """Why the first of these rows has no time."""
        try:
            self._parse(self._texts(rows)[0])
        except ValueError as error:
            return str(error)
        return f"expected a time, got {shown(rows['time'][0])}"

    def _texts(self, rows: pl.DataFrame) -> pl.Series:
        return rows["date"] + "\n" + rows["time"] if self._dated else rows["time"]

    def may_be_days(self, first_s: float, last_s: float) -> bool:
        return self._clock.may_be_days(first_s, last_s)

    def _by_hour(self, texts: pl.Series) -> NDArray[np.float64]:
        """Dates are slow to parse, so each hour is parsed once and its minutes are added."""
        start, one, two, three = map(pl.col, ("start", "one", "two", "three"))
        short = three.is_null()
        minute = pl.when(short).then(one).otherwise(two).cast(pl.Float64)
        fraction = pl.col("fraction").fill_null("").str.head(len(".123456"))
        second = (pl.coalesce(three, two) + fraction).cast(pl.Float64)
        hour = pl.when(short).then(start).otherwise(start + ":" + one)
        usual = (minute < 60) & (second < 60)
        hours, within = (
            texts.str.extract_groups(_WITHIN_HOUR)
            .struct.unnest()
            .select(
                hour=pl.when(usual)
                .then(hour + ":00:00" + pl.col("zone").fill_null(""))
                .otherwise(texts),
                within=pl.when(usual).then(60 * minute + second).otherwise(0),
            )
        )
        seconds: NDArray[np.float64] = self._each(hours) + within.to_numpy()
        return seconds

    def _one(self, text: str) -> float:
        try:
            return self._parse(text)
        except AmbiguousDate:
            raise
        except ValueError:
            return math.nan

    def _parse(self, text: str) -> float:
        if not self._dated:
            return self._clock.seconds(_spelled_out(text) if self._compact else text)
        day, _, clock = text.partition("\n")
        day = _spelled_out(day).partition("T")[0] if day.isdigit() else day
        if self._unit:
            midnight_s = Clock(date_order=self._date_order).seconds(f"{day} 00:00")
            return midnight_s + self._clock.seconds(clock)
        if clock.isdigit() and len(clock) <= self._clock_digits:
            clock = ":".join(re.findall("..", clock.zfill(self._clock_digits)))
        return self._clock.seconds(f"{day} {clock}".strip() if ":" in clock[:3] else clock)


def _are_dates(source: Source, columns: Columns, line: int, first: list[str]) -> bool:
    """202504030915 is a date: as Unix time it is in 1976. But 2025040309 could be either."""
    dates = [text for text in first if text.isdigit() and _spelled_out(text)[:5] in _LIKELY_YEARS]
    if len(dates) < 0.95 * sum(map(str.isdigit, first)) or 2 * len(dates) <= len(first):
        return False
    plain = len(dates[0]) >= 12 and _COMPACT.fullmatch(dates[0])
    if not plain and not re.search(r"(?i)date$|day", columns.headings["time"]):
        raise source.error(
            line,
            f'{shown(dates[0])} could be a date or a count of time; set time_unit = "date" '
            'or a unit such as "s" (--time-unit)',
        )
    source.reading.note(
        "compact-dates",
        "numbers such as {example} were read as dates; if they count time, set time_unit",
        example=dates[0],
    )
    return True
