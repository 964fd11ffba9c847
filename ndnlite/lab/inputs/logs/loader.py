"""Parsing a log's files, a block at a time, into records on disk, and sorting them there."""

import gc
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ndnlite.errors import InputError, JobError
from ndnlite.lab.inputs.logs.columns.doubts import setting
from ndnlite.lab.inputs.logs.columns.places import MAX_ROUTERS, Places
from ndnlite.lab.inputs.logs.files import contents, site_of
from ndnlite.lab.inputs.logs.formats.detect import sections
from ndnlite.lab.inputs.logs.log import REQUEST, Log
from ndnlite.lab.inputs.logs.memo import MAX_BATCH_ROWS
from ndnlite.lab.inputs.logs.parser import Parser
from ndnlite.lab.inputs.logs.settings import ROLES, LogSettings
from ndnlite.lab.inputs.logs.source import Batch, Columns, Reading, Section, Source
from ndnlite.lab.inputs.logs.storage.spool import Spool
from ndnlite.lab.inputs.logs.summary import columns_text, skipped_text
from ndnlite.lab.inputs.logs.urls import Urls
from ndnlite.notices import Notice
from ndnlite.objects.rules import UrlRules
from ndnlite.reading.table import is_comment
from ndnlite.reading.timestamps import AmbiguousDate, numeric_day
from ndnlite.reading.values import shown

# With `max_requests`, a file is left once this many rows in a row have come too late to count.
LOOKAHEAD_ROWS: Final = 1_000_000
JOINED_ROWS: Final = 100_000  # Blocks and short files are parsed together, up to so many rows.
JOINED_BYTES: Final = 2**25
_MAX_HINTED_SITES: Final = 200  # More names than this are random ones, as a CDN gives its files.
_HALF_DAY_S: Final = 43_200
_REASONS: Final = {"method": "a method other than GET", "status": "a status that is not cached"}


def load(
    settings: LogSettings, base: Path, files: list[Path], routers: Collection[str]
) -> tuple[Log, bool]:
    """The log, and whether the map's `routers` had a say in how it was read."""
    order: str = "" if settings.date_order == "auto" else settings.date_order
    try:
        return _Loader(settings, base, files, routers, order).load()
    except AmbiguousDate:
        order = _date_order(files, Reading(settings, routers))
        return _Loader(settings, base, files, routers, order).load()


def _sources(files: list[Path], reading: Reading) -> Iterator[tuple[Source, Iterator[Section]]]:
    for file in files:
        for path, blocks in contents(file):
            source = Source(path, reading)
            yield source, sections(source, blocks)


def _date_order(files: list[Path], reading: Reading) -> str:
    """Settle 01/02/2024 by another date in the log."""
    days: dict[tuple[int, int, int], InputError] = {}
    for source, found in _sources(files, reading):
        for rows in (rows for section in found for rows in section.batches()):
            for role in [role for role in ("date", "time") if role in rows.columns][:1]:
                days_alone = pl.col(role).str.extract(r"^(\[?[-/.0-9]*)")
                for line, text in rows.filter(days_alone.is_first_distinct())["line", role].rows():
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
        self._urls = Urls(self._reading)
        self._requests = Spool(REQUEST)
        self._places = Places(settings, base, routers)
        self._parser = Parser(self._reading, self._places, date_order)
        self._formats: dict[str, None] = {}
        self._columns: dict[str, str] = {}
        self._starts: dict[int, Path] = {}  # Files, by a hash of their first lines.
        self._stems: set[str] = set()  # What the files' names would give as their sites.
        self._either = False
        self._latest_s = -math.inf
        self._horizon_s = math.inf  # No later request can be among the first `max_requests`.
        self._late = 0
        self._most_late_s = 0.0
        self._count = 0
        self._unwanted = 0  # The last rows, if they came too late to be among the first.
        self._batch = Batch(Columns({}, {}))

    def load(self) -> tuple[Log, bool]:
        # Once glibc has freed a block of this size, it reuses smaller ones in place of mapping
        # each anew. That spares a fifth of the page faults.
        np.empty(31 * 2**20, np.uint8)
        thresholds = gc.get_threshold()
        gc.set_threshold(100_000)  # Rows make no cycles, so collecting would only take time.
        try:
            for source, found in _sources(self._files, self._reading):
                self._read(source, found)
                source.start, source.sample = b"", []  # The batch may hold on to it for long.
            self._parse_batch(self._batch.columns)
            self._urls.close()
        except JobError as error:
            raise JobError(f"{self._label}: {error}") from None
        finally:
            gc.set_threshold(*thresholds)
        if not self._formats and not self._reading.broken:
            raise InputError(f"{self._label}: the file is empty")
        self._check()
        self._order()
        log = Log(
            self._label,
            len(self._files),
            " and ".join(self._formats),
            {role: self._columns[role] for role in ROLES if role in self._columns},
            self._skipped(),
            tuple(self._notes()),
            dict(zip(self._places.routers, self._places.first_seen, strict=True)),
            self._either,
            self._requests,
            self._urls.catalogue,
            UrlRules(self._settings),
        )
        return log, self._reading.by_map

    def _skipped(self) -> dict[str, int]:
        broken = self._reading.broken + len(self._reading.cut)
        return dict(self._parser.skipped + Counter(broken=broken))

    def _read(self, source: Source, found: Iterator[Section]) -> None:
        self._question_copy(source)
        self._unwanted, site = 0, self._site_of(source)
        for section in found:
            columns = section.columns
            timed = "time" in columns.places
            if self._columns and timed != ("time" in self._columns):
                raise InputError(f"{source.path}: some of the log's rows have times, and some none")
            if site:
                headings = columns.headings | {"router": "the file's name"}
                columns = replace(
                    columns, headings=headings, routers_may_be_clients=False, site_pattern=""
                )
            self._formats[section.format] = None
            self._columns = columns.headings | self._columns
            self._either |= columns.routers_may_be_clients
            for rows in section.batches():
                rows = rows.with_columns(router=pl.lit(site)) if site else rows
                self._add(source, columns, rows, section.format == "squid")
                if self._unwanted > LOOKAHEAD_ROWS * timed:
                    self._reading.note(
                        "rest-unread", "the rest was not read, as max_requests was long reached"
                    )
                    return

    def _add(self, source: Source, columns: Columns, rows: pl.DataFrame, squid: bool) -> None:
        if squid:
            self._question_queries(rows["name"])
        if self._batch.columns != columns or self._batch.count + len(rows) > MAX_BATCH_ROWS:
            self._parse_batch(columns)
        self._batch.add(source, rows)
        if self._batch.count >= JOINED_ROWS or self._batch.bytes >= JOINED_BYTES:
            self._parse_batch(columns)

    def _parse_batch(self, following: Columns) -> None:
        batch, self._batch = self._batch, Batch(following)
        if batch.count:
            records, urls = self._parser.records(batch)
            self._urls.fill(records, urls, batch.columns.ndn_names)
            early = records["time"] <= self._horizon_s
            wanted = records if early.all() else records.compress(early)
            self._requests.append(wanted)
            self._follow(wanted["time"])
            self._unwanted = 0 if len(wanted) else self._unwanted + len(records)

    def _site_of(self, source: Source) -> str:
        rule = self._settings.site_from
        site = site_of(
            source.path, rule or "file", self._reading.routers() if rule == "file" else ()
        )
        if rule and not site:
            raise InputError(f"{source.path}: site_from = {shown(rule)} finds no site in this name")
        self._stems.add(re.sub("[^a-z]", "", site.lower()))
        return site if rule else ""

    def _question_queries(self, urls: pl.Series) -> None:
        if self._settings.query != "drop" and (rows := int(urls.str.ends_with("?").sum())):
            self._reading.note(
                "stripped-query",
                "rows whose query Squid left out, so that different objects share a name, which "
                "overstates hits; set `strip_query_terms off` in squid.conf",
                rows,
            )

    def _question_copy(self, source: Source) -> None:
        """A pattern also finds `access.log.2` beside the `access.log.2.gz` that it came from."""
        first = self._starts.setdefault(hash(tuple(source.sample) or source.start), source.path)
        rows = any(not is_comment(line) for _, line in source.sample[1:]) or b"\0" in source.start
        if first != source.path and rows:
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
        if not parser.taken:
            why = f"rows skipped: {skipped_text(self._skipped())}" if rows else "it is all header"
            formats = " and ".join(self._formats) or "text"
            raise InputError(
                f"{self._label}: there are no requests in it; {why}. Only a GET with the status "
                f"200, 203, 206 or 304 counts. It was read as {formats}, "
                f"with {columns_text(self._columns) or 'no columns'}; see columns (--columns)"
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
        if (
            1 < len(self._stems) <= _MAX_HINTED_SITES
            and self._late
            and "router" not in self._columns
        ):
            reading.note(
                "files-as-sites",
                "its files are not in order of time, and no column names sites; if each is the log "
                'of one site, set site_from = "file" (--site-from file)',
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
