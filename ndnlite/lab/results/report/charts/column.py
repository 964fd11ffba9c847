"""Figures of one panel for a paper's column, which can be read in black and white."""

from collections.abc import Sequence
from typing import Any, Final

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ndnlite.lab.results.metrics import Metric
from ndnlite.lab.results.points import Point
from ndnlite.lab.results.report.charts import bars, curves, lines, style
from ndnlite.lab.results.report.charts.curves import Slice
from ndnlite.lab.results.report.charts.sheet import text_width
from ndnlite.lab.results.report.charts.style import LOOKS
from ndnlite.lab.results.report.names import labels, shortened
from ndnlite.lab.results.stored import Stored

WIDTH: Final = 3.3  # Inches, like the other lengths here.
_HEIGHT: Final = 2.1
_ROW: Final = 0.17
_AXIS_LETTERS: Final = 46
SETTINGS: Final[dict[Any, Any]] = {
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor"), "black"),
    **dict.fromkeys(("xtick.color", "ytick.color"), "black"),
    "font.size": 8,
    "ytick.left": True,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "errorbar.capsize": 1.5,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 0.8,
    "figure.constrained_layout.use": True,
}
_DASHES: Final = ("-", (0, (4, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (2, 1)), (0, (8, 2)))
# Any two differ in their marks. Hollow ones show a mark that lies beneath.
_LOOKS: Final = [
    look | {"linestyle": _DASHES[at % len(_DASHES)], "fillstyle": "none" if at % 2 == 0 else "full"}
    for at, look in enumerate([LOOKS[0] | {"color": "black"}, *LOOKS[1:]])
]


def _axes(height: float = _HEIGHT) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(WIDTH, height), dpi=72)
    return figure, figure.add_subplot()


def _finish(figure: Figure, drawn: dict[str, Any], xlabel: str, ylabel: str) -> Figure:
    (axes,) = figure.axes
    axes.set_xlabel(shortened(xlabel, _AXIS_LETTERS))
    axes.set_ylabel(shortened(ylabel, 2 * _AXIS_LETTERS), wrap=True)
    axes.grid(axis="y")
    texts = [f" {label}" for label in labels(list(drawn))]
    rows = -(-len(texts) // max(1, int(72 * WIDTH // (text_width(texts) + 31))))
    figure.set_figheight(figure.get_figheight() + _ROW * rows)
    columns = -(-len(texts) // rows)
    figure.legend(drawn.values(), texts, loc="outside upper center", ncols=columns, borderpad=0)
    return figure


def side_by_side(metric: Metric, point: Point, names: Sequence[str]) -> Figure:
    rows = bars.rows_with(point, names, metric.key)
    figure, axes = _axes(0.5 + 0.22 * len(rows))
    bars.draw(axes, metric, rows, dict.fromkeys(names, "0.7"))
    axes.set_yticks(range(len(rows)), labels(list(rows), 18))
    axes.invert_yaxis()
    style.scale(axes.xaxis, metric.unit, ticks=4)
    axes.set_xlabel(shortened(metric.label, _AXIS_LETTERS))
    return figure


def along(metric: Metric, points: Slice, names: Sequence[str]) -> Figure:
    figure, axes = _axes(_HEIGHT + 0.5 * points.slanted)
    drawn = curves.draw_along(axes, metric, points, dict(zip(names, _LOOKS, strict=False)))
    return _finish(figure, drawn, points.name, metric.label)


def against(y: Metric, x: Metric, points: Slice, names: Sequence[str]) -> Figure:
    figure, axes = _axes()
    drawn = curves.draw_against(axes, y, x, points, dict(zip(names, _LOOKS, strict=False)))
    return _finish(figure, drawn, x.label, y.label)


def of_lines(draw: lines.Lines, stored: Stored) -> Figure:
    figure, axes = _axes()
    # Each line has its marks at other places, so that those of lines that agree are all seen.
    looks = [look | {"markevery": (0.03 * at, 0.2)} for at, look in enumerate(_LOOKS)]
    return _finish(figure, *draw(axes, stored, looks))
