"""Reading a log: its files are parsed once, into records on disk, and sorted there."""

import gc
import math
import os
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Final

import msgspec
import numpy as np
from numpy.typing import NDArray

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs import cache
from ndnlite.lab.inputs.logs.columns.places import MAX_ROUTERS, Places
from ndnlite.lab.inputs.logs.columns.roles import setting
from ndnlite.lab.inputs.logs.files import find_files
from ndnlite.lab.inputs.logs.formats.detect import sections
from ndnlite.lab.inputs.logs.log import REQUEST, Log
from ndnlite.lab.inputs.logs.parser import Parser, batches
from ndnlite.lab.inputs.logs.settings import ROLES, LogSettings
from ndnlite.lab.inputs.logs.source import Reading, Source
from ndnlite.lab.inputs.logs.storage.catalogue import Catalogue
from ndnlite.lab.inputs.logs.storage.spool import Spool
from ndnlite.notices import Notice
from ndnlite.protocol import names
from ndnlite.reading.table import is_comment
from ndnlite.reading.timestamps import AmbiguousDate, numeric_day
from ndnlite.reading.values import shown

# With `max_requests`, a file is left once this many rows in a row have come too late to count.
LOOKAHEAD_ROWS: Final = 1_000_000
_HALF_DAY_S: Final = 43_200
_REASONS: Final = {"method": "a method other than GET", "status": "a status that is not cached"}


def read_log(settings: LogSettings, base: Path, routers: Collection[str] = ()) -> Log:
    """The log, whose paths start at `base`. Reading it again, unchanged, costs nothing.

    `routers`, those of a map, can show that a column without a heading names routers.
    """
    files = find_files(settings.file, base)
    own = {key: getattr(settings, key) for key in LogSettings.__struct_fields__ if key != "file"}
    clients = settings.clients
    tables = [base / os.path.expanduser(clients)] if isinstance(clients, str) else []

    def parse() -> Log:
        order: str = "" if settings.date_order == "auto" else settings.date_order
        try:
            return _Loader(settings, base, files, routers, order).load()
        except AmbiguousDate:
            order = _date_order(files, Reading(settings, routers))
            return _Loader(settings, base, files, routers, order).load()

    if tables:  # The same table may be named from another folder.
        own["clients"] = "a file"
    return cache.once((msgspec.json.encode(own), frozenset(routers)), files + tables, parse)


def _date_order(files: list[Path], reading: Reading) -> str:
    """Settle 01/02/2024 by another date in the log."""
    days: dict[tuple[int, int, int], InputError] = {}
    for source in (Source(path, reading) for path in files):
        for section in sections(source):
            for lines, texts in batches(section):
                for line, text in zip(
                    lines, texts.get("date") or texts.get("time", []), strict=False
                ):
                    if (day := numeric_day(text)) and max(day[:2]) > 12:
                        return "dmy" if day[0] > 12 else "mdy"
                    if day and day not in days and len(days) < 2:
                        days[day] = source.error(
                            line,
                            f"in {shown(text)}, the day could be first or second; "
                            'set date_order = "dmy" or "mdy" (--date-order)',
                        )
    if len(days) > 1:
        raise [*days.values()][-1]
    return "dmy"  # Within one day, both readings give the same intervals.


class _Loader:
    def __init__(
        self,
        settings: LogSettings,
        base: Path,
        files: list[Path],
        routers: Collection[str],
        date_order: str,
    ) -> None:
        self._settings = settings
        self._files = files
        self._label = str(files[0]) + (f" and {len(files) - 1:,} more" if files[1:] else "")
        self._reading = Reading(settings, routers)
        self._catalogue = Catalogue(settings, names.from_uri(settings.prefix or "/"))
        self._requests = Spool(REQUEST)
        self._places = Places(settings, base, routers)
        self._parser = Parser(self._reading, self._places, date_order)
        self._formats: dict[str, None] = {}
        self._columns: dict[str, str] = {}
        self._starts: dict[int, Path] = {}  # Files, by a hash of their first lines.
        self._either = False
        self._latest_s = -math.inf
        self._horizon_s = math.inf  # No later request can be among the first `max_requests`.
        self._late = 0
        self._most_late_s = 0.0
        self._count = 0

    def load(self) -> Log:
        thresholds = gc.get_threshold()
        gc.set_threshold(100_000)  # Rows make no cycles, and collecting took a fifth of the time.
        try:
            for path in self._files:
                self._read(Source(path, self._reading))
        finally:
            gc.set_threshold(*thresholds)
        self._catalogue.close()
        if not self._formats and not self._reading.broken:
            raise InputError(f"{self._label}: the file is empty")
        self._check()
        self._order()
        reading = self._reading
        skipped = self._parser.skipped + Counter(broken=reading.broken + len(reading.cut))
        return Log(
            self._label,
            len(self._files),
            " and ".join(self._formats),
            {role: self._columns[role] for role in ROLES if role in self._columns},
            dict(skipped),
            tuple(self._notes()),
            dict(zip(self._places.routers, self._places.first_seen, strict=True)),
            self._either,
            self._requests,
            self._catalogue,
        )

    def _read(self, source: Source) -> None:
        self._question_copy(source)
        unwanted = 0
        for section in sections(source):
            timed = "time" in section.columns.places
            if self._columns and timed != ("time" in self._columns):
                raise InputError(f"{source.path}: some of the log's rows have times, and some none")
            self._formats[section.format] = None
            self._columns = section.columns.headings | self._columns
            self._either |= section.columns.routers_may_be_clients
            for lines, texts in batches(section):
                records, urls = self._parser.records(source, section.columns, lines, texts)
                self._catalogue.fill(records, urls, section.columns.ndn_names)
                wanted = records[records["time"] <= self._horizon_s]
                self._requests.append(wanted)
                self._follow(wanted["time"])
                unwanted = 0 if len(wanted) else unwanted + len(records)
                if unwanted > LOOKAHEAD_ROWS * timed:
                    self._reading.note(
                        "rest-unread", "the rest was not read, as max_requests was long reached"
                    )
                    return

    def _question_copy(self, source: Source) -> None:
        """A pattern also finds `access.log.2` beside the `access.log.2.gz` that it came from."""
        first = self._starts.setdefault(hash(tuple(source.sample)), source.path)
        if first != source.path and any(not is_comment(line) for _, line in source.sample[1:]):
            self._reading.note(
                "copied-file",
                "{first} and {second} begin with the same rows; if one is a copy, "
                "leave it out, or its requests count twice",
                first=first.name,
                second=source.path.name,
            )

    def _follow(self, times: NDArray[np.float64]) -> None:
        if not len(times):
            return
        latest = np.maximum.accumulate(np.concatenate(([self._latest_s], times)))
        self._late += int((times < latest[:-1]).sum())
        self._most_late_s = max(self._most_late_s, float((latest[1:] - times).max()))
        self._latest_s = float(latest[-1])
        self._count += len(times)
        if self._count >= (self._settings.max_requests or math.inf):
            self._horizon_s = self._latest_s

    def _check(self) -> None:
        reading, parser = self._reading, self._parser
        rows = parser.taken + parser.skipped.total() + reading.broken + len(reading.cut)
        if reading.first_broken and reading.broken > self._settings.max_broken * rows:
            path, line, cause = reading.first_broken
            raise InputError(
                f"{path}: line {line}: {cause}. {reading.broken:,} of {rows:,} rows are broken, "
                f"which is more than max_broken = {self._settings.max_broken:g} (--max-broken) "
                f"allows; the log was read as {' and '.join(self._formats) or 'text'}"
            )
        if self._places.overflowed and not self._either:
            raise InputError(
                f"{self._label}: it names more than {MAX_ROUTERS:,} routers; if they are clients, "
                f"set {setting('client', self._columns['router'])}"
            )

    def _order(self) -> None:
        if self._late:
            self._reading.note("out-of-order", "rows out of order, put in their place", self._late)
            self._requests = self._requests.sorted_by("time")
        limit = self._settings.max_requests
        if limit and self._parser.taken > limit:
            first = Spool(REQUEST)
            for block in self._requests.blocks():
                first.append(block[: limit - len(first)])
            self._requests = first
            self._reading.note(
                "first-requests", "only the first {limit:,} requests were taken", limit=limit
            )

    def _notes(self) -> Iterator[Notice]:
        reading, requests, label = self._reading, self._requests, self._label
        if len(requests):
            ends = [float(requests.read(at, at + 1)["time"][0]) for at in (0, len(requests) - 1)]
            if any(clock.may_be_days(*ends) for clock in self._parser.clocks.values()):
                reading.note(
                    "times-may-be-days",
                    'times were read as seconds; if they are days, head them "time (days)" '
                    'or set time_unit = "d"',
                )
        of_day = any(clock.of_day for clock in self._parser.clocks.values())
        if of_day and self._most_late_s > _HALF_DAY_S:
            reading.note(
                "no-date",
                "its times have no date and seem to pass midnight, but all rows were put into one "
                "day; add a column of dates, or name it with {setting}",
                setting=setting("date", "HEADING"),
            )
        if "time" not in self._columns:
            reading.note("no-times", "it has no times, so its requests are one second apart")
        if self._settings.clients and not ("client" in self._columns or self._either):
            reading.note("no-clients", "clients has no effect, as no column holds clients")
        for reason, words in _REASONS.items():
            if self._parser.skipped[reason]:
                reading.note(
                    f"skipped-{reason}", f"rows skipped for {words}", self._parser.skipped[reason]
                )
        for note, rows in reading.notes.items():
            wording = "{log}: " + note.wording + (": {rows:,}" if rows else "")
            yield Notice(note.code, wording, log=label, rows=rows, **note.values)
        if reading.first_broken:
            path, line, _ = reading.first_broken
            wording = "{log}: line {line} is the first broken row; rows skipped: {rows:,}"
            yield Notice("broken-rows", wording, log=str(path), line=line, rows=reading.broken)
        for path, line in reading.cut[:3]:
            wording = "{log}: line {line}, the last, is cut short and was skipped"
            yield Notice("cut-short", wording, log=str(path), line=line)
