"""Set-top box plans as figures."""

import numpy as np
from matplotlib.figure import Figure

from ndnlite.lab.planning.stb.model import StbPlan

_SERVERS = {"local": "own box", "router": "router", "peer": "another box", "origin": "origin"}


def draw(plan: StbPlan) -> Figure:
    """The cost of each method and who serves its requests, and the costs over a sweep."""
    key, sweep = plan.swept_key, sorted(plan.sweep, key=lambda point: point[0])
    figure = Figure(figsize=(13 if sweep else 9, 4.2), layout="constrained")
    costs, shares, *swept = figure.subplots(1, 3 if sweep else 2)
    names = [f"{outcome.placement} / {outcome.routing}" for outcome in plan.outcomes]

    bars = costs.barh(names, [outcome.score.cost for outcome in plan.outcomes], color="grey")
    costs.bar_label(bars, fmt="%.5g", padding=3)
    costs.margins(x=0.2)
    costs.set(title="Cost", xlabel="mean cost of a scenario", ylabel="placement / routing")

    left = np.zeros(len(names))
    for field, label in _SERVERS.items():
        percent = np.array([100 * getattr(outcome.score, field) for outcome in plan.outcomes])
        shares.barh(names, percent, left=left, label=label)
        left = left + percent
    shares.set(title="Who serves the requests", xlabel="% of requests", xlim=(0, 100), yticks=[])
    shares.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=4, fontsize="small", frameon=False
    )
    costs.invert_yaxis()
    shares.invert_yaxis()
    for axes in swept:
        for index, outcome in enumerate(plan.outcomes):
            axes.plot(
                [value for value, _ in sweep],
                [point.outcomes[index].score.cost for _, point in sweep],
                "o-" if outcome.routing == "optimal" else "x--",
                color=f"C{4 + list(plan.placements).index(outcome.placement)}",
                label=names[index],
            )
        axes.set(title=f"Cost by {key}", xlabel=key, ylabel=costs.get_xlabel(), ylim=(0, None))
        axes.legend(fontsize="small")
    return figure
