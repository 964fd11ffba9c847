"""`ndnlite plan game`."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ndnlite.cli.plan import planner_options, print_json, print_table, save_plot, time_limit_option
from ndnlite.errors import JobError

if TYPE_CHECKING:
    from ndnlite.planning.game import Game, GamePlan


@click.command()
@planner_options
@time_limit_option()
def game(file: Path, as_json: bool, plot: Path | None, time_limit_s: float) -> None:
    """Find competing ISPs' prices, and what caching earns them."""
    from ndnlite.planning.game import plan_game, read_game

    problem, sweep = read_game(file)
    plan = plan_game(problem, sweep, time_limit_s)
    if as_json:
        print_json(
            {
                "format": 1,
                **dataclasses.asdict(plan.equilibrium),
                "anticipated_gain": plan.anticipated_gain,
                "paper_price": plan.paper_price,
                "paper_price_holds": plan.paper_price_holds,
                "swept_isp": plan.swept_isp,
                "sweep": [{"caching": k, **dataclasses.asdict(point)} for k, point in plan.sweep],
            }
        )
    else:
        _print(problem, plan)
    if plot:
        from ndnlite.planning.game.plot import draw

        save_plot(lambda: draw(plan), plot)
    if sweep and len(plan.sweep) < len(sweep.caching):
        done = f"{len(plan.sweep)} of {len(sweep.caching)} points"
        raise JobError(f"the sweep stopped after {done}; raise --time-limit")
    if not (plan.equilibrium.converged and all(point.converged for _, point in plan.sweep)):
        raise JobError("the best responses did not settle, so some prices are not an equilibrium")


def _print(problem: "Game", plan: "GamePlan") -> None:
    rows = []
    for isp in plan.equilibrium.isps:
        low, high = f"{min(isp.prices.values()):.4g}", f"{max(isp.prices.values()):.4g}"
        amounts = (isp.demand, isp.caching_cost, isp.utility, isp.regret)
        prices = low if low == high else f"{low} to {high}"
        rows.append([isp.name, f"{isp.caching:g}", prices, *(f"{a:,.1f}" for a in amounts)])
    print_table(["ISP", "caching", "prices", "demand", "caching cost", "utility", "regret"], rows)

    verdict = "is" if plan.paper_price_holds else "is not"
    click.echo(
        f"\nProposition 5's price, {plan.paper_price:.4g}, {verdict} an equilibrium with "
        f"utility = {problem.utility!r} and cross_prices = {problem.cross_prices!r}."
    )
    if problem.cross_prices == "given" and (gain := max(plan.anticipated_gain.values())) > 0:
        click.echo(f"An ISP that anticipated its cross prices could gain up to {gain:,.1f}.")
    if plan.sweep:
        click.echo(f"\nUtility by the caching factor of {plan.swept_isp}:")
        print_table(
            ["caching", *problem.local, ""],
            (
                [
                    f"{caching:g}",
                    *(f"{isp.utility:,.1f}" for isp in point.isps),
                    "" if point.converged else "not settled",
                ]
                for caching, point in plan.sweep
            ),
        )
