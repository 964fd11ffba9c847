"""What `ndnlite plan tenants --json` prints."""

from dataclasses import asdict
from typing import Any

from ndnlite.lab.planning.tenants.planner import Period, TenantPlan
from ndnlite.lab.planning.tenants.replay import Traffic


def _traffic(traffic: Traffic | None, *, links: bool) -> dict[str, Any] | None:
    if traffic is None:
        return None
    derived = ("max_peak_mbps", "mean_peak_mbps", "links_used", "unfairness")
    document = asdict(traffic) | {name: getattr(traffic, name) for name in derived}
    if not links:
        del document["link_peak_mbps"]
    return document


def _period(period: Period, details: bool) -> dict[str, Any]:
    left_out = () if details else ("selection", "predicted_demand")
    return {key: value for key, value in vars(period).items() if key not in left_out} | {
        "migration": asdict(period.migration),
        "actual": _traffic(period.actual, links=details),
    }


def document(plan: TenantPlan, details: bool) -> dict[str, Any]:
    case = plan.case
    return {
        "synthetic": case.synthetic,
        "prediction": case.prediction,
        "alpha": case.alpha,
        "lease_mbit": dict(zip(case.tenants, case.lease_mbit.tolist(), strict=True)),
        "actual": _traffic(plan.actual, links=True),
        "lru": _traffic(plan.lru, links=True),
        "periods": [_period(period, details) for period in plan.periods],
    }
