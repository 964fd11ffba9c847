"""`ndnlite plan delay`."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ndnlite.cli.pictures import save_plot
from ndnlite.cli.plan import planner_options, print_json, print_table, time_limit_option
from ndnlite.cli.plan_routers import Exporter, export_options, plan_scenario
from ndnlite.errors import JobError

if TYPE_CHECKING:
    from ndnlite.lab.planning.delay import DelayPlan


@click.command()
@planner_options
@time_limit_option()
@click.option("--placement", is_flag=True, help="Also list the ranks that each router holds.")
@export_options
def delay(
    file: Path,
    as_json: bool,
    plot: Path | None,
    time_limit_s: float,
    placement: bool,
    exporter: Exporter | None,
) -> None:
    """Share storage among providers under delay guarantees."""
    from ndnlite.lab.planning.delay import export, plan_delay, plan_period, read_delay
    from ndnlite.lab.planning.delay.document import document

    show = document if as_json else partial(_print, placement=placement)
    try:
        plan = plan_scenario("delay", file, plan_period, time_limit_s, as_json, exporter, show)
        if plan is None:
            plan = plan_delay(problem := read_delay(file), time_limit_s)
            if as_json:
                print_json(document(plan))
            else:
                _print(plan, placement)
            if exporter:
                exporter.write(export(problem, plan, exporter.prefix))
    except JobError as error:
        raise JobError(f"{file}: {error}") from None
    if plot:
        from ndnlite.lab.planning.delay.plot import draw

        save_plot(lambda: draw(plan), plot)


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
        print_table(
            ["router", "ranks"],
            (
                [router, ", ".join(f"{r.provider} {r.first}-{r.last}" for r in held)]
                for router, held in plan.placement.items()
            ),
            left=2,
        )
