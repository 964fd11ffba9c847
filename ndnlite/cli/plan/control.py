"""`ndnlite plan control`."""

import asyncio
from pathlib import Path

import click

from ndnlite.cli.plan.group import note
from ndnlite.errors import InputError


@click.command()
@click.argument("planner", type=click.Choice(["delay", "tenants", "video", "stb"]))
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--router",
    "routers",
    metavar="URI",
    multiple=True,
    required=True,
    help="A daemon on this machine; repeat for each router of the scenario.",
)
@click.option("--periods", type=click.IntRange(1), help="Stop after this many plans.")
def control(planner: str, file: Path, routers: tuple[str, ...], periods: int | None) -> None:
    """Keep replanning for running daemons.

    Each period it collects their demand, plans again and pushes the plan.
    """
    from ndnlite.lab.planning.case import read_scenario
    from ndnlite.lab.study.controller import Controller

    if not (found := read_scenario(file, planner)):
        raise InputError(f"{file}: a controller needs a scenario, and this has no workload")
    controller = Controller(*found, planner, routers, lambda text: note(f"warning: {text}"))
    asyncio.run(controller.run(periods, click.echo))
