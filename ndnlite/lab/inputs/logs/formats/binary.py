"""Logs that are not text: Parquet, and libCacheSim's oracleGeneral."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Final

import numpy as np
import polars as pl

from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs.columns import roles
from ndnlite.lab.inputs.logs.source import BLOCK_LINES, SAMPLE_LINES, Section, Source, sample_of
from ndnlite.lab.inputs.logs.storage.spool import no_room

PARQUET_MARK: Final = b"PAR1"

_PARQUET_ROWS: Final = 2**19  # Read at once. A row group that is longer is unpacked for each part.
_MAX_COLUMNS: Final = 1000
_ORACLE: Final = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])
_NEVER: Final = (-1, 2**63 - 1)  # In place of the number of the object's next request.
_MAX_REQUESTS: Final = 2**40


def is_oracle(path: Path, head: bytes) -> bool:
    """By its name, or by records that are in order of time and each point at a later one."""
    if b"\0" not in head and b"\xff" * 8 not in head:
        return False
    rows = np.frombuffer(head, _ORACLE, len(head) // _ORACLE.itemsize)
    later = (rows["next"] > np.arange(len(rows))) & (rows["next"] < _MAX_REQUESTS)
    falls = np.diff(rows["time"].astype(np.int64)) < 0
    fits = len(rows) > 1 and (later | np.isin(rows["next"], _NEVER)).all() and falls.mean() < 0.1
    return bool(fits) or "oraclegeneral" in path.name.lower()


def read_oracle(source: Source, blocks: Iterator[bytes]) -> Iterator[Section]:
    names = ["time", "id", "size"]

    def frames() -> Iterator[pl.DataFrame]:
        held, count, width = bytearray(), 0, _ORACLE.itemsize
        while True:
            block = next(blocks, b"")
            held += block
            if not block or len(held) >= BLOCK_LINES * width:
                rows = np.frombuffer(bytes(held), _ORACLE, len(held) // width)
                del held[: rows.nbytes]
                frame = pl.DataFrame({name: rows[name].copy() for name in names})
                yield (
                    frame.with_row_index("line", 1)
                    .cast({"line": pl.Int64})
                    .with_columns(pl.col("line") + count)
                )
                count += len(rows)
            if not block:
                source.reading.cut += [(source.path, count + 1)] * bool(held)
                return

    places = {"time": 0, "name": 1, "size": 2}
    columns = roles.fixed(source, names, places, units={"time": "s"})
    yield Section("oracle-general", columns, frames(), [pl.col(n).cast(pl.String) for n in names])


def read_parquet(source: Source, blocks: Iterator[bytes]) -> Iterator[Section]:
    with _as_file(source.path, blocks) as path, _explaining(source):
        table = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
        found = [
            leaf
            for name, kind in table.collect_schema().items()
            for leaf in _leaves(name, pl.nth(table.collect_schema().names().index(name)), kind)
        ][:_MAX_COLUMNS]
        texts = table.select(cell.alias(f"c{at}") for at, (_, cell) in enumerate(found))
        cells = [pl.col(f"c{at}") for at in range(len(found))]
        sample = sample_of(texts.head(SAMPLE_LINES).collect(), cells)
        columns = roles.choose(source, 1, [name for name, _ in found], sample)
        used = texts.select(f"c{place}" for place in set(columns.places.values()))

        def frames() -> Iterator[pl.DataFrame]:
            count = 0
            with _explaining(source):
                while len(frame := used.slice(count, _PARQUET_ROWS).collect()):
                    yield frame.with_columns(line=pl.int_range(count + 1, count + 1 + len(frame)))
                    count += len(frame)

        yield Section("parquet", columns, frames(), cells)


def _leaves(name: str, cell: pl.Expr, kind: pl.DataType) -> Iterator[tuple[str, pl.Expr]]:
    """Each column as text, with a nested one's fields under names with dots."""
    if isinstance(kind, pl.Struct):
        for field in kind.fields:
            inner = cell.struct.field(field.name)
            yield from _leaves(f"{name}.{field.name}", inner, field.dtype)  # type: ignore[arg-type]
    elif isinstance(kind, pl.List):
        yield from _leaves(name, cell.list.first(), kind.inner)  # type: ignore[arg-type]
    elif isinstance(kind, pl.Datetime):
        yield name, (cell.dt.epoch("us") / 1e6).cast(pl.String)
    elif isinstance(kind, pl.Duration):
        yield f"{name} (us)", cell.dt.total_microseconds().cast(pl.String)
    elif not kind.is_nested():
        yield name, cell.cast(pl.String, strict=False)


@contextlib.contextmanager
def _as_file(path: Path, blocks: Iterator[bytes]) -> Iterator[Path]:
    """Parquet is read from its end, so one that is packed must be unpacked first."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        blocks = iter(()) if file.read(4) == PARQUET_MARK else blocks
    if (first := next(blocks, None)) is None:
        yield path
        return
    with tempfile.NamedTemporaryFile(prefix="ndnlite-") as copy:
        try:
            copy.write(first)
            copy.writelines(blocks)
            copy.flush()
        except OSError as error:
            raise no_room(error) from None
        yield Path(copy.name)


@contextlib.contextmanager
def _explaining(source: Source) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{source.path}: it cannot be read as Parquet ({cause})") from None
