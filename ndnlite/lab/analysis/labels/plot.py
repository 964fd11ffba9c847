"""Pictures of one labelling, and of all algorithms side by side."""

from typing import Any, Final

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ndnlite.lab.analysis.labels.algorithms import Labelling
from ndnlite.lab.analysis.labels.sites import Sites
from ndnlite.lab.figures import name_router
from ndnlite.lab.inputs.maps.layout import layout
from ndnlite.labels.distances import Floats

_MAX_NAMED: Final = 100
_PIVOTS: Final = 50


def _points(sites: Sites) -> Floats:
    if sites.topology:
        at = layout(sites.topology)
        return np.array([at[name] for name in sites.distances.names])
    # Multidimensional scaling, from a few pivots.
    count = len(sites.distances)
    squares = sites.distances.us[:, :: max(1, count // _PIVOTS)] ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, weights, _ = np.linalg.svd(squares, full_matrices=False)
    points: Floats = axes[:, :2] * weights[:2]
    return points


def draw_labelling(sites: Sites, labelling: Labelling) -> Figure:
    """Routers in the colours of their labels; arrows lead from the worst served to its owners."""
    points, names, k = _points(sites), sites.distances.names, labelling.k
    named = len(names) <= _MAX_NAMED
    figure = Figure(figsize=(10, 8), layout="constrained")
    axes = figure.add_subplot()
    if sites.topology:
        index = sites.distances.index
        lines = [points[[index[link.a], index[link.b]]] for link in sites.topology.links]
        axes.add_collection(LineCollection(lines, colors="#c4cad1", linewidths=0.8, zorder=1))
    palette = colormaps["tab10"] if k <= 10 else colormaps["turbo"].resampled(k)
    colours = palette(labelling.labels)
    axes.scatter(points[:, 0], points[:, 1], s=200 if named else 14, c=colours, zorder=2)
    for name, point, label in zip(names, points, labelling.labels, strict=True) if named else ():
        axes.annotate(str(label), point, ha="center", va="center", color="white", weight="bold")
        name_router(axes, name, point, 9)
    worst = labelling.rainbow_us.argmax()
    for owner in set(labelling.owners[worst]) - {worst}:
        arrow = {"arrowstyle": "->", "shrinkA": 8 * named, "shrinkB": 8 * named}
        axes.annotate("", points[owner], points[worst], arrowprops=arrow)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    figures = labelling.figures()
    axes.set_title(
        f"{labelling.algorithm}, k = {k}: cost {figures['cost']:,.6g} ms, "
        f"lower bound {figures['lower_bound']:,.6g} ms\n"
        f"arrows: the owners of the worst served router ({figures['maximum']:,.6g} ms)"
    )
    return figure


def draw_comparison(rows: list[dict[str, Any]], k: int) -> Figure:
    figure = Figure(figsize=(11, 4), layout="constrained")
    titles = {"cost": "total", "maximum": "maximum", "spread": "standard deviation"}
    for axes, (key, title) in zip(figure.subplots(1, 3, sharey=True), titles.items(), strict=True):
        bars = axes.barh([row["algorithm"] for row in rows], [row[key] for row in rows])
        axes.bar_label(bars, fmt="{:,.4g}", padding=2)
        axes.margins(x=0.2)
        axes.set_xlabel(f"{title} (ms)")
        if key == "cost":
            axes.axvline(rows[0]["lower_bound"], color="black", linestyle=":")
            axes.invert_yaxis()
    figure.suptitle(f"Rainbow distance with k = {k}; the dotted line is the lower bound")
    return figure
