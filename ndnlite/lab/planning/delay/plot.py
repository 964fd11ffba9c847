"""A delay plan as a figure: who has the storage, and how near each guarantee is."""

import math

import numpy as np
from matplotlib.figure import Figure

from ndnlite.lab.planning.delay.model import DelayPlan

_MAX_LABELS = 50
_PLACED = "an edge, as placed"


def draw(plan: DelayPlan) -> Figure:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    storage, delays = figure.subplots(1, 2, width_ratios=(2, 1))
    mean = f"{plan.mean_delay:.4g} {plan.unit}".rstrip()
    figure.suptitle(f"Mean delay {mean}, hit ratio {plan.hit_ratio:.1%}")

    routers = list(plan.placement)
    bottom = np.zeros(len(routers))
    for index, share in enumerate(plan.providers):
        colour = f"C{index % 10}"
        for local in (True, False):
            sizes = [
                sum(
                    ranks.last - ranks.first + 1
                    for ranks in plan.placement[router]
                    if ranks.provider == share.name
                    and (ranks.first <= share.local_objects) == local
                )
                for router in routers
            ]
            storage.bar(
                range(len(routers)),
                sizes,
                bottom=bottom,
                color=colour,
                alpha=1.0 if local else 0.45,
                label=f"{share.name}, {'on every edge' if local else 'one copy'}",
            )
            bottom = bottom + sizes
        kinds = (0, share.delays, "o", "an edge"), (0.15, share.placed_delays, "x", _PLACED)
        for offset, by_edge, mark, label in kinds:
            if by_edge:
                points = [index + offset] * len(by_edge), list(by_edge.values())
                delays.plot(*points, mark, color=colour, label=None if index else label)

    limited = [(i, s.max_delay) for i, s in enumerate(plan.providers) if math.isfinite(s.max_delay)]
    if limited:
        at, limits = np.array(limited).T
        delays.hlines(limits, at - 0.35, at + 0.35, color="black", label="guarantee")

    step = math.ceil(len(routers) / _MAX_LABELS)
    storage.set_xticks(range(0, len(routers), step), routers[::step], rotation=90)
    storage.set(title="Storage by router", ylabel="objects")
    delays.set_xticks(range(len(plan.providers)), [s.name for s in plan.providers], rotation=90)
    delays.set(title="Delay by provider", ylabel=plan.unit or "delay")
    delays.set(xlim=(-0.5, len(plan.providers) - 0.5), ylim=(0, delays.get_ylim()[1] * 1.05))
    if len(plan.providers) <= 10:
        storage.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
    delays.legend(loc="lower center", fontsize="small")
    return figure
