"""What Cache-Control and Expires tell a shared cache, after RFC 9111."""

import calendar
import re
from collections.abc import Mapping
from typing import Final

MAX_SECONDS: Final = 1 << 31  # Section 1.2.2.

# Servers also divide directives by semicolons or spaces, and mean them all the same.
_DIRECTIVE: Final = re.compile(r'([^\s,;="]+)(?:\s*=\s*("(?:\\.|[^"\\])*+"|[^\s,;]*))?')
# The three forms of RFC 9110, section 5.6.7.
_MONTHS: Final = [
    "jan",
    "feb",
    "mar",
    "apr",
    "may",
    "jun",
    "jul",
    "aug",
    "sep",
    "oct",
    "nov",
    "dec",
]
_WEEKDAY: Final = "(?:mon|tue|wed|thu|fri|sat|sun)"
_MONTH: Final = f"(?P<month>{'|'.join(_MONTHS)})"
_TIME: Final = r"(?P<time>(?:[01]\d|2[0-3]):[0-5]\d:(?:[0-5]\d|60))"
_DATES: Final = tuple(
    re.compile(form, re.ASCII | re.IGNORECASE)
    for form in (
        rf"{_WEEKDAY}, (?P<day>\d\d) {_MONTH} (?P<year>\d{{4}}) {_TIME} GMT",
        rf"[a-z]{{3,6}}day, (?P<day>\d\d)-{_MONTH}-(?P<year>\d\d) {_TIME} GMT",
        rf"{_WEEKDAY} {_MONTH} (?P<day>[ \d]\d) {_TIME} (?P<year>\d{{4}})",
    )
)
_LAST_SHORT_YEAR: Final = 2076  # Of two digits. One over 50 years ahead is meant to be past.


def directives(*values: str) -> dict[str, str]:
    """The directives of Cache-Control's lines, in lower case, each with its first argument."""
    found: dict[str, str] = {}
    for value in values:
        for name, argument in _DIRECTIVE.findall(value):
            found.setdefault(name.lower(), argument.strip('"'))
    return found


def seconds(text: str) -> int | None:
    if not text.isascii() or not text.isdigit():
        return None
    return min(int(text.lstrip("0")[:11] or 0), MAX_SECONDS)


def http_date(text: str) -> int | None:
    """Seconds since 1970, or None if the text is no HTTP date."""
    found = next(filter(None, (form.fullmatch(text) for form in _DATES)), None)
    if found is None:
        return None
    year, month, day = (
        int(found["year"]),
        _MONTHS.index(found["month"].lower()) + 1,
        int(found["day"]),
    )
    if len(found["year"]) == 2:
        year = _LAST_SHORT_YEAR - (_LAST_SHORT_YEAR - year) % 100
    if not year or not 1 <= day <= calendar.monthrange(year, month)[1]:
        return None
    return calendar.timegm((year, month, day, *map(int, found["time"].split(":"))))


def forbids_storing(said: Mapping[str, str]) -> bool:
    return "no-store" in said or "private" in said


def stated_lifetime_s(said: Mapping[str, str], expires: str | None, sent_at: float) -> float | None:
    """How long a response is fresh (section 4.2.1), or None if it does not say.

    What cannot be read counts as expired.
    """
    if "no-cache" in said:
        return 0
    for name in ("s-maxage", "max-age"):
        if name in said:
            return seconds(said[name]) or 0
    if expires is None:
        return None
    return min(max(0, (http_date(expires) or 0) - sent_at), MAX_SECONDS)
