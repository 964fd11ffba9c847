"""Reading the estimates that a sampled run leaves in `summary.json`."""

import math
from collections.abc import Iterable
from typing import Final

from ndnlite.lab.results.metrics import METRICS, Figures

NOT_ESTIMATED: Final = (
    "diversity, messages, traffic on each link, latency percentiles, peak rates, and figures "
    "by router, origin, provider or period"
)


def simulated(figures: Figures) -> Figures:
    """What was counted: the sample's own figures, or all of a whole run's."""
    counted: Figures = figures.get("estimate", {}).get("simulated", figures)
    return counted


def margins(figures: Figures, baseline: Figures) -> dict[str, float]:
    """Half the width of each estimate's interval, by its column in `results.csv`."""
    found = _margins(figures)
    theirs = _margins(baseline)
    for saving in METRICS.values():
        key = saving.path
        if saving.against and key in found and baseline[key] and figures != baseline:
            # As if the errors were independent. They mostly go together, so it is on the wide side.
            carried = theirs.get(key, 0.0) * figures[key] / baseline[key]
            found[saving.key] = math.hypot(found[key], carried) / baseline[key]
    return found


def _margins(figures: Figures) -> dict[str, float]:
    intervals = figures.get("estimate", {}).get("intervals", {})
    return {key: (ends["high"] - ends["low"]) / 2 for key, ends in intervals.items()}


def columns(figures: Figures) -> dict[str, float]:
    """What an estimate adds to its row of `results.csv`."""
    if "estimate" not in figures:
        return {}
    intervals = figures["estimate"]["intervals"].items()
    ends = {f"{key}_{side}": end for key, own in intervals for side, end in own.items()}
    return {"sample": figures["estimate"]["sample"]} | ends


def statement(runs: Iterable[Figures]) -> str | None:
    """What every reader of the runs must be told, if any was sampled."""
    shares = sorted({run["estimate"]["sample"] for run in runs if "estimate" in run})
    if not shares:
        return None
    return (
        f"These are estimates from a sample of {' or '.join(f'{100 * s:.6g}%' for s in shares)} of "
        f"the objects, with 95% intervals. A sample cannot estimate {NOT_ESTIMATED}."
    )
