"""Plain tables for the terminal."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click


def _text(cell: object) -> str:
    text = "-" if cell is None else f"{cell:g}" if isinstance(cell, float) else str(cell)
    return text if text.isprintable() else ascii(text)  # Names may come from other machines.


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 99) -> None:
    """Print aligned columns: the first `left` to the left, the others to the right."""
    lines = [list(header), *([_text(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = [
            cell.ljust(width) if at < left else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(line, widths, strict=True))
        ]
        click.echo("  ".join(cells).rstrip())


def print_entries(tables: Mapping[str, list[dict[str, Any]]]) -> None:
    """A router's tables, each under its name."""
    for table, entries in tables.items():
        click.echo(
            f"{table.upper()}: {len(entries):,} {'entry' if len(entries) == 1 else 'entries'}"
        )
        if entries:
            cells = ([", ".join(v) if type(v) is list else v for v in e.values()] for e in entries)
            print_table(["", *entries[0]], (["", *row] for row in cells))
