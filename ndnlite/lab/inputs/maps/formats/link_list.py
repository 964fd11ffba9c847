"""One link a row: three-column maps, Rocketfuel latencies and CSV."""

import re
from pathlib import Path
from typing import Final

from ndnlite.lab.inputs.maps.draft import Draft, Measures
from ndnlite.reading import values
from ndnlite.reading.table import Column, Table

# In the order of the fields of Measures.
MEASURES: Final = (
    Column(
        "delay",
        "latency linkdelay linklatency onewaydelay propagationdelay",
        False,
        values.DURATION_MS,
        "ms",
    ),
    Column("bandwidth", "bw capacity speed datarate rate", False, values.BANDWIDTH_MBPS, "mbps"),
    Column("loss", "lossrate packetloss", False, values.FRACTION, "fraction"),
    Column("distance", "dist length", False, values.DISTANCE_KM, "km"),
)
_COLUMNS: Final = (
    Column("source", "src from node1 router1 nodea routera sitea sourcenode sourcerouter"),
    Column(
        "target",
        "destination dst dest to node2 router2 nodeb routerb siteb targetnode targetrouter "
        "destinationnode destinationrouter",
    ),
    *MEASURES,
    Column("rtt", "roundtrip roundtriptime", False, values.DURATION_MS, "ms"),
)
_BLANKS: Final = frozenset(["", "-", "na", "n/a", "#n/a", "null", "none"])


def is_blank(text: str) -> bool:
    return text.strip().lower() in _BLANKS


def read(text: str, draft: Draft) -> None:
    table = Table(Path(draft.source), _COLUMNS, headerless=_fits, width=3, lines=text.split("\n"))
    draft.warnings += table.skipped
    draft.warn("columns were ignored", table.unused())
    doubtful = []
    for line, (a, b, *cells) in table:
        delay_ms, bandwidth_mbps, loss, distance_km, rtt_ms = (
            None if is_blank(cell) else table.number(line, column.name, cell)
            for column, cell in zip(_COLUMNS[2:], cells, strict=True)
        )
        if delay_ms is None and rtt_ms is not None:
            delay_ms = rtt_ms / 2
        if delay_ms is None and not table.headings:
            raise table.error(line, "no delay in the third column")
        if loss and loss >= 0.1 and not table.unit("loss") and "%" not in cells[2]:
            doubtful.append(cells[2])
        draft.add_link(f"line {line}", a, b, Measures(delay_ms, bandwidth_mbps, loss, distance_km))
    draft.warn("loss without % is a fraction, so these links lose 10% or more", doubtful)


def _fits(cells: list[str]) -> bool:
    return bool(re.fullmatch(r"[+-]?[0-9.,]*[0-9]\.?([eE][+-]?[0-9]+)? ?[^\W\d]{0,12}", cells[2]))
