"""The W3C extended format of CloudFront and IIS. Each `#Fields:` line heads the rows below it."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, groupby, pairwise
from operator import itemgetter
from typing import Final

import polars as pl

from ndnlite.lab.inputs.logs.columns.roles import choose
from ndnlite.lab.inputs.logs.formats import delimited, matching
from ndnlite.lab.inputs.logs.source import LINE, SAMPLE_LINES, TEXT, Section, Source, block_of
from ndnlite.reading.table import SPACES, split_cells

_FIELDS: Final = re.compile(r"(?i)\s*#\s*fields:(.*)")

_Header = tuple[int, list[str]]


def recognises(source: Source) -> bool:
    return any(_FIELDS.match(line) for _, line in source.sample)


def read(source: Source) -> Iterator[Section]:
    if not recognises(source):
        raise source.error(source.first_line, "a W3C log needs a #Fields: line near its start")
    for (line, names), group in groupby(_headed_blocks(source), itemgetter(0)):
        blocks: Iterator[pl.DataFrame] = map(itemgetter(1), group)
        if not names:
            for block in blocks:
                source.misfits(block, "it stands above the #Fields: line")
            continue
        first = next(blocks)
        texts = first["text"].head(SAMPLE_LINES).to_list()
        sample = [row for text in texts if (row := _cells(text, len(names)))]
        columns = choose(source, line, names, sample)
        tabs = "\t" in texts[0]
        frames = _frames(source, chain([first], blocks), len(names), tabs, columns.places)
        yield Section("w3c", columns, frames, [pl.col(f"c{at}") for at in range(len(names))])


def _headed_blocks(source: Source) -> Iterator[tuple[_Header, pl.DataFrame]]:
    """Joined logs repeat their header, which then begins no new section."""
    header: _Header = 0, []
    for block in source.blocks():
        comments = block["text"].str.contains(r"^\s*#")
        rows, headers = block.filter(~comments), [header]
        for number, line in block.filter(comments).rows():
            if (fields := _FIELDS.match(line)) and fields[1].split() != headers[-1][1]:
                headers.append((number, fields[1].split()))
        for header, (end, _) in pairwise([*headers, (2**62, [])]):
            if len(own := rows.filter(LINE.is_between(header[0], end))):
                yield header, own


def _frames(
    source: Source, blocks: Iterator[pl.DataFrame], width: int, tabs: bool, places: dict[str, int]
) -> Iterator[pl.DataFrame]:
    cell, separator = (r"[^\t]*", r"\t") if tabs else (r'[^ \t"]*', " ")
    pattern = separator.join(f"(?P<c{place}>{cell})" for place in range(width)) + "$"
    used = sorted(set(places.values()))
    for block in blocks:
        rows, rest = matching.split(block, [pattern], [f"c{place}" for place in used])
        odd = [(number, _cells(text, width)) for number, text in rest.select(LINE, TEXT).rows()]
        faulty = block_of([(number, "") for number, cells in odd if not cells])
        source.misfits(faulty, f"it does not have the {width} cells that #Fields names")
        yield matching.joined([rows, delimited.frame_of([row for row in odd if row[1]], used)])


def _cells(line: str, width: int) -> list[str]:
    """None of a faulty row. Some servers write nothing, and not a dash, for an empty field."""
    if "\t" in line:
        return cells if len(cells := line.split("\t")) >= width else []
    cells = line.split()
    if '"' in line and (len(cells) != width or ' "' in line):
        try:
            cells = split_cells(line, SPACES)
            cells += [""] * (width - len(cells)) * line.rstrip().endswith('""')
            cells = cells if len(cells) == width else next(csv.reader([line], delimiter=" "))
        except csv.Error:
            return []
    elif len(cells) < width:
        cells = line.split(" ")
        cells = cells if any(cells[width:]) else cells[:width]
    return cells if len(cells) == width else []
