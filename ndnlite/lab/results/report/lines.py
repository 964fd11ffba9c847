"""Figures with a line for each variant."""

import math
from typing import Any, Final

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ndnlite.lab.inputs.maps.topology import natural_order
from ndnlite.lab.results.report import style
from ndnlite.lab.results.report.style import COLOURS, Chart
from ndnlite.lab.results.stored import Stored

MAX_EVENTS: Final = 200
_MAX_NUMBERED: Final = 20
_MAX_GROUPS: Final = 30


def event_times(stored: Stored) -> dict[float, list[str]]:
    """What happens at each moment, in seconds from the start of the measured period."""
    moments: dict[float, list[str]] = {}
    for event in stored.settings["event"]:
        place = " – ".join(map(str, event["link"])) if "link" in event else event["router"]
        thing, _, change = event["kind"].partition("_")
        change = f"loses {event['loss']:.1%}" if "loss" in event else change
        time_s = event.get("at_s", 0) + 60 * event.get("at_minutes", 0)
        moments.setdefault(time_s, []).append(f"{thing} {place} {change}")
    return dict(sorted(moments.items()))


def _time_unit(span_s: float) -> tuple[str, int]:
    units = (("days", 86_400), ("hours", 3600), ("minutes", 60))
    return next(((name, size) for name, size in units if span_s >= 4 * size), ("seconds", 1))


def _mark(axes: Axes, times: list[float], numbered: bool) -> None:
    for number, time in enumerate(times[:MAX_EVENTS], 1):
        axes.axvline(time, color=style.INK, linewidth=0.7, linestyle=":")
        if numbered:
            box = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "linewidth": 0.7}
            place = axes.get_xaxis_transform()
            axes.text(time, 0.07, str(number), transform=place, ha="center", size=8, bbox=box)


def timeline(stored: Stored) -> Chart:
    first = stored.runs[0].details["timeline"]
    period_s, periods = first["period_s"], len(first["requests"])
    unit, unit_s = _time_unit(period_s * periods)
    edges = [at * period_s / unit_s for at in range(periods + 1)]
    figure = style.new_figure(4.8)
    delivery, load = figure.subplots(2, sharex=True, height_ratios=[2, 3])
    handles, lowest = [], 0.9
    for run, colour in zip(stored.runs, COLOURS, strict=False):
        line = run.details["timeline"]
        pairs = list(zip(line["delivered"], line["requests"], strict=True))
        shares = [delivered / asked if asked else math.nan for delivered, asked in pairs]
        lowest = min([lowest, *(share for share in shares if share >= 0)])
        look: dict[str, Any] = {"baseline": None, "color": colour, "linewidth": 1.5}
        delivery.stairs(shares, edges, **look)
        rates = [count / (period_s or 1) for count in line["origin_requests"]]
        handles.append(load.stairs(rates, edges, **look))
    asked = [count / (period_s or 1) for count in first["requests"]]
    handles.append(load.stairs(asked, edges, fill=True, color="#eef1f4", zorder=0))
    margin = (1 - lowest) / 8
    delivery.set(title="Requests delivered", ylim=(lowest - 2 * margin, 1 + margin))
    delivery.yaxis.set_major_formatter(PercentFormatter(1))
    load.set(title="Origin requests per second", xlabel=f"{unit} of the measured period")
    load.set(xlim=(0, edges[-1] or 1), ylim=(0, None))
    style.counting(load.yaxis)
    moments = event_times(stored)
    for axes in (delivery, load):
        axes.grid(axis="y")
        numbered = axes is delivery and len(moments) <= _MAX_NUMBERED
        _mark(axes, [time_s / unit_s for time_s in moments], numbered)
    style.legend(figure, handles, [*stored.names, "all requests"])
    caption = "Lines that agree hide one another."
    if moments:
        told = [
            f"({number}) {time_s / unit_s:.4g} {unit}: {', '.join(events[:8])}"
            + (f" and {len(events) - 8} more" if len(events) > 8 else "")
            for number, (time_s, events) in enumerate(list(moments.items())[:_MAX_NUMBERED], 1)
        ]
        caption += f" Dotted lines are events: {'; '.join(told)}"
        caption += "; and more." if len(moments) > _MAX_NUMBERED else "."
    return Chart("timeline", "Delivery and origin load over time", caption, figure)


def latency(stored: Stored) -> Chart:
    figure = style.new_figure(3.3)
    axes = figure.add_subplot(xlabel="latency (ms)", ylabel="delivered requests", ylim=(0, 1.02))
    handles, shares = [], [percent / 100 for percent in range(100)]
    for run, colour in zip(stored.runs, COLOURS, strict=False):
        quantiles = [run.details["latency_ms"][str(percent)] for percent in range(100)]
        handles += axes.plot(quantiles, shares, color=colour, drawstyle="steps-pre")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
    style.legend(figure, handles, stored.names)
    caption = (
        "The share of delivered requests that were answered within a given time, up to the 99th "
        "percentile. Higher and further left is better."
    )
    return Chart("latency", "Latency", caption, figure)


def _by_popularity(orders: list[list[str]]) -> list[str]:
    """Each variant lists, in the same order, only the groups that it holds."""
    if len(set(map(tuple, orders))) == 1:
        return orders[0]
    import networkx  # It loads slowly.

    graph: networkx.DiGraph[str] = networkx.DiGraph()
    for order in orders:
        networkx.add_path(graph, order)
    return list(networkx.lexicographical_topological_sort(graph, key=natural_order))


def groups(stored: Stored) -> Chart | None:
    counts = [run.details["groups"] for run in stored.runs]
    names = _by_popularity([list(held) for held in counts])[:_MAX_GROUPS]
    if not names:
        return None
    figure = style.new_figure(3.9)
    axes = figure.add_subplot(ylabel="stored segments")
    handles = []
    for held, colour, marker in zip(counts, COLOURS, style.MARKERS, strict=False):
        values = [held.get(name, 0) for name in names]
        handles += axes.plot(values, color=colour, marker=marker, markersize=4, linewidth=1.1)
    ends = [name.rpartition("/")[2] for name in names]
    shown = [style.label(name, 20) for name in (ends if len(set(ends)) == len(ends) else names)]
    axes.set_xticks(range(len(names)), shown, rotation=45, ha="right", rotation_mode="anchor")
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")
    style.counting(axes.yaxis, whole=True)
    style.legend(figure, handles, stored.names)
    caption = (
        f"Copies included, at the end, for the {len(names)} most popular that any variant holds."
    )
    return Chart("segments", "Cached segments per video or channel", caption, figure)
