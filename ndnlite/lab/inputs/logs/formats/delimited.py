"""Rows of cells between separators, for tables with a header and without."""

import csv
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Final

import polars as pl

from ndnlite.lab.inputs.logs.formats import matching
from ndnlite.lab.inputs.logs.source import LINE, TEXT, Columns, Section, Source
from ndnlite.reading import table
from ndnlite.reading.table import SPACES, is_comment, split_cells

SEPARATORS: Final = (*table.SEPARATORS[:-1], "::", SPACES)
_MAX_CELL_LINES: Final = 100

Row = tuple[int, list[str]]  # A line's number, and its cells.


def cells_of(line: str, separator: str) -> list[str]:
    if len(separator) > 1:
        return [cell.strip() for cell in line.split(separator)]
    try:
        return split_cells(line, separator)
    except csv.Error:
        return []


def frame_of(rows: list[Row], places: Sequence[int]) -> pl.DataFrame:
    schema = {"line": pl.Int64} | {f"c{place}": pl.String for place in places}
    picked = [(line, *(cells[place] for place in places)) for line, cells in rows]
    return pl.DataFrame(picked, schema, orient="row")


class Delimited:
    """A file's rows from line `start` on, each with `width` cells. Joined logs repeat the header.

    A pattern cuts the usual rows, a block at a time. The others go through `csv`, one by one.
    """

    def __init__(
        self, source: Source, start: int, separator: str, width: int, header: list[str]
    ) -> None:
        self._source, self._separator, self._width, self._header = source, separator, width, header
        self._blocks = source.blocks(start)

    def section(self, name: str, columns: Columns) -> Section:
        frames = self.frames(sorted(set(columns.places.values())))
        return Section(name, columns, frames, [pl.col(f"c{at}") for at in range(self._width)])

    def frames(self, places: list[int]) -> Iterator[pl.DataFrame]:
        """Frames in which the column `cN` is the Nth of a row, from 0."""
        groups, pattern = [f"c{place}" for place in places], self._pattern()
        # A comment, the header, a formula that a spreadsheet has guarded, or a remark at the end.
        first = matching.literal(self._header[0]) if self._header else "#"
        second = matching.literal(self._header[1]) if self._header[1:] else ""
        unusual = rf"^\s*#|^[\s\"]*{first}[\s\",;|:]*{second}|'[-=+@]|\s#(?:\s|$)"
        block = next(self._blocks, None)
        taken_until = 0  # The lines up to here have been parts of a quoted cell.
        while block is not None:
            following = next(self._blocks, None)
            odd = block["text"].str.contains(unusual)
            rows, rest = matching.split(block.filter(~odd), [pattern], groups)
            if rows["text"].str.contains('"', literal=True).any():
                cells = (pl.col(group).str.strip_chars() for group in groups)
                rows = rows.with_columns(matching.unquoted(cell, '""') for cell in cells)
            slow, continued = [], set()
            rows = rows.filter(LINE.gt(taken_until))
            for number, line in matching.joined([rest, block.filter(odd)]).rows():
                if number > taken_until:
                    taken: list[int] = []
                    below = _below(number, block, following, taken)
                    if cells_found := self._cells(number, line, below, taken):
                        slow.append((number, cells_found))
                    continued.update(taken)
                    taken_until = max([taken_until, *taken])
            rows = rows.filter(~LINE.is_in(list(continued))) if continued else rows
            yield matching.joined([rows, frame_of(slow, places)])
            block = following

    def _pattern(self) -> str:
        between = matching.literal(self._separator)
        if self._separator == SPACES:
            start, cell, between, end = "[ \t]*", r'(?:"[^"]*")+|[^\s"]+', "[ \t]+", "[ \t]*$"
        elif len(self._separator) > 1:
            start, cell, end = "", r'[^:"]*', "$"
        else:
            start, end = "", "$"
            cell = rf' *(?:(?:"[^"]*")+ *|[^" {between}][^{between}]*)?'
        return start + between.join(f"(?P<c{at}>{cell})" for at in range(self._width)) + end

    def _cells(self, number: int, line: str, below: Iterator[str], taken: list[int]) -> list[str]:
        """None if the line is no row. A quoted cell can run on, into lines that go to `taken`."""
        source, separator, width = self._source, self._separator, self._width
        between = None if separator == SPACES else separator
        if is_comment(line):
            return []
        if number == source.unended and len(line.split(between)) < width:
            source.broken([number], "it is cut short")
            return []
        if '"' in line and len(separator) == 1:
            try:
                cells = split_cells(line, separator, below)
            except csv.Error:
                cells = []
            if taken and len(cells) != width or not cells:
                taken.clear()
                source.broken([number], "a quote is not closed")
                return []
        else:
            cells = cells_of(line, separator)
        if len(cells) > width:
            advice = "quote a cell that holds the separator"
            source.broken([number], f"{len(cells)} cells where {width} belong; {advice}")
            return []
        return cells + [""] * (width - len(cells)) if any(cells) and cells != self._header else []


def _below(
    number: int, block: pl.DataFrame, following: pl.DataFrame | None, taken: list[int]
) -> Iterator[str]:
    """The lines after this one, for as long as a quoted cell may be."""
    start = int(block["line"].search_sorted(number)) + 1
    frames = [block.slice(start, _MAX_CELL_LINES), *([] if following is None else [following])]
    for line, text in chain.from_iterable(
        frame.head(_MAX_CELL_LINES).select(LINE, TEXT).iter_rows() for frame in frames
    ):
        if len(taken) == _MAX_CELL_LINES:
            break
        taken.append(line)
        yield text
    raise csv.Error
