"""The figures of docs/thesis.md. Bars and points are means, with 95% intervals over the seeds."""

from matplotlib.figure import Figure

from ndnlite.lab.figures import save_figure
from ndnlite.lab.results.report.charts.style import COLOURS, INK, MARKERS, house_style
from thesis.tables import CLAIMS, Measure, change, ranks

VIDEOS = [(1, 2), (3, 9), (10, 25), (26, 30)]
CHANNELS = [(1, 1), (2, 5), (6, 15), (16, 20)]


def _claimed(experiment, measure):
    return next((n for _, _, _, n, own in CLAIMS[experiment] if own == measure), None)


def _panel(axes, title, unit, experiment, measures, rows):
    """A group of bars for each measure, with a bar for each forwarding."""
    width = 0.8 / len(rows)
    handles = []
    for index, row in enumerate(rows.values()):
        found = [measure.of(row) or (float("nan"), 0) for measure in measures.values()]
        places = [group - 0.4 + width * (index + 0.5) for group in range(len(found))]
        means, halves = [mean for mean, _ in found], [half or 0 for _, half in found]
        errors = {"linewidth": 0.7, "ecolor": INK}
        handles.append(
            axes.bar(places, means, width, yerr=halves, color=COLOURS[index], error_kw=errors)
        )
    claimed = [_claimed(experiment, measure) for measure in measures.values()]
    points = [float("nan") if number is None else number for number in claimed]
    handles += axes.plot(points, MARKERS[3], color="black", markerfacecolor="white")
    axes.set_xticks(range(len(measures)), list(measures))
    axes.axhline(0, color=INK, linewidth=0.6)
    axes.set(title=title, ylabel=unit)
    axes.grid(axis="y")
    return handles


def _panels(experiment, names):
    origin = {name.replace(" by ", "\nby "): change("origin", name) for name in names[1:]}
    if experiment == "lrfu":
        return [("6.10 Origin requests", "% against LRU", origin)]
    diversity = {name: Measure("diversity", name) for name in names}
    word, groups = ("video", VIDEOS) if experiment == "vod" else ("channel", CHANNELS)
    stored = {str(a) if a == b else f"{a}–{b}": ranks(a, b) for a, b in groups}
    first = 5 if experiment == "vod" else 8
    return [
        (f"5.{first} Diversity", "distinct segments", diversity),
        (f"5.{first + 1} Stored by {word}, k = 6", "% against LRU", stored),
        (f"5.{first + 2} Origin requests", "% against LRU", origin),
    ]


def draw(experiment, rows, path):
    panels = _panels(experiment, list(rows["ccnd"]))
    with house_style({"font.size": 9, "axes.titlesize": 9.5}):
        figure = Figure(figsize=(10, 3.2), layout="constrained")
        for axes, panel in zip(
            figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
        ):
            title, unit, measures = panel
            handles = _panel(axes, title, unit, experiment, measures, rows)
        figure.legend(
            handles, [*rows, "the thesis"], loc="outside lower center", ncols=len(handles)
        )
        save_figure(figure, path)
