"""`ndnlite labels`, and the options that `ndnlite choose-k` shares with it."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

import click

from ndnlite.cli.options import json_option, stacked
from ndnlite.cli.pictures import picture_option, save_plot
from ndnlite.cli.tables import print_table
from ndnlite.lab import defaults
from ndnlite.lab.documents import document_text

if TYPE_CHECKING:
    from ndnlite.lab.analysis.labels.sites import Sites

_NAMES: Final = "random, approx, domatic, intuitive, fair, local-search or exact"


class Finite(click.FloatRange):
    """click's own range lets `nan` through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return number if math.isfinite(number) else self.fail(f"{value} is not finite", param, ctx)


site_options = stacked(
    click.argument("source"),
    click.option(
        "--algorithm",
        default=defaults.LABEL_ALGORITHM,
        metavar="NAME",
        help=f"{_NAMES}.  [default: approx, which the routers find by themselves]",
    ),
    click.option("--seed", type=click.IntRange(0), default=defaults.SEED, show_default=True),
    click.option(
        "--time-limit",
        type=Finite(0, min_open=True),
        default=defaults.TIME_LIMIT_S,
        show_default=True,
        metavar="SECONDS",
        help="For each solve of exact.",
    ),
    click.option(
        "--routers", type=click.IntRange(1), metavar="N", help="Cut a topology down to N."
    ),
    click.option(
        "--unit",
        type=click.Choice(["us", "ms", "s"], case_sensitive=False),
        help="The unit of a matrix.  [default: as its heading says, or ms]",
    ),
    click.option("--round-trip", is_flag=True, help="A matrix holds round trips: halve them."),
    json_option,
)


def load(source: str, routers: int | None, unit: str | None, round_trip: bool) -> "Sites":
    from ndnlite.lab.analysis.labels.sites import load_sites

    sites = load_sites(source, routers, unit or "", round_trip)
    for warning in sites.topology.warnings if sites.topology else ():
        click.echo(f"warning: {warning}", err=True)
    return sites


@click.command()
@click.option("-k", type=click.IntRange(1), required=True, help="The number of labels.")
@site_options
@click.option("--compare", is_flag=True, help="Compare all algorithms.")
@click.option("--max-distance-ms", type=Finite(0), help="exact: no owner is further, one way.")
@click.option("--max-load", type=click.IntRange(0), help="exact: no owner serves more routers.")
@picture_option("--draw", "--plot")
def labels(
    k: int,
    algorithm: str,
    seed: int,
    time_limit: float,
    as_json: bool,
    compare: bool,
    max_distance_ms: float | None,
    max_load: int | None,
    draw: Path | None,
    **source: Any,
) -> None:
    """Spread k labels so that each is near every router.

    SOURCE is a topology, as for `ndnlite topology`, or a latency matrix. A scenario's `labels`
    and a daemon's `labels_file` take the output of --json.
    """
    from ndnlite.lab.analysis.labels import algorithms
    from ndnlite.lab.analysis.labels.exact import Limits

    compare = compare or algorithm.lower() == "all"
    bounded = max_distance_ms is not None or max_load is not None
    if not compare and algorithms.algorithm_name(algorithm) != "exact" and bounded:
        raise click.UsageError("--max-distance-ms and --max-load need --algorithm exact")
    sites = load(**source)
    limits = Limits(time_limit, max_distance_ms, max_load)
    if compare:
        names: tuple[str, ...] = algorithms.ALGORITHMS
        if len(sites.distances) > algorithms.MAX_COMPARED_EXACTLY and not bounded:
            names = tuple(name for name in names if name != "exact")
            click.echo(
                f"exact is left out above {algorithms.MAX_COMPARED_EXACTLY} routers", err=True
            )
        rows = algorithms.compare(sites.distances, k, seed, limits, names)
        if as_json:
            click.echo(document_text(algorithms.comparison_report(k, rows)))
        else:
            _print_comparison(rows, algorithms.RANDOM_DRAWS)
    else:
        labelling = algorithms.label(sites.distances, k, algorithm, seed, limits)
        if as_json:
            click.echo(json.dumps(labelling.report()))
        else:
            _print_labelling(labelling.report())
    if draw:
        from ndnlite.lab.analysis.labels import plot

        if compare:
            save_plot(lambda: plot.draw_comparison(rows, k), draw)
        else:
            save_plot(lambda: plot.draw_labelling(sites, labelling), draw)


def _ms(value: float) -> str:
    return f"{value:.3f}".rstrip("0").rstrip(".")


def _proof(figures: dict[str, Any]) -> str:
    if figures["optimal"]:
        return "optimal"
    return (
        f"stopped at the time limit; nothing costs less than {_ms(figures['proven_bound'])} ms, "
        f"a gap of {figures['gap']:.2%}"
    )


def _print_labelling(report: dict[str, Any]) -> None:
    print_table(
        ["router", "label", "rainbow distance (ms)"],
        [(r, label, _ms(report["rainbow_distance"][r])) for r, label in report["labels"].items()],
        left=1,
    )
    click.echo()
    for title, key in {
        "cost (total)": "cost",
        "lower bound": "lower_bound",
        "maximum": "maximum",
        "spread (standard deviation)": "spread",
        "longest round trip": "max_rtt_ms",
    }.items():
        click.echo(f"{title:<29}{_ms(report[key])} ms")
    click.echo(f"{'busiest owner serves':<29}{report['max_load']} other routers")
    if "gap" in report:
        click.echo(f"{'solver':<29}{_proof(report)}")


def _print_comparison(rows: list[dict[str, Any]], draws: int) -> None:
    def cells(row: dict[str, Any]) -> list[str]:
        found = [row["algorithm"]]
        for key, ratio in row["against_random"].items():
            found += [_ms(row[key]), "-" if ratio is None else f"{ratio - 1:+.0%}"]
        return found

    header = ["algorithm", "cost", "vs random", "maximum", "vs random", "spread", "vs random"]
    print_table(header, map(cells, rows), left=1)
    click.echo(f"\nIn ms. The lower bound is {_ms(rows[0]['lower_bound'])}.", nl=False)
    click.echo(f" random is the mean of {draws} draws.")
    if "gap" in rows[-1]:
        click.echo(f"exact: {_proof(rows[-1])}.")
