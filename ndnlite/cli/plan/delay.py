"""`ndnlite plan delay`."""

import math
from functools import partial
from typing import TYPE_CHECKING

import click

from ndnlite.cli.plan.group import EXPORT_OPTIONS, Job, planner, print_table
from ndnlite.errors import JobError

if TYPE_CHECKING:
    from ndnlite.lab.planning.delay.model import DelayPlan


@planner(*EXPORT_OPTIONS)
@click.option("--placement", is_flag=True, help="Also list the ranks that each router holds.")
def delay(job: Job, placement: bool) -> None:
    """Share storage among providers under delay guarantees."""
    from ndnlite.lab.planning.delay.planner import plan_delay
    from ndnlite.lab.planning.delay.read import read_delay
    from ndnlite.lab.planning.delay.routers import export, plan_period

    try:
        if not job.on_scenario(plan_period, partial(_print, placement=placement)):
            plan = plan_delay(problem := read_delay(job.file), job.time_limit_s)
            job.show(plan.document, lambda: _print(plan, placement))
            job.finish(plan, lambda: export(problem, plan, job.prefix))
    except JobError as error:
        raise JobError(f"{job.file}: {error}") from None


def _print(plan: "DelayPlan", placement: bool) -> None:
    header = ["provider", "local", "in network", "hit ratio", "mean delay", "worst", "guarantee"]
    rows = [
        [
            share.name,
            f"{share.local_objects:,}",
            f"{share.network_objects:,}",
            f"{share.hit_ratio:.4f}",
            f"{share.mean_delay:.5f}",
            f"{share.worst_delay:.5f}",
            f"{share.max_delay:g}" if math.isfinite(share.max_delay) else "none",
            *([f"{max(share.placed_delays.values()):.5f}"] if share.placed_delays else []),
        ]
        for share in plan.providers
    ]
    print_table(header if plan.placed_mean_delay is None else [*header, "worst as placed"], rows)

    proof = "optimal" if plan.optimal else f"bound {plan.bound:.5f}, gap {plan.gap:.4%}"
    unit = f" {plan.unit}".rstrip()
    click.echo(f"\nmean delay {plan.mean_delay:.5f}{unit} ({proof})")
    if plan.placed_mean_delay is not None:
        click.echo(f"as placed  {plan.placed_mean_delay:.5f}{unit}")
    click.echo(f"hit ratio  {plan.hit_ratio:.4f}")
    if placement:
        click.echo()
        rows = [
            [router, ", ".join(f"{r.provider} {r.first}-{r.last}" for r in held)]
            for router, held in plan.placement.items()
        ]
        print_table(["router", "ranks"], rows, left=2)
