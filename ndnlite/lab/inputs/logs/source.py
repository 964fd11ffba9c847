"""What a format's reader takes, a `Source`, and what it gives, `Section`s of rows."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Final

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs.settings import LogSettings
from ndnlite.notices import Notice
from ndnlite.reading.table import is_filler
from ndnlite.reading.text import MAX_LINE_CHARACTERS, read_log_lines

SAMPLE_LINES: Final = 2000
EMPTY: Final = ("", "-")  # Servers write a dash for a field that has no value.

Line = tuple[int, str]
Row = tuple[int, Sequence[str]]  # The one request type: a line's number and its cells.


@dataclass(frozen=True, eq=False)
class Columns:
    """Which cell of a row holds what. The keys are roles: the fields of `ColumnSettings`."""

    places: dict[str, int]
    headings: dict[str, str]
    units: dict[str, str] = field(default_factory=dict)  # Those that headings state.
    ndn_names: bool = False  # Names are NDN URIs, where /a/ is /a, and not URLs or keys.
    request_lines: bool = False  # The name's cell is a whole "GET /a HTTP/1.1".
    routers_may_be_clients: bool = False


@dataclass(frozen=True)
class Section:
    """Rows that share their columns. Each row has a cell at every one of the places."""

    format: str
    columns: Columns
    rows: Iterator[Row]


class Reading:
    """What the files of one log share while they are read.

    A note ends up in results, so it never quotes a row, which could hold a client's address.
    """

    def __init__(self, settings: LogSettings, routers: Collection[str]) -> None:
        self.settings = settings
        self.routers = routers  # Of the map, where there is one.
        self.notes: Counter[Notice] = Counter()  # With the number of rows concerned, or 0.
        self.broken = 0
        self.first_broken: tuple[Path, int, str] | None = None
        self.cut: list[tuple[Path, int]] = []  # Broken last lines that have no line end.
        self.chosen: dict[tuple[str, ...], Columns] = {}  # So that equal headers are read alike.

    def note(self, code: str, wording: str, rows: int = 0, **values: object) -> None:
        """Tell the user something, once. The `rows` that it concerns are added up."""
        self.notes[Notice(code, wording, **values)] += rows


class Source:
    """One file. `sample` holds its first lines that are not blank; `lines` gives all, once."""

    def __init__(self, path: Path, reading: Reading) -> None:
        self.path = path
        self.reading = reading
        self.settings = reading.settings
        self.unended = 0  # The last line, once it is near, if it has no line end.
        self._lines = chain.from_iterable(self._numbered())
        self.sample: list[Line] = []
        for line in self._lines:
            if not is_filler(line[1]):
                self.sample.append(line)
                if len(self.sample) == SAMPLE_LINES:
                    break

    def lines(self, start: int = 1) -> Iterator[Line]:
        return chain((line for line in self.sample if line[0] >= start), self._lines)

    def broken(self, line: int, cause: object) -> None:
        reading = self.reading
        if line == self.unended:
            reading.cut.append((self.path, line))
            return
        reading.broken += 1
        first = reading.first_broken
        if first is None or first[0] == self.path and line < first[1]:
            reading.first_broken = self.path, line, str(cause)

    def misfit(self, line: int, cause: str) -> None:
        """A line that does not have the format's shape. The first of a file may be its title."""
        if line == self.sample[0][0] and self.sample[1:]:
            self.title(line)
        else:
            self.broken(line, cause)

    def title(self, line: int) -> None:
        self.reading.note("title-line", "line {line} was skipped as a title", line=line)

    def error(self, line: int, cause: object) -> InputError:
        return InputError(f"{self.path}: line {line}: {cause}")

    def _numbered(self) -> Iterator[list[Line]]:
        count = 0
        blocks = read_log_lines(self.path)
        block: list[str | None] | None = next(blocks)
        while block is not None:
            following = next(blocks, None)
            if following is None:
                self.unended = count + 1
            if None in block:
                for number, line in enumerate(block, count + 1):
                    if line is None:
                        self.broken(number, f"longer than {MAX_LINE_CHARACTERS:,} characters")
            yield [(number, line) for number, line in enumerate(block, count + 1) if line]
            count, block = count + len(block), following
