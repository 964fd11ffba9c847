"""`ndnlite plan stb`."""

from typing import TYPE_CHECKING

import click

from ndnlite.cli.plan.group import EXPORT_OPTIONS, Job, note, planner, print_table

if TYPE_CHECKING:
    from ndnlite.lab.planning.stb.model import StbPlan


@planner(*EXPORT_OPTIONS)
def stb(job: Job) -> None:
    """Place objects on set-top boxes and their router."""
    from ndnlite.lab.planning.stb.planner import plan_sweep
    from ndnlite.lab.planning.stb.read import read_stb
    from ndnlite.lab.planning.stb.routers import export, plan_period

    if not job.on_scenario(plan_period, _print):
        plan = plan_sweep(problem := read_stb(job.file), job.time_limit_s, note)
        job.show(plan.document, lambda: _print(plan))
        job.finish(plan, lambda: export(problem, plan, job.prefix))


def _print(plan: "StbPlan") -> None:
    rows = []
    for each in plan.outcomes:
        shares = (f"{getattr(each.score, by):.1%}" for by in ("local", "router", "peer", "origin"))
        cost, fresh = f"{each.score.cost:,.2f}", f"{each.fresh.cost:,.2f}"
        rows.append([each.placement, each.routing, cost, *shares, fresh])
    header = ["placement", "routing", "cost", "own box", "router", "peer", "origin", "fresh cost"]
    print_table(header, rows, left=2)
    click.echo(
        f"\n{plan.requests_per_scenario:,.1f} requests a scenario, "
        f"which cost {plan.uncached_cost:,.2f} without caches"
    )
    if plan.bound is not None:
        click.echo(f"integer program: bound {plan.bound:,.2f}, gap {plan.gap:.2%}")
    click.echo(
        f"best on fresh scenarios: {plan.best.placement} placement with {plan.best.routing} "
        f"routing, hit ratio {plan.hit_ratio:.4f}"
    )
    if plan.sweep:
        click.echo(f"\nCost by {plan.swept_key}:")
        header = [plan.swept_key, *(f"{each.placement}/{each.routing}" for each in plan.outcomes)]
        rows = []
        for value, point in plan.sweep:
            gap = [] if point.gap is None else [f"{point.gap:.2%}"]
            rows.append([f"{value:g}", *(f"{o.score.cost:,.2f}" for o in point.outcomes), *gap])
        print_table(header if plan.gap is None else [*header, "gap"], rows)
