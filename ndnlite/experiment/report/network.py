"""Figures that show each router."""

import math
from typing import Any, Final

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from ndnlite.experiment.report import style
from ndnlite.experiment.report.stored import Run, Stored
from ndnlite.experiment.report.style import COLOURS, Chart
from ndnlite.inputs.layout import Point, layout
from ndnlite.inputs.topology import Topology

_MAX_NAMED: Final = 60
_MAX_NAMED_ON_SMALL_MAPS: Final = 12
_LINK: Final = "#8593a1"
_NO_LABEL: Final = "#ffffff"
_SHAPES: Final = {"origin": "s", "edge router": "o", "other router": "D"}


def _positions(topology: Topology) -> dict[str, Point]:
    placed = layout(topology)
    if not topology.geographic:
        return placed
    latitude = sum(y for _, y in placed.values()) / len(placed)
    squeeze = max(0.2, math.cos(math.radians(latitude)))
    return {router: (x * squeeze, y) for router, (x, y) in placed.items()}


def _role(stored: Stored, router: str) -> str:
    ends = stored.settings["topology"]
    if router in ends["origins"]:
        return "origin"
    return "edge router" if router in ends["edges"] else "other router"


def _label_colour(label: int | None, k: int) -> Any:
    if label is None:
        return _NO_LABEL
    return COLOURS[label + 1] if k < len(COLOURS) else colormaps["turbo"]((label + 0.5) / k)


def _draw_map(
    axes: Axes, stored: Stored, run: Run, at: dict[str, Point], busiest: int, scale: float
) -> None:
    links, routers = run.details["links"], run.details["routers"]
    loads = [link["messages"] / busiest for link in links]
    lines = LineCollection(
        [(at[link["a"]], at[link["b"]]) for link in links],
        linewidths=[(0.4 + 6 * load) * max(scale, 0.6) for load in loads],
        colors=[(_LINK, 0.3 + 0.7 * math.sqrt(load)) for load in loads],
        capstyle="round",
    )
    axes.add_collection(lines)
    labels = {entry["label"] for entry in routers.values()} - {None}
    k = max(labels, default=-1) + 1
    for role, shape in reversed(_SHAPES.items()):
        chosen = [router for router in routers if _role(stored, router) == role]
        axes.scatter(
            [at[router][0] for router in chosen],
            [at[router][1] for router in chosen],
            s={"s": 120, "o": 80, "D": 42}[shape] * scale**2,
            facecolors=[_label_colour(routers[router]["label"], k) for router in chosen],
            marker=shape,
            edgecolors=style.INK,
            linewidths=(1.4 if role == "origin" else 0.7) * max(scale, 0.6),
            zorder=3,
        )
    dead = [at[router] for router, entry in routers.items() if not entry["alive"]]
    if dead:
        xs, ys = zip(*dead, strict=True)
        axes.scatter(xs, ys, s=150 * scale**2, marker="x", color="#c81e1e", zorder=4)
    axes.set_title(style.label(run.name) + (f" ({len(labels)} labels)" if labels else ""))
    axes.margins(0.09)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set(visible=True, color=style.FAINT)


def _name_routers(axes: Axes, at: dict[str, Point]) -> None:
    for router, place in at.items():
        axes.annotate(
            style.label(router, 16),
            place,
            (0, 7),
            textcoords="offset points",
            ha="center",
            size=8 if len(at) <= _MAX_NAMED_ON_SMALL_MAPS else 6.5,
            zorder=5,
            in_layout=False,
        )


def topology(stored: Stored) -> Chart:
    at, runs = _positions(stored.topology()), stored.runs
    columns = 1 if len(runs) == 1 else 2 if len(runs) <= 4 else 3
    rows = math.ceil(len(runs) / columns)
    xs, ys = zip(*at.values(), strict=True)
    shape = (max(ys) - min(ys)) / ((max(xs) - min(xs)) or 1)
    tallest = 3.2 if len(at) <= _MAX_NAMED_ON_SMALL_MAPS else 6.5
    height = min(tallest, style.WIDTH / columns * min(max(shape, 0.5), 1.2))
    figure = style.new_figure(rows * (height + 0.3) + 0.4)
    loads = [link["messages"] for run in runs for link in run.details["links"]]
    busiest = max(loads, default=0)
    scale = min(1.0, max(0.25, height / 4 * math.sqrt(40 / len(at))))
    for index, run in enumerate(runs):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw_map(axes, stored, run, at, busiest or 1, scale)
        if len(at) <= (_MAX_NAMED if columns < 3 else _MAX_NAMED_ON_SMALL_MAPS):
            _name_routers(axes, at)
    handles = [
        Line2D([], [], linestyle="", marker=shape, color=_NO_LABEL, markeredgecolor=style.INK)
        for shape in _SHAPES.values()
    ]
    handles.append(Line2D([], [], color=_LINK, linewidth=6.4 * max(scale, 0.6)))
    style.legend(figure, handles, [*_SHAPES, f"{busiest:,} messages"])
    caption = (
        "A router's colour is its label; white ones have none. A link's width grows with the "
        "messages that it carried, on one scale for all maps."
    )
    if any(not entry["alive"] for run in runs for entry in run.details["routers"].values()):
        caption += " Crossed routers were down at the end."
    return Chart("topology", "Labels and link load", caption, figure)


def router_hits(stored: Stored) -> Chart:
    routers = stored.description["topology"]["routers"]
    caption = "Hits as a share of the lookups in each router's own store. "
    if len(routers) <= _MAX_NAMED:
        figure = _hits_by_name(stored, routers)
        caption += "A grey cell is a store that was never looked up."
    else:
        figure = _hits_by_rank(stored)
        caption += "Routers are ranked within each variant; those never looked up are left out."
    return Chart("routers", "Hit ratio per router", caption, figure)


def _hits_by_name(stored: Stored, routers: list[str]) -> Any:
    roles = ["edge router", "other router", "origin"]
    routers = sorted(routers, key=lambda router: roles.index(_role(stored, router)))
    found = [[run.details["routers"][r]["hit_ratio"] for r in routers] for run in stored.runs]
    ratios = [[math.nan if ratio is None else ratio for ratio in row] for row in found]
    highest = max((ratio or 0 for row in found for ratio in row), default=0) or 1
    names = [style.label(router, 16) for router in routers]
    upright = len(names) * (max(map(len, names)) + 2) > 100
    below = 0.07 * max(map(len, names)) if upright else 0.15
    figure = style.new_figure(0.55 + below + max(0.9, 0.32 * len(stored.runs)))
    axes = figure.add_subplot(facecolor=style.FAINT)
    cells = axes.pcolormesh(
        [column - 0.5 for column in range(len(routers) + 1)],
        [row - 0.5 for row in range(len(ratios) + 1)],
        ratios,
        cmap="YlGnBu",
        vmin=0,
        vmax=highest,
        edgecolors="white",
        linewidth=0.5,
    )
    axes.set_xticks(range(len(routers)), names, rotation=90 if upright else 0, size=8)
    style.name_rows(axes, stored.names)
    axes.spines[:].set_visible(False)
    kinds = [_role(stored, router) for router in routers]
    for role in dict.fromkeys(kinds):
        start, count = kinds.index(role) - 0.5, kinds.count(role)
        if start > 0:
            axes.axvline(start, color=style.INK, linewidth=1)
        word = role.removesuffix(" router")
        axes.text(start + count / 2, -0.55, word, ha="center", va="bottom", size=8)
    bar = figure.colorbar(cells, format=PercentFormatter(1), pad=0.015, fraction=0.02, aspect=12)
    bar.ax.locator_params(nbins=4)
    if bar.solids is not None:
        bar.solids.set_rasterized(False)
        bar.solids.set_edgecolor("face")
    return figure


def _hits_by_rank(stored: Stored) -> Any:
    figure = style.new_figure(3.3)
    axes = figure.add_subplot(xlabel="routers, best first", ylabel="hit ratio")
    handles = []
    for run, colour in zip(stored.runs, COLOURS, strict=False):
        found = (entry["hit_ratio"] for entry in run.details["routers"].values())
        ratios = sorted((ratio for ratio in found if ratio is not None), reverse=True)
        handles += axes.plot(range(1, len(ratios) + 1), ratios, color=colour)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
    style.legend(figure, handles, stored.names)
    return figure
