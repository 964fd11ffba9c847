"""Cutting a block of lines into cells with regular expressions, which is how most logs are read.

The expressions are polars', so they have no look-around, and take time in proportion to the line.
One that never has two ways to go on at a character is about four times as fast as others. A format
therefore has a strict expression for its usual row, and a lenient one for the lines that are left.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Final

import polars as pl

from ndnlite.lab.inputs.logs.source import IS_COMMENT, TEXT, VERB, Columns, Section, Source

QUOTED: Final = r'"(?:[^"\\]|\\.)*"'

_GROUP: Final = re.compile(r"\(\?P<(\w+)>")


def literal(text: str) -> str:
    return re.sub(r"[\\.+*?()|\[\]{}^$#&~-]", r"\\\g<0>", text)


def groups_of(patterns: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(name for pattern in patterns for name in _GROUP.findall(pattern)))


def with_groups(pattern: str, groups: Collection[str]) -> str:
    """The pattern with no other groups, each of which would cost time."""
    return _GROUP.sub(lambda group: group[0] if group[1] in groups else "(?:", pattern)


def groups_used(cells: Sequence[pl.Expr], columns: Columns) -> list[str]:
    names = {name for place in columns.places.values() for name in cells[place].meta.root_names()}
    names |= {VERB} if "url" in names else set()
    return sorted(names - {"line", "text"})


def split(
    block: pl.DataFrame, patterns: Sequence[str], groups: Collection[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The lines that one of the patterns matches, with a column for each group, and the others."""
    found = []
    for pattern in patterns:
        lean = with_groups(pattern, groups)
        cells = block["text"].str.extract_groups(f"^(?P<_>){lean}").struct.unnest()
        rows, matched = block.hstack(cells.drop("_")), cells["_"].is_not_null()
        found.append(rows.filter(matched))
        block = block.filter(~matched)
        if not len(block):
            break
    rows = joined(found)
    missing = (pl.lit(None, pl.String).alias(name) for name in groups if name not in rows.columns)
    return rows.with_columns(missing), block


def joined(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """One frame, in the order of the lines."""
    filled = [frame for frame in frames if len(frame)] or frames[:1]
    return pl.concat(filled, how="diagonal").sort("line") if filled[1:] else filled[0]


def count_matching(block: pl.DataFrame, pattern: str) -> int:
    return int(block["text"].str.contains(f"^{with_groups(pattern, ())}").sum())


def section(
    source: Source, name: str, patterns: Sequence[str], columns: Columns, cells: Sequence[pl.Expr]
) -> Section:
    """All of the source. The `cells` are made from the patterns' groups."""

    groups = groups_used(cells, columns)

    def frames() -> Iterator[pl.DataFrame]:
        for block in source.blocks():
            block = block.filter(~IS_COMMENT) if source.commented else block
            rows, rest = split(block, patterns, groups)
            source.misfits(rest, f"this is no row of a {name.capitalize()} log")
            yield rows

    return Section(name, columns, frames(), cells)


def unquoted(cell: pl.Expr, escaped_quote: str) -> pl.Expr:
    inner = cell.str.strip_prefix('"').str.strip_suffix('"')
    inner = inner.str.replace_all(escaped_quote, '"', literal=True)
    return pl.when(cell.str.starts_with('"')).then(inner).otherwise(cell)


def without_prefix(blocks: Iterator[pl.DataFrame], prefix: str) -> Iterator[pl.DataFrame]:
    return (block.with_columns(TEXT.str.replace(f"^{prefix}", "")) for block in blocks)
