"""`ndnlite plan stb`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ndnlite.cli.pictures import save_plot
from ndnlite.cli.plan import planner_options, print_json, print_table, time_limit_option
from ndnlite.cli.plan_routers import Exporter, export_options, plan_scenario

if TYPE_CHECKING:
    from ndnlite.lab.planning.stb import StbPlan


@click.command()
@planner_options
@time_limit_option()
@export_options
def stb(
    file: Path, as_json: bool, plot: Path | None, time_limit_s: float, exporter: Exporter | None
) -> None:
    """Place objects on set-top boxes and their router."""
    from ndnlite.lab.planning.stb import export, plan_period, plan_stb, read_stb
    from ndnlite.lab.planning.stb.document import document
    from ndnlite.lab.planning.stb.planner import plan_sweep

    show = document if as_json else _print
    if first := plan_scenario("stb", file, plan_period, time_limit_s, as_json, exporter, show):
        return _plot(plot, first, "", [])
    problem, sweep = read_stb(file)
    key, count = (sweep.key, len(sweep.values)) if sweep else ("", 0)
    share_s = time_limit_s / (1 + count)
    plan = plan_stb(problem, share_s)
    points = []
    for value, swept in plan_sweep(sweep.problems() if sweep else (), share_s):
        click.echo(f"{key} = {value:g} done", err=True)
        points.append((value, swept))

    if as_json:
        print_json(document(plan, key, points))
    else:
        _print(plan)
        if points:
            _print_sweep(key, points)
    if exporter:
        exporter.write(export(problem, plan, exporter.prefix))
    _plot(plot, plan, key, points)


def _plot(
    plot: Path | None, plan: "StbPlan", key: str, points: list[tuple[float, "StbPlan"]]
) -> None:
    if plot:
        from ndnlite.lab.planning.stb.plot import draw

        save_plot(lambda: draw(plan, key, points), plot)


def _print(plan: "StbPlan") -> None:
    print_table(
        ["placement", "routing", "cost", "own box", "router", "peer", "origin", "fresh cost"],
        (
            [
                each.placement,
                each.routing,
                f"{each.score.cost:,.2f}",
                *(f"{getattr(each.score, by):.1%}" for by in ("local", "router", "peer", "origin")),
                f"{each.fresh.cost:,.2f}",
            ]
            for each in plan.outcomes
        ),
        left=2,
    )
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


def _print_sweep(key: str, points: list[tuple[float, "StbPlan"]]) -> None:
    first = points[0][1]
    header = [key, *(f"{each.placement}/{each.routing}" for each in first.outcomes)]
    click.echo(f"\nCost by {key}:")
    print_table(
        header if first.gap is None else [*header, "gap"],
        (
            [
                f"{value:g}",
                *(f"{each.score.cost:,.2f}" for each in plan.outcomes),
                *([] if plan.gap is None else [f"{plan.gap:.2%}"]),
            ]
            for value, plan in points
        ),
    )
