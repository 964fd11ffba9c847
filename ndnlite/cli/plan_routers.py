"""Taking a plan to the routers: the planners' `--export`, and `ndnlite plan apply`."""

import asyncio
import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from ndnlite.cli.plan import print_table
from ndnlite.lab import defaults
from ndnlite.node.plan_file import FIRST_PERIOD, read_plan


@dataclass(frozen=True)
class Exporter:
    folder: Path
    prefix: str
    requests: int | None

    def write(self, planner: str, *result: Any) -> None:
        from ndnlite.lab.planning import adapters, export

        made = getattr(adapters, f"from_{planner}")(*result, self.prefix)
        for note in export.write_export(made, self.folder, self.requests):
            click.echo(note, err=True)


def _exporter(folder: Path, prefix: str | None, requests: int | None) -> Exporter:
    """Checked before the solve, which a slip of the keyboard should not cost."""
    from ndnlite.lab.inputs.workloads.stream import parse_prefix
    from ndnlite.lab.planning import export
    from ndnlite.protocol import names

    export.check_folder(folder)
    if requests is not None and not 1 <= requests <= export.MAX_REQUESTS:
        limits = f"must be from 1 to {export.MAX_REQUESTS:,}"
        raise click.BadParameter(limits, param_hint="--requests")
    try:
        name = parse_prefix(defaults.EXPORT_PREFIX if prefix is None else prefix)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--prefix") from None
    return Exporter(folder, names.to_uri(name), requests)


def export_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command --export and its options, as `exporter`, which is None without them."""

    @click.option(
        "--export",
        type=click.Path(file_okay=False, path_type=Path),
        metavar="DIR",
        help="Also write the plan for routers, and a scenario that measures it.",
    )
    @click.option(
        "--prefix",
        metavar="NAME",
        help=f"Export names under this.  [default: {defaults.EXPORT_PREFIX}]",
    )
    @click.option("--requests", type=int, metavar="N", help="Export a scenario of N requests.")
    @functools.wraps(command)
    def wrapped(export: Path | None, prefix: str | None, requests: int | None, **rest: Any) -> None:
        if export is None and (prefix, requests) != (None, None):
            raise click.UsageError("--prefix and --requests go with --export")
        command(exporter=export and _exporter(export, prefix, requests), **rest)

    return wrapped


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--router",
    "routers",
    metavar="URI",
    multiple=True,
    help="A daemon on this machine; repeat for several.  "
    "[default: $NDN_CLIENT_TRANSPORT, then udp://127.0.0.1:6363]",
)
@click.option(
    "--period", type=int, default=FIRST_PERIOD, show_default=True, help="Which of its periods."
)
def apply(file: Path, routers: tuple[str, ...], period: int) -> None:
    """Put an exported plan in force on running daemons."""
    from ndnlite.client import plans
    from ndnlite.client.address import default_router

    packets = asyncio.run(plans.apply(read_plan(file), period, routers or [default_router()]))
    print_table(["router", "packets to hold"], ([name, f"{n:,}"] for name, n in packets.items()))
    click.echo("`ndnlite status` shows what is still to be fetched, as plan_missing", err=True)
