"""Fields that an operator has added to a known format, found by their labels or their shapes."""

from collections.abc import Mapping
from typing import Final

import polars as pl

from ndnlite.lab.inputs.logs.columns.evidence import DOMAIN, VERDICT
from ndnlite.lab.inputs.logs.formats import pairs

Fields = dict[str, pl.Expr]  # By heading.

_ADDRESS: Final = r"(?:[0-9]{1,3}(?:\.[0-9]{1,3}){3}|[0-9a-f]*:[0-9a-f]*:[0-9a-f:.]*)"
_SHAPES: Final = {
    "x_forwarded_for": rf"{_ADDRESS}(?:, ?{_ADDRESS})*",
    "cache_status": VERDICT,
    "cache_control": r"(?:[-a-z]+(?:=[0-9]+)?, ?)*(?:(?:s-maxage|max-age)=[0-9]+|no-store|private|"
    r"no-cache|public)(?:, ?[-a-z]+(?:=[0-9]+)?)*",
    "traefik_router": r"[-.0-9a-z_]+@(?:docker|file|swarm|kubernetes[a-z]*)",
}
# Some value must also hold these. A client's own Cache-Control, or a word such as `pass`, does not.
_PROOFS: Final = {"cache_status": "hit|miss", "cache_control": "age=0*[1-9]|no-store"}


def word(text: pl.Expr, shape: str, edges: str = r'\s"') -> pl.Expr:
    """The first piece of the text that has the shape, and stands between two of the `edges`."""
    return text.str.extract(rf"(?i)(?:^|[{edges}])({shape})(?:[{edges}]|$)")


def mostly(rows: pl.DataFrame, cell: pl.Expr) -> bool:
    return bool(2 * rows.select(cell.is_not_null().sum()).item() > len(rows))


def after_row(rows: pl.DataFrame, text: pl.Expr) -> Fields:
    """Those of the `text` that follows the last known field."""
    labelled = pairs.fields(rows, text, pairs.SPACED)
    return _present(rows, text, _SHAPES, r'\s"') | labelled


def in_captures(rows: pl.DataFrame, text: pl.Expr) -> Fields:
    """HAProxy logs the headers that it was told to capture as `{one|two} {three}`."""
    shapes = _SHAPES | {"host": DOMAIN, "range": "bytes[= ][-0-9/]+"}
    return _present(rows, text, shapes, "{|}")


def _present(rows: pl.DataFrame, text: pl.Expr, shapes: Mapping[str, str], edges: str) -> Fields:
    if not rows.select(text.str.contains("[0-9A-Za-z]").any()).item():
        return {}
    cells = {heading: word(text, shape, edges) for heading, shape in shapes.items()}
    proofs = {own: cells[own].str.contains(f"(?i){_PROOFS.get(own, '')}").any() for own in cells}
    proven = rows.select(**proofs).row(0, named=True)
    return {heading: cell for heading, cell in cells.items() if proven[heading]}
