"""The tables that the terminal, the page and a paper show of a `summary.json`."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Final, NamedTuple

from ndnlite.lab.results import estimates
from ndnlite.lab.results.metrics import COUNT, METRICS, SHARE, Figures, Metric, Unit, found_in
from ndnlite.lab.results.points import Point, Row, Value, points
from ndnlite.lab.scenario.model import value_text

_SAMPLE_ONLY: Final = ("diversity", "messages", "latency_p99_ms")  # They cannot be estimated.
# Tables that would repeat the main one, unless this holds for some variant.
_SHOWN_IF: Final[dict[str, Callable[[Figures], object]]] = {
    "bytes": lambda own: own.get("gbps"),
    "transfers": lambda own: own.get("completion_ms") not in (None, own.get("latency_ms")),
    "outcomes": lambda own: own.get("failed") or own.get("extra_origin_requests"),
}
# By the table's name: its title, and what a reader must know of its columns.
CAPTIONS: Final = {
    "main": (
        "Requests",
        "An origin request is one that reached an origin server, and the hit ratio is the share "
        "delivered without one. Savings are against the first variant, the baseline. Diversity is "
        "the number of distinct segments stored, and messages are packets between routers.",
    ),
    "bytes": (
        "Bytes",
        "The byte hit ratio is the share of the bytes asked for that no origin had to send. "
        "Internal traffic is what the links between routers carried, once for each link.",
    ),
    "rates": (
        "Rates of traffic",
        "Means over the measured period. p95, the 95th percentile, is the rate by which transit is "
        "billed. The busiest link is counted in its busier direction.",
    ),
    "cost": ("The bill", "What each variant costs over the measured period."),
    "outcomes": (
        "What became of the requests",
        "Each request is counted once. Extra origin requests are those that nobody waited for.",
    ),
    "transfers": ("Whole transfers", "The time from a request to the last byte of its object."),
    "video": (
        "What viewers saw",
        "How long playback took to start, and how often and how long it stood still.",
    ),
    "paths": (
        "How far requests went",
        "Hops are the links between routers that a request crossed before it was answered. Path "
        "stretch sets that against the shortest way to the origin.",
    ),
    "own": ("The schemes' own counters", "Summed over all routers for the measured period."),
    "providers": ("Requests by provider", "Each provider's part of the requests."),
    "guarantees": (
        "Guarantees of delay",
        "Whether a provider's limit on the mean one-way delay held at the edge where it was worst.",
    ),
    "pushing": (
        "The cost of pushing",
        "What a plan took to fill the stores at first, and to change them later.",
    ),
    "sample": (
        "The sample alone",
        "What the sampled runs counted. Popular objects have another part in it than in the whole.",
    ),
}


class Column(NamedTuple):
    """What a column is called, and a shorter heading for the terminal."""

    title: str
    heading: str = ""


class Cell(NamedTuple):
    """A table's text, and the figure behind it if there is one."""

    text: str
    value: Value | None = None


@dataclass(frozen=True)
class Table:
    """Rows and columns, with a caption in plain words."""

    name: str  # Of its files.
    title: str
    caption: str
    columns: list[Column]
    cells: list[list[Cell]]
    names: int = 1  # How many columns hold names; figures follow.

    @property
    def header(self) -> list[str]:
        return [column.heading or column.title.lower() for column in self.columns]

    @property
    def rows(self) -> list[list[str]]:
        return [[cell.text for cell in row] for row in self.cells]

    def parts(self, widths: Sequence[int], room: int) -> list[list[int]]:
        """The columns of the fewest parts that each fit the room. Every part repeats the names."""
        names, figures = list(range(self.names)), range(self.names, len(widths))
        parts = [names]
        for count in range(1, len(figures) + 1):
            cuts = [-(-len(figures) * at // count) for at in range(count + 1)]
            parts = [[*names, *figures[start:end]] for start, end in itertools.pairwise(cuts)]
            if all(sum(widths[at] for at in part) <= room for part in parts):
                break
        return parts


VARIANT: Final = Column("Variant")


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def cell(unit: Unit, value: Value | float | None) -> Cell:
    if value is None:
        return Cell("-")
    mean, margin = value = value if isinstance(value, Value) else Value(value)
    return Cell(unit.text(mean) + (f" ±{unit.text(margin).lstrip('+')}" if margin else ""), value)


def _table(name: str, columns: list[Column], cells: list[list[Cell]], names: int = 1) -> Table:
    return Table(name, *CAPTIONS.get(name, (name.capitalize(), "")), columns, cells, names)


def columns_of(metrics: Iterable[Metric]) -> list[Column]:
    return [Column(metric.label, metric.place[2]) for metric in metrics]


def key_columns(found: Sequence[Point]) -> list[Column]:
    return [Column(key, key) for key in found[0].values]


def key_cells(point: Point) -> list[Cell]:
    return [Cell(value_text(value)) for value in point.values.values()]


def metric_cells(metrics: Iterable[Metric], row: Row, is_baseline: bool) -> list[Cell]:
    return [
        Cell("baseline") if is_baseline and own.against else cell(own.unit, row.get(own.key))
        for own in metrics
    ]


def metrics_in(summary: dict[str, Any]) -> dict[str, Metric]:
    """All that some variant has, by key."""
    return {own.key: own for figures in summary["variants"].values() for own in found_in(figures)}


def _placed(name: str, metrics: Iterable[Metric]) -> list[Metric]:
    return sorted((own for own in metrics if own.place[0] == name), key=lambda own: own.place[1])


def of_metrics(name: str, found: Sequence[Point], metrics: list[Metric]) -> Table:
    """A row for each point and variant that has one of the figures."""
    names = [*key_columns(found), VARIANT, *[Column("Busiest link")] * (name == "rates")]
    cells = []
    for point in found:
        for at, (variant, row) in enumerate(point.rows.items()):
            if any(metric.key in row for metric in metrics):
                link = " → ".join(point.summaries.get(variant, {}).get("busiest_link") or ["-"])
                own = [*key_cells(point), Cell(variant), Cell(link)][: len(names)]
                cells.append(own + metric_cells(metrics, row, not at))
    return _table(name, names + columns_of(metrics), cells, len(names))


def table(summary: dict[str, Any]) -> Table:
    """The main one."""
    left_out = ("requests", "latency_p99_ms") * ("sweep" in summary)
    left_out += _SAMPLE_ONLY * ("estimates" in summary)
    metrics = [own for own in _placed("main", METRICS.values()) if own.key not in left_out]
    made = of_metrics("main", points(summary), metrics)
    if "estimates" in summary:
        made.columns[made.names - 1] = Column(VARIANT.title, "estimate for")
    return made


def _metric_tables(summary: dict[str, Any]) -> list[Table]:
    """Those that METRICS names, but for the main one."""
    found, known = points(summary), metrics_in(summary).values()
    variants = summary["variants"].values()
    silent = {name for name, tells in _SHOWN_IF.items() if not any(map(tells, variants))}
    names = dict.fromkeys(metric.place[0] for metric in known)
    shown = [name for name in names if name not in ("", "main", *silent)]
    return [of_metrics(name, found, _placed(name, known)) for name in shown]


def _counted(metrics: list[Metric], figures: Figures) -> list[Cell]:
    return [cell(metric.unit, metric.counted(figures)) for metric in metrics]


def _sample_table(summary: dict[str, Any]) -> Table:
    metrics = [METRICS[key] for key in ("requests", "origin_requests", *_SAMPLE_ONLY)]
    cells = [
        [Cell(name), *_counted(metrics, estimates.simulated(figures))]
        for name, figures in summary["variants"].items()
        if "estimate" in figures
    ]
    return _table("sample", [Column("Variant", "in the sample alone"), *columns_of(metrics)], cells)


def _provider_tables(summary: dict[str, Any]) -> list[Table]:
    keys = ("requests", "origin_requests", "hit_ratio", "latency_mean_ms")
    metrics, providers, guarantees = [METRICS[key] for key in keys], [], []
    delay = Unit("{:.2f}".format)
    for name, figures in summary["variants"].items():
        for provider, own in figures.get("providers", {}).items():
            providers.append([Cell(name), Cell(provider), *_counted(metrics, own)])
            if verdict := own.get("guarantee"):
                texts = name, provider, "yes" if verdict["kept"] else "no", verdict["edge"] or "-"
                delays = [cell(delay, verdict[key]) for key in ("max_delay_ms", "delay_ms")]
                guarantees.append([*map(Cell, texts), *delays])
    promised = [VARIANT, Column("Provider", "guarantee to"), Column("Kept"), Column("Worst edge")]
    promised += [Column("Limit (ms)", "limit ms"), Column("Delay (ms)", "one-way mean ms")]
    return [
        _table("providers", [VARIANT, Column("Provider"), *columns_of(metrics)], providers, 2),
        _table("guarantees", promised, guarantees, 4),
    ]


def _pushing_table(summary: dict[str, Any]) -> Table:
    counts = {
        ("fill", "packets"): Column("Packets of the first fill", "first fill"),
        ("fill", "origin_requests"): Column("Its origin requests", "to origin"),
        ("fill", "messages"): Column("Its messages", "messages"),
        ("migration", "peer_fetches"): Column("Later fetches from peers"),
        ("migration", "origin_fetches"): Column("Later fetches from the origin", "from origin"),
    }
    cells = [
        [Cell(name), cell(SHARE, plan["predicted_hit_ratio"])]
        + [cell(COUNT, plan[part][key]) for part, key in counts]
        for name, figures in summary["variants"].items()
        if (plan := figures.get("plan"))
    ]
    predicted = Column("Predicted hit ratio", "predicted hits")
    return _table("pushing", [VARIANT, predicted, *counts.values()], cells)


def further_tables(summary: dict[str, Any]) -> list[Table]:
    """Traffic in bytes, results by provider and the cost of pushing, where a run has them."""
    found = [*_metric_tables(summary), *_provider_tables(summary)]
    return [own for own in (*found, _pushing_table(summary), _sample_table(summary)) if own.cells]


def lost(summary: dict[str, Any]) -> list[str]:
    """The variants that failed requests which had a way to an origin."""
    variants = summary["variants"].items()
    return [name for name, figures in variants if figures["failed"] > figures["unreachable"]]
