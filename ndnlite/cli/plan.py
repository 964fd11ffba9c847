"""`ndnlite plan`, and what its commands share."""

import json
import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ndnlite.cli import tables
from ndnlite.cli.lazy import LazyGroup

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Subcommand -> "module:attribute" under ndnlite.cli, imported only when it is used.
PLANNERS = {
    "delay": "plan_delay:delay",
    "tenants": "plan_tenants:tenants",
    "video": "plan_video:video",
    "stb": "plan_stb:stb",
    "game": "plan_game:game",
    "apply": "plan_routers:apply",
}

PLOT_SUFFIXES = (".png", ".svg", ".pdf")

_Command = TypeVar("_Command", bound=Callable[..., Any])


class _Planners(LazyGroup):
    table = PLANNERS


@click.group(cls=_Planners)
def plan() -> None:
    """Decide in advance what to store where."""


def _check_plot_path(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    # Checked now, so that a slip of the keyboard does not cost a long solve.
    if path is not None and path.suffix.lower() not in PLOT_SUFFIXES:
        raise click.BadParameter(f"{path} must end in one of {', '.join(PLOT_SUFFIXES)}")
    if path is not None and not path.parent.is_dir():
        raise click.BadParameter(f"the folder {path.parent} does not exist")
    return path


def _check_seconds(ctx: click.Context, param: click.Parameter, seconds: float) -> float:
    if not 0 < seconds < math.inf:
        raise click.BadParameter("must be a number of seconds above 0")
    return seconds


def planner_options(command: _Command) -> _Command:
    """Give a command FILE, --json and --plot, as `file`, `as_json` and `plot`."""
    command = click.option(
        "--plot",
        type=click.Path(dir_okay=False, path_type=Path),
        callback=_check_plot_path,
        metavar="PATH",
        help="Also draw the result to a .png, .svg or .pdf file.",
    )(command)
    command = click.option("--json", "as_json", is_flag=True, help="Print JSON.")(command)
    return click.argument("file", type=click.Path(path_type=Path))(command)


def time_limit_option(default_s: float = 60.0) -> Callable[[_Command], _Command]:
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


def print_json(document: dict[str, Any]) -> None:
    """Print a result. JSON has no infinity, so an unknown bound or gap becomes null."""
    click.echo(json.dumps(_finite(document), indent=2))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 1) -> None:
    """Print aligned columns, never cut or wrapped; the first `left` of them hold text."""
    tables.print_table(header, ([str(cell) for cell in row] for row in rows), left)


def save_plot(draw: Callable[[], "Figure"], path: Path) -> None:
    """Draw a figure and write it. A `$` in a user's name stays a dollar sign."""
    import matplotlib

    with matplotlib.rc_context({"text.parse_math": False}):
        draw().savefig(path, dpi=150)
    click.echo(f"wrote {path}", err=True)
