"""The map of each variant, with its labels and the load on its links."""

import math
from typing import Any, Final

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ndnlite.lab.inputs.maps.layout import Point, projected
from ndnlite.lab.results.report.charts import style
from ndnlite.lab.results.report.charts.sheet import PANEL_WIDTH, TITLE, Chart, Sheet
from ndnlite.lab.results.report.charts.style import COLOURS
from ndnlite.lab.results.report.names import labels
from ndnlite.lab.results.stored import Run, Stored

_MAX_NAMED: Final = 60
_MAX_NAMED_ON_EVERY_MAP: Final = 12
_WIDTH_PT: Final = PANEL_WIDTH - 18  # Without the panel's margins.
_MARGINS_PT: Final = (24, 18)
_LINK: Final = "#8593a1"
_SHAPES: Final = {"origin": "s", "edge": "o", "": "D"}
_SIZES_PT: Final = {"origin": 11, "edge": 9, "": 6.5}
_LOAD_STEPS: Final = 12
_NAME_PT: Final = 8


def _labels_of(run: Run) -> set[int]:
    return {entry["label"] for entry in run.details["routers"].values()} - {None}


def _label_colour(label: int | None, k: int) -> Any:
    if label is None:
        return style.PAPER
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
    k = max(_labels_of(run), default=-1) + 1
    alike: dict[tuple[str, int | None], list[Point]] = {}
    for router, entry in routers.items():
        alike.setdefault((stored.role(router), entry["label"]), []).append(at[router])
    for (role, label), points in alike.items():
        axes.plot(
            *zip(*points, strict=True),
            _SHAPES[role],
            markersize=_SIZES_PT[role] * scale,
            markerfacecolor=_label_colour(label, k),
            markeredgecolor=style.INK,
            markeredgewidth=(1.4 if role == "origin" else 0.7) * max(scale, 0.45),
            zorder=3.5 if role == "origin" else 3,
        )
    dead = [at[router] for router, entry in routers.items() if not entry["alive"]]
    if dead:
        xs, ys = zip(*dead, strict=True)
        axes.scatter(xs, ys, s=150 * scale**2, marker="x", color="#c81e1e", zorder=4)


def _fitted(at: dict[str, Point], box_pt: Point) -> dict[str, Point]:
    """The positions in points from the centre of a map of this size."""
    ranges = [(min(axis), max(axis)) for axis in zip(*at.values(), strict=True)]
    zoom = min(
        (side - 2 * margin) / ((high - low) or 1e-9)
        for side, margin, (low, high) in zip(box_pt, _MARGINS_PT, ranges, strict=True)
    )
    u, v = ((low + high) / 2 for low, high in ranges)
    return {router: ((x - u) * zoom, (y - v) * zoom) for router, (x, y) in at.items()}


def _name_routers(axes: Axes, at: dict[str, Point]) -> None:
    """A name that finds no room beside its router is left out."""
    radius, tall = 0.6 * _NAME_PT, 0.5 * _NAME_PT
    taken = [(x, y, radius, radius) for x, y in at.values()]  # Centres and half sizes.
    for name, (x, y) in zip(labels(list(at), 16), at.values(), strict=True):
        wide = 0.3 * _NAME_PT * len(name)
        above, beside = radius + tall + 2, radius + wide + 2
        for u, v in ((x, y + above), (x, y - above), (x + beside, y), (x - beside, y)):
            if abs(u) + wide < _WIDTH_PT / 2 and all(
                abs(u - a) > wide + w or abs(v - b) > tall + h for a, b, w, h in taken
            ):
                taken.append((u, v, wide, tall))
                axes.text(u, v, name, ha="center", va="center", size=_NAME_PT, zorder=5)
                break


def topology(stored: Stored) -> Chart:
    at, runs = projected(stored.topology()), stored.runs
    xs, ys = zip(*at.values(), strict=True)
    shape = (max(ys) - min(ys)) / ((max(xs) - min(xs)) or 1)
    tall = _WIDTH_PT * min(max(shape, 0.5), 0.65 if len(at) <= _MAX_NAMED_ON_EVERY_MAP else 1.25)
    sheet, at = Sheet(tall + TITLE + 5), _fitted(at, (_WIDTH_PT, tall))
    loads = [link["messages"] for run in runs for link in run.details["links"]]
    busiest = max(loads, default=0)
    scale = min(1.0, max(0.32, tall / 400 * math.sqrt(40 / len(at))))
    for run, name in zip(runs, labels(stored.names), strict=True):
        count = len(_labels_of(run))
        axes = sheet.name(sheet.panel(2, TITLE, 5), name + f" ({count} labels)" * bool(count))
        axes.set(xlim=(-_WIDTH_PT / 2, _WIDTH_PT / 2), ylim=(-tall / 2, tall / 2))
        axes.set_axis_off()
        _draw_links(axes, run, at, busiest or 1, scale)
        _draw_routers(axes, stored, run, at, scale)
        if len(at) <= (_MAX_NAMED if run is runs[0] else _MAX_NAMED_ON_EVERY_MAP):
            _name_routers(axes, at)
    handles = [
        Line2D([], [], linestyle="", marker=shape, ms=6, color=style.PAPER, mec=style.INK)
        for shape in _SHAPES.values()
    ]
    handles.append(
        Line2D([], [], color=_LINK, linewidth=6.4 * max(scale, 0.6), solid_capstyle="butt")
    )
    sheet.legend(handles, ["origin", "edge router", "other router", f"{busiest:,} messages"])
    caption = (
        "A router's colour is its label; hollow ones have none. A link's width grows with the "
        "messages that it carried, on one scale for all maps."
    )
    caption += " The first map names the routers." * (
        _MAX_NAMED_ON_EVERY_MAP < len(at) <= _MAX_NAMED
    )
    if any(not entry["alive"] for run in runs for entry in run.details["routers"].values()):
        caption += " Crossed routers were down at the end."
    return Chart("topology", "Labels and link load", caption, sheet)
