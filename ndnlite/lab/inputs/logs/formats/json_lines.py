"""JSON Lines: an object on each line. A nested key is written with dots, as `request.uri`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Final

import msgspec

from ndnlite.lab.inputs.logs.columns.roles import choose
from ndnlite.lab.inputs.logs.source import Row, Section, Source
from ndnlite.reading.table import is_comment

_MAX_DEPTH: Final = 6
_MAX_KEYS: Final = 1000

_Path = tuple[str, ...]
_decode = msgspec.json.Decoder(dict[str, Any]).decode


def _parsed(line: str) -> dict[str, Any] | None:
    """Syslog may put words before the object, and a list of them a comma after it."""
    try:
        return _decode(line[line.index("{") : line.rindex("}") + 1])
    except (ValueError, RecursionError, msgspec.DecodeError):
        return None


def recognises(source: Source, lines: list[str]) -> bool:
    whole = [line for line in lines if line.rstrip(" ,]").endswith("}") and _parsed(line)]
    return (
        2 * len(whole) >= len(lines)
        or lines[0].lstrip(" [").startswith(('{"', "{ "))
        or (lines[0].strip() in ("[", "{"))
    )


def read(source: Source) -> Iterator[Section]:
    found = [(number, entry) for number, line in source.sample if (entry := _parsed(line))]
    if not found:
        raise source.error(
            source.sample[0][0],
            "expected JSON Lines, with a whole object on each line; "
            "`jq -c '.[]'` makes that of a list",
        )
    sample = [dict(_leaves(entry, ())) for _, entry in found]
    paths = list(dict.fromkeys(path for entry in sample for path in entry))[:_MAX_KEYS]
    cells = [[_text(entry.get(path)) for path in paths] for entry in sample]
    columns = choose(source, found[0][0], [".".join(path) for path in paths], cells)
    used = [paths[place] for place in columns.places.values()]
    places = {role: place for place, role in enumerate(columns.places)}
    yield Section("jsonl", replace(columns, places=places), _rows(source, used))


def _leaves(entry: dict[str, Any], outer: _Path) -> Iterator[tuple[_Path, Any]]:
    for key, value in entry.items():
        if not isinstance(value, dict):
            yield (*outer, key), value
        elif len(outer) < _MAX_DEPTH:
            yield from _leaves(value, (*outer, key))


def _text(value: Any) -> str:
    if isinstance(value, list):  # As HTTP headers are logged.
        value = value[0] if value else None
    return "" if value is None or isinstance(value, dict | list) else str(value)


def _rows(source: Source, paths: list[_Path]) -> Iterator[Row]:
    for number, line in source.lines():
        entry = _parsed(line)
        if entry is None:
            if line.strip(" \t[],") and not is_comment(line):
                source.misfit(number, "this is not one JSON object")
            continue
        cells = []
        for path in paths:
            value: Any = entry
            for key in path:
                value = value.get(key) if type(value) is dict else None
            cells.append(value if type(value) is str else _text(value))
        yield number, cells
