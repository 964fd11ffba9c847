"""JSON: an object on each line, or a list of them. A nested key has dots, as in `request.uri`."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any, Final

import msgspec
import polars as pl

from ndnlite.lab.inputs.logs.columns import headings
from ndnlite.lab.inputs.logs.columns.roles import choose
from ndnlite.lab.inputs.logs.source import (
    BLOCK_CHARACTERS,
    TEXT,
    Line,
    Section,
    Source,
    block_of,
)

MAX_OBJECT_CHARACTERS: Final = 2**20
_MAX_DEPTH: Final = 6
_MAX_KEYS: Final = 1000
_DECODED_ROWS: Final = 2**12  # As Python's objects, they take ten times the room of their text.

# The start of a list, also as Azure and others wrap one: {"records": [ ... ]}.
_LIST: Final = re.compile(r'\s*(?:\{\s*"\w+"\s*:\s*)?\[\s*(?=\{)')
_SPREAD_OBJECT: Final = re.compile(r'\s*(?=\{[ \t]*\n\s*")')
_BETWEEN: Final = re.compile(r'(?:[\s,\[\]}]|\{\s*"(?i:records)"\s*:\s*\[)*')
_LEADING_TIME: Final = r"^([-0-9]{10}T[-+:.0-9Z]+)\s[^{]*\{"

KeyPath = tuple[str, ...]
_decode = msgspec.json.Decoder(dict[str, Any]).decode


def _parsed(line: str) -> dict[str, Any] | None:
    """Syslog may put words before the object, and a list of them a comma after it."""
    try:
        return _decode(line[line.index("{") : line.rindex("}") + 1])
    except (ValueError, RecursionError, msgspec.DecodeError):
        return None


def start_of_list(head: str) -> int | None:
    """Where the objects begin, in a file that does not have one on each line."""
    found = _LIST.match(head) or _SPREAD_OBJECT.match(head)
    line, end, _ = head[found.end() :].partition("\n") if found else ("", "", "")
    if not found or end and "{" not in found[0] and _parsed(line):
        return None
    if "{" in found[0] and (whole := _parsed(head.lstrip().partition("\n")[0])) and len(whole) > 1:
        return None  # A row whose first value happens to be a list.
    return found.end()


def objects_as_lines(source: Source, pieces: Iterator[str], start: int) -> Iterator[pl.DataFrame]:
    """Each object as one line, with the number of the line on which it begins."""
    decode, text = json.JSONDecoder().raw_decode, next(pieces)
    number, at, characters = 1, start, 0
    counted = 0  # Up to here, the text's line ends are in `number`.
    lines: list[Line] = []
    while True:
        between = _BETWEEN.match(text, at)
        at = between.end() if between else at
        number, counted = number + text.count("\n", counted, at), at
        try:
            end = decode(text, at)[1]
        except (ValueError, RecursionError) as error:
            piece = next(pieces, None)
            if piece is not None and len(text) - at <= MAX_OBJECT_CHARACTERS:
                text, at, counted = text[at:] + piece, 0, 0
                continue
            if piece is not None or "}" in text[getattr(error, "pos", at) :]:
                cause = getattr(error, "msg", "it is nested too deeply")
                raise source.error(
                    number, f"the JSON that begins here is faulty: {cause}"
                ) from None
            if at < len(text):
                source.reading.cut.append((source.path, number))
            yield block_of(lines)
            return
        lines.append((number, text[at:end]))
        characters, at = characters + end - at, end
        if characters > BLOCK_CHARACTERS:
            yield block_of(lines)
            lines, characters = [], 0


def recognises(lines: list[str]) -> bool:
    whole = [line for line in lines if line.rstrip(" ,]").endswith("}") and _parsed(line)]
    return (
        2 * len(whole) >= len(lines)
        or lines[0].lstrip(" [").startswith(('{"', "{ "))
        or (lines[0].strip() in ("[", "{"))
    )


def take_leading_time(source: Source) -> None:
    """Fluentd writes the time and a tag before each object, which then has no time of its own."""
    entry = _parsed(line := source.sample[-1][1])
    found = re.match(_LEADING_TIME, line)
    if (
        found
        and entry
        and not headings.matches("time", [".".join(p) for p, _ in _leaves(entry, ())])
    ):
        keyed = TEXT.str.replace(_LEADING_TIME, '{"time":"${1}",')
        source.take(block.with_columns(keyed) for block in source.blocks())


def sample_table(source: Source) -> tuple[list[KeyPath], list[list[str]]]:
    """The keys of the first rows, and their cells."""
    found = [entry for _, line in source.sample if (entry := _parsed(line))]
    if not found:
        cause = "expected a JSON object on each line, or a list of objects"
        raise source.error(source.first_line, cause)
    sample = [dict(_leaves(entry, ())) for entry in found]
    paths = list(dict.fromkeys(path for entry in sample for path in entry))[:_MAX_KEYS]
    return paths, [[_text(entry.get(path)) for path in paths] for entry in sample]


def read(source: Source, paths: list[KeyPath], sample: list[list[str]]) -> Iterator[Section]:
    columns = choose(source, source.first_line, [".".join(path) for path in paths], sample)
    found = frames(source, source.blocks(), paths, sorted(set(columns.places.values())))
    yield Section("jsonl", columns, found, [pl.col(f"c{at}") for at in range(len(paths))])


def frames(
    source: Source, blocks: Iterator[pl.DataFrame], paths: list[KeyPath], places: Sequence[int]
) -> Iterator[pl.DataFrame]:
    """Frames in which the column `cN` has the values under the Nth path."""
    for block in blocks:
        found = []
        for part in block.iter_slices(_DECODED_ROWS):
            entries = _entries(part["text"].to_list())
            if None in entries:
                whole = pl.Series([entry is not None for entry in entries])
                rest = part.filter(~whole).filter(TEXT.str.contains(r"[^\s\[\],]"))
                source.misfits(rest, "this is not one JSON object")
                part, entries = part.filter(whole), list(compress(entries, whole))
            cells = {f"c{place}": _column(entries, paths[place]) for place in places}
            found.append(part.select("line").with_columns(**cells))
        yield pl.concat(found)


def _entries(lines: list[str]) -> list[Any]:
    try:
        return list(map(_decode, lines))
    except (ValueError, RecursionError, msgspec.DecodeError):
        return list(map(_parsed, lines))


def _column(values: list[Any], path: KeyPath) -> pl.Series:
    for key in path:
        values = [value.get(key) if type(value) is dict else None for value in values]
    return pl.Series([one if type(one) is str else _text(one) for one in values], dtype=pl.String)


def _leaves(entry: dict[str, Any], outer: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    for key, value in entry.items():
        if not isinstance(value, dict):
            yield (*outer, key), value
        elif len(outer) < _MAX_DEPTH:
            yield from _leaves(value, (*outer, key))


def _text(value: Any) -> str:
    if type(value) is list:  # As HTTP headers are logged.
        value = value[0] if value else None
    return "" if value is None or type(value) in (dict, list) else str(value)
