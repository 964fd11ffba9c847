"""A sweep's figures: each metric along a swept key, and what a larger k costs."""

import math
from collections.abc import Iterator
from typing import Any, Final

from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator, PercentFormatter

from ndnlite.lab.results.comparison import BOUND
from ndnlite.lab.results.metrics import METRICS, SHARE
from ndnlite.lab.results.report import style
from ndnlite.lab.results.report.style import COLOURS, MARKERS, Chart
from ndnlite.lab.results.stored import Stored
from ndnlite.lab.scenario.model import value_text, values_text
from ndnlite.reading.settings import fold

MAX_SLICES: Final = 4
MAX_KEYS: Final = 4
_MAX_TICKS: Final = 10
_PANELS: Final = ("saving", "hit_ratio", "latency_mean_ms", "messages")

Points = list[dict[str, Any]]


def charts(stored: Stored) -> Iterator[Chart]:
    sweep = stored.summary["sweep"]
    varied = [key for key in sweep["keys"] if len(_slices(sweep["points"], key)[0]) > 1]
    for number, key in enumerate(varied[:MAX_KEYS], 1):
        slices = _slices(sweep["points"], key)
        # The first key shows the others' values too; each of those is then drawn once.
        for part, points in enumerate(slices[: MAX_SLICES if number == 1 else 1], 1):
            yield _along(stored, key, points, f"sweep-{number}-{part}")
        if fold(key).endswith(".k"):
            yield _trade_off(stored, key, slices[0], f"trade-off-{number}")


def _slices(points: Points, key: str) -> list[Points]:
    """The groups of points that differ in `key` alone, each in rising order if it has one."""
    groups: dict[str, Points] = {}
    for point in points:
        groups.setdefault(_held(point, key), []).append(point)
    if not _numeric(points, key):
        return list(groups.values())
    return [sorted(group, key=lambda point: point["values"][key]) for group in groups.values()]


def _held(point: dict[str, Any], key: str) -> str:
    return values_text({other: value for other, value in point["values"].items() if other != key})


def _numeric(points: Points, key: str) -> bool:
    return all(type(point["values"][key]) in (int, float) for point in points)


def _title(start: str, points: Points, key: str) -> str:
    held = _held(points[0], key)
    return f"{start}, at {held}" if held else start


def _spread(stored: Stored) -> str:
    seeds = len(stored.summary["sweep"]["seeds"])
    if "estimates" in stored.summary:
        return "Estimates from samples, with 95% intervals. A sample cannot estimate messages."
    if seeds == 1:
        return "One seed, so no intervals."
    return f"Means over {seeds} seeds, with 95% confidence intervals."


def _series(rows: list[dict[str, Any]], metric: str) -> tuple[list[float], list[float]]:
    """Means, and half widths of intervals."""
    found = [row.get(metric) or {"mean": math.nan, "high": None} for row in rows]
    halves = [0 if value["high"] is None else value["high"] - value["mean"] for value in found]
    return [value["mean"] for value in found], halves


def _look(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index], "marker": MARKERS[index], "markersize": 4.5, "elinewidth": 0.9}


def _x_axis(axes: Axes, points: Points, key: str) -> list[float]:
    values = [point["values"][key] for point in points]
    texts = [style.label(value_text(value), 16) for value in values]
    if not _numeric(points, key):
        slanted: dict[str, Any] = {"rotation": 40, "ha": "right"} if len(str(texts)) > 60 else {}
        step = math.ceil(len(values) / (2 * _MAX_TICKS))
        axes.set_xticks(range(0, len(values), step), texts[::step], **slanted)
        axes.set_xlim(-0.5, len(values) - 0.5)
        return list(range(len(values)))
    if values[0] > 0 and values[-1] >= 10 * values[0] and len(values) > 2:
        evenly = (values[0] + values[-1]) / 2
        if values[(len(values) - 1) // 2] < 0.7 * evenly:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
    step = math.ceil(len(values) / _MAX_TICKS)
    axes.set_xticks(values[::step], [style.short_number(value) for value in values[::step]])
    return values


def _along(stored: Stored, key: str, points: Points, name: str) -> Chart:
    figure = style.new_figure(5.6)
    drawn: dict[int, Any] = {}
    joined = _numeric(points, key)
    for axes, metric in zip(figure.subplots(2, 2).flat, _PANELS, strict=True):
        xs = _x_axis(axes, points, key)
        for index, variant in enumerate(stored.names):
            means, halves = _series([point["variants"][variant] for point in points], metric)
            aside = 0 if joined else 0.6 * ((index + 0.5) / len(stored.names) - 0.5)
            line = "-" if joined else ""
            places = [x + aside for x in xs]
            drawn[index] = axes.errorbar(places, means, halves, linestyle=line, **_look(index))
        if METRICS[metric].unit is SHARE:
            axes.yaxis.set_major_formatter(PercentFormatter(1))
            if any("bound" in point for point in points):
                means, halves = _series([point.get("bound", {}) for point in points], metric)
                form = "--." if joined else "_"
                drawn[-1] = axes.errorbar(xs, means, halves, fmt=form, color=style.INK, lw=1)
        else:
            axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
            style.counting(axes.yaxis)
        axes.set(title=METRICS[metric].label, xlabel=style.label(key, 50))
        axes.grid(axis="y")
    style.legend(figure, list(drawn.values()), [*stored.names, BOUND][: len(drawn)])
    caption = f"{_spread(stored)} Savings are against {stored.names[0]}, seed by seed."
    return Chart(name, _title(f"Along {key}", points, key), caption, figure)


def _trade_off(stored: Stored, key: str, points: Points, name: str) -> Chart:
    figure = style.new_figure(4.0)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, metric in zip(panels, ("latency_mean_ms", "messages"), strict=True):
        handles = []
        for index, variant in enumerate(stored.names):
            # A variant that k does not concern is one run, and so one dot.
            own = list({point["runs"][variant][0]: point for point in points}.values())
            rows = [point["variants"][variant] for point in own]
            (xs, wide), (ys, tall) = _series(rows, metric), _series(rows, "origin_requests")
            handles.append(axes.errorbar(xs, ys, tall, wide, **_look(index)))
            for point, place in zip(own, zip(xs, ys, strict=True), strict=True):
                if 1 < len(own) <= 2 * _MAX_TICKS:
                    text = f"k={value_text(point['values'][key])}"
                    look = {"textcoords": "offset points", "color": COLOURS[index], "size": 8}
                    # Latency and origin requests fall together, so their line leans right.
                    dx, side = (4, "left") if metric == "messages" else (-4, "right")
                    axes.annotate(style.label(text), place, (dx, 4), ha=side, **look)
        if bound := points[0].get("bound"):
            floor = bound["origin_requests"]["mean"]
            handles.append(axes.axhline(floor, color=style.INK, linestyle="--", linewidth=1))
        axes.set(xlabel=METRICS[metric].label.lower())
        axes.margins(0.1)
        axes.grid()
        style.counting(axes.xaxis)
    panels[0].set(ylabel="origin requests")
    style.counting(panels[0].yaxis)
    style.legend(figure, handles, [*stored.names, BOUND][: len(handles)])
    caption = f"{_spread(stored)} Lower and further left is better."
    return Chart(
        name, _title("Origin traffic against latency and messages", points, key), caption, figure
    )
