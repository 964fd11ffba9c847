"""`ndnlite choose-k`."""

import json
from typing import Any

import click

from ndnlite.cli.inspect.labels import Finite, load, site_options


@click.command("choose-k")
@click.option(
    "--max-rtt-ms",
    type=Finite(0),
    required=True,
    help="The longest round trip allowed between a router and an owner in its CRT.",
)
@site_options
def choose_k(
    max_rtt_ms: float, algorithm: str, seed: int, time_limit: float, as_json: bool, **source: Any
) -> None:
    """Recommend the largest k within a round-trip limit.

    SOURCE is a topology or a latency matrix. The output of --json holds the labels too.
    """
    from ndnlite.lab.analysis.labels.choose import ceiling, descend, search_report
    from ndnlite.lab.analysis.labels.exact import Limits

    distances = load(**source).distances
    most, loneliest = ceiling(distances, max_rtt_ms)
    tried = []
    for labelling in descend(distances, max_rtt_ms, algorithm, seed, Limits(time_limit)):
        rtt_ms, router, owner = labelling.longest_round_trip()
        tried.append(labelling)
        if rtt_ms > max_rtt_ms:
            misfit = f"k = {labelling.k} does not fit: {rtt_ms:g} ms from {router!r} to {owner!r}"
            click.echo(misfit, err=True)
    if as_json:
        click.echo(json.dumps(search_report(tried, max_rtt_ms, most)))
        return
    click.echo(f"k = {labelling.k}")
    if labelling.k == 1:
        click.echo(f"No cooperation fits within {max_rtt_ms:g} ms.")
    else:
        click.echo(f"The longest round trip is {rtt_ms:g} ms, from {router!r} to {owner!r}.")
    if most < len(distances):
        click.echo(
            f"No labelling can exceed k = {most}: "
            f"{loneliest!r} has {most - 1} other routers within {max_rtt_ms:g} ms."
        )
