"""`ndnlite plan apply`."""

import asyncio
from pathlib import Path

import click

from ndnlite.cli.plan.group import print_table
from ndnlite.node.plan_file import FIRST_PERIOD, read_plan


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
