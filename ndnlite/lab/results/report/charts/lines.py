"""Figures with a line for each variant, or for each design."""

import math
from collections.abc import Callable
from typing import Any, Final

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from ndnlite.lab.results.metrics import SHARE, bytes_text
from ndnlite.lab.results.report.charts import style
from ndnlite.lab.results.report.charts.sheet import Chart, Sheet
from ndnlite.lab.results.report.charts.style import LOOKS, Look
from ndnlite.lab.results.stored import Stored
from ndnlite.node.capacity import amount_of

MAX_EVENTS: Final = 200
_MAX_NUMBERED: Final = 20
_HEIGHT: Final = 200  # Points.
_NO_MARKS: Final[Look] = {"marker": ""}
_PLAIN: Final = [look | _NO_MARKS for look in LOOKS]

# It draws with a look for each line, and returns the lines by name and the names of both axes.
Lines = Callable[[Axes, Stored, list[Look]], tuple[dict[str, Any], str, str]]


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
            box = {"boxstyle": "circle,pad=0.2", "fc": style.PAPER, "ec": style.INK, "lw": 0.7}
            place = axes.get_xaxis_transform()
            axes.text(time, 0.07, str(number), transform=place, ha="center", size=8, bbox=box)


def _periods(stored: Stored) -> tuple[list[float], str, int]:
    """The limits of the timeline's periods, their unit, and its length in seconds."""
    first = stored.runs[0].details["timeline"]
    period_s, periods = first["period_s"], len(first["requests"])
    unit, unit_s = _time_unit(period_s * periods)
    return [at * period_s / unit_s for at in range(periods + 1)], unit, unit_s


def _over_time(
    axes: Axes, stored: Stored, looks: list[Look], values: list[list[float]]
) -> tuple[dict[str, Any], str]:
    edges, unit, _ = _periods(stored)
    drawn = {
        name: axes.plot(edges, [*own, *own[-1:]] or [0], drawstyle="steps-post", **look)[0]
        for name, own, look in zip(stored.names, values, looks, strict=False)
    }
    axes.set_xlim(0, edges[-1] or 1)
    style.scale(axes.xaxis)
    return drawn, f"Time in the measured period ({unit})"


def _per_second(timeline: dict[str, Any], key: str) -> list[float]:
    return [count / (timeline["period_s"] or 1) for count in timeline[key]]


def draw_load(axes: Axes, stored: Stored, looks: list[Look]) -> tuple[dict[str, Any], str, str]:
    rates = [_per_second(run.details["timeline"], "origin_requests") for run in stored.runs]
    drawn, time = _over_time(axes, stored, looks, rates)
    asked = _per_second(stored.runs[0].details["timeline"], "requests")
    drawn["all requests"] = axes.stairs(asked, _periods(stored)[0], fill=True, color="#eef1f4")
    drawn["all requests"].set_zorder(0)
    axes.set_ylim(bottom=0)
    style.scale(axes.yaxis)
    return drawn, time, "Origin requests per second"


def draw_delivery(axes: Axes, stored: Stored, looks: list[Look]) -> tuple[dict[str, Any], str, str]:
    shares = [
        [done / asked if asked else math.nan for done, asked in zip(*counts, strict=True)]
        for run in stored.runs
        for counts in [map(run.details["timeline"].get, ("delivered", "requests"))]
    ]
    drawn, time = _over_time(axes, stored, looks, shares)
    lowest = min([0.9, *(share for own in shares for share in own if share >= 0)])
    margin = (1 - lowest) / 8
    axes.set_ylim(lowest - 2 * margin, 1 + margin)
    style.scale(axes.yaxis, SHARE)
    return drawn, time, "Delivered requests"


def draw_latency(axes: Axes, stored: Stored, looks: list[Look]) -> tuple[dict[str, Any], str, str]:
    drawn, shares = {}, [percent / 100 for percent in range(100)]
    for run, look in zip(stored.runs, looks, strict=False):
        quantiles = [run.details["latency_ms"][str(percent)] for percent in range(100)]
        (drawn[run.name],) = axes.plot(quantiles, shares, drawstyle="steps-pre", **look)
    axes.set_ylim(0, 1.02)
    style.scale(axes.xaxis)
    style.scale(axes.yaxis, SHARE)
    return drawn, "Latency (ms)", "Share of requests"


def _storage(stored: Stored, name: str) -> int:
    """Of a finalist of `advise`, which lists every store."""
    variant = next(own for own in stored.settings["variant"] if own["name"] == name)
    return sum(amount_of(own["capacity"])[0] for own in variant["routers"].values())


def draw_costs(axes: Axes, stored: Stored, looks: list[Look]) -> tuple[dict[str, Any], str, str]:
    advice, chosen = stored.summary["advice"], stored.summary["recommended"]
    bills, today = advice["chosen_on"]["monthly"], advice["today"]
    drawn: dict[str, Any] = {today: axes.axhline(bills[today], color=style.INK, ls=":", lw=1)}
    # A design looks as its variant does elsewhere. One without a variant has a look that is left.
    for at, name in enumerate(dict.fromkeys([*stored.names, *advice["curves"]])):
        look, curve = looks[at % len(looks)], advice["curves"].get(name, ())
        if places := [
            (own["storage_bytes"], own["monthly"]) for own in curve if own["storage_bytes"]
        ]:
            (drawn[name],) = axes.plot(*zip(*places, strict=True), **look | _NO_MARKS)
        if name in bills and name != today and (total := _storage(stored, name)):
            mark: Look = {"marker": style.MARKERS[at], "markevery": None, "ms": 6, "zorder": 3}
            mark |= {} if places else {"linestyle": ""}
            (drawn[name],) = axes.plot(total, bills[name], **look | mark)
            if name == chosen:
                ring: Look = {"color": style.INK, "fillstyle": "none", "ms": 13, "zorder": 4}
                (drawn["recommended"],) = axes.plot(total, bills[name], "o", **ring)
    axes.set_ylim(0, 1.35 * max(bills.values()) or 1)  # Large stores cost without limit.
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(numticks=6))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda size, _: bytes_text(size)))
    style.scale(axes.yaxis)
    return drawn, "Storage in all", "Monthly bill"


def _sheet(stored: Stored, *panels: Lines) -> Sheet:
    sheet, drawn = Sheet(_HEIGHT), dict[str, Any]()
    for draw in panels:
        axes = sheet.plot()
        lines, xlabel, title = draw(axes, stored, _PLAIN)
        sheet.name(axes, title, xlabel)
        drawn |= lines
    sheet.legend(list(drawn.values()), list(drawn))
    return sheet


def timeline(stored: Stored) -> Chart:
    sheet, moments = _sheet(stored, draw_delivery, draw_load), event_times(stored)
    _, unit, unit_s = _periods(stored)
    for at, axes in enumerate(sheet.figure.axes):
        numbered = not at and len(moments) <= _MAX_NUMBERED
        _mark(axes, [time_s / unit_s for time_s in moments], numbered)
    caption = "Lines that agree hide one another."
    if moments:
        told = [
            f"({number}) {time_s / unit_s:.4g} {unit}: {', '.join(events[:8])}"
            + (f" and {len(events) - 8} more" if len(events) > 8 else "")
            for number, (time_s, events) in enumerate(list(moments.items())[:_MAX_NUMBERED], 1)
        ]
        caption += f" Dotted lines are events: {'; '.join(told)}"
        caption += "; and more." if len(moments) > _MAX_NUMBERED else "."
    return Chart("timeline", "Delivery and origin load over time", caption, sheet)


def latency(stored: Stored) -> Chart:
    caption = (
        "The share of delivered requests that were answered within a given time, up to the 99th "
        "percentile. Higher and further left is better."
    )
    return Chart("latency", "Latency", caption, _sheet(stored, draw_latency))


def costs(stored: Stored) -> Chart | None:
    if "advice" not in stored.summary:
        return None
    caption = (
        "On the part of the log that the choice was made on. A curve is a design's least bill with "
        "LRU, from miss-ratio curves. A mark is its simulated finalist, which another policy can "
        "put below the curve."
    )
    return Chart("costs", "Cost against storage", caption, _sheet(stored, draw_costs))
