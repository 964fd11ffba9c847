"""What a column's first cells show it to hold, whatever its heading says."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from typing import Final

from ndnlite.lab.inputs.logs.columns import cells, times
from ndnlite.lab.inputs.logs.columns.cells import EMPTY

# These two also serve in polars' patterns.
DOMAIN: Final = r"(?:[-a-z0-9]+\.)+[a-z][-a-z0-9]+(?::[0-9]+)?"
VERDICT: Final = (
    r"(?:(?:tcp|udp|domain|remote|partial|shield)_[_a-z]*|refresh|originshield)?(?:hit|miss)"
    r"(?:[-_][a-z]+)*|bypass|pass|expired|stale|updating|revalidated|dynamic|tcp_[_a-z]+"
)

_DOMAIN: Final = re.compile(f"(?i){DOMAIN}")
_FILE_NAME: Final = re.compile(r"(?i).*\.(html?|php|js|css|jpe?g|png|gif|ts|m4s|mp4|m3u8|log|txt)")
_VERDICTS: Final = re.compile(f"(?i)(?:{VERDICT})(?:, ?(?:{VERDICT}))*")
_REQUEST_LINE: Final = re.compile(r"(?i)[A-Z]{3,10}[ \t](/|[a-z]+://|\S+ HTTP/)")
_URL: Final = re.compile(r"(?i)/|https?://")
_RANGE: Final = re.compile(r"(?i)bytes(=| |%3D|%20)[0-9]*-")
_CACHE_CONTROL: Final = re.compile(r"(?i)(?<![-\w])(max-age=0*[1-9]|s-maxage=|no-store)")
_AIRPORT: Final = re.compile(r"(?i)[A-Z]{3}([0-9]{1,3}(-[A-Z][0-9])?)?")
_USUAL_STATUSES: Final = frozenset(
    {200, 201, 204, 206, 301, 302, 303, 304, 307, 308, 400, 401, 403, 404, 405, 408, 410, 416, 429}
    | {499, 500, 502, 503, 504}
)


def most(flags: Iterable[object]) -> bool:
    found = list(map(bool, flags))
    return 2 * sum(found) > len(found)


def is_request(text: str) -> bool:
    return bool(_REQUEST_LINE.match(text))


def are_domains(texts: Collection[str]) -> bool:
    return most(_DOMAIN.fullmatch(text) and not _FILE_NAME.fullmatch(text) for text in texts)


def are_addresses(texts: Collection[str]) -> bool:
    return most(cells.address(text) is not None for text in texts)


def are_whole(texts: Collection[str]) -> bool:
    return bool(texts) and sum(map(str.isdecimal, texts)) >= 0.9 * len(texts)


def are_statuses(texts: Collection[str]) -> bool:
    codes = [int(text) if len(text) == 3 and text.isdecimal() else 0 for text in texts]
    usual = sum(code in _USUAL_STATUSES for code in codes) >= 0.9 * len(codes)
    return usual and not {200, 206, 304}.isdisjoint(codes)


def are_verdicts(texts: Collection[str]) -> bool:
    plain = any(re.search("(?i)hit|miss", text) for text in set(texts))
    return plain and most(map(_VERDICTS.fullmatch, texts))


# The roles that a column's values prove by themselves.
BY_VALUE: Final[dict[str, Callable[[Collection[str]], bool]]] = {
    "verdict": are_verdicts,
    "range": lambda texts: most(map(_RANGE.match, texts)),
    "cache_control": lambda texts: most(map(_CACHE_CONTROL.search, texts)),
}


def repeats(names: Iterable[object], values: Iterable[str]) -> tuple[int, int]:
    """How many rows repeat a name, and how many of those repeat its last value too."""
    last: dict[object, str] = {}
    again = same = 0
    for name, value in zip(names, values, strict=True):
        again += name in last
        same += last.get(name) == value
        last[name] = value
    return again, same


class Sample:
    """The first rows of a table, by column."""

    def __init__(self, names: list[str], rows: Sequence[Sequence[str]]) -> None:
        self.names, self.rows = names, rows
        self.cells = cache(self._cells)
        self.filled = cache(self._filled)

    def _cells(self, place: int) -> list[str]:
        return [row[place].strip() if place < len(row) else "" for row in self.rows]

    def _filled(self, place: int) -> list[str]:
        return [text for text in self.cells(place) if text not in EMPTY]

    def counted(self, places: dict[str, int], *wanted: int) -> list[tuple[str, ...]]:
        """These cells of the rows in which a whole object was sent."""
        rows = list(zip(*map(self.cells, wanted), strict=True))
        flags = [True] * len(rows)
        for role, counts in ("status", _is_whole_answer), ("method", cells.is_read):
            if places.get(role, -1) >= 0:
                pairs = zip(flags, self.cells(places[role]), strict=True)
                flags = [flag and counts(text) for flag, text in pairs]
        return [row for row, flag in zip(rows, flags, strict=True) if flag]

    def is_steady(self, place: int, places: dict[str, int]) -> bool | None:
        """Whether it holds numbers that differ between objects, and stay the same for each, as
        sizes do. None if no object is asked for twice."""
        parts = [places[role] for role in ("host", "name", "query") if places.get(role, -1) >= 0]
        if not are_whole(self.filled(place)):
            return False
        rows = self.counted(places, place, *parts)
        values = [row[0] for row in rows]
        again, same = repeats((row[1:] for row in rows), values)
        return (same >= 0.7 * again and len(set(values)) > 1) if again else None


def _is_whole_answer(status: str) -> bool:
    return cells.status_code(status) in (*cells.WHOLE, cells.NO_STATUS)


def roles_by_shape(
    rows: Sequence[Sequence[str]], routers: Callable[[], Collection[str]]
) -> dict[str, int]:
    """For a web log without a header. Of two columns with one shape, the fuller or first wins."""
    sample, places = Sample([], rows), dict[str, int]()

    def spare() -> list[int]:
        free = (at for at in range(len(rows[0])) if at not in places.values() and sample.filled(at))
        return sorted(free, key=lambda at: -len(sample.filled(at)))

    def take(role: str, test: Callable[[list[str]], object]) -> None:
        if role not in places and (found := [at for at in spare() if test(sample.filled(at))]):
            places[role] = found[0]

    take("name", lambda texts: most(map(is_request, texts)))
    take("name", lambda texts: most(text[0] == "/" for text in texts))  # A referer has its host.
    take("name", lambda texts: most(map(_URL.match, texts)))
    take("time", lambda texts: times.is_absolute(times.sample_seconds(texts, "")))
    day = places.get("time", -2)
    if day + 1 in spare() and most(":" in text[:3] for text in sample.filled(day + 1)):
        places |= {"date": day, "time": day + 1}
    if 0 in spare() and "time" not in places and times.sample_seconds(sample.cells(0), ""):
        places["time"] = 0
    take("status", are_statuses)
    if "name" not in places:
        if len(rows[0]) < 4 or places != {"time": 0, "status": 2}:
            return {}
        places["name"] = 1
    take("method", lambda texts: most(len(text) > 2 and cells.is_method(text) for text in texts))
    take("client", are_addresses)
    take("host", are_domains)
    for role, test in BY_VALUE.items():
        take(role, test)
    if not all(are_whole(sample.filled(at)) for at in spare()):
        on_map = {router.casefold() for router in routers() if not router.isdecimal()}
        take("router", lambda texts: all(text.casefold() in on_map for text in texts))
    if "verdict" in places:  # In a CDN's log, such codes are its sites.
        take("router", lambda texts: all(map(_AIRPORT.fullmatch, texts)))
    steadiness = {at: sample.is_steady(at, places) for at in spare()}
    # Without repeats, only its place after the status speaks for a size, or being the one number.
    numbers = [at for at, steady in steadiness.items() if steady is not False]
    usual = places.get("status", places["name"]) + 1
    likely = [at for at in numbers if steadiness[at] or at == usual]
    if likely:
        places["size"] = max(likely, key=lambda at: total(sample.filled(at)))
    return places


def total(texts: Iterable[str]) -> int:
    return sum(int(text) for text in texts if text.isdecimal() and len(text) < 16)
