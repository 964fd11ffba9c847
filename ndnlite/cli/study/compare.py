"""`ndnlite compare`."""

import shlex
from pathlib import Path
from typing import Any, Final

import click

from ndnlite.cli.log_options import log_options, log_table
from ndnlite.cli.study.run import out_option, prices_option, watch_and_print
from ndnlite.lab.results.comparison import printable
from ndnlite.lab.results.metrics import bytes_text
from ndnlite.lab.sampling.choice import WHOLE_REQUESTS
from ndnlite.lab.study import compare as study

_SLOW_BYTES: Final = 20_000_000


sample_option = click.option(
    "--sample",
    metavar="SHARE",
    help="Simulate this share of the objects, such as 0.01, and estimate the rest; 1 is all.  "
    f"[default: chosen for a log of over {WHOLE_REQUESTS:,} requests]",
)


@click.command()
@click.argument("logs", metavar="LOG...", nargs=-1, required=True)
@click.option(
    "--topology",
    metavar="SOURCE",
    help="Your map: a file or a bundled name.  "
    f"[default: the log's sites around an origin, or else {study.DEFAULT_TOPOLOGY}]",
)
@click.option(
    "--capacity",
    metavar="C,...",
    multiple=True,
    help="Each router's store: 1000 (objects), 10GB, or 1% of the log's objects. A list tries "
    "each.  "
    f"[default: {study.CATALOGUE_SHARE:.0%} for all stores together]",
)
@sample_option
@prices_option
@out_option("results/<log's name>")
@log_options
def compare(
    logs: tuple[str, ...],
    topology: str | None,
    capacity: tuple[str, ...],
    sample: str | None,
    prices: str | None,
    out: Path | None,
    **options: Any,
) -> None:
    """Compare CDN designs and cooperative caching on a request log.

    LOG is anything that `ndnlite trace` reads. The scenario is left beside the results, to edit.
    """
    table = log_table(logs, options)
    if (size := study.size_on_disk(table)) > _SLOW_BYTES:
        click.echo(f"Reading {bytes_text(size)} of log.", err=True)
    comparison = study.prepare(table, topology, capacity, out, sample, prices)
    for remark in comparison.remarks:
        click.echo(printable(remark), err=True)
    watch_and_print(comparison.run, comparison.out)
    path = shlex.quote(str(comparison.scenario))
    click.echo(printable(f"To change anything, edit {path} and: ndnlite run {path}"), err=True)
