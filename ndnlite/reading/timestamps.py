"""The usual spellings of a point in time. Errors are ValueError; callers add the place."""

import functools
import re
from datetime import UTC, date, datetime
from typing import Final

from ndnlite.reading import values
from ndnlite.reading.values import shown

_MONTHS: Final = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_ZONE_HOURS: Final = {
    "z": 0, "utc": 0, "gmt": 0, "ut": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9,
    "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip
_TIME: Final = re.compile(
    r"(?:(?P<day>.*?)(?:[\s,]+(?:at\s+)?|[t_]|(?<=/[0-9]{4}):))??"
    r"(?P<h>[0-9]{1,4}):(?P<m>[0-9]{2})(?::(?P<s>[0-9]{2}(?:[.,][0-9]+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<zone>[a-z]{1,4})?\s*(?:(?P<sign>[+-])(?P<zh>[0-9]{1,2}):?(?P<zm>[0-9]{2})?)?"
    r"(?P<year>\s[0-9]{4})?"
)
_NUMERIC_DAY: Final = re.compile(r"([0-9]{1,4})([-/.])([0-9]{1,2})\2([0-9]{1,4})")
_EPOCH_DAY: Final = date(1970, 1, 1).toordinal()


class AmbiguousDate(ValueError):
    """Day and month could be either way round."""


class Clock:
    """Turns the timestamps of one column into seconds, and refuses a mixture of kinds.

    `unit` is that of bare numbers; without one they are seconds, or Unix time in ms, us or ns if
    they are too large for that. `date_order` is "dmy", "mdy" or empty.
    """

    def __init__(self, unit: str = "", decimal: str = "", date_order: str = "") -> None:
        self._unit = unit
        self._decimal = decimal
        self._date_order = date_order
        self._kind = ""
        self._scale = values.DURATION_MS[unit] / 1000 if unit else 0.0
        self._fast = False

    def seconds(self, text: str) -> float:
        if self._fast and text.replace(".", "", 1).isdecimal() and len(text) < 30:
            return float(text) * self._scale
        kind, seconds = self._parse(text)
        if self._kind and kind != self._kind:
            raise ValueError(f"{shown(text)} is {kind}, but earlier rows hold {self._kind}")
        self._kind = kind
        self._fast = kind == "a number" and self._decimal != "," and self._scale > 0
        return seconds

    @property
    def scale(self) -> float:
        """The seconds in a bare number, once the column is known to hold such; else 0."""
        return self._scale if self._fast else 0.0

    def may_be_days(self, first: float, last: float) -> bool:
        """Whether the column's range, read as seconds, looks like a spreadsheet's day numbers."""
        bare = self._kind == "a number" and not self._unit
        # A spreadsheet counts days from 1900; these are the years 2000 to 2049.
        return bare and 36526 <= first < 54789 and 0 < last - first < 400

    def _parse(self, text: str) -> tuple[str, float]:
        if len(text) > 100:
            raise ValueError(f"expected a time, got {shown(text)}")
        if text[4:5] == "-" or text[8:9] in ("T", " ") or re.fullmatch(r"(19|20)[0-9]{12}", text):
            try:
                moment = datetime.fromisoformat(
                    f"{text[:8]}T{text[8:]}" if text.isdigit() else text
                )
            except ValueError:
                pass
            else:
                zoned = moment.tzinfo is not None
                return _dated(zoned), (moment if zoned else moment.replace(tzinfo=UTC)).timestamp()
        lowered = text.strip("[] ").lower()
        if ":" in text and (match := _TIME.fullmatch(lowered)):
            return self._with_time(text, match)
        if _NUMERIC_DAY.fullmatch(lowered) and not re.fullmatch(r"\d{1,3}(\.\d{3})+", lowered):
            return _dated(False), _day_seconds(lowered, self._date_order)
        if ":" in text or not re.match(r"[+-]?[.,]?[0-9]", text):
            raise ValueError(f"expected a time such as 12.5 or 2024-03-01 18:00, got {shown(text)}")
        if text[-1].isalpha():
            return "a number", values.quantity(text, values.DURATION_MS, "s", "s", self._decimal)
        count = values.number(text, self._decimal)
        if not self._scale:
            self._scale = 1 / 1000 ** sum(count >= limit for limit in (1e11, 1e14, 1e17))
        return "a number", count * self._scale

    def _with_time(self, text: str, match: re.Match[str]) -> tuple[str, float]:
        hour, minute = int(match["h"]), int(match["m"])
        second = float((match["s"] or "0").replace(",", "."))
        last_hour = 12 if match["half"] else 24 if match["day"] else hour
        if hour > last_hour or minute > 59 or second >= 61:
            raise ValueError(f"{shown(text)} is no time of day")
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"] == "p")
        if match["zone"] and match["zone"] not in _ZONE_HOURS:
            raise ValueError(f"unknown time zone in {shown(text)}; write an offset such as +01:00")
        offset = _ZONE_HOURS.get(match["zone"], 0) * 3600
        if match["sign"]:
            sign = -1 if match["sign"] == "-" else 1
            offset = sign * (int(match["zh"]) * 3600 + int(match["zm"] or 0) * 60)
        seconds = hour * 3600 + minute * 60 + second - offset
        if not match["day"]:
            return "a time without a date", seconds
        day = _day_seconds(match["day"] + (match["year"] or ""), self._date_order)
        return _dated(bool(match["zone"] or match["sign"])), day + seconds


def _dated(zoned: bool) -> str:
    return "a date with a time zone" if zoned else "a date without a time zone"


@functools.lru_cache(maxsize=64)
def _day_seconds(text: str, order: str) -> int:
    if numeric := _NUMERIC_DAY.fullmatch(text):
        first, second, third = int(numeric[1]), int(numeric[3]), int(numeric[4])
        if len(numeric[1]) == 4:
            year, month, day = first, second, third
        else:
            if not order and (numeric[2] == "." or first > 12 or first == second):
                order = "dmy"
            elif not order and second <= 12:
                raise AmbiguousDate(f"in {shown(text)}, the day could be first or second")
            day, month = (first, second) if order == "dmy" else (second, first)
            year = third
    else:
        words = re.findall(r"[a-z]{3,}", text)
        months = [
            index for index, name in enumerate(_MONTHS, 1) for w in words if name.startswith(w)
        ]
        numbers = re.findall(r"[0-9]+", text)
        if len(months) != 1 or len(numbers) != 2:
            raise ValueError(f"expected a date such as 2024-03-01, got {shown(text)}")
        month = months[0]
        day, year = map(int, reversed(numbers) if len(numbers[0]) == 4 else numbers)
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return (date(year, month, day).toordinal() - _EPOCH_DAY) * 86400
    except (ValueError, OverflowError):
        raise ValueError(f"{shown(text)} is no date") from None


def numeric_day(text: str) -> tuple[int, int, int] | None:
    """The three numbers that begin `01/02/2024 10:00`, where the year comes last."""
    match = _NUMERIC_DAY.match(text.lstrip("["))
    if not match or len(match[1]) > 2:
        return None
    return int(match[1]), int(match[3]), int(match[4])
