import itertools
import math

import numpy as np
import pytest
from msgspec.structs import replace

from ndnlite.lab.planning.game.check import violations
from ndnlite.lab.planning.game.equilibrium import solve_game
from ndnlite.lab.planning.game.model import CachingCost, Game, Sweep

SWEEP = Sweep("a", 0.4, 0.9, 6)


def paper(**changes):
    game = Game(dict.fromkeys("abcd", 0.4), dict.fromkeys("gh", 0.4), 0.1, 1.0)
    return replace(game, **changes)


def prices(plan):
    return {round(p, 9) for isp in plan.equilibrium.isps for p in isp.prices.values()}


def utilities(plan, isp):
    return [point.isps[isp].utility for _, point in plan.sweep]


def test_proposition_5_holds_for_the_appendix():
    plan = solve_game(paper())
    assert plan.equilibrium.converged and plan.paper_price_holds
    assert prices(plan) == {0.75}
    # Six sources: the provider and two regional ISPs with three rivals, three local with two.
    pull = 100 * 0.75 * (3 + (2 * 3 + 3 * 2) * math.exp(-0.6))
    demand = pull * 0.75**-2 * 5 * 0.75
    assert plan.equilibrium.isps[0].demand == pytest.approx(demand)
    assert plan.equilibrium.isps[0].utility == pytest.approx(demand * (2 - 1 / 0.75) - 4 / 3)


@pytest.mark.parametrize("seed", range(5))
def test_proposition_5_does_not_depend_on_caching(seed):
    rng = np.random.default_rng(seed)
    beta, net = rng.uniform(0.5, 4, 2)
    local = dict(zip("abc", rng.uniform(0, 0.9, 3), strict=True))
    game = paper(local=local, sensitivity=beta, revenue=1 + net, max_price=20.0)
    assert prices(solve_game(game)) == {round((beta + 1) / (beta * net), 9)}


def test_equation_14_drives_prices_to_the_floor():
    plan = solve_game(paper(utility="equation-14"))
    assert prices(plan) == {0.1}
    assert plan.equilibrium.converged and not plan.paper_price_holds


def test_anticipating_cross_prices_breaks_proposition_5():
    assert min(solve_game(paper()).anticipated_gain.values()) > 0
    plan = solve_game(paper(cross_prices="anticipated"))
    assert plan.equilibrium.converged and not plan.paper_price_holds


@pytest.mark.parametrize("utility", ["appendix", "equation-14"])
@pytest.mark.parametrize("seed", range(4))
def test_no_point_of_a_grid_beats_an_equilibrium(utility, seed):
    rng = np.random.default_rng(seed)
    a, b, g = rng.uniform(0, 0.9, 3)
    beta, top = rng.uniform(0.5, 3), rng.uniform(0.8, 4)
    game = Game({"a": a, "b": b}, {"g": g}, 0.2, top, sensitivity=beta, utility=utility)
    game = replace(game, cross_prices="anticipated", own_cache=seed % 2 == 1)
    equilibrium = solve_game(game).equilibrium
    assert equilibrium.converged
    for isp, rival in itertools.permutations(equilibrium.isps):
        grid = np.meshgrid(*[np.linspace(0.2, top, 21)] * len(isp.prices))
        earned = sum(
            100
            * math.exp(game.sources[source] - 1)
            * p**-beta
            * (sum(grid) - p)
            * rival.prices.get(source, 0)
            * (2 - (1 / p if utility == "appendix" else p))
            for source, p in zip(isp.prices, grid, strict=True)
        )
        assert earned.max() - isp.caching_cost <= isp.utility + 1e-6 * abs(earned.max())


def test_figure_8_others_gain_from_an_investment():
    assert np.all(np.diff(utilities(solve_game(paper(), SWEEP), 2)) > 0)


def test_figure_7_needs_an_own_cache_and_a_steep_cost():
    def slopes(**changes):
        return np.sign(np.diff(utilities(solve_game(paper(**changes), SWEEP), 0))).tolist()

    assert slopes() == [-1] * 5
    assert slopes(own_cache=True) == [1] * 5
    assert slopes(own_cache=True, caching_cost=CachingCost("exponential")) == [1, 1, 1, 1, -1]


def test_prices_cut_short_are_not_called_an_equilibrium():
    plan = solve_game(paper(), SWEEP, time_limit_s=0)
    assert not plan.equilibrium.converged and plan.sweep == ()
    assert plan.equilibrium.isps[0].regret > 0


def test_the_checker_finds_each_kind_of_fault():
    equilibrium = solve_game(paper()).equilibrium

    def faults(**changes):
        return " ".join(violations(paper(**changes), equilibrium))

    assert faults() == ""
    assert "gains by pricing" in faults(cross_prices="anticipated")
    assert "has utility" in faults(demand=99.0)
    assert "out of range" in faults(max_price=0.5)
    assert "exactly its sources" in faults(own_cache=True)
