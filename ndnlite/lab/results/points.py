"""A summary's figures with their intervals, in one shape for plain runs, samples and sweeps."""

from dataclasses import dataclass
from typing import Any, Final, NamedTuple

from ndnlite.lab.results import estimates, metrics
from ndnlite.lab.results.metrics import Figures

BOUND: Final = "clairvoyant bound"


class Value(NamedTuple):
    """A figure, and half the width of its 95% interval, which is 0 if it has none."""

    mean: float
    margin: float = 0.0


Row = dict[str, Value]  # By the keys of METRICS. It lacks what is not known.


@dataclass(frozen=True)
class Point:
    """The variants at one point of a sweep, baseline first. A plain run is a single point."""

    values: dict[str, Any]  # Of the swept keys.
    variants: dict[str, Row]
    bound: Row
    summaries: dict[str, Figures]  # Of the variants. In a sweep they are means over the seeds.

    @property
    def rows(self) -> dict[str, Row]:
        return self.variants | ({BOUND: self.bound} if self.bound else {})


def _of_run(figures: Figures, baseline: Figures) -> Row:
    margins, found = estimates.margins(figures, baseline), metrics.row(figures, baseline)
    return {key: Value(own, margins.get(key, 0.0)) for key, own in found.items() if own is not None}


def _of_seeds(intervals: dict[str, Any]) -> Row:
    return {
        key: Value(own["mean"], 0.0 if own["high"] is None else own["high"] - own["mean"])
        for key, own in intervals.items()
        if own
    }


def points(summary: dict[str, Any]) -> list[Point]:
    summaries = summary["variants"]
    if "sweep" not in summary:
        baseline = next(iter(summaries.values()))
        rows = {name: _of_run(figures, baseline) for name, figures in summaries.items()}
        return [Point({}, rows, _of_run(summary.get("bound", {}), baseline), summaries)]
    in_order = iter(summaries.values())
    return [
        Point(
            point["values"],
            {name: _of_seeds(own) for name, own in point["variants"].items()},
            _of_seeds(point.get("bound", {})),
            dict(zip(point["variants"], in_order, strict=False)),
        )
        for point in summary["sweep"]["points"]
    ]


def about_intervals(summary: dict[str, Any]) -> str:
    """What the intervals are, as a sentence, or nothing if there are none."""
    if "estimates" in summary:
        return "Estimates from a sample, with 95% intervals."
    seeds = len(summary.get("sweep", {}).get("seeds", ()))
    return f"Means over {seeds} seeds, with 95% confidence intervals." if seeds > 1 else ""
