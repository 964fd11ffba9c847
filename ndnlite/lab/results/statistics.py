"""Means over seeds, with Student's 95% confidence intervals."""

import math
import statistics
from collections.abc import Sequence
from typing import Any

from ndnlite.lab.results import estimates, metrics


def _rounded(value: float) -> float:
    return float(f"{value:.12g}")  # The last digits differ between maths libraries.


def interval(samples: Sequence[float]) -> dict[str, Any]:
    """One sample has a mean but no interval."""
    count, mean = len(samples), statistics.fmean(samples)
    if count == 1:
        return {"n": 1, "mean": _rounded(mean), "low": None, "high": None}
    from scipy.special import stdtrit

    half = float(stdtrit(count - 1, 0.975)) * statistics.stdev(samples) / math.sqrt(count)
    low, high = _rounded(mean - half), _rounded(mean + half)
    return {"n": count, "mean": _rounded(mean), "low": low, "high": high}


def _with_zeros(runs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """What a scheme has counted under one seed only was 0 under the others."""
    zeros = {name: 0 for run in runs for name in run.get("own", ())}
    return [run | {"own": zeros | run.get("own", {})} for run in runs] if zeros else runs


def intervals(runs: list[dict[str, Any]], baselines: list[dict[str, Any]]) -> dict[str, Any]:
    """Savings are taken seed by seed, so what a seed does to both variants cancels out."""
    rows = [metrics.row(*pair) for pair in zip(_with_zeros(runs), baselines, strict=True)]
    samples = {key: [v for row in rows if (v := row.get(key)) is not None] for key in rows[0]}
    found = {key: interval(values) if values else None for key, values in samples.items()}
    margins = [estimates.margins(*pair) for pair in zip(runs, baselines, strict=True)]
    for key in margins[0]:
        # A sample's error need not average out over seeds, so its own interval is the least.
        if own := found[key]:
            mean, half = own["mean"], statistics.fmean(each.get(key, 0.0) for each in margins)
            if own["high"] is None or own["high"] < mean + half:
                own |= {"low": _rounded(mean - half), "high": _rounded(mean + half)}
    return found


def averaged(runs: list[dict[str, Any]], seeds: list[int]) -> dict[str, Any]:
    """The summaries of several seeds as one of the same shape, with means for its numbers."""
    rules = {tuple(own.steps): own.over_seeds for run in runs for own in metrics.found_in(run)}
    merged: dict[str, Any] = _mean(_with_zeros(runs), (), rules)
    merged.pop("notices", None)  # Each run's file has its own.
    merged["warnings"] = [
        f"seed {seed}: {warning}"
        for seed, run in zip(seeds, runs, strict=True)
        for warning in run["warnings"]
    ]
    return merged


def _mean(values: list[Any], path: tuple[str, ...], rules: dict[tuple[str, ...], Any]) -> Any:
    first = values[0]
    if isinstance(first, dict):
        keys = dict.fromkeys(key for value in values for key in value)
        return {
            key: _mean([value[key] for value in values if key in value], (*path, key), rules)
            for key in keys
        }
    if isinstance(first, bool):
        return all(values)
    if all(isinstance(value, int | float) for value in values) and len(set(values)) > 1:
        return _rounded(rules.get(path, statistics.fmean)(values))
    return first
