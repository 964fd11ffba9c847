"""The tenants' demand as CSV: a catalog and a trace."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ndnlite.errors import InputError, writing
from ndnlite.lab.planning.case import Case
from ndnlite.lab.planning.demand import DAY_S, Catalog, whole_titles
from ndnlite.lab.planning.export import check_folder
from ndnlite.lab.planning.files import DURATION, MAX_TITLES, TITLE_HEADINGS
from ndnlite.lab.planning.spelling import Names
from ndnlite.reading import values
from ndnlite.reading.table import Column, Table, protect

MAX_BITRATE_MBPS = 10_000

_COLUMNS = (
    Column("film", TITLE_HEADINGS),
    Column("tenant", "provider owner cp"),
    DURATION,
    Column("bitrate", "rate", False, values.BANDWIDTH_MBPS, "mbps"),
)


def read_catalog(
    path: Path, tenants: Sequence[str], duration_s: float, bitrate_mbps: float
) -> Catalog:
    """The last two arguments are for films that give none of their own."""
    table = Table(path, _COLUMNS)
    known = Names(tenants, "a tenant")
    rows: dict[str, tuple[int, float, float]] = {}
    for line, (film, tenant, duration, bitrate) in table:
        seconds = table.number(line, "duration", duration) if duration else duration_s
        mbps = table.number(line, "bitrate", bitrate) if bitrate else bitrate_mbps
        if not 0 < seconds <= DAY_S:
            raise table.error(line, f"a duration must be above 0 and at most a day, not {duration}")
        if not 0 < mbps <= MAX_BITRATE_MBPS:
            cause = f"a bitrate must be above 0 and at most {MAX_BITRATE_MBPS} Mbit/s"
            raise table.error(line, f"{cause}, not {bitrate}")
        if film in rows:
            raise table.error(line, f"the film {values.shown(film)} is listed twice")
        if len(rows) == MAX_TITLES:
            raise table.error(line, f"over {MAX_TITLES:,} films")
        rows[film] = (known.number(tenant, f"{path}: line {line}"), seconds, mbps)
    if not rows:
        raise InputError(f"{path}: there are no films in it")
    films = tuple(sorted(rows))
    owner, durations, bitrates = np.array([rows[film] for film in films]).T
    return whole_titles(films, owner.astype(np.int64), durations, bitrates)


def write_demand(case: Case, folder: Path) -> tuple[Path, Path]:
    """Write the catalog and the trace in the form that is read back. Nothing is overwritten."""
    if case.scenario or len(case.catalog.names) > len(case.catalog.titles):
        raise InputError("--write-trace is for a planner's own file, with a row for each viewing")
    paths = (folder / "catalog.csv", folder / "trace.csv")
    check_folder(folder, [path.name for path in paths])
    folder.mkdir(parents=True, exist_ok=True)
    catalog, trace = case.catalog, case.trace
    films = [protect(film) for film in catalog.titles]
    edges = [protect(edge) for edge in case.network.edge_names]
    _write(
        paths[0],
        film=films,
        tenant=(protect(case.providers[tenant]) for tenant in catalog.provider),
        duration_s=map(_plain, catalog.duration_s),
        bitrate_mbps=map(_plain, catalog.bitrate_mbps),
    )
    _write(
        paths[1],
        time_s=map(_plain, trace.start_s),
        router=(edges[edge] for edge in trace.edge),
        film=(films[film] for film in trace.title),
        duration_s=map(_plain, trace.end_s - trace.start_s),
    )
    return paths


def _plain(number: float) -> str:
    """Whole, or with six decimals: 1.234 alone could be read as a thousand and more."""
    return f"{number:.6f}".removesuffix(".000000")


def _write(path: Path, **columns: Iterable[str]) -> None:
    with writing(path), path.open("x", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows(zip(*columns.values(), strict=True))
