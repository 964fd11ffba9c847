"""`ndnlite labels`."""

import json

import click
import numpy as np

from ndnlite.cli.tables import print_table
from ndnlite.errors import InputError
from ndnlite.inputs.load import load_topology
from ndnlite.labels.approx import approx
from ndnlite.labels.distances import Distances
from ndnlite.routing import paths


@click.command()
@click.argument("source")
@click.option("-k", type=click.IntRange(1), required=True, help="The number of labels.")
@click.option("--algorithm", type=click.Choice(["approx"]), default="approx")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def labels(source: str, k: int, algorithm: str, as_json: bool) -> None:
    """Give each router one of k labels, so that every label is near every router."""
    topology = load_topology(source, connected=True)
    links: dict[str, dict[str, int]] = {router: {} for router in topology.routers}
    for link in topology.links:
        links[link.a][link.b] = links[link.b][link.a] = paths.microseconds(link.delay_ms)
    if k > len(links):
        raise InputError(f"{source}: k = {k} is more than the {len(links)} routers")
    distances = Distances.from_links(links)
    found = approx(distances, k)
    cost = distances.reach_us(distances.owners(np.array(list(found.values())), k)).sum() / 1000
    bound = distances.floor_us(k).sum() / 1000
    if as_json:
        click.echo(json.dumps({"format": 1, "labels": found, "cost": cost, "lower_bound": bound}))
    else:
        print_table(["router", "label"], found.items())
        click.echo(f"cost {cost:g} ms, lower bound {bound:g} ms")
