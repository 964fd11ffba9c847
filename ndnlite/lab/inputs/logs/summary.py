"""A log in figures, and its popularity as a picture."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ndnlite.lab.inputs.logs.log import Log

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def summarise(log: Log) -> dict[str, Any]:
    """JSON-able figures. Bytes are None for a log without sizes."""
    objects, requests = log.objects, len(log)
    sized = objects.sized
    most, most_bytes = map(_rounded, log.ideal())
    hits, hit_bytes = map(_rounded, log.observed())
    return {
        "requests": requests,
        "objects": objects.count,
        "bytes": objects.requested_bytes if sized else None,
        "duration_s": log.duration_s,
        "skipped": log.skipped,
        "log_format": log.format,
        "columns": log.columns,
        "files": log.files,
        "object_bytes": objects.bytes if sized else None,
        "objects_asked_once": objects.popularity[1],
        "max_hit_ratio": most,
        "max_byte_hit_ratio": most_bytes,
        "observed": None if hits is None else {"hit_ratio": hits, "byte_hit_ratio": hit_bytes},
        "objects_expiring": objects.expiring - objects.unstorable,
        "objects_not_storable": objects.unstorable,
        "titles": log.videos,
        "routers": [] if log.routers_may_be_clients else list(log.routers),
        "warnings": list(log.warnings),
    }


def _rounded(ratio: float | None) -> float | None:
    return None if ratio is None else round(ratio, 6)


def columns_text(columns: dict[str, str]) -> str:
    return ", ".join(f"{role} = {heading!r}" for role, heading in columns.items())


def skipped_text(skipped: dict[str, int]) -> str:
    return ", ".join(f"{rows:,} ({reason})" for reason, rows in skipped.items())


def popularity(log: Log) -> list[tuple[int, int]]:
    """Ranks from 1 with their objects' requests: the first and last rank of each count."""
    points: list[tuple[int, int]] = []
    rank = 0
    for requests, objects in sorted(log.objects.popularity.items(), reverse=True):
        points += dict.fromkeys([(rank + 1, requests), (rank + objects, requests)])
        rank += objects
    return points


def requests_at(log: Log) -> list[tuple[int, int]]:
    """The requests of the objects of rank 1, 10, 100 and so on."""
    points = popularity(log)
    ranks = [10**power for power in range(len(str(log.objects.count)))] if points else []
    return [(rank, next(count for last, count in points if last >= rank)) for rank in ranks]


def draw(log: Log) -> "Figure":
    """Requests against rank, on which Zipf's law is a straight line."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.add_subplot()
    if points := popularity(log):
        axes.loglog(*zip(*points, strict=True), color="#2166ac", marker="." * (len(points) < 50))
    axes.set_xlabel("object, by rank")
    axes.set_ylabel("requests")
    axes.grid(color="#e3e6ea")
    name = Path(log.label).name
    axes.set_title(f"{name}: {len(log):,} requests for {log.objects.count:,} objects")
    return figure
