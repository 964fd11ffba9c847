"""What `ndnlite plan tenants --json` prints."""

from dataclasses import asdict
from typing import Any

from ndnlite.lab.planning.demand import BYTES_PER_MBIT
from ndnlite.lab.planning.tenants.planner import TenantPlan
from ndnlite.lab.planning.tenants.replay import Traffic


def _traffic(traffic: Traffic | None, *, links: bool) -> dict[str, Any] | None:
    if traffic is None:
        return None
    derived = ("max_peak_mbps", "mean_peak_mbps", "links_used", "unfairness")
    document = asdict(traffic) | {name: getattr(traffic, name) for name in derived}
    if not links:
        del document["link_peak_mbps"]
    return document


def document(plan: TenantPlan, details: bool) -> dict[str, Any]:
    case = plan.case
    unit, scale = ("mbit", BYTES_PER_MBIT) if case.catalog.in_bytes else ("packets", 1)
    periods = [period.document(details) for period in plan.periods]
    for own in periods:
        own[f"stored_{unit}"] = {name: n / scale for name, n in own.pop("stored").items()}
        own |= {
            "migration": asdict(own["migration"]),
            "actual": _traffic(own["actual"], links=details),
        }
    return {
        "synthetic": case.synthetic,
        "prediction": case.settings.prediction,
        "alpha": case.settings.alpha,
        f"lease_{unit}": dict(zip(case.providers, (case.leases / scale).tolist(), strict=True)),
        "actual": _traffic(plan.actual, links=True),
        "lru": _traffic(plan.lru, links=True),
        "periods": periods,
    }
