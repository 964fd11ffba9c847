"""`ndnlite model`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from ndnlite.cli.inspect.labels import Finite
from ndnlite.cli.options import json_option, stacked
from ndnlite.cli.tables import print_table
from ndnlite.lab import defaults
from ndnlite.lab.documents import document_text
from ndnlite.notices import Notice

_scenario = click.argument("file", metavar="SCENARIO", type=click.Path(path_type=Path))
_catalogue = stacked(
    click.option("--capacity", type=click.IntRange(0), required=True, help="Slots in a cache."),
    click.option(
        "--objects", type=click.IntRange(1), default=defaults.MODEL_OBJECTS, show_default=True
    ),
    click.option(
        "--alpha",
        type=Finite(0),
        default=defaults.MODEL_ALPHA,
        show_default=True,
        help="Zipf's skew.",
    ),
    json_option,
)


def _ratio(value: float | None) -> str:
    return "-" if value is None else f"{value:.4f}"


@click.group()
def model() -> None:
    """Predict hit ratios without a run."""


@model.command()
@_catalogue
def lru(capacity: int, objects: int, alpha: float, as_json: bool) -> None:
    """One LRU cache, by Che's approximation."""
    from ndnlite.models import Popularity, lru_hit_ratio

    popularity = Popularity.zipf(objects, alpha)
    hit_ratio, best = lru_hit_ratio(popularity, capacity), popularity.best_static(capacity)
    if as_json:
        click.echo(document_text({"hit_ratio": hit_ratio, "best_static": best}))
    else:
        click.echo(f"hit ratio {hit_ratio:.4f}; the best static contents give {best:.4f}")


@model.command()
@_catalogue
@click.option(
    "--gamma",
    "gammas",
    type=Finite(0),
    multiple=True,
    default=defaults.MODEL_GAMMAS,
    help="Decay per request; repeat it for several.  [default: from 0 to 1]",
)
@click.option("--warmup-requests", type=click.IntRange(0), help="[default: as for --requests]")
@click.option("--requests", type=click.IntRange(1), help="[default: 100 a slot, 100,000 at least]")
@click.option(
    "--shift",
    type=Finite(0, 1),
    default=defaults.MODEL_SHIFT,
    help="After the warm-up, this share of the objects goes from least to most popular.",
)
@click.option("--thesis", is_flag=True, help="Add what the thesis' printed equations give.")
def lrfu(
    capacity: int,
    objects: int,
    alpha: float,
    as_json: bool,
    gammas: tuple[float, ...],
    warmup_requests: int | None,
    requests: int | None,
    shift: float,
    thesis: bool,
) -> None:
    """One LRFU cache that starts empty. Gamma 0 is LFU, and from 0.7 it is LRU."""
    from ndnlite.lab.analysis.models.printed import printed
    from ndnlite.lab.analysis.models.single import default_period
    from ndnlite.models import Popularity, lrfu_hit_ratio

    popularity, default = Popularity.zipf(objects, alpha), default_period(capacity)
    warmup, requests = default if warmup_requests is None else warmup_requests, requests or default
    rows: list[dict[str, Any]] = []
    for gamma in gammas:
        hit_ratio = lrfu_hit_ratio(
            popularity, capacity, gamma, warmup_requests=warmup, requests=requests, shift=shift
        )
        rows.append({"gamma": gamma, "hit_ratio": hit_ratio})
        if thesis:
            rows[-1]["thesis"] = asdict(printed(popularity, capacity, gamma, shift))
    if shift and min(gammas) * requests < 10:
        wording = "after a shift, the model may be too low for a gamma below {gamma:.1g}"
        click.echo(f"warning: {Notice('small-gamma', wording, gamma=10 / requests)}", err=True)
    if as_json:
        click.echo(
            document_text({"warmup_requests": warmup, "requests": requests, "results": rows})
        )
        return
    lines = [[row["gamma"], _ratio(row["hit_ratio"])] for row in rows]
    for line, row in zip(lines, rows, strict=True) if thesis else ():
        line += [_ratio(row["thesis"]["hit_ratio"]), f"{row['thesis']['stored']:.1f}"]
    header = ["gamma", "hit ratio", "thesis' equations", "objects that they store"]
    print_table(header[: len(lines[0])], lines, left=1)
    click.echo(f"\nOver {requests:,} requests, after {warmup:,} to warm up.")


@model.command()
@click.option("-k", type=click.IntRange(1), required=True, help="The number of caches.")
@_catalogue
def structures(k: int, capacity: int, objects: int, alpha: float, as_json: bool) -> None:
    """k LRU caches in parallel, in series and in cooperation."""
    from ndnlite import models

    found = models.structures(models.Popularity.zipf(objects, alpha), capacity, k)
    if as_json:
        click.echo(document_text({"hit_ratio": found}))
    else:
        rows = [(name, _ratio(hit_ratio)) for name, hit_ratio in found.items()]
        print_table(["structure", "hit ratio"], rows, left=1)


@model.command()
@_scenario
@click.option("--variant", "name", help="Only this variant.  [default: all that a model covers]")
@json_option
def network(file: Path, name: str | None, as_json: bool) -> None:
    """Each router's hit ratio, and the origin's load, in a scenario."""
    from ndnlite.lab.analysis.prediction import predict_all
    from ndnlite.lab.scenario.loader import read_scenario

    predictions = predict_all(read_scenario(file), name)
    found, skipped = predictions["variants"], predictions["skipped"]
    warnings = [warning for one in found.values() for warning in one["warnings"]]
    for warning in dict.fromkeys([*skipped.values(), *warnings]):
        click.echo(f"warning: {warning}", err=True)
    if as_json:
        click.echo(document_text(predictions))
        return
    ratios = [
        [
            router,
            *(_ratio(one["routers"].get(router, {}).get("hit_ratio")) for one in found.values()),
        ]
        for router in dict.fromkeys(router for one in found.values() for router in one["routers"])
    ]
    print_table(["hit ratio at", *found], ratios, left=1)
    click.echo()
    totals = [
        (key, _ratio(one["hit_ratio"]), one["origin_requests"], one["origin_requests_per_s"])
        for key, one in found.items()
    ]
    print_table(["variant", "hit ratio", "origin requests", "per second"], totals, left=1)


@model.command()
@_scenario
@click.option("--variant", "name", help="The variant to start from.  [default: the first]")
@json_option
def gamma(file: Path, name: str | None, as_json: bool) -> None:
    """Each router's best gamma, as a variant to add to the scenario."""
    from ndnlite.lab.analysis.prediction import best_gammas
    from ndnlite.lab.scenario.loader import read_scenario

    scenario = read_scenario(file)
    found = best_gammas(scenario, scenario.variant(name))
    for warning in found["warnings"]:
        click.echo(f"warning: {warning}", err=True)
    if as_json:
        click.echo(document_text(found))
    else:
        click.echo(f"\n# Predicted hit ratio: {found['hit_ratio']:.4f}\n{found['toml']}", nl=False)
