"""Which figures a report has, and drawing them on several cores."""

import multiprocessing
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Final

from ndnlite.lab.results.report.charts import bars, curves, dots, lines, network, sequence, style
from ndnlite.lab.results.report.charts.sheet import Chart, Piece, Sheet, render
from ndnlite.lab.results.stored import Stored

WHOLE_STUDY: Final = ("Advice", "Comparison")  # The other sections show one run of each variant.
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
    pieces: list[Piece]


def _headline(stored: Stored) -> Chart | Iterable[Chart]:
    return bars.headline(stored) if len(stored.points) == 1 else curves.charts(stored)


_CHARTS: Final[list[tuple[str, Callable[[Stored], Chart | Iterable[Chart] | None]]]] = [
    ("Advice", lines.costs),
    ("Comparison", _headline),
    ("Comparison", bars.traffic),
    ("Comparison", bars.bill),
    ("Time", lines.timeline),
    ("Time", lines.latency),
    ("Network", network.topology),
    ("Network", bars.origins),
    ("Network", bars.messages),
    ("Stores", dots.router_hits),
    ("Stores", dots.groups),
    ("Stores", bars.diversity),
    ("Hop by hop", sequence.chart),
]


def _note(stored: Stored, section: str) -> str:
    """A figure's file is shown without the page, so it must itself say that it is of a sample."""
    if section in WHOLE_STUDY:
        return "Estimated from a sample" * ("estimates" in stored.summary)
    return "The sample alone" * ("estimate" in stored.runs[0].summary)


def warm_up() -> None:
    """Load all that the first figure would."""
    with style.house_style():
        sheet = Sheet(100)
        sheet.rows("0", ["0"]).set_axis_off()
        sheet.arrange()
        render(sheet.figure, "warm-up")


def _draw(stored: Stored, place: int) -> list[Drawn]:
    section, make = _CHARTS[place]
    drawn = []
    with style.house_style():
        made = make(stored)
        for chart in [made] if isinstance(made, Chart) else made or ():
            pieces = chart.sheet.arrange(_note(stored, section))
            svg, pdf = render(chart.sheet.figure, chart.name)
            drawn.append(Drawn(section, chart.name, chart.title, chart.caption, svg, pdf, pieces))
    return drawn


def draw_charts(stored: Stored, cores: int) -> list[Drawn]:
    draw, places = partial(_draw, stored), range(len(_CHARTS))
    if cores == 1:
        return [chart for place in places for chart in draw(place)]
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(min(cores, _MAX_PROCESSES), context) as pool:
        return [chart for charts in pool.map(draw, places) for chart in charts]
