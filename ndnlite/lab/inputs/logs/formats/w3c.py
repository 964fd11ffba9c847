"""The W3C extended format of CloudFront and IIS. Each `#Fields:` line heads the rows below it."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import Final

from ndnlite.lab.inputs.logs.columns.roles import choose
from ndnlite.lab.inputs.logs.source import SAMPLE_LINES, Row, Section, Source
from ndnlite.reading.table import SPACES, is_filler, split_cells

_FIELDS: Final = re.compile(r"(?i)\s*#\s*fields:(.*)")

_Header = tuple[int, list[str]]


def recognises(source: Source, lines: list[str]) -> bool:
    return any(_FIELDS.match(line) for _, line in source.sample)


def read(source: Source) -> Iterator[Section]:
    if not recognises(source, []):
        raise source.error(source.sample[0][0], "a W3C log needs a #Fields: line near its start")
    for (line, names), group in groupby(_rows(source), itemgetter(0)):
        rows: Iterator[Row] = map(itemgetter(1), group)
        first = list(islice(rows, SAMPLE_LINES))
        columns = choose(source, line, names, [cells for _, cells in first])
        yield Section("w3c", columns, chain(first, rows))


def _rows(source: Source) -> Iterator[tuple[_Header, Row]]:
    header: _Header = 0, []
    for number, line in source.lines():
        if line.lstrip().startswith("#"):
            if fields := _FIELDS.match(line):
                header = number, fields[1].split()
            continue
        width = len(header[1])
        cells = line.split("\t" if "\t" in line else None)
        try:
            if '"' in line and "\t" not in line and (len(cells) != width or ' "' in line):
                cells = split_cells(line, SPACES)
                cells += [""] * (width - len(cells)) * line.rstrip().endswith('""')
        except csv.Error:
            cells = []
        if len(cells) == width or len(cells) > width > 0 and "\t" in line:
            yield header, (number, cells)
        elif not is_filler(line):
            source.misfit(number, f"{len(cells)} cells where #Fields names {width}")
