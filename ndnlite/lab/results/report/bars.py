"""Figures with a bar for each variant."""

from collections.abc import Sequence
from typing import Any, Final

from matplotlib.figure import Figure

from ndnlite.lab.results.comparison import BOUND
from ndnlite.lab.results.estimates import simulated
from ndnlite.lab.results.metrics import METRICS
from ndnlite.lab.results.report import style
from ndnlite.lab.results.report.style import COLOURS, Chart
from ndnlite.lab.results.statistics import intervals
from ndnlite.lab.results.stored import Stored

_PANELS: Final = ("origin_requests", "hit_ratio", "latency_mean_ms", "messages")
_TRAFFIC_PANELS: Final = {
    "origin_gbps": "From the origins",
    "origin_p95_gbps": "Its 95th percentile",
    "internal_gbps": "On all links",
    "busiest_link_gbps": "On the busiest link",
}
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


def headline(stored: Stored) -> Chart:
    caption = "Every variant serves the same requests."
    panels = {key: METRICS[key].label for key in _PANELS}
    return _side_by_side(stored, panels, "comparison", "The variants side by side", caption)


def traffic(stored: Stored) -> Chart | None:
    if (
        "gbps" not in stored.runs[0].summary
        or len(stored.summary.get("sweep", {}).get("points", ())) > 1
    ):
        return None
    caption = (
        "Means over the measured period, but for the 95th percentile, by which transit is billed. "
        "The busiest link is counted in its busier direction."
    )
    return _side_by_side(stored, _TRAFFIC_PANELS, "traffic", "Traffic in Gbit/s", caption)


def _side_by_side(
    stored: Stored, panels: dict[str, str], name: str, heading: str, caption: str
) -> Chart:
    """`panels` has a title for each metric's key."""
    if "sweep" in stored.summary:
        point = stored.summary["sweep"]["points"][0]
        rows, bound = [point["variants"][name] for name in stored.names], point.get("bound")
        caption += " Bars are means over the seeds, and whiskers their 95% confidence intervals."
    else:
        baseline = [stored.runs[0].summary]
        rows = [intervals([run.summary], baseline) for run in stored.runs]
        bound = stored.bound and intervals([stored.bound], baseline)
        if "estimates" in stored.summary:
            caption += " Bars are estimates, and whiskers their 95% intervals."
    names = stored.names
    panels = {key: panel for key, panel in panels.items() if rows[0].get(key)}
    if bound and bound.keys() & panels.keys():
        rows, names = [*rows, bound], [*names, BOUND]
        caption += " The bound is one cache of the network's whole capacity that knows the future."
    figure = style.new_figure(0.55 + 0.34 * len(rows))
    for at, (key, title) in enumerate(panels.items()):
        axes = figure.add_subplot(1, len(panels), at + 1, title=title, xticks=[])
        found = [(row, metrics[key]) for row, metrics in enumerate(rows) if metrics.get(key)]
        widest = max(value["high"] or value["mean"] for _, value in found) or 1
        for row, value in found:
            look: dict[str, Any] = {"color": "white", "edgecolor": style.INK, "hatch": "////"}
            look = {"color": COLOURS[row]} if row < len(stored.runs) else look
            axes.barh(row, value["mean"], 0.66, linewidth=0.6, **look)
            end = value["high"] or value["mean"]
            if end > value["mean"]:
                axes.plot([value["low"], end], [row, row], "|-", color=style.INK, linewidth=1)
            axes.text(end + 0.03 * widest, row, METRICS[key].unit.text(value["mean"]), va="center")
        axes.set_xlim(0, 1.55 * widest)
        axes.spines["bottom"].set_visible(False)
        style.name_rows(axes, names)
        axes.tick_params(labelleft=not at)
    return Chart(name, heading, caption, figure)


def _stacked(
    stored: Stored, parts: dict[str, list[float]], unit: str, colours: Sequence[str], form: str
) -> Figure:
    """`form` words the end of each bar from its `first` part and its `total`."""
    figure = style.new_figure(1.15 + 0.32 * len(stored.runs))
    axes = figure.add_subplot(xlabel=unit)
    rows, ends, handles = range(len(stored.runs)), [0.0] * len(stored.runs), []
    for values, colour in zip(parts.values(), colours, strict=False):
        handles.append(axes.barh(rows, values, 0.66, ends, color=colour, edgecolor="white"))
        ends = [end + value for end, value in zip(ends, values, strict=True)]
    widest = max(ends) or 1
    for row, end in enumerate(ends):
        text = form.format(first=next(iter(parts.values()))[row], total=end)
        axes.text(end + 0.008 * widest, row, text, va="center")
    axes.set_xlim(0, 1.2 * widest)
    axes.grid(axis="x")
    style.counting(axes.xaxis, 8)
    style.name_rows(axes, stored.names)
    style.legend(figure, handles, list(parts))
    return figure


# Parts of a bar must not be taken for variants, so they have colours of their own.
_PARTS: Final = (
    *("#31557f", "#8fb3d9", "#b5533c", "#eab08a", "#3f7d5c", "#a3cfae"),
    *("#6f5499", "#c3b1de", "#9a8420", "#e3d589", "#9aa5b1"),
)


def diversity(stored: Stored) -> Chart:
    distinct = [simulated(run.summary)["diversity"] for run in stored.runs]
    held = [sum(r["stored"] for r in run.details["routers"].values()) for run in stored.runs]
    parts = {
        "distinct segments": distinct,
        "further copies": [total - once for total, once in zip(held, distinct, strict=True)],
    }
    colours, form = (_PARTS[0], style.FAINT), "{first:,} of {total:,.0f}"
    figure = _stacked(stored, parts, "segments in all stores", colours, form)
    caption = (
        "What the stores hold at the end. Each further copy takes a slot from another segment."
    )
    return Chart("diversity", "Diversity", caption, figure)


def origins(stored: Stored) -> Chart:
    loads = [simulated(run.summary)["origins"] for run in stored.runs]
    names = sorted(loads[0], key=lambda origin: -loads[0][origin])
    parts = {f"at {name}": [load[name] for load in loads] for name in names[:_MAX_ORIGINS]}
    if rest := names[_MAX_ORIGINS:]:
        parts[f"{len(rest)} more"] = [sum(load[name] for name in rest) for load in loads]
    figure = _stacked(stored, parts, "requests", _PARTS, "{total:,.0f}")
    caption = "Requests that reached each origin server, by the router that it is attached to."
    return Chart("origins", "Load per origin", caption, figure)


def messages(stored: Stored) -> Chart:
    summaries = [simulated(run.summary) for run in stored.runs]
    parts = {
        _KINDS.get(kind, kind): [
            summary["messages_by_kind"][kind] / max(summary["requests"], 1) for summary in summaries
        ]
        for kind in summaries[0]["messages_by_kind"]
    }
    colours = [_PARTS[at % len(_PARTS)] for at, values in enumerate(parts.values()) if any(values)]
    used = {kind: values for kind, values in parts.items() if any(values)}
    used = used or {"none": [0.0] * len(summaries)}
    figure = _stacked(stored, used, "messages per request", colours or _PARTS, "{total:.2f}")
    caption = "Packets that crossed a link between two routers, counted once for each link."
    return Chart("messages", "Message overhead", caption, figure)
