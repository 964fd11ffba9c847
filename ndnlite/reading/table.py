"""CSV-like tables, streamed. The separator, the header and any title are found by looking."""

import csv
import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, product
from pathlib import Path
from typing import Final

from ndnlite.errors import InputError, line_error
from ndnlite.notices import Notice
from ndnlite.reading import values
from ndnlite.reading.text import MAX_LINE_CHARACTERS, MAX_STREAM_BYTES, read_lines
from ndnlite.reading.values import listed, shown, skipped_title

_SAMPLE_LINES: Final = 500
MAX_TITLE_LINES: Final = 20
SPACES: Final = " "
SEPARATORS: Final = ("\t", ";", ",", "|", SPACES)
_SPREADSHEET_ERROR: Final = re.compile(r"#(N/A|DIV/0!|[A-Z]{3,5}[!?])")
_FORMULA: Final = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Column:
    """A column, the other headings that mean it, and the unit of its numbers if they have one."""

    name: str
    aliases: str = ""  # Separated by spaces, best first, in lower case and without punctuation.
    required: bool = True
    units: values.Units | None = None
    unit: str = ""

    def match(self, heading: str) -> tuple[int, str] | None:
        """How good a name the heading is (0 is best) and the unit it states: `Delay (ms)`."""
        names = [letters(self.name), *self.aliases.split()]
        heading = heading.strip().casefold()
        if letters(heading) in names and "%" not in heading:
            return names.index(letters(heading)), ""
        for unit in self.units or ():
            bare = heading.rstrip(")] ")
            if bare.endswith(unit):
                stem = letters(re.sub(r"[ _(]in[ _]$", "", bare.removesuffix(unit)))
                if stem in names and (len(unit) > 1 or not bare[:-1][-1:].isalpha() or unit == "%"):
                    return names.index(stem), unit
        bracket = re.fullmatch(r"(.*)[(\[](.*)[)\]]", heading)
        if bracket and letters(bracket[1]) in names:
            # An unknown unit is passed on, to be refused; ignoring it would misread the column.
            unit = bracket[2] if self.units and bracket[2] not in ("utc", "gmt") else ""
            return names.index(letters(bracket[1])), unit
        return None


def match_columns(headings: Sequence[str], columns: Iterable[Column]) -> dict[str, tuple[int, str]]:
    """For each column found: the index of its best heading, and the unit that this states."""
    found = {}
    for column in columns:
        matches = [
            (match[0], index, match[1])
            for index, heading in enumerate(headings)
            if len(heading) < 100 and (match := column.match(heading))
        ]
        if matches:
            found[column.name] = min(matches)[1:]
    return found


def protect(text: str) -> str:
    """A cell that no spreadsheet takes for a formula. Reading the table undoes this."""
    return "'" + text if text.lstrip("'").startswith(_FORMULA) else text


def letters(text: str) -> str:
    """A heading without its punctuation."""
    return re.sub(r"[\W_]", "", text)


def _stem(heading: str) -> str:
    return letters(re.split(r"[(\[_]", heading)[0].casefold())


def split_cells(line: str, separator: str, more: Iterable[str] = ()) -> list[str]:
    """The cells. A quoted one can run on into `more`."""
    if '"' in line:
        line = line.strip().replace("\t", " ") if separator == SPACES else line
        lines = (text + "\n" for text in chain([line], more))
        cells = next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=False))
    elif separator == SPACES:
        cells = line.split()
    else:
        cells = line.split(separator)
    if separator == SPACES and "#" in cells[1:]:
        del cells[cells.index("#", 1) :]
    cells = [cell.strip() for cell in cells]
    if "'" in line:
        cells = [c[1:] if c[:1] == "'" and c.lstrip("'").startswith(_FORMULA) else c for c in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_filler(line: str) -> bool:
    """A blank row, or the `sep=;` line of a spreadsheet."""
    return not line.strip(' \t;,"') or bool(re.fullmatch(r'(?i)"?sep=."?[,;\s]*', line))


def is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not _SPREADSHEET_ERROR.match(line)


def shaped(lines: list[str], separator: str, headings: list[str]) -> bool:
    """Whether most of the lines have as many cells as there are headings."""
    fitting = sum(len(split_cells(line, separator)) == len(headings) for line in lines)
    return 2 * fitting >= len(lines)


class Table:
    """Iterate once for `(line number, cells)`, with the cells in the order of `columns`.

    A cell that is missing is empty. A file without a header is accepted if `headerless` is given:
    it says whether a row's cells look like the first `width` columns, in order.
    """

    def __init__(
        self,
        path: Path,
        columns: Sequence[Column],
        *,
        headerless: Callable[[list[str]], bool] | None = None,
        width: int = 0,
        max_bytes: int = MAX_STREAM_BYTES,
        lines: Iterable[str] | None = None,
    ) -> None:
        self.path = path
        self.columns: Mapping[str, Column] = {column.name: column for column in columns}
        self.headings: list[str] = []
        self.skipped: list[Notice] = []  # Lines taken for titles without being sure.
        self._required = [column.name for column in columns if column.required]
        self._width = width or len(self._required)
        self._fits = headerless
        numbered = enumerate(read_lines(path, max_bytes) if lines is None else lines, 1)
        head: list[tuple[int, str]] = []
        for number, line in numbered:
            if len(line) > MAX_LINE_CHARACTERS:
                raise self.error(number, f"longer than {MAX_LINE_CHARACTERS:,} characters")
            if head or line.strip(' \t;,"'):
                head.append((number, line))
            if len(head) == _SAMPLE_LINES:
                break
        sample = [(number, line) for number, line in head if not is_filler(line)]
        if not sample:
            raise InputError(f"{path}: the file is empty")
        start = self._find_header(sample) or self._find_rows(sample)
        self._lines = chain([entry for entry in head if entry[0] >= start], numbered)
        self.decimal = values.decimal_mark(
            cell
            for number, line in sample
            if number >= start and not is_comment(line)
            for cell in self._measures(split_cells(line, self._separator))
        )

    def has(self, column: str) -> bool:
        return column in self._found

    def unit(self, column: str) -> str:
        """The unit that the column's heading states, if any."""
        return self._found[column][1] if column in self._found else ""

    def unused(self) -> list[str]:
        """The headings that mean none of the columns."""
        used = {place for place, _ in self._found.values()}
        return [text for place, text in enumerate(self.headings) if text and place not in used]

    def error(self, line: int, cause: object) -> InputError:
        return line_error(self.path, line, cause)

    def number(self, line: int, column: str, text: str) -> float:
        """A cell as a number in the column's unit, whatever unit the cell or heading states."""
        spec = self.columns[column]
        try:
            if spec.units is None:
                return values.number(text, self.decimal)
            bare = self.unit(column) or spec.unit
            return values.quantity(text, spec.units, bare, spec.unit, self.decimal)
        except ValueError as error:
            raise self.error(line, f"{column}: {error}") from None

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        separator, width, headings = self._separator, self._width, self.headings
        places = [self._found.get(name, (width,))[0] for name in self.columns]
        needed = [self._found[name][0] for name in self._required]
        padding = [""] * (width + 1)
        more = (line for _, line in self._lines)
        for number, line in self._lines:
            if "#" in line and is_comment(line):
                continue
            try:
                cells = split_cells(
                    line, separator, self._run_on(number, more) if '"' in line else ()
                )
            except csv.Error as error:
                raise self.error(number, f"a quote is not closed ({error})") from None
            if not cells or cells == headings:  # Joined logs repeat their header.
                continue
            if len(cells) > width:
                advice = "quote a cell that holds the separator"
                advice += "" if headings else ", or name the columns in a header"
                raise self.error(number, f"{len(cells)} cells where {width} belong; {advice}")
            cells += padding
            for place in needed:
                if not cells[place]:
                    name = self._required[needed.index(place)]
                    raise self.error(number, f"no {name} in {shown(line.strip())}")
            yield number, [cells[place] for place in places]

    def _run_on(self, number: int, more: Iterator[str]) -> Iterator[str]:
        yield from islice(more, 100)
        raise self.error(number, "a quote is not closed")

    def _measures(self, cells: list[str]) -> list[str]:
        """The cells that can show the decimal mark: not the names, such as router 1.2."""
        return [
            cells[place]
            for name, (place, _) in self._found.items()
            if place < len(cells) and self.columns[name].units is not None
        ]

    def _find_header(self, sample: list[tuple[int, str]]) -> int:
        """Settle the layout from a header and return the line after it, or 0 if there is none."""
        rows = [entry for entry in sample if not is_comment(entry[1])]
        last = rows[:MAX_TITLE_LINES][-1][0] if rows else sample[-1][0]
        # A commented header stands above the rows, or under one title line.
        last_comment = rows[:2][-1][0] if rows else last
        best_score, best = 0, None
        for number, line in sample:
            comment = is_comment(line)
            if number > (last_comment if comment else last) or len(line) > 10_000:
                continue
            below = [text for at, text in rows if at > number][:20]
            for separator in SEPARATORS:
                text = line.lstrip("# ") if comment else line
                if separator == SPACES:
                    text = re.sub(r" +(?=[(\[%])", "", text)  # Keep `delay (ms)` in one piece.
                cells = split_cells(text, separator)
                if not comment and separator == SPACES and not shaped(below, separator, cells):
                    continue  # Prose can hold the same words, but seldom the rows' shape.
                score = self._header_score(cells[:200], comment)
                if score > best_score:
                    best_score, best = score, (number, separator, cells, comment, below)
        if best is None:
            return 0
        number, self._separator, cells, comment, below = best
        if comment:
            # A commented header need not share the rows' separator, and its # may head a column.
            words = [cell for cell in cells if cell]
            layouts = product((words, cells), (self._separator, *SEPARATORS))
            cells, self._separator = next(
                (layout for layout in layouts if shaped(below, layout[1], layout[0])),
                (words, self._separator),
            )
        self.headings, self._width = cells, len(cells)
        self._found = match_columns(cells[:200], self.columns.values())
        self._check_header(number)
        return number + 1

    def _header_score(self, cells: list[str], comment: bool) -> int:
        """How much the cells look like a header, even a faulty one; 0 if not at all."""
        found = match_columns(cells, self.columns.values())
        if not found or len(cells) >= self._width and self._fits and self._fits(cells):
            return 0
        whole = all(name in found for name in self._required)
        if comment and not (whole and self._width <= len(found) >= len([*filter(None, cells)]) - 1):
            return 0
        stems = [_stem(cell) for cell in cells]
        near = {name for name in self._required if difflib.get_close_matches(name, stems, 1, 0.8)}
        if len(near | found.keys()) < min(2, len(self._required)):
            return 0
        return len(found) + whole * len(self.columns)

    def _check_header(self, number: int) -> None:
        spare = {_stem(heading): heading for heading in self.unused()}
        for name, column in self.columns.items():
            if name in self._found:
                place, unit = self._found[name]
                heading = self.headings[place]
                if [other.casefold() for other in self.headings].count(heading.casefold()) > 1:
                    raise self.error(number, f"two columns are called {shown(heading)}")
                if unit and unit not in (column.units or ()):
                    cause = f"unknown unit in {shown(heading)}; use one such as {column.unit}"
                    raise self.error(number, cause)
            elif close := difflib.get_close_matches(name, spare, n=1, cutoff=0.8):
                cause = f"unknown column {shown(spare[close[0]])} (did you mean {name!r}?)"
                raise self.error(number, cause)
            elif column.required:
                missing = listed([one for one in self._required if one not in self._found])
                raise self.error(number, f"no column {missing} among {listed(self.headings)}")

    def _find_rows(self, sample: list[tuple[int, str]]) -> int:
        """Settle the layout of a file without a header and return its first line of data."""
        rows = [entry for entry in sample if not is_comment(entry[1])]
        names = list(self.columns)[: self._width]
        fits = self._fits
        best: list[int] = []
        for separator in SEPARATORS if fits else ():
            good = [
                index
                for index, (_, line) in enumerate(rows)
                if len(cells := split_cells(line, separator)) >= self._width
                and fits
                and fits(cells)
            ]
            if len(good) > len(best):
                best, self._separator = good, separator
        if not best or best[0] > MAX_TITLE_LINES:
            number, line = (rows or sample)[0]
            cause = f"expected the columns {', '.join(names)}, got {shown(line.strip())}"
            raise self.error(number, cause)
        self._found = {name: (place, "") for place, name in enumerate(names)}
        known = {cell for _, line in rows[best[0] :] for cell in split_cells(line, self._separator)}
        for number, line in rows[: best[0]]:
            cells = split_cells(line, self._separator)
            if len(cells) <= self._width and known.intersection(cells[:2]):
                return number  # A faulty row, not a title: let reading it say what is wrong.
            self.skipped.append(skipped_title(self.path, number, line.strip()))
        return rows[best[0]][0]
