"""Squid's native access log, which Traffic Server writes too."""

import re
from collections.abc import Iterator
from typing import Final

from ndnlite.lab.inputs.logs.columns.roles import fixed
from ndnlite.lab.inputs.logs.source import Row, Section, Source
from ndnlite.reading.table import is_comment

_ROW: Final = re.compile(r"\s*[0-9]+(\.[0-9]+)?\s+-?[0-9]+\s+\S+\s+[\w:-]+/[0-9]+\s+-?[0-9]+\s")
_FIELDS: Final = ["time", "elapsed", "client", "code/status", "bytes", "method", "url"]
_PLACES: Final = {"time": 0, "name": 6, "client": 2, "size": 4, "method": 5, "status": 3}
_STRIPPED: Final = (
    "rows whose query Squid left out, so that different objects share a name, which overstates "
    "hits; set `strip_query_terms off` in squid.conf"
)


def recognises(source: Source, lines: list[str]) -> bool:
    return 4 * sum(bool(_ROW.match(line)) for line in lines) >= len(lines)


def read(source: Source) -> Iterator[Section]:
    yield Section("squid", fixed(source, _FIELDS, _PLACES), _rows(source))


def _rows(source: Source) -> Iterator[Row]:
    for number, line in source.lines():
        cells = line.split(None, len(_FIELDS))
        # Fields follow the URL, so a last line that ends with it was cut there.
        if (
            len(cells) >= len(_FIELDS) + (number == source.unended)
            and "/" in cells[3]
            and line[0] != "#"
        ):
            if cells[6][-1] == "?" and source.settings.query == "keep":
                source.reading.note("stripped-query", _STRIPPED, 1)
            yield number, cells
        elif cells and not is_comment(line):
            source.misfit(number, "this is no row of a Squid log")
