"""Figures with a bar for each variant."""

from collections.abc import Callable, Sequence
from typing import Final

from matplotlib.axes import Axes

from ndnlite.lab.results.estimates import simulated
from ndnlite.lab.results.metrics import METRICS, Metric, money_text
from ndnlite.lab.results.points import BOUND, Point, Row, about_intervals
from ndnlite.lab.results.report.charts import style
from ndnlite.lab.results.report.charts.sheet import Chart, Sheet
from ndnlite.lab.results.report.charts.style import COLOURS, INK
from ndnlite.lab.results.report.names import labels
from ndnlite.lab.results.stored import Stored

_TRAFFIC_PANELS: Final = ("origin_gbps", "origin_p95_gbps", "internal_gbps", "busiest_link_gbps")
_KINDS: Final = {
    "interest": "Interests",
    "data": "Data",
    "nack": "Nacks",
    "redirect": "redirected Interests",
    "p_interest": "p-interests",
    "c_interest": "c-interests",
    "c_ack": "answers to c-interests",
}
_MAX_ORIGINS: Final = 10
_ROW: Final = 21  # Points.
_THICKNESS: Final = 0.66


def headline(stored: Stored) -> Chart:
    caption = "Every variant serves the same requests."
    keys = ("hit_ratio", "origin_requests", "latency_mean_ms", "messages")
    if stored.sized:
        keys = ("origin_bytes", "origin_requests", "link_bytes", "latency_mean_ms")
    return _side_by_side(stored, keys, "comparison", "The variants side by side", caption)


def traffic(stored: Stored) -> Chart | None:
    if not stored.sized or len(stored.points) > 1:
        return None
    caption = (
        "Means over the measured period, but for the 95th percentile, by which transit is billed. "
        "The busiest link is counted in its busier direction."
    )
    return _side_by_side(stored, _TRAFFIC_PANELS, "traffic", "The rates side by side", caption)


def rows_with(point: Point, names: Sequence[str], key: str) -> dict[str, Row]:
    """Those of the named variants and the bound that have this figure."""
    rows = point.rows
    return {name: rows[name] for name in (*names, BOUND) if key in rows.get(name, ())}


def draw(axes: Axes, metric: Metric, rows: dict[str, Row], colours: dict[str, str]) -> None:
    """A bar for each row, with its interval and its value. One without a colour is hatched."""
    values = [row[metric.key] for row in rows.values()]
    ends = [max(mean + margin, 0) for mean, margin in values]
    lowest = min(0, *(mean - margin for mean, margin in values))
    span = max(ends) - lowest or 1
    axes.set_xlim(lowest - 0.02 * span * bool(lowest), lowest + 1.36 * span)
    fills = [colours.get(name, style.PAPER) for name in rows]
    bars = axes.barh(range(len(rows)), [own.mean for own in values], _THICKNESS, color=fills)
    for at, (name, (mean, margin)) in enumerate(zip(rows, values, strict=True)):
        if name not in colours:
            bars[at].set(edgecolor=INK, hatch="////", linewidth=0.6)
        if margin:
            axes.plot([mean - margin, mean + margin], [at, at], "|-", color=INK, linewidth=1)
        axes.text(ends[at] + 0.025 * span, at, metric.unit.text(mean), va="center_baseline")


def _bare(sheet: Sheet, title: str, names: Sequence[str]) -> Axes:
    axes = sheet.rows(title, labels(names))
    axes.set_axis_off()  # Each bar has its value.
    return axes


def _side_by_side(
    stored: Stored, keys: Sequence[str], name: str, heading: str, caption: str
) -> Chart:
    panels = {key: own for key in keys if (own := rows_with(stored.points[0], stored.names, key))}
    sheet = Sheet(30 + _ROW * max(map(len, panels.values())))
    colours = dict(zip(stored.names, COLOURS, strict=False))
    for key, rows in panels.items():
        draw(_bare(sheet, METRICS[key].label, list(rows)), METRICS[key], rows, colours)
    caption += f" {about_intervals(stored.summary)}"
    if any(BOUND in rows for rows in panels.values()):
        caption += " The bound is one cache of the network's whole capacity that knows the future."
    return Chart(name, heading, caption, sheet)


# Parts of a bar must not be taken for variants, so they have colours of their own.
_PARTS: Final = (
    *("#31557f", "#8fb3d9", "#b5533c", "#eab08a", "#3f7d5c", "#a3cfae"),
    *("#6f5499", "#c3b1de", "#9a8420", "#e3d589", "#9aa5b1"),
)


def _stacked(stored: Stored, parts: dict[str, list[float]], text: Callable[[float], str]) -> Sheet:
    """`text` words the total of a bar. Parts that are 0 for all variants are left out."""
    sheet = Sheet(10 + _ROW * len(stored.runs))
    axes = _bare(sheet, "", stored.names)
    rows, ends, handles = range(len(stored.runs)), [0.0] * len(stored.runs), {}
    for at, (part, values) in enumerate(parts.items()):
        if any(values):
            colour = _PARTS[at % len(_PARTS)]
            handles[part] = axes.barh(rows, values, _THICKNESS, ends, color=colour)
            ends = [end + value for end, value in zip(ends, values, strict=True)]
    widest = max(ends) or 1
    for row, end in enumerate(ends):
        axes.text(end + 0.025 * widest, row, text(end), va="center_baseline")
    axes.set_xlim(0, 1.36 * widest)
    if handles:
        sheet.legend(list(handles.values()), list(handles))
    return sheet


def bill(stored: Stored) -> Chart | None:
    if "cost" not in stored.runs[0].summary or len(stored.points) > 1:
        return None
    rows = [stored.points[0].variants[name] for name in stored.names]
    keys = ("cost_origin", "cost_link", "cost_storage")
    parts = {METRICS[key].title: [row[key].mean for row in rows] for key in keys}
    caption = "What each variant costs over the measured period, and what the money goes on."
    return Chart("bill", METRICS["cost_total"].title, caption, _stacked(stored, parts, money_text))


def diversity(stored: Stored) -> Chart:
    distinct = [simulated(run.summary)["diversity"] for run in stored.runs]
    held = [sum(r["stored"] for r in run.details["routers"].values()) for run in stored.runs]
    parts = {
        "distinct segments": distinct,
        "further copies": [total - once for total, once in zip(held, distinct, strict=True)],
    }
    caption = (
        "The segments in all stores at the end. Diversity is the number of distinct ones; each "
        "further copy takes the room of another segment."
    )
    return Chart("diversity", "Diversity", caption, _stacked(stored, parts, "{:,.0f}".format))


def origins(stored: Stored) -> Chart:
    loads = [simulated(run.summary)["origins"] for run in stored.runs]
    names = sorted(loads[0], key=lambda origin: -loads[0][origin])
    parts = {f"at {name}": [load[name] for load in loads] for name in names[:_MAX_ORIGINS]}
    if rest := names[_MAX_ORIGINS:]:
        parts[f"{len(rest)} more"] = [sum(load[name] for name in rest) for load in loads]
    caption = "Requests that reached each origin server, by the router that it is attached to."
    sheet = _stacked(stored, parts, "{:,.0f}".format)
    return Chart("origins", "Origin requests by origin", caption, sheet)


def messages(stored: Stored) -> Chart:
    summaries = [simulated(run.summary) for run in stored.runs]
    parts = {
        _KINDS.get(kind, kind): [
            summary["messages_by_kind"][kind] / max(summary["requests"], 1) for summary in summaries
        ]
        for kind in summaries[0]["messages_by_kind"]
    }
    caption = "Packets that crossed a link between two routers, counted once for each link."
    sheet = _stacked(stored, parts, "{:.2f}".format)
    return Chart("messages", "Messages per request", caption, sheet)
