"""Rows of cells between separators, for tables with a header and without."""

import csv
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Final

from ndnlite.lab.inputs.logs.source import Line, Row, Source
from ndnlite.reading import table
from ndnlite.reading.table import SPACES, is_comment, is_filler, split_cells

SEPARATORS: Final = (*table.SEPARATORS[:-1], "::", SPACES)
_MAX_CELL_LINES: Final = 100


def cells_of(line: str, separator: str) -> list[str]:
    if len(separator) > 1:
        return [cell.strip() for cell in line.split(separator)]
    try:
        return split_cells(line, separator)
    except csv.Error:
        return []


def rows(
    source: Source, start: int, separator: str, width: int, header: list[str]
) -> Iterator[Row]:
    """From line `start` on, each with `width` cells. Joined logs may repeat the header."""
    again: deque[Line] = deque()
    lines = _with_returns(source.lines(start), again)
    between = None if separator == SPACES else separator
    unusual = {"", *header[:1]}
    for number, line in lines:
        cells = line.split(between)
        marked = '"' in line or "#" in line or "'" in line
        if len(cells) == width and not marked and cells[0].strip() not in unusual:
            yield number, cells
            continue
        if is_comment(line) or is_filler(line):
            continue
        if number == source.unended and len(cells) < width:
            source.broken(number, "it is cut short")
            continue
        if '"' in line and len(separator) == 1:
            taken: list[Line] = []
            quoted = _quoted(line, separator, lines, taken)
            if quoted is None or taken and len(quoted) != width:
                again.extendleft(reversed(taken))
                source.broken(number, "a quote is not closed")
                continue
            cells = quoted
        else:
            cells = cells_of(line, separator)
        if len(cells) > width:
            cause = (
                f"{len(cells)} cells where {width} belong; quote a cell that holds the separator"
            )
            source.broken(number, cause)
        elif any(cells) and cells != header:
            yield number, cells + [""] * (width - len(cells))


def _with_returns(lines: Iterator[Line], again: deque[Line]) -> Iterator[Line]:
    for line in lines:
        yield line
        while again:
            yield again.popleft()


def _quoted(
    line: str, separator: str, lines: Iterator[Line], taken: list[Line]
) -> list[str] | None:
    """A quoted cell can run on into further lines, which go to `taken`. None if it never ends."""

    def more() -> Iterator[str]:
        for following in islice(lines, _MAX_CELL_LINES):
            taken.append(following)
            yield following[1]
        raise csv.Error

    try:
        return split_cells(line, separator, more())
    except csv.Error:
        return None
