"""`ndnlite plan video`."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ndnlite.cli.plan.group import FOLDER, PERIOD_OPTIONS, Job, note, planner, print_table
from ndnlite.lab import defaults

if TYPE_CHECKING:
    from ndnlite.lab.planning.video.planner import VideoPlan


@planner(*PERIOD_OPTIONS, default_s=defaults.VIDEO_TIME_LIMIT_S)
@click.option("--exact", is_flag=True, help="Also solve the integer program (small instances).")
@click.option("--workers", type=int, metavar="N", help="Breed on N local Dask workers.")
@click.option("--scheduler", metavar="ADDRESS", help="Breed on the Dask cluster at ADDRESS.")
@click.option(
    "--checkpoint",
    type=FOLDER,
    metavar="DIR",
    help="Save every generation in DIR, and continue from what is there.",
)
def video(
    job: Job, exact: bool, workers: int | None, scheduler: str | None, checkpoint: Path | None
) -> None:
    """Place videos in an ISP's repositories.

    Uses the genetic algorithm of Li's thesis, chapter 4. The time limit is for each period.
    """
    from ndnlite.lab.cluster import dask_client
    from ndnlite.lab.planning.video.config import load_case
    from ndnlite.lab.planning.video.planner import plan_video

    if workers is not None and scheduler is not None:
        raise click.UsageError("give --workers or --scheduler, not both")
    case = load_case(job.file, prediction=job.prediction, periods=job.periods)
    alone = workers is None and scheduler is None
    with nullcontext() if alone else dask_client(workers or 0, scheduler) as client:
        plan = plan_video(case, exact, job.time_limit_s, client, checkpoint, progress=note)
    job.show(lambda: plan.document(job.details), lambda: _print(plan))
    job.finish_case(plan, case, plan.periods)


def _print(plan: "VideoPlan") -> None:
    case = plan.case
    click.echo(
        f"{case.network.origin} sites, {len(case.catalog.titles):,} videos, "
        f"{len(case.trace):,} {'synthetic ' if case.synthetic else ''}requests; "
        f"{case.settings.prediction} prediction\n"
    )
    rows: list[list[object]] = []
    for period in plan.periods:
        bred = f"{len(period.best_costs) - 1}{' (out of time)' if period.out_of_time else ''}"
        gap = "-" if period.gap is None else f"{period.gap:.2%}"
        cost, hits = f"{period.predicted_cost:,.0f}", f"{period.predicted_hit_ratio:.3f}"
        rows.append([f"{period.start_s / 86400:g}", bred, cost, gap, hits, period.pushed])
    header = ["day", "generations", "predicted cost", "gap", "predicted hits", "new copies"]
    print_table(header, rows)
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
