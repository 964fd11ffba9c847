"""A video plan as a figure."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from ndnlite.lab.planning.demand import DAY_S
from ndnlite.lab.planning.video.planner import VideoPlan


def draw(plan: VideoPlan) -> Figure:
    case = plan.case
    figure = Figure(figsize=(12, 8.4 if plan.actual else 4.2), layout="constrained")
    trace = "synthetic trace" if case.synthetic else "trace"
    figure.suptitle(f"Video placement: {case.settings.prediction} prediction, {trace}")
    progress, costs, *links = figure.subplots(2 if plan.actual else 1, 2).flat
    below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.14), "fontsize": 8}

    count = len(plan.periods)
    colours = colormaps["tab10"] if count <= 10 else colormaps["viridis"].resampled(count)
    for number, period in enumerate(plan.periods):
        label = None if number % (count // 11 + 1) else f"day {period.start_s / DAY_S:g}"
        progress.plot(period.best_costs, ".-", color=colours(number), label=label)
        if period.bound is not None:
            label = None if number else "proven bound"
            progress.axhline(period.bound, color=colours(number), linestyle=":", label=label)
    progress.legend(ncols=5, **below)
    progress.set(title="Best predicted cost", xlabel="generation", ylabel="cost")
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
    costs.legend(ncols=2, **below)

    if plan.actual:
        classes = list(plan.actual["genetic"].link_sessions)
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
        links[0].legend(groups, classes, ncols=3, **below)
        for name, outcome in plan.actual.items():
            used = outcome.bandwidth
            hours = (np.arange(len(used.sessions)) + 0.5) * used.step_s / 3600
            mean = "" if used.mean_share is None else f": {used.mean_share:.1%} in the mean"
            links[1].plot(hours, used.sessions, label=name + mean)
        links[1].set(title="The repositories' bandwidth in use", xlabel="hour", ylabel="sessions")
        links[1].legend(ncols=2, **below)
    return figure
