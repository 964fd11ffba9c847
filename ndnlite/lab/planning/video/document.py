"""What `ndnlite plan video --json` prints."""

from dataclasses import asdict
from typing import Any

from ndnlite.lab.planning.video.planner import VideoPlan


def document(plan: VideoPlan, details: bool) -> dict[str, Any]:
    return {
        "synthetic": plan.case.synthetic,
        "prediction": plan.case.settings.prediction,
        "predicted_cost": plan.predicted_cost,
        "actual": {name: asdict(outcome) for name, outcome in plan.actual.items()},
        "periods": [period.document(details) for period in plan.periods],
    }
