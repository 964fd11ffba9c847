"""A tenant plan as a figure."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ndnlite.lab.planning.demand import DAY_S
from ndnlite.lab.planning.tenants.planner import TenantPlan


def draw(plan: TenantPlan) -> Figure:
    case = plan.case
    figure = Figure(figsize=(13, 4.4), layout="constrained")
    trace = "synthetic trace" if case.synthetic else "trace"
    figure.suptitle(f"Tenant placement: {case.settings.prediction} prediction, {trace}")
    storage, hits, *balance = figure.subplots(1, 3 if plan.actual else 2)

    last, routers = plan.periods[-1], case.network.routers
    tenant_of = dict(zip(case.catalog.titles, case.catalog.provider.tolist(), strict=True))
    left, bars = np.zeros(len(routers)), []
    for tenant in range(len(case.providers)):
        films = [sum(tenant_of[f] == tenant for f in last.placement[name]) for name in routers]
        bars.append(storage.barh(range(len(routers)), films, left=left))
        left += films
    edges = set(case.network.edges.tolist())
    labels = [f"{name} (edge)" if n in edges else name for n, name in enumerate(routers)]
    storage.set_yticks(range(len(routers)), labels, fontsize=7)
    storage.invert_yaxis()
    storage.xaxis.get_major_locator().set_params(integer=True)
    storage.set(title="Placement in the last period", xlabel="films")
    below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.14), "fontsize": 8}
    storage.legend(bars, case.providers, ncols=3, **below)

    days = [period.start_s / DAY_S for period in plan.periods]
    hits.plot(days, [p.predicted_hit_ratio for p in plan.periods], "o--", c="C7", label="predicted")
    if plan.actual and plan.lru:
        actual = [period.actual.hit_ratio for period in plan.periods if period.actual]
        hits.plot(days[: len(actual)], actual, "o-", color="C2", label="on the trace")
        hits.axhline(plan.lru.hit_ratio, color="C3", label="LRU, all periods")
        for name, traffic, color in (("plan", plan.actual, "C2"), ("LRU", plan.lru, "C3")):
            loads = np.cumsum([0.0, *sorted(traffic.link_peak_mbps.values(), reverse=True)])
            balance[0].plot(
                np.linspace(0, 1, len(loads)),
                loads / (loads[-1] or 1.0),
                color=color,
                label=f"{name}: unfairness {traffic.unfairness:.0%}",
            )
        balance[0].plot([0, 1], [0, 1], ":", color="C7", label="even load")
        balance[0].set(
            title="Peak link load", xlabel="share of links, busiest first", ylabel="share of load"
        )
        balance[0].legend(ncols=2, **below)
    first, final = math.floor(days[0]), math.ceil(days[-1])
    ticks = range(first, final + 1, (final - first) // 10 + 1)
    hits.set(title="Hit ratio", xlabel="day", ylim=(0, 1.02), xticks=ticks)
    hits.set_xlim(first - 0.3, final + 0.3)
    hits.legend(ncols=3, **below)
    return figure
