"""What `ndnlite plan stb --json` prints."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ndnlite.lab.planning.stb.model import StbPlan


def document(
    plan: StbPlan, key: str = "", points: Sequence[tuple[float, StbPlan]] = ()
) -> dict[str, Any]:
    """`points` are those of a sweep over `key`."""
    names, placement = plan.object_names, plan.placement
    return {
        **_figures(plan),
        "sweep": [{key: value, **_figures(each)} for value, each in points],
        "placement": {
            "router": [names[item] for item in placement.router],
            "boxes": {
                box: [names[item] for item in held]
                for box, held in zip(plan.box_names, placement.boxes, strict=True)
            },
        },
    }


def _figures(plan: StbPlan) -> dict[str, Any]:
    return {
        "best": {"placement": plan.best.placement, "routing": plan.best.routing},
        "cost": plan.best.fresh.cost,
        "hit_ratio": plan.hit_ratio,
        "requests_per_scenario": plan.requests_per_scenario,
        "uncached_cost": plan.uncached_cost,
        "bound": plan.bound,
        "gap": plan.gap,
        "outcomes": [asdict(outcome) for outcome in plan.outcomes],
    }
