"""Latency matrices: one row for each site, with or without names, and zeros on the diagonal."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product
from pathlib import Path
from typing import Final

import numpy as np

from ndnlite.errors import InputError
from ndnlite.labels.distances import MAX_SITES, Distances, Floats
from ndnlite.reading import values
from ndnlite.reading.table import split_cells
from ndnlite.reading.text import read_lines

MAX_MATRIX_BYTES: Final = 2**29
MAX_LATENCY_MS: Final = 10**6

_SAMPLE_LINES: Final = 30
_MAX_TITLE_LINES: Final = 6
_MISSING: Final = frozenset({"", "-", "-1", "na", "n/a", "#n/a", "nan", "null"})
_NUMERIC: Final = re.compile(r"[+\u2212-]?[.,]?[0-9][0-9.,eE+\s'’-]*([^\W\d_]{1,2}|[mu]sec)?")
_ZERO: Final = re.compile(r"[+-]?0+([.,]0*)?([eE][+-]?0+)?\s*[^\W\d_]*")
_STATED_UNIT: Final = re.compile(r"(?i)(?:[(\[_]|\bin )(ns|us|µs|μs|ms|s|\w*seconds)\b")


@dataclass(frozen=True)
class Layout:
    separator: str
    first_line: int
    named: bool  # Whether each row starts with its site's name.
    above: list[tuple[int, str]]  # Titles, and perhaps a header.
    decimal: str


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(read_lines(path, MAX_MATRIX_BYTES), 1):
        if line.strip(' \t;,"\u00a0') and not re.match(r"\s*#(?!N/A)", line):
            yield number, line


def _is_value(cell: str) -> bool:
    return cell.lower() in _MISSING or bool(_NUMERIC.fullmatch(cell))


def _likeness(body: list[list[str]]) -> int:
    """How much these rows look like the start of a square with an empty diagonal; 0 if not."""
    width = max(map(len, body))
    size = min(width, len(body))
    # In a list of links, the rows soon outnumber the cells.
    if size < 3 or not min(width / 2, 10) <= len(body) <= width:
        return 0
    diagonal = [row[place] if place < len(row) else "" for place, row in enumerate(body[:size])]
    zeros = sum(bool(_ZERO.fullmatch(cell)) for cell in diagonal)
    blanks = sum(cell.lower() in _MISSING for cell in diagonal)
    top = body[0]
    if not top:
        return 0  # A title.
    columns = top if top[0] else top[1:]
    counting = columns in ([str(first + n) for n in range(len(columns))] for first in (0, 1))
    if counting and len(columns) > 2 and (len(columns) < width or blanks > zeros):
        return 0  # A header that numbers the sites.
    # A few faults are let through, for the reader to name.
    faults = size - max(zeros, blanks)
    wordy = sum(not all(map(_is_value, row[:50])) for row in body)
    if faults > (size > 3) or wordy > len(body) / 2 or sum(map(len, body)) < size * (size - 1) / 2:
        return 0
    return max(0, 3 * max(2 * zeros, blanks) - 4 * faults - wordy)


def find_layout(path: Path) -> Layout | None:
    """How the matrix is laid out, or None if the file holds none. Its diagonal gives it away."""
    try:
        sample = list(islice(_lines(path), _SAMPLE_LINES))
    except InputError:
        return None  # A topology may be one long line; its reader names any other fault.
    best, layout = 0, None
    for separator, skip in product("\t;, ", (0, 1)):
        rows = [split_cells(line, separator)[skip:] for _, line in sample]
        for start in range(min(len(rows), _MAX_TITLE_LINES)):
            if (likeness := _likeness(rows[start:])) > best:
                cells = (cell for row in rows[start:] for cell in row[:200])
                marks = set(map(values.decimal_mark, cells)) - {""}
                decimal = marks.pop() if len(marks) == 1 else ""
                layout = Layout(separator, sample[start][0], bool(skip), sample[:start], decimal)
                best = likeness
    return layout


def _row(cells: list[str], unit: str, decimal: str) -> Floats:
    """In milliseconds, with NaN for what was not measured."""
    if decimal != ",":
        try:
            plain = np.array(cells, np.float64)
        except ValueError:
            pass
        else:
            return np.where(plain == -1, np.nan, plain * values.DURATION_MS[unit])
    return np.array(
        [
            np.nan
            if cell.lower() in _MISSING
            else values.quantity(cell, values.DURATION_MS, unit, "ms", decimal)
            for cell in cells
        ]
    )


def read_matrix(path: Path, layout: Layout, unit: str = "", round_trip: bool = False) -> Distances:
    """Entries are in `unit`, else in one that a heading states, else in milliseconds.

    An entry that is missing takes the value of the opposite direction.
    """
    stated = _STATED_UNIT.search(" ".join(line[:200] for _, line in layout.above))
    unit = unit or (stated[1].lower() if stated else "")
    unit = unit if unit in values.DURATION_MS else "ms"
    numbers, names = [], []
    rows: list[Floats] = []
    for number, line in _lines(path):
        if number < layout.first_line:
            continue
        if line.count('"') % 2:
            raise InputError(f"{path}: line {number}: a quote is not closed")
        cells = split_cells(line, layout.separator)
        if max(len(rows), len(cells) - 1) >= MAX_SITES + layout.named:
            raise InputError(f"{path}: line {number}: more than {MAX_SITES:,} sites")
        numbers.append(number)
        names.append(cells.pop(0) if layout.named and cells else "")
        try:
            rows.append(_row(cells, unit, layout.decimal))
        except ValueError as error:
            raise InputError(f"{path}: line {number}: {error}") from None
    names = _names(path, layout, names)
    ms = np.full((len(rows), len(rows)), np.nan)
    for place, row in enumerate(rows):
        if len(row) > len(rows):
            cause = f"{len(row)} entries, but the matrix has {len(rows)} rows"
            raise InputError(f"{path}: line {numbers[place]}: {cause}")
        if layout.separator == " " and len(row) not in (len(rows), place + 1):
            cause = f"{len(row)} entries where {len(rows)} belong; write - for a missing one"
            raise InputError(f"{path}: line {numbers[place]}: {cause}")
        ms[place, : len(row)] = row
    np.fill_diagonal(ms, np.where(np.isnan(ms.diagonal()), 0, ms.diagonal()))
    for wrong, cause in (
        ((ms < 0) | (ms > MAX_LATENCY_MS), f"is not from 0 to {MAX_LATENCY_MS:,} ms"),
        (np.diag(ms.diagonal() != 0), "is not 0"),
        (np.isnan(ms) & np.isnan(ms.T), "is missing in both directions"),
    ):
        if wrong.any():
            i, j = divmod(int(wrong.argmax()), len(ms))
            pair = f"from {values.shown(names[i])} to {values.shown(names[j])}"
            raise InputError(f"{path}: line {numbers[i]}: the latency {pair} {cause}")
    return Distances(names, np.where(np.isnan(ms), ms.T, ms) * (500 if round_trip else 1000))


def _names(path: Path, layout: Layout, of_rows: list[str]) -> list[str]:
    """From the rows, or else from the header, or else numbers from 0."""
    count = len(of_rows)
    number, line = layout.above[-1] if layout.above else (0, "")
    header = [unicodedata.normalize("NFC", cell) for cell in split_cells(line, layout.separator)]
    header = header[-count:] if 0 <= len(header) - count <= layout.named else []
    names = [unicodedata.normalize("NFC", name) for name in of_rows] if layout.named else header
    rows, columns = ([name.casefold() for name in side] for side in (names, header))
    if rows != columns and len(set(rows) & set(columns)) * 2 >= count:
        raise InputError(f"{path}: line {number}: the columns must name the rows, in their order")
    for name, times in Counter(names).items():
        if not name or times > 1:
            cause = f"two sites are called {values.shown(name)}" if name else "a site has no name"
            raise InputError(f"{path}: {cause}")
    return names or [str(place) for place in range(count)]
