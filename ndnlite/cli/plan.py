"""`ndnlite plan`, and what its commands share."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from ndnlite.cli import tables
from ndnlite.cli.lazy import LazyGroup
from ndnlite.cli.pictures import picture_option
from ndnlite.lab import defaults
from ndnlite.lab.documents import document_text

# Subcommand -> "module:attribute" under ndnlite.cli, imported only when it is used.
PLANNERS = {
    "delay": "plan_delay:delay",
    "tenants": "plan_tenants:tenants",
    "video": "plan_video:video",
    "stb": "plan_stb:stb",
    "game": "plan_game:game",
    "apply": "plan_routers:apply",
    "control": "plan_control:control",
}


_Command = TypeVar("_Command", bound=Callable[..., Any])


class _Planners(LazyGroup):
    table = PLANNERS


@click.group(cls=_Planners)
def plan() -> None:
    """Decide in advance what to store where."""


def _check_seconds(ctx: click.Context, param: click.Parameter, seconds: float) -> float:
    if not 0 < seconds < math.inf:
        raise click.BadParameter("must be a number of seconds above 0")
    return seconds


def planner_options(command: _Command) -> _Command:
    """Give a command FILE, --json and --plot, as `file`, `as_json` and `plot`."""
    command = picture_option("--plot")(command)
    command = click.option("--json", "as_json", is_flag=True, help="Print JSON.")(command)
    return click.argument("file", type=click.Path(path_type=Path))(command)


def time_limit_option(default_s: float = defaults.TIME_LIMIT_S) -> Callable[[_Command], _Command]:
    """Give a command --time-limit, as `time_limit_s`."""
    return click.option(
        "--time-limit",
        "time_limit_s",
        type=float,
        default=default_s,
        show_default=True,
        callback=_check_seconds,
        metavar="SECONDS",
        help="Stop the solver after this long, and report its best plan and the gap.",
    )


def period_options(command: _Command) -> _Command:
    """Give a command --prediction, --periods and --details."""
    choice, details = click.Choice(["history", "perfect"]), "Add selection and demand to the JSON."
    command = click.option("--details", is_flag=True, help=details)(command)
    command = click.option("--periods", type=int, help="Override the number of periods.")(command)
    return click.option("--prediction", type=choice, help="Override the file's.")(command)


def note(line: str) -> None:
    click.echo(line, err=True)


def print_json(document: dict[str, Any]) -> None:
    click.echo(document_text(document, indent=2))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 1) -> None:
    """Print aligned columns, never cut or wrapped; the first `left` of them hold text."""
    tables.print_table(header, ([str(cell) for cell in row] for row in rows), left)
