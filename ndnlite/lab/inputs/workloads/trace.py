"""A request log: rows of time, edge router and name.

The file is read once when it is loaded, to check every row and find its span, and again for each
pass over its requests. Neither holds more than a window of rows.
"""

import functools
import os
import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Annotated, Final, Literal

import numpy as np
from msgspec import Meta, Struct

from ndnlite.errors import InputError
from ndnlite.lab.inputs.workloads import stream
from ndnlite.protocol import names, tlv
from ndnlite.reading import values
from ndnlite.reading.settings import suggest
from ndnlite.reading.table import Column, Table
from ndnlite.reading.timestamps import AmbiguousDate, Clock, numeric_day
from ndnlite.reading.values import shown

REORDER_ROWS: Final = 50_000
MAX_PREFIXES: Final = 64
MAX_GROUPS: Final = 50_000
MAX_NAME_BYTES: Final = 2000

_COLUMNS: Final = (
    Column(
        "time",
        "timestamp datetime ts t requesttime unixtime epoch when seconds",
        units=values.DURATION_MS,
        unit="s",
    ),
    Column("router", "edge edgerouter node receiver pop site source client consumer"),
    Column("name", "contentname content object uri url path interest item objectid contentid"),
    Column("date", "day", required=False),
)
# For a file whose only column of times is headed "date".
_DATE_COLUMNS: Final = (Column("time", "date", units=values.DURATION_MS), *_COLUMNS[1:3])

_TYPED: Final = re.compile(r"(seg|off|v|t|seq|sha256digest|params-sha256|[0-9]+)=[^=&]*")

_Row = tuple[float, int, bytes, bytes, int]  # Time, edge, the name's parent and rest, and line.
_Period = Annotated[float, Meta(ge=0, le=stream.MAX_PERIOD_S)]


class TraceSettings(Struct, tag="trace", tag_field="kind"):
    file: str
    prefix: str | None = None
    warmup_s: _Period | None = None
    warmup_minutes: _Period | None = None
    unknown_routers: Literal["error", "skip", "spread"] = "error"
    date_order: Literal["auto", "dmy", "mdy"] = "auto"

    def __post_init__(self) -> None:
        if self.warmup_s is not None and self.warmup_minutes is not None:
            raise ValueError("give warmup_s or warmup_minutes, not both")
        if self.warmup_s is None:
            self.warmup_s, self.warmup_minutes = 60.0 * (self.warmup_minutes or 0), None


class Trace(stream.Stream):
    def __init__(self, settings: TraceSettings, base: Path, edges: Sequence[str]) -> None:
        self._settings = settings
        self._path = base / os.path.expanduser(settings.file)
        if not os.path.exists(self._path):
            self._path = base / settings.file.replace("\\", "/")
        if os.path.exists(self._path) and not self._path.is_file():
            raise InputError(f"{self._path}: a trace must be a regular file, as it is read again")
        self._edges = list(edges)
        self._prefix = b"" if settings.prefix is None else stream.parse_prefix(settings.prefix)
        self._date_order: str = "" if settings.date_order == "auto" else settings.date_order
        self.warmup_s = settings.warmup_s or 0.0
        try:
            self._survey()
        except AmbiguousDate:
            self._date_order = self._find_date_order()
            self._survey()
        self._fingerprint = self._stat()
        self._path = self._path.absolute()

    def blocks(self) -> Iterator[stream.Block]:
        if self._stat() != self._fingerprint:
            raise InputError(f"{self._path}: the file has changed since it was checked")
        for rows in self._sorted(Counter()):
            # Rounding to microseconds removes the noise that large Unix times leave.
            times = np.round(np.array([row[0] for row in rows]) - self._first_s, 6)
            yield times - self.warmup_s, [row[1] for row in rows], [r[2] + r[3] for r in rows]

    def group(self, name: bytes) -> str | None:
        parent = names.parent(name)
        if not name.startswith(self.prefixes) or not _is_segment(parent, name[len(parent) :]):
            return None
        return names.to_uri(parent)

    def group_order(self, group: str) -> int | None:
        return self._ranks.get(group)

    def _stat(self) -> tuple[int, int] | None:
        try:
            status = self._path.stat()
        except OSError:
            return None
        return status.st_size, status.st_mtime_ns

    def _survey(self) -> None:
        notes: Counter[str] = Counter()
        groups: Counter[bytes] = Counter()
        prefixes = {self._prefix} - {b""}
        count, last_s = 0, 0.0
        for rows in self._sorted(notes):
            if not count:
                self._first_s = rows[0][0]
            count, last_s = count + len(rows), rows[-1][0]
            examples = {row[2] or row[3]: row for row in rows}
            for start, requests in Counter(row[2] or row[3] for row in rows).items():
                _, _, parent, rest, line = examples[start]
                if parent in groups or len(groups) < MAX_GROUPS and _is_segment(parent, rest):
                    groups[parent] += requests
                if not self._prefix:
                    prefixes.add(start[: tlv.read(start, 0, len(start))[2]])
                if len(prefixes) > MAX_PREFIXES or prefixes & {names.LOCALHOST, names.LOCALHOP}:
                    raise InputError(
                        f"{self._path}: line {line}: names may begin in at most {MAX_PREFIXES} "
                        'ways, and not with /localhost or /localhop; set prefix = "/trace" to put '
                        "them all under one"
                    )
        if not count:
            raise InputError(f"{self._path}: there are no requests from the edge routers in it")
        span_s = float(np.round(last_s - self._first_s, 6))
        if span_s > stream.MAX_PERIOD_S:
            raise InputError(
                f"{self._path}: its times span more than {stream.MAX_PERIOD_S:,} s; "
                "if they are not seconds, head the column with their unit, as in time_ms"
            )
        if span_s < self.warmup_s:
            raise InputError(
                f"{self._path}: it lasts {span_s:g} s, "
                f"so a warm-up of {self.warmup_s:g} s leaves nothing to measure"
            )
        # A spreadsheet counts days from 1900; these are the years 2000 to 2049.
        if 36526 <= self._first_s < 54789 and 0 < span_s < 400 and not self._table().unit("time"):
            notes['times were read as seconds; if they are days, head them "time (days)"'] = 0
        self.prefixes = tuple(sorted(prefixes))
        self.measured_s = span_s - self.warmup_s + stream.MARGIN_S
        self.expected_requests = count
        self.warnings = tuple(
            f"{self._path}: {note}" + (f": {rows:,}" if rows else "")
            for note, rows in notes.items()
        )
        ranked = enumerate(groups.most_common(), 1)
        self._ranks = {names.to_uri(parent): rank for rank, (parent, _) in ranked}

    def _sorted(self, notes: Counter[str]) -> Iterator[list[_Row]]:
        """Rows in order of time, holding back enough of them to mend local disorder."""
        rows = self._rows(notes)
        held: list[_Row] = []
        done_s = -np.inf
        while fresh := list(islice(rows, REORDER_ROWS // 5)):
            held += fresh
            held.sort(key=itemgetter(0))
            if held[0][0] < done_s:
                raise InputError(
                    f"{self._path}: line {held[0][4]}: this row belongs more than "
                    f"{REORDER_ROWS:,} rows earlier; sort the file by time"
                )
            if ready := held[:-REORDER_ROWS]:
                del held[:-REORDER_ROWS]
                done_s = ready[-1][0]
                yield ready
        if held:
            yield held

    def _table(self) -> Table:
        try:
            return Table(self._path, _COLUMNS, headerless=_fits)
        except InputError as error:
            if "no column 'time'" not in str(error):
                raise
        return Table(self._path, _DATE_COLUMNS)

    def _rows(self, notes: Counter[str]) -> Iterator[_Row]:
        table = self._table()
        notes.update(dict.fromkeys(table.skipped, 0))
        seconds = Clock(table.unit("time"), table.decimal, self._date_order).seconds
        edges = {router: index for index, router in enumerate(self._edges)}
        other_edge = functools.lru_cache(maxsize=4096)(self._other_edge)
        split_name = _name_splitter(self._prefix)
        dated = table.has("date")
        latest_s = -np.inf
        for line, cells in table:
            try:
                time_s = seconds(_time_text(cells) if dated else cells[0])
                edge = edges.get(cells[1])
                if edge is None:
                    edge, note = other_edge(cells[1])
                    if note:
                        notes[note] += 1
                    if edge is None:
                        continue
                parent, rest = split_name(cells[2])
            except AmbiguousDate:
                raise
            except (ValueError, InputError) as error:
                raise table.error(line, error) from None
            if time_s < latest_s:
                notes["rows out of order, put in their place"] += 1
            else:
                latest_s = time_s
            yield time_s, edge, parent, rest, line

    def _other_edge(self, router: str) -> tuple[int | None, str]:
        """The edge for a name that is not exactly an edge's, and what to tell the user."""
        folded = unicodedata.normalize("NFC", router).casefold()
        alike = [index for index, edge in enumerate(self._edges) if edge.casefold() == folded]
        if len(alike) == 1:
            return alike[0], ""
        if self._settings.unknown_routers == "skip":
            return None, "rows skipped because their router is no edge"
        if self._settings.unknown_routers == "spread":
            edge = zlib.crc32(folded.encode()) % len(self._edges)
            return edge, "rows whose router is no edge, spread over the edges"
        raise ValueError(
            f"{shown(router)} is not one of the edge routers {shown(self._edges)}"
            f"{suggest(router, self._edges)}; list it in topology.edges, "
            'or set unknown_routers = "skip" or "spread"'
        )

    def _find_date_order(self) -> str:
        """Settle 01/02/2024 by another date in the file."""
        table = self._table()
        days: dict[tuple[int, int, int], tuple[int, str]] = {}
        for line, cells in table:
            text = _time_text(cells)
            if day := numeric_day(text):
                if max(day[:2]) > 12:
                    return "dmy" if day[0] > 12 else "mdy"
                if len(days) < 2:
                    days.setdefault(day, (line, text))
        if len(days) == 1:
            return "dmy"  # Within one day, both readings give the same intervals.
        line, text = max(days.values(), default=(1, ""))
        cause = (
            f'in {shown(text)}, the day could be first or second; set date_order = "dmy" or "mdy"'
        )
        raise table.error(line, cause)


def _time_text(cells: list[str]) -> str:
    """The time, after the date if that has a column of its own."""
    of_day = len(cells) > 3 and cells[3] and ":" in cells[0][:3]
    return f"{cells[3]} {cells[0]}" if of_day else cells[0]


def _fits(cells: list[str]) -> bool:
    try:
        Clock(decimal=".").seconds(cells[0])
    except ValueError as error:
        return isinstance(error, AmbiguousDate)
    return True


def _is_segment(parent: bytes, last: bytes) -> bool:
    """True of /film/seg=3 and /site/film/chunk_3, but not of /objects/object_3."""
    if not parent or not last or names.segment_index(last) < 0:
        return False
    return last[0] == tlv.SEGMENT or bool(names.parent(parent))


def _parse_name(uri: str) -> bytes:
    """An NDN URI, or a web log's URL: its host is a component, and a stray = or % is a letter."""
    uri = re.sub(r"(?i)^https?://", "/", uri)
    uri = re.sub(r"%(?![0-9a-fA-F]{2})", "%25", uri)
    if "=" in uri:
        parts = uri.split("/")
        uri = "/".join(p if _TYPED.fullmatch(p) else p.replace("=", "%3D") for p in parts)
    return names.from_uri(uri)


def _name_splitter(prefix: bytes) -> Callable[[str], tuple[bytes, bytes]]:
    """Parses a URI into a name's parent and last component. Both recur, so both are cached."""
    parse = functools.lru_cache(maxsize=2**15)(_parse_name)

    def split(uri: str) -> tuple[bytes, bytes]:
        head, slash, tail = uri.rpartition("/")
        if slash and tail and not head.endswith("/") and len(uri) < 200:
            parent, last = parse(head), parse("/" + tail)
        else:
            name = _parse_name(uri)
            parent = names.parent(name)
            last = name[len(parent) :]
            if not 0 < len(name) <= MAX_NAME_BYTES:
                raise ValueError(f"a name needs a component, and at most {MAX_NAME_BYTES} bytes")
        if prefix and not (parent + last).startswith(prefix):
            parent = prefix + parent
        return parent, last

    return split
