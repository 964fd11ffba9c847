"""Figures with a row for each router or video, and a mark in it for each variant."""

import math
from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import Final

from ndnlite.lab.results.metrics import COUNT, SHARE, Unit
from ndnlite.lab.results.report.charts import style
from ndnlite.lab.results.report.charts.sheet import Chart, Sheet
from ndnlite.lab.results.report.charts.style import COLOURS, LOOKS, Look
from ndnlite.lab.results.report.names import labels
from ndnlite.lab.results.stored import Stored

_MAX_GROUPS: Final = 30
_MAX_ROUTERS: Final = 60
_MAX_IN_ONE_PANEL: Final = 14
_ROW: Final = 13.5  # Points.
_HOLLOW: Final[Look] = {"linestyle": "", "fillstyle": "none", "ms": 6}  # One shows through another.


def _dots(
    stored: Stored, names: Sequence[str], values: Sequence[Sequence[float | None]], unit: Unit
) -> Sheet:
    """`values` has a list for each variant, with an entry for each name."""
    each = len(names) if len(names) <= _MAX_IN_ONE_PANEL else math.ceil(len(names) / 2)
    sheet = Sheet(29 + _ROW * each)
    for start in range(0, len(names), each):
        rows = range(len(names[start : start + each]))
        axes = sheet.rows("", names[start : start + each], bottom=24)
        # Counts fall steeply with popularity, so each panel has its own scale for them.
        scaled = slice(start, start + each) if unit is COUNT else slice(None)
        highest = max(value or 0 for own in values for value in own[scaled]) or 1
        axes.set_xlim(-0.025 * highest, 1.04 * highest)
        axes.hlines(rows, 0, 1.04 * highest, color=style.FAINT, linewidth=0.6, zorder=0)
        handles = []
        for own, look in zip(values, LOOKS, strict=False):
            xs = [math.nan if value is None else value for value in own[start : start + each]]
            handles += axes.plot(xs, rows, **look | _HOLLOW)
        style.scale(axes.xaxis, unit, whole=unit is COUNT)
        axes.spines["left"].set_visible(False)
    sheet.legend(handles, stored.names)
    return sheet


def _by_popularity(orders: list[list[str]]) -> list[str]:
    """Each variant lists, in the same order, only the groups that it holds."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for order in orders:
        for at, name in enumerate(order):
            sorter.add(name, *order[at - 1 : at])
    return list(sorter.static_order())


def groups(stored: Stored) -> Chart | None:
    counts = [run.details["groups"] for run in stored.runs]
    names = _by_popularity([list(held)[:_MAX_GROUPS] for held in counts])[:_MAX_GROUPS]
    if not names:
        return None
    values = [[held.get(name, 0) for name in names] for held in counts]
    caption = (
        f"Copies included, at the end, for the {len(names)} most popular that any variant holds."
    )
    caption += " Each panel has its own scale." * (len(names) > _MAX_IN_ONE_PANEL)
    sheet = _dots(stored, labels(names), values, COUNT)
    return Chart("segments", "Cached segments per video or channel", caption, sheet)


def router_hits(stored: Stored) -> Chart | None:
    found = [run.details["routers"] for run in stored.runs]
    used = [at for at in found[0] if any(own[at]["hit_ratio"] is not None for own in found)]
    if not used:
        return None
    caption = "Hits as a share of the lookups in a router's own store, if it had any."
    if len(used) > _MAX_ROUTERS:
        sheet = _hits_by_rank(stored)
    else:
        used.sort(key=lambda router: ["edge", "origin", ""].index(stored.role(router)))
        roles = [f" ({role})" if role else "" for role in map(stored.role, used)]
        names = [name + role for name, role in zip(labels(used, 16), roles, strict=True)]
        values = [[own[router]["hit_ratio"] for router in used] for own in found]
        sheet = _dots(stored, names, values, SHARE)
    return Chart("routers", "Hit ratio of each store", caption, sheet)


def _hits_by_rank(stored: Stored) -> Sheet:
    sheet = Sheet(200)
    axes = sheet.plot("Hit ratio", "Routers of each variant, best first")
    handles = []
    for run, colour in zip(stored.runs, COLOURS, strict=False):
        found = (entry["hit_ratio"] for entry in run.details["routers"].values())
        ratios = sorted((ratio for ratio in found if ratio is not None), reverse=True)
        handles += axes.plot(range(1, len(ratios) + 1), ratios, color=colour)
    style.scale(axes.xaxis, whole=True)
    style.scale(axes.yaxis, SHARE)
    sheet.legend(handles, stored.names)
    return sheet
