"""Any table with a header, which may stand under a title or behind a `#`."""

import re
from collections.abc import Iterator
from itertools import product
from typing import Final, NamedTuple

from ndnlite.lab.inputs.logs.columns import headings, times
from ndnlite.lab.inputs.logs.columns.roles import choose
from ndnlite.lab.inputs.logs.formats.delimited import SEPARATORS, Delimited, cells_of
from ndnlite.lab.inputs.logs.source import Section, Source
from ndnlite.reading.table import MAX_TITLE_LINES, SPACES, is_comment, letters

_MAX_HEADINGS: Final = 500
_VALUE: Final = re.compile(r"/|[a-z]+://|[-+]?[0-9][-+0-9.,:/eE ]*$")


class Header(NamedTuple):
    """The line that names a table's columns, and what stands between its cells."""

    line: int
    separator: str
    names: list[str]

    @property
    def between(self) -> str:
        """What divides the rows' cells. Under a lone heading, nothing does."""
        return "\n" if len(self.names) == 1 else self.separator


def find_header(source: Source) -> Header | None:
    """The line with the most headings that mean something, or else a line of words over numbers."""
    data = [line for line in source.sample if not is_comment(line[1])]
    last = data[:MAX_TITLE_LINES][-1][0] if data else source.sample[-1][0]
    last_comment = data[:2][-1][0] if data else last  # Above the rows, or under one title.
    given = {letters(str(one)).lower() for one in source.settings.given_columns().values()} - {""}
    best, best_score = None, 0.0
    for number, line in source.sample[:200]:
        comment = is_comment(line)
        if number > (last_comment if comment else last) or len(line) > 10_000:
            continue
        below = [text for at, text in data[:60] if at > number][:20]
        for header in _readings(number, line, below):
            # Under a lone heading, every row is a word that could be one too.
            if len(header.names) == 1 and data and number > data[0][0]:
                continue
            if (score := _score(header, below, comment, given)) > best_score:
                best, best_score = header, score
    return best


def _score(header: Header, below: list[str], comment: bool, given: set[str]) -> float:
    """How much a line looks like a header, even a faulty one; 0 if not at all."""
    names = header.names
    if not 0 < len(names) <= _MAX_HEADINGS or times.is_time(names[0]):
        return 0
    roles = headings.roles_among(names)
    known = len(roles) + sum(letters(name).lower() in given for name in names)
    values = sum(bool(_VALUE.match(name)) for name in names)
    if values and 2 * values >= known:
        return 0
    if not _shaped(below, header):
        # Prose can hold the same words, but seldom between commas or tabs.
        return known if known > 1 and not comment and header.separator != SPACES else 0
    if len(names) == 1:
        return 1 if "name" in roles or known > len(roles) else 0
    if comment:
        return known if known > 1 else 0
    return known or (0.5 if _over_values(below, header) else 0)


def _readings(number: int, line: str, below: list[str]) -> Iterator[Header]:
    comment = is_comment(line)
    for separator in SEPARATORS:
        text = line.lstrip("# ") if comment else line
        if separator == SPACES:
            text = re.sub(r" +(?=[(\[%])", "", text)  # Keep `time (ms)` in one piece.
        names = cells_of(text, separator)
        if not comment:
            yield Header(number, separator, names)
            continue
        # A commented header need not share the rows' separator, and its # may head a column.
        layouts = product(([name for name in names if name], names), (separator, *SEPARATORS))
        found = (Header(number, between, own) for own, between in layouts)
        yield from [header for header in found if _shaped(below, header)][:1]


def _shaped(below: list[str], header: Header) -> bool:
    """Whether most rows have a cell for each heading. One heading has rows without separators."""
    if len(header.names) == 1:
        whole = [all(len(cells_of(line, one)) == 1 for one in "\t,") for line in below]
    else:
        whole = [len(cells_of(line, header.separator)) == len(header.names) for line in below]
    return 2 * sum(whole) >= len(below)


def _over_values(below: list[str], header: Header) -> bool:
    first = cells_of(below[0], header.separator) if below else []
    words = not any(re.search(r"[0-9]{2}", name) for name in header.names)
    return words and any(_VALUE.match(cell) or times.is_time(cell) for cell in first)


def sample_under(source: Source, header: Header) -> list[list[str]]:
    return [
        cells
        for number, line in source.sample
        if number > header.line and not is_comment(line)
        if (cells := cells_of(line, header.separator)) != header.names
    ]


def read(
    source: Source, header: Header, table: Delimited, sample: list[list[str]]
) -> Iterator[Section]:
    yield table.section("table", choose(source, header.line, header.names, sample))
