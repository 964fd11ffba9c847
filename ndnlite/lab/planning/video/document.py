"""What `ndnlite plan video --json` prints."""

from dataclasses import asdict
from typing import Any

from ndnlite.lab.planning.video.planner import VideoPlan


def document(plan: VideoPlan, details: bool) -> dict[str, Any]:
    left_out = () if details else ("selection", "predicted_demand")
    return {
        "synthetic": plan.case.synthetic,
        "prediction": plan.case.prediction,
        "predicted_cost": plan.predicted_cost,
        "actual": {name: asdict(outcome) for name, outcome in plan.actual.items()},
        "periods": [
            {key: value for key, value in vars(period).items() if key not in left_out}
            for period in plan.periods
        ],
    }
