"""`ndnlite report --paper`: LaTeX tables with intervals, and figures for one column."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Final

from matplotlib.figure import Figure

from ndnlite.errors import InputError
from ndnlite.lab.results import comparison
from ndnlite.lab.results.files import PAPER
from ndnlite.lab.results.folder import open_folder
from ndnlite.lab.results.loading import check_finished, explaining_damage
from ndnlite.lab.results.metrics import Metric
from ndnlite.lab.results.points import Point, about_intervals
from ndnlite.lab.results.report import advice, latex, opening, verdict
from ndnlite.lab.results.report.charts import column, curves, lines, style
from ndnlite.lab.results.report.charts.sheet import render
from ndnlite.lab.results.report.names import in_words, key_words
from ndnlite.lab.results.stored import Stored, load
from ndnlite.lab.scenario.model import value_text
from ndnlite.reading.settings import fold, suggest

DOCUMENT: Final = f"{PAPER}/paper.tex"
_LINES: Final[dict[str, tuple[lines.Lines, str]]] = {
    "latency": (lines.draw_latency, "The distribution of latency, up to the 99th percentile"),
    "timeline": (lines.draw_load, "The origin's load over time"),
    "delivery": (lines.draw_delivery, "The share of requests delivered over time"),
    "costs": (lines.draw_costs, "The monthly bill of each design against its storage"),
}
_USUAL: Final = ("hit_ratio", "saving", "latency_mean_ms", "messages", "latency")
_USUAL_SIZED: Final = ("byte_hit_ratio", "byte_saving", "link_bytes", "latency_mean_ms", "latency")


@dataclass(frozen=True)
class Choice:
    """What the user asked to have drawn. What is left out is chosen from the results."""

    figures: Sequence[str] = ()
    axis: str | None = None  # A swept key, or a metric's.
    axis_name: str | None = None
    at: Sequence[str] = ()  # KEY=VALUE, for the keys that are not on the axis.


def _among(option: str, word: str, choices: Iterable[str]) -> str:
    """In any letter case. A swept key may be given by its end, as `k` for `variant.coop.k`."""
    known = list(choices)
    found = [own for own in known if fold(own) == fold(word)]
    found = found or [own for own in known if fold(own).endswith(f".{fold(word)}")]
    if len(found) != 1:
        raise InputError(
            f"{option}: {word!r} is not one of these results'{suggest(word, known)}; they have "
            + (", ".join(known) or "none")
        )
    return found[0]


def _selected(points: list[Point], pairs: Sequence[str]) -> list[Point]:
    for pair in pairs:
        word, sign, value = pair.partition("=")
        if not sign:
            raise InputError(f"--at: expected KEY=VALUE, such as cache.capacity=100, got {pair!r}")
        key = _among("--at", word, points[0].values)
        texts = [value_text(point.values[key]) for point in points]
        value = _among(f"--at {key}", value, dict.fromkeys(texts))
        points = [point for point, own in zip(points, texts, strict=True) if own == value]
    return points


def _drawable(stored: Stored, points: list[Point]) -> dict[str, Metric]:
    rows = [point.variants[name] for point in points for name in stored.names]
    known = comparison.metrics_in(stored.summary).items()
    return {key: metric for key, metric in known if any(key in row for row in rows)}


def _of_metric(
    stored: Stored, metric: Metric, points: list[Point], axis: str | Metric | None
) -> tuple[str, str, Figure]:
    """The file's name, the caption and the figure."""
    varied = curves.varied_keys(points)
    if isinstance(axis, Metric):
        own = curves.slices(points, varied[0])[0] if varied else curves.alone(points[0])
        name, held = f"{metric.key}-by-{axis.key}", own.held
        caption = f"{metric.title} against {axis.title.lower()}"
        caption += f", by {key_words(own.key)}" * bool(varied)
        figure = column.against(metric, axis, own, stored.names)
    elif key := axis or next(iter(varied), None):
        own = curves.slices(points, key)[0]
        name, caption, held = (
            f"{metric.key}-by-{key}",
            f"{metric.title} by {key_words(key)}",
            own.held,
        )
        figure = column.along(metric, own, stored.names)
    else:
        name, caption, held = metric.key, metric.title, in_words(points[0].values)
        figure = column.side_by_side(metric, points[0], stored.names)
    caption += f", at {held}." if held else "."
    caption += f" The baseline is {stored.names[0]}." * bool(metric.against)
    return name, f"{caption} {about_intervals(stored.summary)}".strip(), figure


def _of_lines(stored: Stored, name: str) -> tuple[str, str, Figure]:
    draw, caption = _LINES[name]
    caption += f", at {opening.first_run(stored)}" if "sweep" in stored.summary else ""
    caption += ", in the sample alone" * ("estimates" in stored.summary and name != "costs")
    return name, f"{caption}.", column.of_lines(draw, stored)


def _figures(stored: Stored, choice: Choice) -> Iterator[tuple[str, str, Figure]]:
    points = _selected(stored.points, choice.at)
    metrics = _drawable(stored, points)
    known = [*metrics, *(name for name in _LINES if name != "costs" or "advice" in stored.summary)]
    axis = choice.axis and _among("--axis", choice.axis, [*points[0].values, *metrics])
    wanted = [_among("--figure", name, known) for name in choice.figures]
    if (axis or choice.at) and (fixed := [name for name in wanted if name in _LINES]):
        raise InputError(f"--figure {fixed[0]} shows one run, and takes neither --axis nor --at")
    usual = (*(_USUAL_SIZED if stored.sized else _USUAL), "cost_total", "costs")
    among = metrics.keys() - {axis} if axis or choice.at else known
    for key in dict.fromkeys(wanted or [own for own in usual if own in among]):
        if key in _LINES:
            name, caption, figure = _of_lines(stored, key)
        else:
            x = metrics.get(axis or "", axis)
            name, caption, figure = _of_metric(stored, metrics[key], points, x)
            name = "-".join([name, *choice.at])
        if choice.axis_name:
            figure.axes[0].set_xlabel(comparison.printable(choice.axis_name), wrap=True)
        yield re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:120], caption, figure


def _files(stored: Stored, choice: Choice) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {}
    summary, remark = stored.summary, about_intervals(stored.summary)
    with style.house_style(column.SETTINGS):
        for name, caption, figure in _figures(stored, choice):
            name += f"-{len(files)}" * (
                f"{name}.pdf" in files
            )  # Counters may differ in case alone.
            figure.draw_without_rendering()
            figure.set_layout_engine("none")
            files[f"{name}.svg"], files[f"{name}.pdf"] = render(figure, name)
            files[f"figure-{name}.tex"] = latex.figure(name, caption)
    for table in (comparison.table(summary), *comparison.further_tables(summary)):
        table = opening.plain_keys(table, stored)
        has_intervals = any(cell.value and cell.value.margin for row in table.cells for cell in row)
        files[f"table-{table.name}.tex"] = latex.table(table, remark * has_intervals)
    for table in advice.tables(summary) if "advice" in summary else ():
        files |= {f"table-{table.name}.tex": latex.table(table, "")} if table.cells else {}
    parts = [name for name in files if name.endswith(".tex")]
    start = " ".join([*verdict.headline(summary), opening.facts(stored).replace(" · ", "; ") + "."])
    files = {f"{PAPER}/{name}": content for name, content in files.items()}
    return files | {DOCUMENT: latex.document(opening.title(stored), start, parts)}


def write_paper(path: Path, choice: Choice) -> tuple[list[Path], bool]:
    """Add to the results in `path`. Returns the new files, and whether they have intervals."""
    check_finished(path)
    with open_folder(path) as folder:
        with explaining_damage(path):
            stored = load(folder.locate)
            files = _files(stored, choice)
        for name, content in files.items():
            folder.write(name, content)
        folder.commit(keep=lambda _: True)
    return [path / name for name in files], bool(about_intervals(stored.summary))
