"""What a format's reader takes, a `Source`, and what it gives, `Section`s of rows."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import Final

import numpy as np
import polars as pl

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs.settings import LogSettings
from ndnlite.notices import Notice
from ndnlite.reading.text import MAX_LINE_CHARACTERS, check_blank_lines

SAMPLE_LINES: Final = 2000
BLOCK_LINES: Final = 2**16
BLOCK_CHARACTERS: Final = 2**23
_JOINED_PIECES: Final = 8
_LINE_BITS: Final = 40

# A column that a reader may add: the method, where it has already cut a request line to its URL.
VERB: Final = "verb"
# A block of lines is a frame with these two columns.
LINE: Final = pl.col("line")
TEXT: Final = pl.col("text")
IS_COMMENT: Final = TEXT.str.contains(r"^\s*#") & ~TEXT.str.contains(
    r"^#(N/A|DIV/0!|[A-Z]{3,5}[!?])"  # A spreadsheet's error.
)
_IS_FILLER: Final = TEXT.str.contains(r'^(?:[\s;,|"]*|"?(?i:sep)=."?[,;\s]*)$')
_MAY_BE_NO_ROW: Final = r'^(?:[\s;,|#]|$|"?(?i:sep)=|"(?:[\s;,|"]|$))'

Line = tuple[int, str]


@dataclass(frozen=True)
class Columns:
    """Which cell of a row holds what. The keys are roles: the fields of `ColumnSettings`."""

    places: dict[str, int]
    headings: dict[str, str]
    units: dict[str, str] = field(default_factory=dict)  # Those that headings state.
    ndn_names: bool = False  # Names are NDN URIs, where /a/ is /a, and not URLs or keys.
    request_lines: bool = False  # The name's cell is a whole "GET /a HTTP/1.1".
    routers_may_be_clients: bool = False
    whole_sizes: bool = False  # The size is the object's, even where a range of it was sent.
    layout: str = "table"  # What a table without a header was recognised as.
    site_pattern: str = ""  # Its group finds the site in the router's cell.


@dataclass(frozen=True)
class Section:
    """Rows that share their columns. `cells[place]` takes a column out of one of the `frames`."""

    format: str
    columns: Columns
    frames: Iterator[pl.DataFrame]
    cells: Sequence[pl.Expr]
    padded: bool = True  # Whether a cell can have spaces around it.

    def batches(self) -> Iterator[pl.DataFrame]:
        """Frames with the lines' numbers, and a column of text for each role."""
        cells = [tidy(cell) if self.padded else cell.fill_null("") for cell in self.cells]
        roles = {role: cells[place] for role, place in self.columns.places.items()}
        for frame in self.frames:
            own = ["line", VERB] if VERB in frame.columns else ["line"]
            yield from frame.select(own, **roles).iter_slices(BLOCK_LINES)


def tidy(cell: pl.Expr) -> pl.Expr:
    return cell.fill_null("").str.strip_chars()


def sample_of(frame: pl.DataFrame, cells: Sequence[pl.Expr]) -> list[tuple[str, ...]]:
    """The first rows' cells."""
    return (
        frame.head(SAMPLE_LINES).select(tidy(c).alias(str(n)) for n, c in enumerate(cells)).rows()
    )


def block_of(lines: Sequence[Line]) -> pl.DataFrame:
    return pl.DataFrame(lines, {"line": pl.Int64, "text": pl.String}, orient="row")


class Reading:
    """What the files of one log share while they are read.

    A note ends up in results, so it never quotes a row, which could hold a client's address.
    """

    def __init__(self, settings: LogSettings, routers: Collection[str]) -> None:
        self.settings = settings
        self._routers = routers
        self.by_map = False  # Whether the routers have been asked for.
        self.notes: Counter[Notice] = Counter()  # With the number of rows concerned, or 0.
        self.broken = 0
        self.first_broken: tuple[Path, int, str] | None = None
        self.cut: list[tuple[Path, int]] = []  # Broken last lines that have no line end.
        self.chosen: dict[tuple[str, ...], Columns] = {}  # So that equal headers are read alike.

    def routers(self) -> Collection[str]:
        """Those of the map, where there is one."""
        self.by_map = True
        return self._routers

    def note(self, code: str, wording: str, rows: int = 0, /, **values: object) -> None:
        """Tell the user something, once. The `rows` that it concerns are added up."""
        self.notes[Notice(code, wording, **values)] += rows


class Source:
    """One file. Once it has been given its lines, `sample` holds the first that are not blank,
    and `blocks` gives all of those, once."""

    def __init__(self, path: Path, reading: Reading) -> None:
        self.path = path
        self.reading = reading
        self.settings = reading.settings
        self.unended = 0  # The last line, once it is near, if it has no line end.
        self.commented = False  # Whether a block so far may have held a comment.
        self.start = b""  # Its first bytes.
        self.sample: list[Line] = []
        self._blocks: Iterator[pl.DataFrame] = iter(())

    def take(self, blocks: Iterable[pl.DataFrame]) -> None:
        """These are its lines from now on: the file's own, or what was wrapped in those."""
        rest, first = self._filled(blocks), []
        self.sample = []
        for block in rest:
            first.append(block)
            self.sample += block.head(SAMPLE_LINES - len(self.sample)).rows()
            if len(self.sample) == SAMPLE_LINES:
                break
        self._blocks = chain(iter(first), rest)

    def take_text(self, pieces: Iterator[str]) -> None:
        self.take(self._numbered(pieces))

    def blocks(self, start: int = 1) -> Iterator[pl.DataFrame]:
        return (
            block if block["line"][0] >= start else block.filter(LINE.ge(start))
            for block in self._blocks
        )

    @property
    def first_line(self) -> int:
        return self.sample[0][0] if self.sample else 1

    def broken(self, lines: Sequence[int], cause: object) -> None:
        """Count these rows, which are in order. `cause` is that of the first."""
        reading = self.reading
        if lines and lines[-1] == self.unended:
            reading.cut.append((self.path, self.unended))
            lines = lines[:-1]
        reading.broken += len(lines)
        first = reading.first_broken
        if lines and (first is None or first[0] == self.path and lines[0] < first[1]):
            reading.first_broken = self.path, lines[0], str(cause)

    def misfits(self, block: pl.DataFrame, cause: str) -> None:
        """Lines that do not have the format's shape. The first of a file may be its title."""
        lines = block.filter(~IS_COMMENT)["line"].to_list() if len(block) else []
        if lines[:1] == [self.first_line] and self.sample[1:]:
            self.title(lines.pop(0))
        self.broken(lines, cause)

    def title(self, line: int) -> None:
        self.reading.note("title-line", "line {line} was skipped as a title", line=line)

    def error(self, line: int, cause: object) -> InputError:
        return InputError(f"{self.path}: line {line}: {cause}")

    def _filled(self, blocks: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        lines = rows = 0
        for block in blocks:
            lines += len(block)
            rows += len(block)
            if block["text"].str.contains(_MAY_BE_NO_ROW).any():
                self.commented = True
                filled = block.filter(~_IS_FILLER)
                comments = int(filled["text"].str.starts_with("#").sum())
                block, rows = filled, rows - (len(block) - len(filled)) - comments
            check_blank_lines(self.path, lines - rows, lines)
            if len(block):
                yield block

    def _numbered(self, pieces: Iterator[str]) -> Iterator[pl.DataFrame]:
        parts: list[pl.Series] = []
        rest, count, lines, characters = "", 0, 0, 0
        # Joined to a size at which splitting them is worth a call, and still stays in the cache.
        while joined := list(islice(pieces, _JOINED_PIECES)):
            if lines >= BLOCK_LINES or characters > BLOCK_CHARACTERS:
                yield self._block(parts, count)
                parts, count, lines, characters = [], count + lines, 0, 0
            more = "".join([rest, *joined]).split("\n")
            rest = more.pop()[: MAX_LINE_CHARACTERS + 1]
            parts.append(pl.Series("text", more, pl.String))
            lines, characters = lines + len(more), characters + sum(map(len, joined))
        self.unended = count + lines + 1
        yield self._block([*parts, pl.Series("text", [rest])], count)

    def _block(self, parts: list[pl.Series], count: int) -> pl.DataFrame:
        texts = pl.concat(parts, rechunk=True)
        numbers = pl.Series("line", np.arange(count + 1, count + 1 + len(texts)))
        block = pl.DataFrame([numbers, texts])
        if (texts.str.len_bytes() > MAX_LINE_CHARACTERS).any():
            long = texts.str.len_chars() > MAX_LINE_CHARACTERS
            cause = f"longer than {MAX_LINE_CHARACTERS:,} characters"
            if count == 0 and len(texts) == 1:  # Such as a dump that has no line ends.
                raise self.error(1, cause)
            self.broken(numbers.filter(long).to_list(), cause)
            return block.filter(~long)
        return block


class Batch:
    """Rows with the same columns, from many blocks or files, since each step of reading has a
    fixed cost.

    A row's `line` also says which of the files it is from.
    """

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self.count = self.bytes = 0
        self._sources: list[Source] = []
        self._frames: list[pl.DataFrame] = []

    def add(self, source: Source, rows: pl.DataFrame) -> None:
        offset = len(self._sources) << _LINE_BITS
        self._frames.append(rows.with_columns(rows["line"] + offset) if offset else rows)
        self._sources.append(source)
        self.count, self.bytes = self.count + len(rows), self.bytes + int(rows.estimated_size())

    def rows(self) -> pl.DataFrame:
        return pl.concat(self._frames, how="diagonal", rechunk=True)

    def place(self, line: int) -> tuple[Source, int]:
        return self._sources[line >> _LINE_BITS], line % 2**_LINE_BITS

    def where(self, line: int) -> str:
        source, own = self.place(line)
        return f"{source.path}: line {own}"

    def broken(self, lines: pl.Series, cause: object) -> None:
        for source, own in groupby(map(self.place, lines.to_list()), itemgetter(0)):
            source.broken([line for _, line in own], cause)
