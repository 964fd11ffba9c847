"""What the terminal and the page both say about a `summary.json`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Final

from ndnlite.lab.results import estimates
from ndnlite.lab.results.metrics import METRICS, Figures, Metric, found_in
from ndnlite.lab.scenario.model import value_text

BOUND: Final = "clairvoyant bound"
_SAMPLE_ONLY: Final = ("diversity", "messages", "latency_p99_ms")  # They cannot be estimated.
# Tables that would repeat the main one, unless this holds for some variant.
_SHOWN_IF: Final[dict[str, Callable[[Figures], object]]] = {
    "bytes": lambda own: own.get("gbps"),
    "transfers": lambda own: own.get("completion_ms") not in (None, own.get("latency_ms")),
    "outcomes": lambda own: own.get("failed") or own.get("extra_origin_requests"),
}


@dataclass(frozen=True)
class Table:
    """Text in rows and columns, ready for the terminal or the page."""

    header: list[str]
    rows: list[list[str]]
    names: int = 1  # How many columns hold names; figures follow.


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _columns(name: str, metrics: Iterable[Metric] = METRICS.values()) -> list[Metric]:
    return sorted((own for own in metrics if own.place[0] == name), key=lambda own: own.place[1])


def _headings(metrics: list[Metric]) -> list[str]:
    return [metric.place[2] for metric in metrics]


def _cell(metric: Metric, figure: float | None, margin: float | None, first: bool) -> str:
    if first and metric.against:
        return "baseline"
    text = metric.unit.text
    return "-" if figure is None else text(figure) + (f" ±{text(margin)}" if margin else "")


def _cells(metrics: list[Metric], figures: Figures, baseline: Figures | None = None) -> list[str]:
    """Without a `baseline`, these are its own figures."""
    other = baseline or figures
    margins = estimates.margins(figures, other)
    return [_cell(m, m.of(figures, other), margins.get(m.key), not baseline) for m in metrics]


def _compared(summary: dict[str, Any]) -> list[tuple[str, Figures, Figures | None]]:
    """Each variant and the bound, with its baseline. In a sweep, each point has its own."""
    runs = list(summary["variants"].items())
    runs += [(BOUND, summary["bound"])] if "bound" in summary else []
    count = len(summary["sweep"]["points"][0]["variants"]) if "sweep" in summary else len(runs)
    firsts = (runs[at - at % count][1] if at % count else None for at in range(len(runs)))
    return [(name, own, first) for (name, own), first in zip(runs, firsts, strict=True)]


def table(summary: dict[str, Any]) -> Table:
    if "sweep" in summary:
        return _sweep_table(summary["sweep"])
    metrics, first = _columns("main"), "variant"
    if "estimates" in summary:
        metrics, first = [own for own in metrics if own.key not in _SAMPLE_ONLY], "estimate for"
    rows = [[name, *_cells(metrics, own, baseline)] for name, own, baseline in _compared(summary)]
    return Table([first, *_headings(metrics)], rows)


def _sweep_table(sweep: dict[str, Any]) -> Table:
    metrics = [own for own in _columns("main") if own.key not in ("requests", "latency_p99_ms")]
    rows = []
    for point in sweep["points"]:
        bound = [(BOUND, point["bound"])] if "bound" in point else []
        for at, (name, intervals) in enumerate([*point["variants"].items(), *bound]):
            rows.append([*map(value_text, point["values"].values()), name])
            for metric in metrics:
                mean, high = ((intervals.get(metric.key) or {}).get(k) for k in ("mean", "high"))
                rows[-1].append(_cell(metric, mean, None if high is None else high - mean, not at))
    names = [*sweep["keys"], "variant"]
    return Table([*names, *_headings(metrics)], rows, len(names))


def _sample_table(summary: dict[str, Any]) -> Table:
    """What the sampled runs counted. Hot objects have another part in it than in the whole."""
    metrics = [METRICS[key] for key in ("requests", "origin_requests", *_SAMPLE_ONLY)]
    rows = [
        [name, *_cells(metrics, estimates.simulated(figures))]
        for name, figures in summary["variants"].items()
        if "estimate" in figures
    ]
    return Table(["in the sample alone", *_headings(metrics)], rows)


def _metric_tables(summary: dict[str, Any]) -> list[Table]:
    """Those that METRICS names, but for the main one. In a sweep they have means over the seeds."""
    compared, tables = _compared(summary), []
    found = {metric.key: metric for _, own, _ in compared for metric in found_in(own)}
    telling = {
        name for name, tells in _SHOWN_IF.items() if any(tells(own) for _, own, _ in compared)
    }
    for name in dict.fromkeys(metric.place[0] for metric in found.values()):
        if name in ("", "main") or name in _SHOWN_IF.keys() - telling:
            continue
        # A sample lacks some of the traffic's figures, whose columns then show that.
        metrics = _columns(name, (METRICS if name in ("bytes", "rates") else found).values())
        names, rows = ["variant", "busiest link"][: 1 + (name == "rates")], []
        for variant, figures, baseline in compared:
            if any(metric.counted(figures) is not None for metric in metrics):
                ends = [variant, " → ".join(figures.get("busiest_link") or ["-"])]
                rows.append([*ends[: len(names)], *_cells(metrics, figures, baseline)])
        tables.append(Table([*names, *_headings(metrics)], rows, len(names)))
    return tables


def further_tables(summary: dict[str, Any]) -> list[Table]:
    """Traffic in bytes, results by provider and the cost of pushing, where a run has them."""
    providers, plans, guarantees = [], [], []
    keys = ("requests", "origin_requests", "hit_ratio", "latency_mean_ms")
    by_provider = [METRICS[key] for key in keys]
    for name, figures in summary["variants"].items():
        for provider, own in figures.get("providers", {}).items():
            providers.append([name, provider, *_cells(by_provider, own)])
            if verdict := own.get("guarantee"):
                delays = [f"{verdict[key]:.2f}" for key in ("max_delay_ms", "delay_ms")]
                met = "yes" if verdict["kept"] else "no"
                guarantees.append([name, provider, met, verdict["edge"] or "-", *delays])
        if plan := figures.get("plan"):
            fill, moved, predicted = plan["fill"], plan["migration"], plan["predicted_hit_ratio"]
            costs = [fill["packets"], fill["origin_requests"], fill["messages"]]
            costs += [moved["peer_fetches"], moved["origin_fetches"]]
            ratio = "-" if predicted is None else f"{predicted:.1%}"
            plans.append([name, ratio, *(f"{cost:,.0f}" for cost in costs)])
    pushing = ["variant", "predicted hits", "first fill", "to origin", "messages"]
    pushing += ["later fetches from peers", "from origin"]
    promised = ["variant", "guarantee to", "kept", "worst edge", "limit ms", "one-way mean ms"]
    found = (
        *_metric_tables(summary),
        Table(["variant", "provider", *_headings(by_provider)], providers, 2),
        Table(promised, guarantees, 4),
        Table(pushing, plans),
        _sample_table(summary),
    )
    return [each for each in found if each.rows]


def lost(summary: dict[str, Any]) -> list[str]:
    """The variants that failed requests which had a way to an origin."""
    variants = summary["variants"].items()
    return [name for name, figures in variants if figures["failed"] > figures["unreachable"]]
