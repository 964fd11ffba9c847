"""Which figures a report has, and drawing them on several cores."""

import multiprocessing
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Final

from ndnlite.lab.results.report import bars, curves, lines, network, style
from ndnlite.lab.results.report.style import Chart
from ndnlite.lab.results.stored import Stored

_MAX_PROCESSES: Final = 4


@dataclass(frozen=True)
class Drawn:
    """A rendered figure, and the section of the report that shows it."""

    section: str
    name: str
    title: str
    caption: str
    svg: bytes
    pdf: bytes


def _headline(stored: Stored) -> Chart | Iterable[Chart]:
    sweep = stored.summary.get("sweep")
    single = sweep is None or len(sweep["points"]) == 1
    return bars.headline(stored) if single else curves.charts(stored)


_CHARTS: Final[list[tuple[str, Callable[[Stored], Chart | Iterable[Chart] | None]]]] = [
    ("Comparison", _headline),
    ("Comparison", bars.traffic),
    ("Over time", lines.timeline),
    ("Network", network.topology),
    ("Network", network.router_hits),
    ("Stores", bars.diversity),
    ("Stores", lines.groups),
    ("Costs", bars.origins),
    ("Costs", lines.latency),
    ("Costs", bars.messages),
]


def _mark(stored: Stored, section: str, chart: Chart) -> None:
    """A figure's file is shown without the page, so it must itself say that it is of a sample."""
    if section == "Comparison" and "estimates" in stored.summary:
        chart.figure.suptitle("Estimated from a sample", size="small")
    elif "estimate" in stored.runs[0].summary:
        chart.figure.suptitle("The sample alone", size="small")


def _draw(stored: Stored, place: int) -> list[Drawn]:
    section, make = _CHARTS[place]
    drawn = []
    with style.house_style():
        made = make(stored)
        for chart in [made] if isinstance(made, Chart) else made or ():
            _mark(stored, section, chart)
            svg, pdf = style.render(chart)
            drawn.append(Drawn(section, chart.name, chart.title, chart.caption, svg, pdf))
    return drawn


def draw_charts(stored: Stored, cores: int) -> list[Drawn]:
    draw, places = partial(_draw, stored), range(len(_CHARTS))
    if cores == 1:
        return [chart for place in places for chart in draw(place)]
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(min(cores, _MAX_PROCESSES), context) as pool:
        return [chart for charts in pool.map(draw, places) for chart in charts]
