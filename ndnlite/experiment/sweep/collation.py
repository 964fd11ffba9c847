"""From the summaries of single runs to `summary.json` and the CSV tables."""

from typing import Any

from ndnlite._version import VERSION
from ndnlite.experiment.report.comparison import BOUND, values_text
from ndnlite.experiment.results import FORMAT
from ndnlite.experiment.sweep import statistics
from ndnlite.experiment.sweep.plan import Plan, Point

Summaries = dict[str, dict[str, Any]]  # By the key of the run.


def _baselines(point: Point, done: Summaries) -> list[dict[str, Any]]:
    return [done[key] for key in next(iter(point.variants.values()))]


def summarise(plan: Plan, done: Summaries) -> dict[str, Any]:
    summary = {"format": FORMAT, "backend": plan.backend, "version": VERSION}
    if plan.grid is None:
        (point,) = plan.points
        summary["seed"] = plan.seeds[0]
        summary["variants"] = {name: done[key] for name, (key,) in point.variants.items()}
        if point.bound:
            summary["bound"] = done[point.bound[0]]
    else:
        summary["variants"] = {
            f"{name} [{values_text(point.values)}]" if point.values else name: statistics.averaged(
                [done[key] for key in keys], plan.seeds
            )
            for point in plan.points
            for name, keys in point.variants.items()
        }
        points = [_point_summary(point, done) for point in plan.points]
        summary["sweep"] = {"keys": list(plan.grid.axes), "seeds": plan.seeds, "points": points}
    return summary | {"warnings": plan.warnings}


def _point_summary(point: Point, done: Summaries) -> dict[str, Any]:
    def over_seeds(keys: list[str]) -> dict[str, Any]:
        return statistics.intervals([done[key] for key in keys], _baselines(point, done))

    return {
        "values": point.values,
        "variants": {name: over_seeds(keys) for name, keys in point.variants.items()},
        "runs": point.variants,
    } | ({"bound": over_seeds(point.bound), "bound_runs": point.bound} if point.bound else {})


def run_rows(plan: Plan, done: Summaries) -> list[dict[str, Any]]:
    """A row for each point, variant and seed."""
    return [
        point.values
        | {"variant": name, "seed": seed, "backend": plan.backend, "version": VERSION}
        | ({"run_key": key} if plan.grid else {})
        | statistics.metrics(done[key], baseline)
        for point in plan.points
        for name, keys in [*point.variants.items(), (BOUND, point.bound)]
        for key, seed, baseline in zip(keys, plan.seeds, _baselines(point, done), strict=False)
    ]


def interval_rows(sweep: dict[str, Any]) -> list[dict[str, Any]]:
    """A row for each point, variant and metric."""
    return [
        point["values"] | {"variant": name, "metric": metric} | interval
        for point in sweep["points"]
        for name, metrics in [*point["variants"].items(), (BOUND, point.get("bound", {}))]
        for metric, interval in metrics.items()
        if interval
    ]
