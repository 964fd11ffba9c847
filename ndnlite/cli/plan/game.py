"""`ndnlite plan game`."""

from typing import TYPE_CHECKING

import click
from msgspec.structs import replace

from ndnlite.cli.plan.group import Job, planner, print_table
from ndnlite.errors import JobError

if TYPE_CHECKING:
    from ndnlite.lab.planning.game.model import Game, GameResult


@planner()
@click.option("--equilibrium", is_flag=True, help="Find prices that no ISP can improve on alone.")
def game(job: Job, equilibrium: bool) -> None:
    """Find competing ISPs' prices, and what caching earns them."""
    from ndnlite.lab.planning.game.equilibrium import solve_game
    from ndnlite.lab.planning.game.read import read_game

    problem, sweep = read_game(job.file)
    if equilibrium:
        problem = replace(problem, cross_prices="anticipated")
    result = solve_game(problem, sweep, job.time_limit_s)
    job.show(result.document, lambda: _print(problem, result))
    job.finish(result)
    if sweep and len(result.sweep) < sweep.points:
        done = f"{len(result.sweep)} of {sweep.points} points"
        raise JobError(f"the sweep stopped after {done}; raise --time-limit")
    if not (result.equilibrium.converged and all(point.converged for _, point in result.sweep)):
        raise JobError("the best responses did not settle, so some prices are not an equilibrium")


def _print(problem: "Game", result: "GameResult") -> None:
    rows = []
    for isp in result.equilibrium.isps:
        low, high = f"{min(isp.prices.values()):.4g}", f"{max(isp.prices.values()):.4g}"
        amounts = (isp.demand, isp.caching_cost, isp.utility, isp.regret)
        prices = low if low == high else f"{low} to {high}"
        rows.append([isp.name, f"{isp.caching:g}", prices, *(f"{a:,.1f}" for a in amounts)])
    print_table(["ISP", "caching", "prices", "demand", "caching cost", "utility", "regret"], rows)

    name, gain = max(result.anticipated_gain.items(), key=lambda pair: pair[1])
    if result.is_equilibrium:
        click.echo("\nThese prices are an equilibrium: no ISP gains by changing its own.")
    else:
        advice = " --equilibrium looks for one." * (problem.cross_prices == "given")
        cause = f"{name} gains {gain:,.4g} by changing only its own" if gain else "they still move"
        click.echo(f"\nThese prices are not an equilibrium: {cause}.{advice}")
    verdict = "holds" if result.paper_price_holds else "does not hold"
    click.echo(
        f"Proposition 5's price, {result.paper_price:.4g}, {verdict} with "
        f"utility = {problem.utility!r} and cross_prices = {problem.cross_prices!r}."
    )
    if result.sweep:
        click.echo(f"\nUtility by the caching factor of {result.swept_isp}:")
        rows = []
        for caching, point in result.sweep:
            utilities = (f"{isp.utility:,.1f}" for isp in point.isps)
            rows.append([f"{caching:g}", *utilities, "" if point.converged else "not settled"])
        print_table(["caching", *problem.local, ""], rows)
