"""One link a row: lists of two or three columns, Rocketfuel latencies and CSV."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Final, NamedTuple

from ndnlite.lab.inputs.maps.draft import Draft, Measures, plain_names
from ndnlite.lab.inputs.maps.formats import headings
from ndnlite.lab.inputs.maps.formats.headings import MEASURES, SOURCE, TARGET
from ndnlite.reading import values
from ndnlite.reading.table import (
    MAX_TITLE_LINES,
    SEPARATORS,
    Table,
    is_comment,
    is_filler,
    match_columns,
    split_cells,
)
from ndnlite.reading.values import shown

ROCKETFUEL_NAME: Final = re.compile(r"\S+,\+\D+[0-9]+")

_SAMPLE_ROWS: Final = 200
_NUMBER: Final = re.compile(r"[+-]?[0-9.,]*[0-9]\.?([eE][+-]?[0-9]+)? ?[^\W\d]{0,12}")
_POINTED: Final = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_LETTER_PAIRS: Final = ("ab", "az", "uv", "xy", "ij", "st")
# Numbers that are none of the measures.
_UNUSED: Final = frozenset(("weight", "cost", "metric", "ospf", "igp", "relationship", "demand"))
_STATED_UNIT: Final = re.compile(
    r"(?i)\b(?:delays?|latenc(?:y|ies))(?: (?:are|is))?(?: in | ?[(\[])(ns|[uµμ]s|s|\w*seconds)\b"
)


class _Header(NamedTuple):
    at: int  # Of its line.
    cells: list[str]
    ends: tuple[int, int]
    separator: str  # Of the rows.
    guessed: bool  # Whether only their place says that these are the ends.


def _sample(lines: list[str]) -> list[tuple[int, str]]:
    """The first lines that hold something, with all the comments among them."""
    sample, rows = [], 0
    for index, line in enumerate(lines[:10_000]):
        if not is_filler(line) and len(line) < 10_000:
            sample.append((index, line))
            rows += not is_comment(line)
            if rows == _SAMPLE_ROWS:
                break
    return sample


def _header(sample: list[tuple[int, str]], draft: Draft) -> _Header | None:
    """A header, perhaps in a comment, that stands over rows of its own shape."""
    rows = [entry for entry in sample if not is_comment(entry[1])][: MAX_TITLE_LINES + 1]
    numeric = (at for at, line in rows if any(_fits(split_cells(line, s)) for s in SEPARATORS))
    last = next(numeric, rows[-1][0] if rows else 0)
    for index, line in reversed([entry for entry in sample if entry[0] < last][-50:]):
        below = next(text for at, text in rows if at > index)
        comment = is_comment(line)
        for separator in SEPARATORS:
            text = re.sub(r" +(?=[(\[])", "", line) if separator == " " else line
            cells = split_cells(text.lstrip("# \t") if comment else text, separator)[:200]
            shapes = (separator, *SEPARATORS) if comment else (separator,)
            shaped = next((s for s in shapes if len(split_cells(below, s)) == len(cells)), "")
            if not shaped or any(map(_NUMBER.fullmatch, cells)):
                continue
            rest = [place for place, cell in enumerate(cells) if not _heads_numbers(cell)]
            if len(rest) == len(cells):
                continue
            if ends := _ends(cells, rest):
                return _Header(index, cells, ends, shaped, False)
            if comment or match_columns(cells, (SOURCE, TARGET)):
                continue
            if rest == [0, 1]:
                return _Header(index, cells, (0, 1), shaped, True)
            if len(cells) > 3:
                cause = f"no column 'source', 'target' among {values.listed(cells)}"
                raise draft.error(index + 1, cause)
    return None


def _heads_numbers(heading: str) -> bool:
    unused = _UNUSED.intersection(headings.words_of(heading[:100]))
    return bool(unused or match_columns([heading], MEASURES))


def _ends(cells: list[str], rest: list[int]) -> tuple[int, int] | None:
    """The columns of a link's ends. Two that stand together need less of a name: `a`, `b`."""
    found = match_columns(cells, (SOURCE, TARGET))
    if len(found) == 2:
        return found["source"][0], found["target"][0]
    for place in rest:
        pair = [cell.lower() for cell in cells[place : place + 2]]
        if len(pair) == 2 and ("".join(pair) in _LETTER_PAIRS or all(map(headings.is_place, pair))):
            return place, place + 1
    return None


def _pair_names(sample: list[tuple[int, str]]) -> Counter[str]:
    """How many links each router has, if the rows have two cells and no number after them."""
    rows = [line for _, line in sample if not is_comment(line)]
    best: Counter[str] = Counter()
    most = len(rows) / 2
    for separator in SEPARATORS:
        split = [split_cells(line, separator) for line in rows]
        if sum(map(_fits, split)) * 2 >= len(rows):
            return Counter()
        pairs = [cells for cells in split if len(cells) == 2]
        # In a network some router has two links, and in prose few words recur.
        uses = Counter(cell for cells in set(map(tuple, pairs)) for cell in cells)
        if len(pairs) > most and (max(uses.values()) > 1 or all(map(str.isdecimal, uses))):
            best, most = uses, len(pairs)
    return best


def _fits(cells: list[str]) -> bool:
    return len(cells) > 2 and bool(_NUMBER.fullmatch(cells[2]))


def _drop_counts(lines: list[str], sample: list[tuple[int, str]], draft: Draft) -> None:
    """Some lists begin with how many routers and links they have."""
    index, first = next((entry for entry in sample if not is_comment(entry[1])), (0, ""))
    if re.fullmatch(r"\s*[0-9]{1,9}\s+[0-9]{1,9}\s*", first):
        rows = [line.split() for line in lines[index + 1 :] if line.strip()]
        rows = [cells for cells in rows if not is_comment(cells[0])]
        counts = len({end for cells in rows for end in cells[:2]}), len(rows)
        if counts == tuple(map(int, first.split())):
            wording = "line {line}: skipped as the count of routers and links"
            draft.note("skipped-counts", wording, line=index + 1)
            lines[index] = ""
            sample.remove((index, first))


def _join_units(lines: list[str]) -> None:
    """Move a row of units, such as `,,ms,Gbps`, into the header above it."""
    for (above, header), (index, line) in pairwise(_sample(lines)[:MAX_TITLE_LINES]):
        separator = line[0]
        if separator in "\t;," and not re.search("[0-9]", line):
            units = [cell.strip("()[]").strip("-") for cell in split_cells(line, separator)]
            if any(unit.lower() in (one.units or ()) for unit in units for one in MEASURES):
                pairs = zip_longest(split_cells(header, separator), units, fillvalue="")
                cells = [f"{title} ({unit})" if unit else title for title, unit in pairs]
                lines[above], lines[index] = _row(cells, separator), ""
                return


def _row(cells: list[str], separator: str) -> str:
    return separator.join('"' + cell.replace('"', '""') + '"' for cell in cells)


def has_header(text: str) -> bool:
    """Whether one of its first lines names both ends of a link."""
    return any(
        len(match_columns(split_cells(line.lstrip("# "), separator)[:200], (SOURCE, TARGET))) == 2
        for _, line in _sample(text[: 2**16].split("\n"))[:3]
        for separator in "\t;,"
    )


def _table(lines: list[str], draft: Draft) -> tuple[Table, list[str]]:
    """The table, and its headings as the file has them."""
    _join_units(lines)
    sample = _sample(lines)
    _drop_counts(lines, sample, draft)
    path, ends = Path(draft.source), [SOURCE, TARGET]
    if header := _header(sample, draft):
        cells = header.cells.copy()
        for place, end in zip(header.ends, ends, strict=True):
            cells[place] = end.name
        lines[: header.at + 1] = [""] * header.at + [_row(cells, header.separator)]
        own = [line for at, line in sample if at == header.at]
        lines[header.at + 1 :] = ["" if line in own else line for line in lines[header.at + 1 :]]
        if header.guessed:
            draft.warn(
                "guessed-ends", "these columns were taken for a link's ends", header.cells[:2]
            )
    pairs = None if header else _pair_names(sample)

    def fits(cells: list[str]) -> bool:
        if not pairs or len(cells) != 2:
            return not pairs and _fits(cells)
        # `node1 node2` is a link if one of them has another, and otherwise a header.
        return max(pairs[cell] for cell in cells) > 1 or len(match_columns(cells, ends)) < 2

    table = Table(path, [*ends, *MEASURES], headerless=fits, width=2 if pairs else 3, lines=lines)
    return table, header.cells if header else table.headings


def read(text: str, draft: Draft) -> None:
    table, titles = _table(text.split("\n"), draft)
    found = match_columns(table.headings[:200], table.columns.values())
    draft.columns = {name: titles[place] for name, (place, _) in found.items()}
    draft.warnings += table.skipped
    used = ", ".join(f"{name} from {shown(title)}" for name, title in draft.columns.items())
    draft.warn(
        "unused-columns", "took {used}; other columns were ignored", table.unused(), used=used
    )
    units = {column.name: table.unit(column.name) for column in MEASURES}
    if not titles and (stated := _STATED_UNIT.search(text[:2000])):
        units["delay"] = stated[1].lower() if stated[1].lower() in values.DURATION_MS else ""
    rows = list(table)
    names = plain_names(end for _, cells in rows for end in cells[:2])
    if not titles and len(names) == 2 * len(rows) >= 10:
        raise draft.error("", "no two rows share a router, so this is no list of links")
    weights = not titles and table.has("delay") and _holds_weights(rows, draft)
    if not table.decimal:
        _question_points(rows, draft)
    doubtful = []
    for line, (a, b, *cells) in rows:
        numbers = []
        for column, cell in zip(MEASURES, cells, strict=True):
            try:
                numbers.append(column.value(cell, units[column.name], table.decimal))
            except ValueError as error:
                raise table.error(line, f"{column.name}: {error}") from None
        measures = Measures.of(*numbers)
        if measures.delay_ms is None and not titles and table.has("delay"):
            raise table.error(line, "no delay in the third column")
        if (measures.loss or 0) >= 0.1 and not units["loss"] and "%" not in cells[2]:
            doubtful.append(cells[2])
        measures = replace(measures, delay_ms=None, metric=numbers[0]) if weights else measures
        draft.add_link(line, names[a], names[b], measures)
    wording = "loss without % is a fraction, so these links lose 10% or more"
    draft.warn("high-loss", wording, doubtful)
    if not titles:
        draft.columns = {"source": "column 1", "target": "column 2"}
        if table.has("delay") and not weights:
            draft.columns["delay"] = f"column 3 ({units['delay'] or 'ms'})"


def _question_points(rows: list[tuple[int, list[str]]], draft: Draft) -> None:
    """Among whole numbers, 1.200 may be a thousand and more, as much of Europe writes it."""
    for column in zip(*(cells[2:] for _, cells in rows), strict=True):
        if any(map(str.isdecimal, column)):
            wording = "these were read as fractions; if the point marks thousands, remove it"
            draft.warn("decimal-point", wording, list(filter(_POINTED.fullmatch, column)))


def _holds_weights(rows: list[tuple[int, list[str]]], draft: Draft) -> bool:
    """Rocketfuel's routing weights look like its latencies, but that they come in halves."""
    name = Path(draft.source).name.lower()
    rocketfuel = any(ROCKETFUEL_NAME.fullmatch(cells[0]) for _, cells in rows[:_SAMPLE_ROWS])
    if "weight" in name and (rocketfuel or "intra" in name):
        text = "Rocketfuel's weights.intra holds routing weights and no delays; use latencies.intra"
        draft.note("routing-weights", text)
        return True
    halves = rocketfuel and any(cells[2].endswith(".5") for _, cells in rows)
    if "weight" in name or halves and "latenc" not in name:
        draft.note(
            "perhaps-weights",
            "the third column was read as delays, but may hold routing weights, as Rocketfuel's "
            "weights.intra does; head the columns source, target and weight if so",
        )
    return False
