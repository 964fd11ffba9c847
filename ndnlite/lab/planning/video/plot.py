"""A video plan as a figure."""

import numpy as np
from matplotlib.figure import Figure

from ndnlite.lab.planning.video.planner import VideoPlan


def draw(plan: VideoPlan) -> Figure:
    case = plan.case
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    trace = "synthetic trace" if case.synthetic else "trace"
    figure.suptitle(f"Video placement: {case.prediction} prediction, {trace}")
    progress, costs, *links = figure.subplots(1, 3 if plan.actual else 2)

    for period in plan.periods:
        progress.plot(period.best_costs, ".-", color="C0")
        if period.bound is not None:
            progress.axhline(period.bound, color="C7", linestyle=":")
    progress.set(title="Best predicted cost", xlabel="generation")
    progress.xaxis.get_major_locator().set_params(integer=True)

    names = list(plan.actual or plan.predicted_cost)
    series = {"on the predicted demand": plan.predicted_cost}
    if plan.actual:
        series["on the trace"] = {name: one.normalized_cost for name, one in plan.actual.items()}
    for number, (label, values) in enumerate(series.items()):
        rows = [names.index(name) + 0.4 * (number - (len(series) - 1) / 2) for name in values]
        bars = costs.barh(rows, list(values.values()), 0.4, label=label, color=("C7", "C0")[number])
        costs.bar_label(bars, fmt="%.3g", padding=2, fontsize=8)
    costs.set_yticks(range(len(names)), names)
    costs.invert_yaxis()
    costs.margins(x=0.2)
    costs.set_title("Cost, against the PoP alone")
    costs.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=2, fontsize=8)

    if plan.actual:
        classes = case.sites.link_classes
        height = 0.8 / len(classes)
        groups = [
            links[0].barh(
                np.arange(len(names)) + height * (number + 0.5) - 0.4,
                [plan.actual[name].link_sessions[link_class] for name in names],
                height,
                color=f"C{number + 1}",
            )
            for number, link_class in enumerate(classes)
        ]
        links[0].set_yticks(range(len(names)), names)
        links[0].invert_yaxis()
        links[0].set_title("Sessions on each class of link")
        links[0].legend(
            groups, classes, loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=3, fontsize=8
        )
    return figure
