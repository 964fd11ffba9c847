"""Rows whose cells carry their own labels: `key=value`, with or without quotes, and LTSV."""

import re
from collections.abc import Iterator
from typing import Final, NamedTuple

import polars as pl

from ndnlite.lab.inputs.logs.columns import headings, roles, times
from ndnlite.lab.inputs.logs.columns.evidence import most
from ndnlite.lab.inputs.logs.formats import matching
from ndnlite.lab.inputs.logs.source import IS_COMMENT, TEXT, Section, Source, block_of, sample_of

MAX_KEYS: Final = 200

_KEY: Final = r"[A-Za-z_@][-.0-9A-Za-z_@()]*"
_MARK: Final = "\x1f"  # Put before each key.


class Style(NamedTuple):
    """What stands between two pairs, and between a key and its value."""

    format: str
    between: str
    sign: str


SPACED: Final = Style("pairs", r"[ \t]+", "=")
_STYLES: Final = (
    *(Style("pairs", rf"{mark} *", "=") for mark in (r"\t", ",", ";", r" *\|")),
    SPACED,
    *(Style("ltsv", mark, ":") for mark in (r"\t", ",", ";", r"\|", " +")),
)


def _marked(text: pl.Expr, style: Style) -> pl.Expr:
    """A value runs up to the next key, so it may hold spaces. A quoted one may hold keys, too."""
    if style == Style("ltsv", r"\t", ":"):
        return _MARK + text.str.replace_all("\t", _MARK, literal=True)
    pair = rf"(?:^|{style.between})({_KEY}{style.sign}(?:{matching.QUOTED})?)"
    return text.str.replace_all(pair, _MARK + "${1}")


def _keys(rows: pl.DataFrame, marked: pl.Expr, style: Style) -> list[list[str]]:
    found = rows.select(marked.fill_null("").str.extract_all(_MARK + _KEY + style.sign))
    return [[key[1:-1] for key in keys] for keys in found.to_series().to_list()]


def _values(rows: pl.DataFrame, marked: pl.Expr, style: Style) -> dict[str, pl.Expr]:
    keys = dict.fromkeys(key for keys in _keys(rows, marked, style) for key in keys)
    found = {}
    for key in list(keys)[:MAX_KEYS]:
        value = rf"({matching.QUOTED}|[^{_MARK}]*)"
        cell = marked.str.extract(_MARK + matching.literal(key) + style.sign + value)
        found[key] = matching.unquoted(cell, '\\"')
    return found


def fields(rows: pl.DataFrame, text: pl.Expr, style: Style) -> dict[str, pl.Expr]:
    """For each key that the `text` has in these rows, its value."""
    return _values(rows, _marked(text, style), style)


def style_of(lines: pl.DataFrame, wanted: str) -> Style | None:
    """The style in which most of the lines are pairs from near their start, one of them a name."""
    best, most_keys = None, 0
    texts = lines["text"].str.head(1000).to_list()
    for style in _STYLES:
        if wanted not in ("auto", style.format) or not any(
            re.search(style.between + _KEY + style.sign, text) for text in texts
        ):
            continue
        marked = _marked(TEXT, style)
        keys = _keys(
            lines.filter(marked.str.contains(rf'^[^",;|=]{{0,120}}{_MARK}')), marked, style
        )
        names = list(dict.fromkeys(key for own in keys for key in own))[:MAX_KEYS]
        named = any(one.tier < headings.LAST for one in headings.matches("name", names))
        paired = 2 * sum(len(own) > 1 for own in keys) >= len(lines)
        if (wanted != "auto" or paired and (named or len(names) > 3 and style.sign == "=")) and (
            count := sum(map(len, keys))
        ) > most_keys:
            best, most_keys = style, count
    return best


def read(source: Source, style: Style) -> Iterator[Section]:
    marked = pl.col("marked")

    def split(block: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        block = block.filter(~IS_COMMENT).with_columns(marked=_marked(TEXT, style))
        fits = block["marked"].str.contains(_MARK + _KEY + style.sign)
        return block.filter(fits), block.filter(~fits)

    def frames() -> Iterator[pl.DataFrame]:
        for rows, rest in map(split, source.blocks()):
            source.misfits(rest, f"this is no row of key{style.sign}value pairs")
            yield rows

    rows = split(block_of(source.sample))[0]
    cells = _values(rows, marked, style)
    stamp = _leading_time(rows, marked)
    if stamp is not None and not headings.matches("time", list(cells), headings.PLAIN):
        cells = {"time": stamp} | cells
    exprs = list(cells.values())
    columns = roles.choose(source, source.first_line, list(cells), sample_of(rows, exprs))
    yield Section(style.format, columns, frames(), exprs)


def _leading_time(rows: pl.DataFrame, marked: pl.Expr) -> pl.Expr | None:
    """A time may stand before the first pair, without a key."""
    for words in (3, 2, 1):
        cell = marked.str.extract(rf"^\s*((?:[^\s{_MARK}]+ +){{{words - 1}}}[^\s{_MARK}]+)")
        if most(times.is_time(text) for (text,) in sample_of(rows.head(20), [cell])):
            return cell
    return None
