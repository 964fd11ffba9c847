"""Taking a plan to the routers: the planners' `--export`, and `ndnlite plan apply`."""

import asyncio
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ndnlite.cli.plan import note, print_json, print_table
from ndnlite.errors import JobError
from ndnlite.node.plan_file import FIRST_PERIOD, read_plan

if TYPE_CHECKING:
    from ndnlite.lab.planning.case import Case
    from ndnlite.lab.planning.export import Export
    from ndnlite.lab.planning.periods import Period


@dataclass(frozen=True)
class Exporter:
    folder: Path
    prefix: str | None
    requests: int | None

    def write(self, made: "Export") -> None:
        from ndnlite.lab.planning.export import write_export

        note(write_export(made, self.folder, self.requests))


def finish(planner: str, case: "Case", periods: Sequence["Period"], to: Exporter | None) -> None:
    """Show the warnings, and export."""
    from ndnlite.lab.planning.export import export_case

    if to and case.scenario and (to.prefix, to.requests) != (None, None):
        case.warnings.append("--prefix and --requests have no effect with a scenario")
    for warning in case.warnings:
        note(f"warning: {warning}")
    if to:
        to.write(export_case(planner, case, periods, to.prefix))


def plan_scenario(
    planner: str,
    file: Path,
    plan: Any,
    limit_s: float,
    as_json: bool,
    to: Exporter | None,
    show: Any,
) -> Any:
    """For `delay` and `stb`: `show` each period. Returns the first, or None for other files."""
    from ndnlite.lab.planning.case import read_case
    from ndnlite.lab.planning.periods import each_period

    if (case := read_case(file, planner)) is None:
        return None
    found = each_period(case, plan, limit_s)
    results = [result for _, result in found if result]
    if not results:
        raise JobError("no period has any requests to plan from")
    if as_json:
        print_json(show(results[0]) | {"periods": [period.document(False) for period, _ in found]})
    for period, result in () if as_json else found:
        click.echo(
            f"Day {period.start_s / 86400:g}: {period.predicted_hit_ratio:.1%} predicted hits\n"
        )
        if result:
            show(result)
            click.echo()
    finish(planner, case, [period for period, _ in found], to)
    return results[0]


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
        uri = None if prefix is None else names.to_uri(parse_prefix(prefix))
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--prefix") from None
    return Exporter(folder, uri, requests)


def export_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command --export and its options, as `exporter`, which is None without them."""

    @click.option(
        "--export",
        type=click.Path(file_okay=False, path_type=Path),
        metavar="DIR",
        help="Also write the plan for routers, and a scenario that measures it.",
    )
    @click.option("--prefix", metavar="NAME", help="Export names under this.")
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
