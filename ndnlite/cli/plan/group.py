"""`ndnlite plan`, and what its commands share."""

import importlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ndnlite.cli import tables
from ndnlite.cli.lazy import LazyGroup
from ndnlite.cli.options import Decorator, json_option, stacked
from ndnlite.cli.pictures import picture_option, save_plot
from ndnlite.errors import JobError
from ndnlite.lab import defaults
from ndnlite.lab.documents import document_text
from ndnlite.notices import Notice

if TYPE_CHECKING:
    from ndnlite.lab.planning.case import Case
    from ndnlite.lab.planning.export import Export
    from ndnlite.lab.planning.periods import Period

# Subcommand -> "module:attribute" under ndnlite.cli, imported only when it is used.
PLANNERS = {
    "delay": "plan.delay:delay",
    "tenants": "plan.tenants:tenants",
    "video": "plan.video:video",
    "stb": "plan.stb:stb",
    "game": "plan.game:game",
    "apply": "plan.apply:apply",
    "control": "plan.control:control",
}
FOLDER = click.Path(file_okay=False, path_type=Path)

note = partial(click.echo, err=True)
print_table = partial(tables.print_table, left=1)  # A planner's tables have one column of names.

EXPORT_OPTIONS = [
    click.option(
        "--export",
        type=FOLDER,
        metavar="DIR",
        help="Also write the plan for routers, and a scenario that measures it.",
    ),
    click.option("--prefix", metavar="NAME", help="Export names under this."),
    click.option("--requests", type=int, metavar="N", help="Export a scenario of N requests."),
]
PERIOD_OPTIONS = [
    click.option(
        "--prediction", type=click.Choice(["history", "perfect"]), help="Override the file's."
    ),
    click.option("--periods", type=int, help="Override the number of periods."),
    click.option("--details", is_flag=True, help="Add selection and demand to the JSON."),
    *EXPORT_OPTIONS,
]


class _Planners(LazyGroup):
    table = PLANNERS


@click.group(cls=_Planners)
def plan() -> None:
    """Decide in advance what to store where."""


@dataclass
class Job:
    """The options that planners share, and what is done with a plan because of them."""

    planner: str
    file: Path
    as_json: bool
    plot: Path | None
    time_limit_s: float
    export: Path | None = None
    prefix: str | None = None
    requests: int | None = None
    prediction: str | None = None
    periods: int | None = None
    details: bool = False

    def __post_init__(self) -> None:
        """Checked before the solve, which a slip of the keyboard should not cost."""
        from ndnlite.lab.inputs.workloads.stream import parse_prefix
        from ndnlite.lab.planning.export import MAX_REQUESTS, check_folder
        from ndnlite.protocol import names

        if not 0 < self.time_limit_s < math.inf:
            cause = "must be a number of seconds above 0"
            raise click.BadParameter(cause, param_hint="'--time-limit'")
        if self.export:
            check_folder(self.export)
        elif (self.prefix, self.requests) != (None, None):
            raise click.UsageError("--prefix and --requests go with --export")
        if self.requests is not None and not 1 <= self.requests <= MAX_REQUESTS:
            raise click.BadParameter(f"must be from 1 to {MAX_REQUESTS:,}", param_hint="--requests")
        try:
            self.prefix = None if self.prefix is None else names.to_uri(parse_prefix(self.prefix))
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint="--prefix") from None

    def show(self, document: Callable[[], dict[str, Any]], text: Callable[[], None]) -> None:
        if self.as_json:
            click.echo(document_text(document(), indent=2))
        else:
            text()

    def finish(self, plan: object, export: Callable[[], "Export"] | None = None) -> None:
        """Export and draw, if asked to."""
        from ndnlite.lab.planning.export import write_export

        if self.export and export:
            note(write_export(export(), self.export, self.requests))
        if self.plot:
            figures = importlib.import_module(f"ndnlite.lab.planning.{self.planner}.plot")
            save_plot(lambda: figures.draw(plan), self.plot)

    def finish_case(self, plan: object, case: "Case", periods: Sequence["Period"]) -> None:
        from ndnlite.lab.planning.export import export_case

        if case.scenario and (self.prefix, self.requests) != (None, None):
            wording = "--prefix and --requests have no effect with a scenario"
            case.warnings.append(Notice("unused-options", wording))
        for warning in case.warnings:
            note(f"warning: {warning}")
        self.finish(plan, lambda: export_case(self.planner, case, periods, self.prefix))

    def on_scenario(self, plan_period: Any, print_plan: Callable[[Any], None]) -> bool:
        """For `delay` and `stb`, which show each period as a plan. False for other files."""
        from ndnlite.lab.planning.case import read_case
        from ndnlite.lab.planning.periods import each_period

        if (case := read_case(self.file, self.planner)) is None:
            return False
        found = each_period(case, plan_period, self.time_limit_s)
        periods, first = [period for period, _ in found], next((p for _, p in found if p), None)
        if first is None:
            raise JobError("no period has any requests to plan from")

        def print_all() -> None:
            for period, own in found:
                hits = f"{period.predicted_hit_ratio:.1%} predicted hits"
                click.echo(f"Day {period.start_s / 86400:g}: {hits}\n")
                if own:
                    print_plan(own)
                    click.echo()

        listed = {"periods": [period.document(False) for period in periods]}
        self.show(lambda: first.document() | listed, print_all)
        self.finish_case(first, case, periods)
        return True


def planner(*options: Decorator, default_s: float = defaults.TIME_LIMIT_S) -> Decorator:
    """Make a planner's command of a function, which gets the shared options as a `Job`."""
    shared: list[Decorator] = [
        click.command(),
        click.argument("file", type=click.Path(path_type=Path)),
        json_option,
        picture_option("--plot"),
        click.option(
            "--time-limit",
            "time_limit_s",
            default=default_s,
            show_default=True,
            metavar="SECONDS",
            help="Stop the solver after this long, and report its best plan and the gap.",
        ),
    ]

    def decorate(function: Callable[..., None]) -> Any:
        @wraps(function)
        def run(**given: Any) -> None:
            common = {key.name: given.pop(key.name) for key in fields(Job) if key.name in given}
            function(Job(function.__name__, **common), **given)

        return stacked(*shared, *options)(run)

    return decorate
