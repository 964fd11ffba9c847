"""`ndnlite plan game`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ndnlite.cli.pictures import save_plot
from ndnlite.cli.plan import planner_options, print_json, print_table, time_limit_option
from ndnlite.errors import JobError

if TYPE_CHECKING:
    from ndnlite.lab.planning.game import Game, GameResult


@click.command()
@planner_options
@time_limit_option()
def game(file: Path, as_json: bool, plot: Path | None, time_limit_s: float) -> None:
    """Find competing ISPs' prices, and what caching earns them."""
    from ndnlite.lab.planning.game import read_game, solve_game
    from ndnlite.lab.planning.game.document import document

    problem, sweep = read_game(file)
    result = solve_game(problem, sweep, time_limit_s)
    if as_json:
        print_json(document(result))
    else:
        _print(problem, result)
    if plot:
        from ndnlite.lab.planning.game.plot import draw

        save_plot(lambda: draw(result), plot)
    if sweep and len(result.sweep) < len(sweep.caching):
        done = f"{len(result.sweep)} of {len(sweep.caching)} points"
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

    verdict = "is" if result.paper_price_holds else "is not"
    click.echo(
        f"\nProposition 5's price, {result.paper_price:.4g}, {verdict} an equilibrium with "
        f"utility = {problem.utility!r} and cross_prices = {problem.cross_prices!r}."
    )
    if problem.cross_prices == "given" and (gain := max(result.anticipated_gain.values())) > 0:
        click.echo(f"An ISP that anticipated its cross prices could gain up to {gain:,.1f}.")
    if result.sweep:
        click.echo(f"\nUtility by the caching factor of {result.swept_isp}:")
        print_table(
            ["caching", *problem.local, ""],
            (
                [
                    f"{caching:g}",
                    *(f"{isp.utility:,.1f}" for isp in point.isps),
                    "" if point.converged else "not settled",
                ]
                for caching, point in result.sweep
            ),
        )
