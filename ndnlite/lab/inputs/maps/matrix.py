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

from ndnlite.errors import InputError, line_error
from ndnlite.lab.inputs.maps.draft import Draft, Measures, plain_names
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
_ROUND_TRIP: Final = re.compile(r"(?i)(?<![a-z])(rtts?|round[ _-]?trip|ping)(?![a-z])")
_STATED_UNIT: Final = re.compile(r"(?i)(?:[(\[_]|\bin )(ns|us|µs|μs|ms|s|\w*seconds)\b")


@dataclass(frozen=True)
class Layout:
    """Where a file's matrix begins, and how its rows are written."""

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


def _is_mirrored(header: list[str], body: list[list[str]]) -> bool:
    """Whether the header names the rows, which makes a matrix whatever its diagonal holds."""
    names = [row[0].casefold() for row in body if row]
    columns = [cell.casefold() for cell in header]
    named = len(set(names) & set(columns)) * 2 > len(names)
    named = named and not _is_value(header[-1])  # That is a link, as in `a b 5`.
    named = named and all(len(row) > 2 for row in body[1:])
    whole = len(names) >= min(len(header) - 2, _SAMPLE_LINES - _MAX_TITLE_LINES)
    return (
        len(names) > 1
        and named
        and whole
        and all(all(map(_is_value, r[1:-1][:50] or r[1:])) for r in body)
    )


def find_layout(path: Path) -> Layout | None:
    """How the matrix is laid out, or None if the file holds none. Its diagonal gives it away."""
    try:
        sample = list(islice(_lines(path), _SAMPLE_LINES))
    except InputError:
        return None  # A topology may be one long line; its reader names any other fault.
    best, layout = 0, None
    for separator, skip in product("\t;, ", (0, 1)):
        whole = [split_cells(line, separator) for _, line in sample]
        rows = [cells[skip:] for cells in whole]
        for start in range(min(len(rows), _MAX_TITLE_LINES)):
            likeness = _likeness(rows[start:])
            if skip and start and not likeness:
                likeness = _is_mirrored(whole[start - 1], whole[start:])
            if likeness > best:
                decimal = values.decimal_mark(cell for row in rows[start:] for cell in row[:200])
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


def _entries(path: Path, layout: Layout, unit: str) -> tuple[list[str], list[int], Floats]:
    """The sites, their lines and the milliseconds between them.

    Entries are in `unit`, else in one that a heading states, else in milliseconds.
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
            raise line_error(path, number, "a quote is not closed")
        cells = split_cells(line, layout.separator)
        if max(len(rows), len(cells) - 1) >= MAX_SITES + layout.named:
            raise line_error(path, number, f"more than {MAX_SITES:,} sites")
        numbers.append(number)
        names.append(cells.pop(0) if layout.named and cells else "")
        try:
            rows.append(_row(cells, unit, layout.decimal))
        except ValueError as error:
            raise line_error(path, number, error) from None
    names = _names(path, layout, names)
    ms = np.full((len(rows), len(rows)), np.nan)
    for place, row in enumerate(rows):
        if len(row) > len(rows):
            cause = f"{len(row)} entries, but the matrix has {len(rows)} rows"
            raise line_error(path, numbers[place], cause)
        if layout.separator == " " and len(row) not in (len(rows), place + 1):
            cause = f"{len(row)} entries where {len(rows)} belong; write - for a missing one"
            raise line_error(path, numbers[place], cause)
        ms[place, : len(row)] = row
    return names, numbers, ms


def read_links(path: Path, layout: Layout, draft: Draft) -> None:
    """A link for each two sites with an entry above 0, of the mean of both directions."""
    names, numbers, ms = _entries(path, layout, "")
    if (ms < 0).any():
        raise draft.error(numbers[(ms < 0).any(axis=1).argmax()], "a latency is below 0")
    if np.nan_to_num(ms.diagonal()).any():
        draft.note("diagonal", "the diagonal was ignored")
    ms[(ms == 0) | np.isinf(ms)] = np.nan
    np.fill_diagonal(ms, np.nan)
    adjacency = bool((np.isnan(ms) | (ms == 1)).all())
    if _ROUND_TRIP.search(" ".join(line[:200] for _, line in layout.above)):
        draft.columns["rtt"] = "every entry, halved"
        ms /= 2
    elif _ROUND_TRIP.search(path.name):
        draft.note("one-way", "read as one-way delays; put 'rtt' in a title line to halve them")
    ms = np.where(np.isnan(ms), ms.T, ms)
    above = np.triu(np.ones(ms.shape, bool), 1)
    linked = above & ~np.isnan(ms)
    draft.check_size(len(names), int(linked.sum()))
    uneven = linked & (ms != ms.T)
    for code, what, pairs in (
        ("no-entry", "sites without an entry above 0 got no link", above & ~linked),
        ("asymmetric", "where the two directions differ, a link got their mean", uneven),
    ):
        if pairs.any() and not adjacency:
            i, j = divmod(int(pairs.argmax()), len(ms))
            first = values.shown(f"{names[i]} - {names[j]}")
            draft.note(
                code, what + ": {pairs:,} pairs, such as {first}", pairs=pairs.sum(), first=first
            )
    for name in names:
        draft.add_node(name)
    for i, j in np.argwhere(linked).tolist():
        delay_ms = None if adjacency else round(float(ms[i, j] + ms[j, i]) / 2, 9)
        draft.add_link(numbers[i], names[i], names[j], Measures(delay_ms))


def read_matrix(path: Path, layout: Layout, unit: str = "", round_trip: bool = False) -> Distances:
    """An entry that is missing takes the value of the opposite direction."""
    names, numbers, ms = _entries(path, layout, unit)
    np.fill_diagonal(ms, np.where(np.isnan(ms.diagonal()), 0, ms.diagonal()))
    for wrong, cause in (
        ((ms < 0) | (ms > MAX_LATENCY_MS), f"is not from 0 to {MAX_LATENCY_MS:,} ms"),
        (np.diag(ms.diagonal() != 0), "is not 0"),
        (np.isnan(ms) & np.isnan(ms.T), "is missing in both directions"),
    ):
        if wrong.any():
            i, j = divmod(int(wrong.argmax()), len(ms))
            pair = f"from {values.shown(names[i])} to {values.shown(names[j])}"
            raise line_error(path, numbers[i], f"the latency {pair} {cause}")
    return Distances(names, np.where(np.isnan(ms), ms.T, ms) * (500 if round_trip else 1000))


def _names(path: Path, layout: Layout, of_rows: list[str]) -> list[str]:
    """From the rows, or else from the header, or else numbers from 0."""
    count = len(of_rows)
    number, line = layout.above[-1] if layout.above else (0, "")
    header = [unicodedata.normalize("NFC", cell) for cell in split_cells(line, layout.separator)]
    header = header[-count:] if 0 <= len(header) - count <= layout.named else []
    names = [unicodedata.normalize("NFC", name) for name in of_rows] if layout.named else header
    plain = plain_names(names + header)
    names, header = ([plain[name] for name in side] for side in (names, header))
    rows, columns = ([name.casefold() for name in side] for side in (names, header))
    if rows != columns and len(set(rows) & set(columns)) * 2 >= count:
        raise line_error(path, number, "the columns must name the rows, in their order")
    for name, times in Counter(names).items():
        if not name or times > 1:
            cause = f"two sites are called {values.shown(name)}" if name else "a site has no name"
            raise InputError(f"{path}: {cause}")
    return names or [str(place) for place in range(count)]
