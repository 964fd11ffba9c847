"""From a section's rows to records of requests, a batch and a column at a time."""

import math
import re
from collections import Counter
from typing import Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs import naming
from ndnlite.lab.inputs.logs.columns import cells
from ndnlite.lab.inputs.logs.columns.cells import EMPTY
from ndnlite.lab.inputs.logs.columns.lifetimes import NO_VERDICT, UNKNOWN_WORD, Lifetimes
from ndnlite.lab.inputs.logs.columns.places import NOWHERE, Places
from ndnlite.lab.inputs.logs.columns.times import Times
from ndnlite.lab.inputs.logs.log import REQUEST
from ndnlite.lab.inputs.logs.memo import Memo
from ndnlite.lab.inputs.logs.source import VERB, Batch, Columns, Reading
from ndnlite.lab.inputs.logs.storage.objects import UNKNOWN_SIZE
from ndnlite.lab.inputs.logs.storage.spool import Records
from ndnlite.reading import values

MAX_SIZE_BYTES: Final = 10**15

_CACHEABLE: Final = (*cells.WHOLE, cells.PARTIAL, cells.NOT_MODIFIED, cells.NO_STATUS)
_NOT_A_SIZE: Final = -2
_THOUSANDS: Final = re.compile(r"[1-9][0-9]{0,2}([.,][0-9]{3})+")  # Bytes have no fractions.
_ROUNDED: Final = re.compile(r"[1-9](?:[.,][0-9]{1,5})?E\+(?:09|[1-9][0-9])")
_NAME: Final = pl.col("name")

_Integers = NDArray[np.int64]
_Flags = NDArray[np.bool_]


class Parser:
    """Turns the cells of a log's rows into requests, and counts the rows that it skips."""

    def __init__(self, reading: Reading, places: Places, date_order: str) -> None:
        self.skipped: Counter[str] = Counter()
        self.taken = 0
        self.clocks: dict[tuple[str | None, ...], Times] = {}
        self._reading = reading
        self._places = places
        self._date_order = date_order
        self._is_read = Memo.of_each(cells.is_read, np.bool_)
        self._status = Memo.of_each(cells.status_code, np.int64)
        self._sizes: dict[str, Memo] = {}
        self._lifetimes: dict[tuple[str, str], Lifetimes] = {}

    def records(self, batch: Batch) -> tuple[Records, pl.Series]:
        """The requests, still without names, and the URL of each."""
        rows, columns = batch.rows(), batch.columns
        rows = _with_requests_split(rows) if columns.request_lines else rows
        self._question_digits(rows)
        seconds = self._seconds(batch, rows)
        statuses = np.full(len(rows), cells.NO_STATUS)
        if "status" in rows.columns:
            statuses = self._status(rows["status"])
        keep = self._cacheable(rows, statuses, ~np.isnan(seconds))
        for role in ("name", *(() if "client" in rows.columns else ("router",))):
            if role in rows.columns and (missing := keep & (rows[role] == "").to_numpy()).any():
                batch.broken(rows["line"].filter(missing), f"there is no {role}")
                keep &= ~missing
        if not keep.all():
            rows, seconds, statuses = rows.filter(keep), seconds[keep], statuses[keep]
        records = np.zeros(len(rows), REQUEST)
        records["time"] = seconds if "time" in rows.columns else self.taken + np.arange(len(rows))
        urls = self._with_parts(records, columns, rows, statuses)
        records["place"] = self._row_places(batch, rows)
        timed = "duration" in rows.columns
        records["duration"] = _durations(batch, rows) if timed else math.nan
        kind = columns.units.get("ttl", "s"), columns.headings.get("verdict", "")
        if kind not in self._lifetimes:
            self._lifetimes[kind] = Lifetimes(*kind)
        verdicts, records["lifetime"] = self._lifetimes[kind].read(rows, seconds)
        records["verdict"] = np.maximum(verdicts, NO_VERDICT)
        if unknown := int((verdicts == UNKNOWN_WORD).sum()):
            wording = "rows whose verdict is neither a hit nor a miss, and not in its hit ratio"
            self._reading.note("unknown-verdict", wording, unknown)
        self.taken += len(records)
        return records, urls

    def _question_digits(self, rows: pl.DataFrame) -> None:
        for role in (role for role in ("time", "name") if role in rows.columns):
            if any(map(_ROUNDED.fullmatch, rows[role].head(20).to_list())):
                self._reading.note(
                    "rounded-digits",
                    "{role}s are written like 1.23457E+12, so a spreadsheet has dropped their "
                    "last digits and different ones are now equal; use the original log",
                    role=role,
                )

    def _seconds(self, batch: Batch, rows: pl.DataFrame) -> NDArray[np.float64]:
        if "time" not in rows.columns:
            return np.zeros(len(rows))
        columns = batch.columns
        kind = columns.headings["time"], columns.headings.get("date"), columns.units.get("time")
        if kind not in self.clocks:
            self.clocks[kind] = Times(batch, self._date_order, rows)
        seconds = self.clocks[kind].seconds(rows)
        if np.isnan(seconds).any():
            faulty = rows.filter(np.isnan(seconds))
            batch.broken(faulty["line"], self.clocks[kind].fault(faulty))
        return seconds

    def _cacheable(self, rows: pl.DataFrame, statuses: _Integers, keep: _Flags) -> _Flags:
        tests = {"status": np.isin(statuses, _CACHEABLE)}
        if "method" in rows.columns:
            tests = {"method": self._is_read(rows["method"])} | tests
        for reason, passed in tests.items():
            self.skipped[reason] += int((keep & ~passed).sum())
            keep = keep & passed
        return keep

    def _row_sizes(self, columns: Columns, rows: pl.DataFrame, role: str) -> _Integers:
        if role not in rows.columns:
            return np.full(len(rows), UNKNOWN_SIZE)
        texts, unit = rows[role], columns.units.get(role, "b")
        sizes = texts.cast(pl.Int64, strict=False).fill_null(-1).to_numpy(writable=True)
        odd = (sizes < 0) | (sizes > MAX_SIZE_BYTES) | (unit != "b")
        if odd.any():
            if unit not in self._sizes:
                decimal = values.decimal_mark(texts.filter(odd).head(1000).to_list())
                self._sizes[unit] = Memo.of_each(lambda text: _size(text, unit, decimal), np.int64)
            sizes[odd] = self._sizes[unit](texts.filter(odd))
        if faulty := int((sizes == _NOT_A_SIZE).sum()):
            self._reading.note(
                "bad-size", "rows whose size is no number of bytes, taken without one", faulty
            )
        return np.where(sizes == _NOT_A_SIZE, UNKNOWN_SIZE, sizes)

    def _with_parts(
        self, records: Records, columns: Columns, rows: pl.DataFrame, statuses: _Integers
    ) -> pl.Series:
        """Give the records their sizes, and return their URLs, in which each range is an object
        of its own. An answer of 200 is whole, whatever was asked."""
        sent = self._row_sizes(columns, rows, "size")
        whole = sent if columns.whole_sizes else self._row_sizes(columns, rows, "object_size")
        sizes = np.where(whole >= 0, whole, sent)
        sizes[statuses == cells.NOT_MODIFIED] = UNKNOWN_SIZE
        ranges, urls = _ranges(rows), _urls(rows)
        partial = statuses == cells.PARTIAL
        if (ranged := ranges.str.len_bytes().to_numpy() > 0).any():
            partial |= ranged & ~np.isin(statuses, cells.WHOLE)
        at = np.flatnonzero(partial)
        if len(at):
            sized = "size" in rows.columns
            found = zip(ranges.gather(at).to_list(), statuses[at].tolist(), strict=True)
            numbers = zip(sizes[at].tolist(), sent[at].tolist(), whole[at].tolist(), strict=True)
            parts = [_part(*row, *own, sized) for row, own in zip(found, numbers, strict=True)]
            marks = pl.Series([mark for mark, _ in parts], dtype=pl.String)
            sizes[at], records["ranged"][at] = [size for _, size in parts], (marks != "").to_numpy()
            urls = _patched(urls, partial, urls.gather(at) + marks)
            if blind := int(marks.str.starts_with(naming.PART_MARK + "length_").sum()):
                self._reading.note(
                    "no-range",
                    "rows with status 206 and no range, whose parts are told apart by their "
                    "length alone, which overstates hits; log the Range header",
                    blind,
                )
        records["size"] = sizes
        return urls

    def _row_places(self, batch: Batch, rows: pl.DataFrame) -> _Integers:
        known, columns = self._places, batch.columns
        places = np.full(len(rows), NOWHERE)
        if "router" in rows.columns:
            sites = rows["router"]
            sites = sites.str.extract(columns.site_pattern) if columns.site_pattern else sites
            places = known.of_routers(sites, columns.routers_may_be_clients)
            if len(known.routers) > len(known.first_seen):
                found, first = np.unique(places, return_index=True)
                fresh = rows["line"].gather(first[found >= len(known.first_seen)]).to_list()
                known.first_seen += map(batch.where, fresh)
        for role in ("forwarded", "client"):
            if role in rows.columns and (unplaced := places == NOWHERE).any():
                places[unplaced] = known.of_clients(rows[role].filter(unplaced))
        return places


def _patched(texts: pl.Series, where: _Flags, new: pl.Series) -> pl.Series:
    """With the `new` texts in the places that are flagged."""
    picks = np.where(where, len(texts) + np.cumsum(where) - 1, np.arange(len(texts)))
    return pl.concat([texts, new.alias(texts.name)]).gather(picks)


def _with_requests_split(rows: pl.DataFrame) -> pl.DataFrame:
    """`GET /a HTTP/1.1` gives the method and the name."""
    if VERB in rows.columns:
        methods, urls, odd = rows[VERB], rows["name"], rows[VERB].is_null().to_numpy()
    else:
        methods, urls, versions = rows["name"].str.splitn(" ", 3).struct.unnest()
        odd = ~versions.str.contains(r"^HTTP/[^ ]*$").fill_null(False).to_numpy()
    if odd.any():
        found = zip(*map(cells.split_request, rows["name"].filter(odd).to_list()), strict=True)
        methods, urls = (
            _patched(texts, odd, pl.Series(new, dtype=pl.String))
            for texts, new in zip((methods, urls), found, strict=True)
        )
    return rows.with_columns(method=methods, name=urls)


def _ranges(rows: pl.DataFrame) -> pl.Series:
    if "range_start" in rows.columns and "range_end" in rows.columns:
        first, last = pl.col("range_start"), pl.col("range_end")
        both = first + "-" + last.str.replace("^-.*", "")
        found = pl.when(first.str.contains("^[^-]")).then(both).otherwise(pl.lit(""))
        return rows.select(found).to_series()
    return rows["range"] if "range" in rows.columns else pl.repeat("", len(rows), eager=True)


def _part(text: str, status: int, size: int, sent: int, whole: int, sized: bool) -> tuple[str, int]:
    """What follows the URL of a row with this range, and the size of that part."""
    span = cells.byte_range(text)
    if span is None:
        blind = status == cells.PARTIAL
        return (f"{naming.PART_MARK}length_{max(sent, 0)}", sent) if blind else ("", size)
    first, last = span
    if first == 0 and (last < 0 or 0 < whole <= last + 1):
        return "", size
    if last < 0:
        size = max(whole - first, 0) if whole >= 0 else size
    elif sized:
        length = last if first < 0 else last + 1 - first
        length = min(length, whole - first) if 0 <= first < whole else length
        size = size if 0 <= size <= length else min(length, MAX_SIZE_BYTES)
    return naming.PART_MARK + naming.part_text(first, last), size


def _durations(batch: Batch, rows: pl.DataFrame) -> list[float]:
    found, unit = [math.nan] * len(rows), batch.columns.units.get("duration", "s")
    for at, (line, text) in enumerate(rows.select("line", "duration").iter_rows()):
        if text not in EMPTY:
            try:
                found[at] = values.quantity(text, values.DURATION_MS, unit, "s")
            except ValueError as error:
                raise InputError(f"{batch.where(line)}: duration: {error}") from None
            if not 0 < found[at] <= 86_400:
                cause = "a duration must be above 0 and at most a day"
                raise InputError(f"{batch.where(line)}: {cause}")
    return found


def _size(text: str, unit: str, decimal: str) -> int:
    if text in (*EMPTY, "-1", "-1.0"):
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


def _urls(rows: pl.DataFrame) -> pl.Series:
    """Each name with its host and its query, where those have columns of their own."""
    if VERB not in rows.columns:  # Those are cut from lines, and so hold no line end.
        rows = rows.with_columns(_NAME.str.replace_all(naming.PART_MARK, "%0A", literal=True))
    if "query" in rows.columns:
        query = pl.col("query")
        plain = query.is_in(EMPTY) | _NAME.str.contains("?", literal=True)
        whole = _NAME + "?" + query.str.strip_prefix("?")
        rows = rows.with_columns(name=pl.when(plain).then(_NAME).otherwise(whole))
    if "host" in rows.columns and rows["host"].str.len_bytes().max():
        host = pl.col("host")
        plain = host.is_in(EMPTY) | _NAME.str.contains(r"^(?:[^/].{0,4})?://")
        scheme = (
            pl.when(host.str.contains("://", literal=True))
            .then(pl.lit(""))
            .otherwise(pl.lit("http://"))
        )
        whole = scheme + host + "/" + _NAME.str.strip_prefix("/")
        rows = rows.with_columns(name=pl.when(plain).then(_NAME).otherwise(whole))
    return rows["name"]
