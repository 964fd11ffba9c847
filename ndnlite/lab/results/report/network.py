"""Figures that show each router."""

import math
from typing import Any, Final

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from ndnlite.lab.inputs.maps.layout import Point, projected
from ndnlite.lab.results.report import style
from ndnlite.lab.results.report.style import COLOURS, Chart
from ndnlite.lab.results.stored import Run, Stored

_MAX_NAMED: Final = 60
_MAX_NAMED_ON_SMALL_MAPS: Final = 12
_MARGINS_PT: Final = (24, 18)
_LINK: Final = "#8593a1"
_NO_LABEL: Final = "#ffffff"
_SHAPES: Final = {"origin": "s", "edge router": "o", "other router": "D"}
_SIZES_PT: Final = {"origin": 11, "edge router": 9, "other router": 6.5}
_LOAD_STEPS: Final = 32


def _role(stored: Stored, router: str) -> str:
    ends = stored.settings["topology"]
    if router in ends["origins"]:
        return "origin"
    return "edge router" if router in ends["edges"] else "other router"


def _label_colour(label: int | None, k: int) -> Any:
    if label is None:
        return _NO_LABEL
    return COLOURS[label + 1] if k < len(COLOURS) else colormaps["turbo"]((label + 0.5) / k)


def _draw_links(axes: Axes, run: Run, at: dict[str, Point], busiest: int, scale: float) -> None:
    """Links of like load form one broken line: a thousand lines take seconds to write."""
    strokes: dict[int, list[Point]] = {}
    for link in run.details["links"]:
        step = round(_LOAD_STEPS * link["messages"] / busiest)
        strokes.setdefault(step, []).extend([at[link["a"]], at[link["b"]], (math.nan, math.nan)])
    for step, points in sorted(strokes.items()):
        load = step / _LOAD_STEPS
        axes.plot(
            *zip(*points, strict=True),
            color=(_LINK, 0.4 + 0.6 * math.sqrt(load)),
            linewidth=(0.7 + 5.7 * load) * max(scale, 0.6),
            solid_capstyle="round",
        )


def _draw_routers(axes: Axes, stored: Stored, run: Run, at: dict[str, Point], scale: float) -> None:
    routers = run.details["routers"]
    labels = {entry["label"] for entry in routers.values()} - {None}
    alike: dict[tuple[str, int | None], list[Point]] = {}
    for router, entry in routers.items():
        alike.setdefault((_role(stored, router), entry["label"]), []).append(at[router])
    for (role, label), points in alike.items():
        axes.plot(
            *zip(*points, strict=True),
            _SHAPES[role],
            markersize=_SIZES_PT[role] * scale,
            markerfacecolor=_label_colour(label, max(labels, default=-1) + 1),
            markeredgecolor=style.INK,
            markeredgewidth=(1.4 if role == "origin" else 0.7) * max(scale, 0.45),
            zorder=3.5 if role == "origin" else 3,
        )
    dead = [at[router] for router, entry in routers.items() if not entry["alive"]]
    if dead:
        xs, ys = zip(*dead, strict=True)
        axes.scatter(xs, ys, s=150 * scale**2, marker="x", color="#c81e1e", zorder=4)
    axes.set_title(style.label(run.name, 24) + (f" ({len(labels)} labels)" if labels else ""))
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set(visible=True, color=style.FAINT)


def _fitted(at: dict[str, Point], box_pt: Point) -> dict[str, Point]:
    """The positions in points from the centre of a map of this size."""
    ranges = [(min(axis), max(axis)) for axis in zip(*at.values(), strict=True)]
    zoom = min(
        (side - 2 * margin) / ((high - low) or 1e-9)
        for side, margin, (low, high) in zip(box_pt, _MARGINS_PT, ranges, strict=True)
    )
    u, v = ((low + high) / 2 for low, high in ranges)
    return {router: ((x - u) * zoom, (y - v) * zoom) for router, (x, y) in at.items()}


def _name_places(dots: dict[str, Point], size_pt: float) -> dict[str, Point]:
    """Each name's offset from its router, in points. One that finds no room is left out."""
    radius, tall = 0.6 * size_pt, 0.5 * size_pt
    taken = [(x, y, radius, radius) for x, y in dots.values()]  # Centres and half sizes.
    offsets = {}
    for router, (x, y) in dots.items():
        wide = 0.3 * size_pt * len(style.label(router, 16))
        above, beside = radius + tall + 2, radius + wide + 2
        for dx, dy in ((0, above), (0, -above), (beside, 0), (-beside, 0)):
            if all(
                abs(x + dx - u) > wide + w or abs(y + dy - v) > tall + h for u, v, w, h in taken
            ):
                taken.append((x + dx, y + dy, wide, tall))
                offsets[router] = dx, dy
                break
    return offsets


def _name_routers(axes: Axes, at: dict[str, Point], box_pt: Point) -> None:
    size_pt = 8 if len(at) <= _MAX_NAMED_ON_SMALL_MAPS else 7 if box_pt[0] > 300 else 5.5
    for router, offset in _name_places(at, size_pt).items():
        axes.annotate(
            style.label(router, 16),
            at[router],
            offset,
            textcoords="offset points",
            ha="center",
            va="center",
            size=size_pt,
            zorder=5,
            in_layout=False,
        )


def topology(stored: Stored) -> Chart:
    at, runs = projected(stored.topology()), stored.runs
    columns = 2 if len(runs) == 4 else min(len(runs), 3)
    rows = math.ceil(len(runs) / columns)
    xs, ys = zip(*at.values(), strict=True)
    shape = (max(ys) - min(ys)) / ((max(xs) - min(xs)) or 1)
    tallest = 3.2 if len(at) <= _MAX_NAMED_ON_SMALL_MAPS else 6.5
    height = min(tallest, style.WIDTH / columns * min(max(shape, 0.5), 1.35))
    figure = style.new_figure(rows * (height + 0.3) + 0.4)
    box_pt = wide, tall = 72 * (style.WIDTH / columns - 0.1), 72 * height
    at = _fitted(at, box_pt)
    loads = [link["messages"] for run in runs for link in run.details["links"]]
    busiest = max(loads, default=0)
    scale = min(1.0, max(0.32, height / 5.5 * math.sqrt(40 / len(at))))
    for index, run in enumerate(runs):
        axes = figure.add_subplot(rows, columns, index + 1)
        axes.set(xlim=(-wide / 2, wide / 2), ylim=(-tall / 2, tall / 2))
        _draw_links(axes, run, at, busiest or 1, scale)
        _draw_routers(axes, stored, run, at, scale)
        if len(at) <= (_MAX_NAMED if len(runs) <= 4 else _MAX_NAMED_ON_SMALL_MAPS):
            _name_routers(axes, at, box_pt)
    handles = [
        Line2D([], [], linestyle="", marker=shape, color=_NO_LABEL, markeredgecolor=style.INK)
        for shape in _SHAPES.values()
    ]
    handles.append(
        Line2D([], [], color=_LINK, linewidth=6.4 * max(scale, 0.6), solid_capstyle="butt")
    )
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


def _hits_by_name(stored: Stored, routers: list[str]) -> Figure:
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


def _hits_by_rank(stored: Stored) -> Figure:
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
