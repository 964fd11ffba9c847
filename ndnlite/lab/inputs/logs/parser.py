"""From a section's rows to records of requests, a batch and a column at a time."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from itertools import compress, islice
from operator import itemgetter
from typing import Final

import numpy as np
from numpy.typing import NDArray

from ndnlite.lab.inputs.logs import naming
from ndnlite.lab.inputs.logs.columns import cells
from ndnlite.lab.inputs.logs.columns.places import NOWHERE, Places
from ndnlite.lab.inputs.logs.columns.times import Times
from ndnlite.lab.inputs.logs.log import REQUEST
from ndnlite.lab.inputs.logs.memo import Memo
from ndnlite.lab.inputs.logs.source import EMPTY, Columns, Reading, Row, Section, Source
from ndnlite.lab.inputs.logs.storage.objects import UNKNOWN_SIZE
from ndnlite.lab.inputs.logs.storage.spool import Records
from ndnlite.reading import values

BATCH_ROWS: Final = 1024
MAX_SIZE_BYTES: Final = 10**15

_CACHEABLE: Final = (*cells.WHOLE, cells.PARTIAL, cells.NOT_MODIFIED, cells.NO_STATUS)
_NOT_A_SIZE: Final = -2
_THOUSANDS: Final = re.compile(r"[1-9][0-9]{0,2}([.,][0-9]{3})+")  # Bytes have no fractions.
_PLAIN_SIZES: Final = re.compile(r"(?:[0-9]{1,15}+ |- )++")
_ROUNDED: Final = re.compile(r"[1-9](?:[.,][0-9]{1,5})?E\+(?:09|[1-9][0-9])")

Texts = dict[str, list[str]]  # A batch's cells, by role.
_Integers = NDArray[np.int64]
_Flags = NDArray[np.bool_]


def batches(section: Section) -> Iterator[tuple[list[int], Texts]]:
    """The numbers of some lines, and their cells."""
    batch: list[Row]
    while batch := list(islice(section.rows, BATCH_ROWS)):
        rows = list(map(itemgetter(1), batch))
        texts = {
            role: list(map(str.strip, map(itemgetter(place), rows)))
            for role, place in section.columns.places.items()
        }
        yield list(map(itemgetter(0), batch)), texts


class Parser:
    """Turns the cells of a log's rows into requests, and counts the rows that it skips."""

    def __init__(self, reading: Reading, places: Places, date_order: str) -> None:
        self.skipped: Counter[str] = Counter()
        self.taken = 0
        self.clocks: dict[tuple[str | None, ...], Times] = {}
        self._reading = reading
        self._places = places
        self._date_order = date_order
        self._is_read = Memo(cells.is_read)
        self._status = Memo(cells.status_code)
        self._sizes: dict[str, Memo[int]] = {}

    def records(
        self, source: Source, columns: Columns, lines: list[int], texts: Texts
    ) -> tuple[Records, list[str]]:
        """The requests, still without names, and the URL of each."""
        if columns.request_lines:
            methods, urls = zip(*map(cells.split_request, texts["name"]), strict=True)
            texts |= {"method": list(methods), "name": list(urls)}
        self._question_digits(texts)
        seconds = self._seconds(source, columns, lines, texts)
        statuses = np.full(len(lines), cells.NO_STATUS)
        if "status" in texts:
            statuses = np.array(self._status.each(texts["status"]))
        keep = self._cacheable(texts, statuses, ~np.isnan(seconds))
        for role in ("name", *(() if "client" in texts else ("router",))):
            if role in texts and "" in texts[role]:
                missing = keep & (np.array(texts[role], object) == "")
                for at in np.flatnonzero(missing).tolist():
                    source.broken(lines[at], f"there is no {role}")
                keep &= ~missing
        if not keep.all():
            flags = keep.tolist()
            texts = {role: list(compress(own, flags)) for role, own in texts.items()}
            lines, seconds, statuses = list(compress(lines, flags)), seconds[keep], statuses[keep]
        records = np.empty(len(lines), REQUEST)
        records["time"] = seconds if "time" in texts else self.taken + np.arange(len(lines))
        sizes = self._row_sizes(columns, texts, statuses)
        urls_asked = _urls(texts)
        self._mark_parts(urls_asked, texts, statuses, sizes)
        records["size"] = sizes
        records["place"] = self._row_places(source, columns, lines, texts)
        timed = "duration" in texts
        records["duration"] = _durations(source, columns, lines, texts) if timed else math.nan
        self.taken += len(records)
        return records, urls_asked

    def _question_digits(self, texts: Texts) -> None:
        for role in ("time", "name"):
            if any(map(_ROUNDED.fullmatch, texts.get(role, [])[:20])):
                self._reading.note(
                    "rounded-digits",
                    "{role}s are written like 1.23457E+12, so a spreadsheet has dropped their "
                    "last digits and different ones are now equal; use the original log",
                    role=role,
                )

    def _seconds(
        self, source: Source, columns: Columns, lines: list[int], texts: Texts
    ) -> NDArray[np.float64]:
        if "time" not in texts:
            return np.zeros(len(lines))
        kind = columns.headings["time"], columns.headings.get("date")
        if kind not in self.clocks:
            self.clocks[kind] = Times(source, columns, self._date_order, lines[0], texts["time"])
        clock, days = self.clocks[kind], texts.get("date")
        seconds = clock.seconds(texts["time"], days)
        for count, at in enumerate(np.flatnonzero(np.isnan(seconds)).tolist()):
            cause = "" if count else clock.fault(texts["time"][at], days[at] if days else None)
            source.broken(lines[at], cause)
        return seconds

    def _cacheable(self, texts: Texts, statuses: _Integers, keep: _Flags) -> _Flags:
        tests = {"status": np.isin(statuses, _CACHEABLE)}
        if "method" in texts:
            tests = {"method": np.array(self._is_read.each(texts["method"]))} | tests
        for reason, passed in tests.items():
            self.skipped[reason] += int((keep & ~passed).sum())
            keep = keep & passed
        return keep

    def _row_sizes(self, columns: Columns, texts: Texts, statuses: _Integers) -> _Integers:
        if not texts.get("size"):
            return np.full(len(statuses), UNKNOWN_SIZE)
        unit = columns.units.get("size", "b")
        if unit not in self._sizes:
            decimal = values.decimal_mark(texts["size"])
            self._sizes[unit] = Memo(lambda text: _size(text, unit, decimal), 16)
        joined = " ".join(texts["size"]) + " "
        plain = (
            unit == "b" and joined.count(" ") == len(statuses) and _PLAIN_SIZES.fullmatch(joined)
        )
        if plain:
            sizes = np.fromstring(joined.replace("-", str(UNKNOWN_SIZE)), np.int64, sep=" ")
        else:
            sizes = np.array(self._sizes[unit].each(texts["size"]), np.int64)
        if faulty := int((sizes == _NOT_A_SIZE).sum()):
            self._reading.note(
                "bad-size", "rows whose size is no number of bytes, taken without one", faulty
            )
        sizes[(sizes == _NOT_A_SIZE) | (statuses == cells.NOT_MODIFIED)] = UNKNOWN_SIZE
        return sizes

    def _mark_parts(
        self, urls: list[str], texts: Texts, statuses: _Integers, sizes: _Integers
    ) -> None:
        """Make each range an object of its own. An answer of 200 is whole, whatever was asked."""
        ranges = texts.get("range")
        if "range_start" in texts and "range_end" in texts:
            ends = zip(texts["range_start"], texts["range_end"], strict=True)
            ranges = [
                "" if first[:1] in ("", "-") else f"{first}-{'' if last[:1] == '-' else last}"
                for first, last in ends
            ]
        partial = statuses == cells.PARTIAL
        if ranges:
            partial |= ~np.isin(statuses, cells.WHOLE) & (np.array(ranges, object) != "")
        for at in np.flatnonzero(partial).tolist():
            span = cells.byte_range(ranges[at]) if ranges else None
            if span is None and statuses[at] == cells.PARTIAL:
                self._reading.note(
                    "no-range",
                    "rows with status 206 and no range, whose parts are told apart by their "
                    "length alone, which overstates hits; log the Range header",
                    1,
                )
                urls[at] += f"{naming.PART_MARK}length_{max(sizes[at], 0)}"
            elif span and span != (0, -1):
                urls[at] += naming.PART_MARK + naming.part_text(*span)
                length = span[1] if span[0] < 0 else span[1] - span[0] + 1
                if span[1] >= 0 and "size" in texts and not 0 <= sizes[at] <= length:
                    sizes[at] = min(length, MAX_SIZE_BYTES)

    def _row_places(
        self, source: Source, columns: Columns, lines: list[int], texts: Texts
    ) -> _Integers:
        known = self._places
        places = np.full(len(lines), NOWHERE)
        if "router" in texts:
            places = known.of_routers(texts["router"], columns.routers_may_be_clients)
            if len(known.routers) > len(known.first_seen):
                found, first = np.unique(places, return_index=True)
                fresh = first[found >= len(known.first_seen)].tolist()
                known.first_seen += [f"{source.path}: line {lines[at]}" for at in fresh]
        if "client" in texts and NOWHERE in places:
            places = np.where(places == NOWHERE, known.of_clients(texts["client"]), places)
        return places


def _durations(source: Source, columns: Columns, lines: list[int], texts: Texts) -> list[float]:
    found, unit = [math.nan] * len(lines), columns.units.get("duration", "s")
    for at, text in enumerate(texts["duration"]):
        if text not in EMPTY:
            try:
                found[at] = values.quantity(text, values.DURATION_MS, unit, "s")
            except ValueError as error:
                raise source.error(lines[at], f"duration: {error}") from None
            if not 0 < found[at] <= 86_400:
                raise source.error(lines[at], "a duration must be above 0 and at most a day")
    return found


def _size(text: str, unit: str, decimal: str) -> int:
    if text.isdecimal() and len(text) < 16 and unit == "b":
        return int(text)
    if text in EMPTY:
        return UNKNOWN_SIZE
    if values.SIZE_BYTES[unit] == 1 and _THOUSANDS.fullmatch(text):
        text = re.sub("[.,]", "", text)
    elif decimal == ",":
        text = text.replace(".", "")
    try:
        size = values.quantity(text, values.SIZE_BYTES, unit, "b", decimal)
    except ValueError:
        return _NOT_A_SIZE
    return math.ceil(size) if 0 <= size <= MAX_SIZE_BYTES else _NOT_A_SIZE


def _urls(texts: Texts) -> list[str]:
    """Each name with its host and its query, where those have columns of their own."""
    urls = texts["name"]
    if naming.PART_MARK in "".join(urls):
        urls = [url.replace(naming.PART_MARK, "%0A") for url in urls]
    if "query" in texts:
        urls = [
            url if query in EMPTY or "?" in url else f"{url}?{query.removeprefix('?')}"
            for url, query in zip(urls, texts["query"], strict=True)
        ]
    if "host" in texts:
        urls = [
            url
            if host in EMPTY or url[0] != "/" and "://" in url[:8]
            else f"{'' if '://' in host else 'http://'}{host}/{url.removeprefix('/')}"
            for url, host in zip(urls, texts["host"], strict=True)
        ]
    return urls
