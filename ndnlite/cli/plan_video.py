"""`ndnlite plan video`."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ndnlite.cli.pictures import save_plot
from ndnlite.cli.plan import (
    note,
    period_options,
    planner_options,
    print_json,
    print_table,
    time_limit_option,
)
from ndnlite.cli.plan_routers import Exporter, export_options, finish
from ndnlite.lab import defaults

if TYPE_CHECKING:
    from ndnlite.lab.planning.video.planner import VideoPlan


@click.command()
@planner_options
@time_limit_option(defaults.VIDEO_TIME_LIMIT_S)
@period_options
@click.option("--exact", is_flag=True, help="Also solve the integer program (small instances).")
@click.option("--workers", type=int, metavar="N", help="Breed on N local Dask workers.")
@click.option("--scheduler", metavar="ADDRESS", help="Breed on the Dask cluster at ADDRESS.")
@click.option(
    "--checkpoint",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Save every generation in DIR, and continue from what is there.",
)
@export_options
def video(
    file: Path,
    as_json: bool,
    plot: Path | None,
    time_limit_s: float,
    prediction: str | None,
    periods: int | None,
    exact: bool,
    workers: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    details: bool,
    exporter: Exporter | None,
) -> None:
    """Place videos in an ISP's repositories.

    Uses the genetic algorithm of Li's thesis, chapter 4. The time limit is for each period.
    """
    from ndnlite.lab.cluster import dask_client
    from ndnlite.lab.planning.video.config import load_case
    from ndnlite.lab.planning.video.document import document
    from ndnlite.lab.planning.video.planner import plan_video

    if workers is not None and scheduler is not None:
        raise click.UsageError("give --workers or --scheduler, not both")
    case = load_case(file, prediction=prediction, periods=periods)
    alone = workers is None and scheduler is None
    with nullcontext() if alone else dask_client(workers or 0, scheduler) as client:
        plan = plan_video(
            case,
            exact=exact,
            time_limit_s=time_limit_s,
            client=client,
            checkpoints=checkpoint,
            progress=note,
        )
    if as_json:
        print_json(document(plan, details))
    else:
        _print(plan)
    finish("video", case, plan.periods, exporter)
    if plot:
        from ndnlite.lab.planning.video.plot import draw

        save_plot(lambda: draw(plan), plot)


def _print(plan: "VideoPlan") -> None:
    case = plan.case
    click.echo(
        f"{case.network.origin} sites, {len(case.catalog.titles):,} videos, "
        f"{len(case.trace):,} {'synthetic ' if case.synthetic else ''}requests; "
        f"{case.settings.prediction} prediction\n"
    )
    print_table(
        ["day", "generations", "predicted cost", "gap", "predicted hits", "new copies"],
        [
            [
                f"{period.start_s / 86400:g}",
                f"{len(period.best_costs) - 1}{' (out of time)' if period.out_of_time else ''}",
                f"{period.predicted_cost:,.0f}",
                "-" if period.gap is None else f"{period.gap:.2%}",
                f"{period.predicted_hit_ratio:.3f}",
                period.pushed,
            ]
            for period in plan.periods
        ],
    )
    click.echo("\nCosts are shares of the cost without repositories; links count sessions.")
    header = ["strategy", "predicted cost"]
    if plan.actual:
        header += ["actual cost", "hits", "local hits", *plan.actual["genetic"].link_sessions]
        header += ["bandwidth used", "at its peak"]
    rows = []
    for name in plan.actual or plan.predicted_cost:
        predicted = plan.predicted_cost.get(name)
        rows.append([name, "-" if predicted is None else f"{predicted:.4g}"])
        if outcome := plan.actual.get(name):
            rows[-1] += [
                f"{outcome.normalized_cost:.4g}",
                f"{outcome.hit_ratio:.3f}",
                f"{outcome.local_hit_ratio:.3f}",
                *(f"{sessions:,}" for sessions in outcome.link_sessions.values()),
            ]
            shares = outcome.bandwidth.mean_share, outcome.bandwidth.peak_share
            rows[-1] += ["-" if share is None else f"{share:.1%}" for share in shares]
    print_table(header, rows)
