"""A summary as flat rows, for the CSV files and for pandas."""

from collections.abc import Callable, Iterator
from typing import Any

from ndnlite.lab.results import estimates, metrics
from ndnlite.lab.results.metrics import Figures
from ndnlite.lab.results.points import BOUND


def run_rows(summary: dict[str, Any], run: Callable[[str], Figures]) -> list[dict[str, Any]]:
    """A row for each point, variant and seed. `run` gives the figures of a sweep's run by key."""
    made = {"backend": summary["backend"], "version": summary["version"]}
    if "sweep" in summary:
        return list(_sweep_rows(summary["sweep"], made, run))
    runs = list(summary["variants"].items())
    runs += [(BOUND, summary["bound"])] if "bound" in summary else []
    return [
        {"variant": name, "seed": summary["seed"]} | made | _columns(figures, runs[0][1])
        for name, figures in runs
    ]


def _columns(figures: Figures, baseline: Figures) -> dict[str, Any]:
    return metrics.row(figures, baseline) | estimates.columns(figures)


def _sweep_rows(
    sweep: dict[str, Any], made: dict[str, str], run: Callable[[str], Figures]
) -> Iterator[dict[str, Any]]:
    for point in sweep["points"]:
        baselines = [run(key) for key in next(iter(point["runs"].values()))]
        for name, keys in [*point["runs"].items(), (BOUND, point.get("bound_runs", []))]:
            for key, seed, baseline in zip(keys, sweep["seeds"], baselines, strict=False):
                row = point["values"] | {"variant": name, "seed": seed} | made | {"run_key": key}
                yield row | _columns(run(key), baseline)


def interval_rows(sweep: dict[str, Any]) -> list[dict[str, Any]]:
    """A row for each point, variant and metric."""
    return [
        point["values"] | {"variant": name, "metric": metric} | interval
        for point in sweep["points"]
        for name, intervals in [*point["variants"].items(), (BOUND, point.get("bound", {}))]
        for metric, interval in intervals.items()
        if interval
    ]
