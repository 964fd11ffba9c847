"""What the terminal and the page both say about a `summary.json`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Final

from ndnlite.lab.results import estimates
from ndnlite.lab.results.warnings import said_once
from ndnlite.lab.scenario.model import value_text

BOUND: Final = "clairvoyant bound"


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]
    names: int = 1  # How many columns hold names; figures follow.


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def saving(
    figures: dict[str, Any], baseline: dict[str, Any], key: str = "origin_requests"
) -> float | None:
    """The share of the baseline's origin requests, or of another figure, that is gone."""
    return 1 - figures[key] / baseline[key] if baseline[key] else None


def rise(figures: dict[str, Any], baseline: dict[str, Any], key: str) -> float | None:
    return figures[key] / baseline[key] - 1 if baseline.get(key) else None


def gbps_text(rate: float) -> str:
    """Three significant digits, and never an exponent."""
    decimals = 2 - math.floor(math.log10(rate)) if rate > 0 else 0
    return f"{rate:,.{max(decimals, 0)}f}"


def bytes_text(size: float) -> str:
    power = min((len(str(round(size * 1.0005))) - 1) // 3, 5)
    return f"{size / 1000**power:.3g} {('B', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def table(summary: dict[str, Any]) -> Table:
    if "sweep" in summary:
        return _sweep_table(summary["sweep"])
    return _estimated_table(summary) if "estimates" in summary else _plain_table(summary)


def _about(figure: float | None, margin: float | None, form: Callable[[float], str]) -> str:
    return "-" if figure is None else form(figure) + (f" ±{form(margin)}" if margin else "")


def _estimated_table(summary: dict[str, Any]) -> Table:
    runs = list(summary["variants"].items())
    runs += [(BOUND, summary["bound"])] if "bound" in summary else []
    baseline = runs[0][1]
    rows: list[list[str]] = []
    for name, figures in runs:
        margins = estimates.margins(figures, baseline)
        known = figures | {
            "saving": saving(figures, baseline),
            "latency_mean_ms": figures.get("latency_ms", {}).get("mean"),
        }
        cells = [
            "baseline"
            if key == "saving" and not rows
            else _about(known.get(key), margins.get(key), f"{{:{_SWEEP_COLUMNS[key][1]}}}".format)
            for key in _ESTIMATED
        ]
        rows.append([name, f"{figures['requests']:,}", *cells])
    return Table(
        ["estimate for", "requests", *(_SWEEP_COLUMNS[key][0] for key in _ESTIMATED)], rows
    )


def _sample_table(summary: dict[str, Any]) -> Table:
    """What the sampled runs counted. Hot objects have another part in it than in the whole."""
    rows = []
    for name, figures in summary["variants"].items():
        if "estimate" in figures:
            own = estimates.simulated(figures)
            counts = [own[key] for key in ("requests", "origin_requests", "diversity", "messages")]
            rows.append([name, *(f"{n:,.0f}" for n in counts), f"{own['latency_ms']['p99']:.1f}"])
    header = ["in the sample alone", "requests", "to origin", "diversity", "messages", "p99 ms"]
    return Table(header, rows)


def _plain_table(summary: dict[str, Any]) -> Table:
    baseline = next(iter(summary["variants"].values()))

    def origin_cells(figures: dict[str, Any], first: bool = False) -> list[str]:
        saved = saving(figures, baseline)
        return [
            f"{figures['origin_requests']:,}",
            "baseline" if first else "-" if saved is None else f"{saved:.1%}",
            f"{figures['hit_ratio']:.1%}",
        ]

    rows = [
        [
            name,
            f"{figures['requests']:,}",
            f"{figures['failed']:,}",
            *origin_cells(figures, at == 0),
            f"{figures['diversity']:,}",
            f"{figures['messages']:,}",
            f"{figures['latency_ms']['mean']:.1f}",
            f"{figures['latency_ms']['p99']:.1f}",
        ]
        for at, (name, figures) in enumerate(summary["variants"].items())
    ]
    if bound := summary.get("bound"):
        rows.append([BOUND, f"{bound['requests']:,}", "-", *origin_cells(bound), *"----"])
    header = ["variant", "requests", "failed", "to origin", "saved", "hit ratio", "diversity"]
    return Table([*header, "messages", "mean ms", "p99 ms"], rows)


def further_tables(summary: dict[str, Any]) -> list[Table]:
    """Traffic in bytes, results by provider and the cost of pushing, where a run has them."""
    providers, plans, guarantees = [], [], []
    for name, figures in summary["variants"].items():
        for provider, own in figures.get("providers", {}).items():
            counts = [f"{own[key]:,.0f}" for key in ("requests", "origin_requests")]
            ratio, mean_ms = f"{own['hit_ratio']:.1%}", f"{own['latency_ms']['mean']:.1f}"
            providers.append([name, provider, *counts, ratio, mean_ms])
            if verdict := own.get("guarantee"):
                delays = [f"{verdict[key]:.2f}" for key in ("max_delay_ms", "delay_ms")]
                kept = "yes" if verdict["kept"] else "no"
                guarantees.append([name, provider, kept, verdict["edge"] or "-", *delays])
        if plan := figures.get("plan"):
            fill, moved, predicted = plan["fill"], plan["migration"], plan["predicted_hit_ratio"]
            costs = [fill["packets"], fill["origin_requests"], fill["messages"]]
            costs += [moved["peer_fetches"], moved["origin_fetches"]]
            ratio = "-" if predicted is None else f"{predicted:.1%}"
            plans.append([name, ratio, *(f"{cost:,.0f}" for cost in costs)])
    by_provider = ["variant", "provider", "requests", "to origin", "hit ratio", "mean ms"]
    pushing = ["variant", "predicted hits", "first fill", "to origin", "messages"]
    pushing += ["later fetches from peers", "from origin"]
    promised = ["variant", "guarantee to", "kept", "worst edge", "limit ms", "one-way mean ms"]
    found = (
        *_traffic_tables(summary),
        Table(by_provider, providers, 2),
        Table(promised, guarantees, 4),
        Table(pushing, plans),
        _sample_table(summary),
    )
    return [each for each in found if each.rows]


def _traffic_tables(summary: dict[str, Any]) -> tuple[Table, Table]:
    """In a sweep, each point has its own baseline, and figures are means over the seeds."""
    variants = list(summary["variants"].items())
    count = len(summary["sweep"]["points"][0]["variants"]) if "sweep" in summary else len(variants)
    volumes, rates = [], []

    def volume(name: str, figures: dict[str, Any], baseline: dict[str, Any]) -> list[str]:
        saved = saving(figures, baseline, "origin_bytes")
        more = rise(figures, baseline, "link_bytes") if "link_bytes" in figures else None
        margins = estimates.margins(figures, baseline)
        changes = [
            _about(saved, margins.get("byte_saving"), "{:.1%}".format),
            "-" if more is None else f"{more:+.1%}",
        ]
        return [
            name,
            bytes_text(figures["bytes"]),
            _about(figures["byte_hit_ratio"], margins.get("byte_hit_ratio"), "{:.1%}".format),
            _about(figures["origin_bytes"], margins.get("origin_bytes"), bytes_text),
            *(["baseline"] * 2 if figures is baseline else changes),
            bytes_text(figures["link_bytes"]) if "link_bytes" in figures else "-",
        ]

    for at, (name, figures) in enumerate(variants):
        if gbps := figures.get("gbps"):
            volumes.append(volume(name, figures, variants[at - at % count][1]))
            link = " → ".join(figures.get("busiest_link") or ["-"])
            keys = ("busiest_link", "internal", "origin", "origin_p95")
            margins = estimates.margins(figures, figures)
            cells = (_about(gbps.get(key), margins.get(f"{key}_gbps"), gbps_text) for key in keys)
            rates.append([name, link, *cells])
    if volumes and "bound" in summary:
        volumes.append(volume(BOUND, summary["bound"], variants[0][1]))
    by_volume = ["variant", "asked for", "byte hit ratio", "from origin", "bytes saved"]
    by_rate = ["variant", "busiest link", "its Gbit/s", "all links Gbit/s", "origin Gbit/s"]
    return (
        Table([*by_volume, "internal rise", "internal traffic"], volumes),
        Table([*by_rate, "origin p95 Gbit/s"], rates, 2),
    )


_SWEEP_COLUMNS: Final = {
    "failed": ("failed", ",.6g"),
    "origin_requests": ("to origin", ",.0f"),
    "saving": ("saved", ".1%"),
    "hit_ratio": ("hit ratio", ".1%"),
    "diversity": ("diversity", ",.0f"),
    "messages": ("messages", ",.0f"),
    "latency_mean_ms": ("mean ms", ".1f"),
}
_ESTIMATED: Final = ("failed", "origin_requests", "saving", "hit_ratio", "latency_mean_ms")


def _interval_text(interval: dict[str, Any] | None, form: str) -> str:
    if interval is None:
        return "-"
    mean, high = interval["mean"], interval["high"]
    return format(mean, form) + ("" if high in (None, mean) else f" ±{high - mean:{form}}")


def _sweep_table(sweep: dict[str, Any]) -> Table:
    rows = []
    for point in sweep["points"]:
        bound = [(BOUND, point["bound"])] if "bound" in point else []
        for at, (name, metrics) in enumerate([*point["variants"].items(), *bound]):
            cells = [
                "baseline" if (at, key) == (0, "saving") else _interval_text(metrics.get(key), form)
                for key, (_, form) in _SWEEP_COLUMNS.items()
            ]
            rows.append([*map(value_text, point["values"].values()), name, *cells])
    names = [*sweep["keys"], "variant"]
    return Table([*names, *(title for title, _ in _SWEEP_COLUMNS.values())], rows, len(names))


def variant_warnings(summary: dict[str, Any]) -> list[str]:
    timing, others = said_once(summary)
    return timing + others


def lost(summary: dict[str, Any]) -> list[str]:
    """The variants that failed requests which had a way to an origin."""
    variants = summary["variants"].items()
    return [name for name, figures in variants if figures["failed"] > figures["unreachable"]]
