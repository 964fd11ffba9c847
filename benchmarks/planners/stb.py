"""The figures of docs/plan-stb.md: run times, and the experiments of Pham et al.

python benchmarks/run.py plan_stb
"""

import itertools
import time

import numpy as np
from harness import ROOT
from msgspec.structs import replace

from ndnlite.lab.planning.game.equilibrium import solve_game
from ndnlite.lab.planning.game.model import CachingCost
from ndnlite.lab.planning.game.read import read_game
from ndnlite.lab.planning.stb.demand import zipf_demand
from ndnlite.lab.planning.stb.heuristics import apc, lpc
from ndnlite.lab.planning.stb.model import BoxNetwork, StbProblem
from ndnlite.lab.planning.stb.planner import evaluate, plan_stb

GAME = ROOT / "emulation" / "plans" / "game-paper.toml"


def timed(problem):
    start = time.perf_counter()
    return plan_stb(problem), time.perf_counter() - start


def cost(network, alpha, heuristic, routing="clbr"):
    """The mean cost of 100 scenarios on 1,000 boxes and 10,000 objects."""
    demand = zipf_demand(1000, 10_000, alpha)
    scenarios = demand.draw(100, np.random.default_rng(1))
    placement = heuristic(network, demand)
    return evaluate(StbProblem(network, demand), placement, routing, scenarios).cost


def full_size():
    network = BoxNetwork(5, 50, 2, 1, 9)
    for boxes, objects in ((100, 1000), (1000, 10_000)):
        _, took_s = timed(StbProblem(network, zipf_demand(boxes, objects, 0.8)))
        print(f"{boxes} boxes, {objects} objects, 100 scenarios, all four methods: {took_s:.1f} s")
    print("Figure 3: alpha, LPC, APC, APC with optimal routing")
    for alpha in (0.6, 0.8, 1.0, 1.2, 1.4, 1.6):
        costs = [cost(network, alpha, lpc), cost(network, alpha, apc)]
        print(f"  {alpha}", *(f"{c:.0f}" for c in (*costs, cost(network, alpha, apc, "optimal"))))
    print("Figure 4: uplink, LPC, APC")
    for uplink in (0, 1, 2, 5):
        changed = replace(network, uplink=uplink)
        print(f"  {uplink}", *(f"{cost(changed, 1.2, heuristic):.0f}" for heuristic in (lpc, apc)))
    print("Figure 5: alpha, LPC with 2,000 slots, 4,000 more in the router, in the boxes")
    for alpha in (0.8, 1.2):
        networks = [BoxNetwork(*sizes, 2, 2, 3) for sizes in ((1, 1000), (1, 5000), (5, 1000))]
        print(f"  {alpha}", *(f"{cost(each, alpha, lpc):.0f}" for each in networks))


def against_the_optimum():
    print("Figure 6: 10 boxes, 150 objects, 500 scenarios")
    for alpha in (0.6, 1.0, 1.2, 1.6, 2.0):
        demand = zipf_demand(10, 150, alpha)
        methods = {"placements": ("lpc", "apc", "optimal"), "routings": ("optimal",)}
        plan, took_s = timed(StbProblem(BoxNetwork(1, 5, 5, 1, 10), demand, 500, **methods))
        by_lpc, by_apc, least = (outcome.score.cost for outcome in plan.outcomes)
        print(
            f"  alpha {alpha}: optimum {least:.2f}, LPC {by_lpc / least - 1:+.1%}, "
            f"APC {by_apc / least - 1:+.1%}, gap {plan.gap:.2%}, {took_s:.1f} s"
        )


def game():
    base, sweep = read_game(GAME)
    print("Figures 7 and 8: utility at 0.4, at its peak and at 0.9; another ISP's at 0.4 and 0.9")
    for own_cache, form in itertools.product((False, True), ("hyperbolic", "exponential")):
        changed = replace(base, own_cache=own_cache, caching_cost=CachingCost(form))
        points = solve_game(changed, sweep).sweep
        own, other = ([point.isps[isp].utility for _, point in points] for isp in (0, 2))
        print(
            f"  own_cache {own_cache}, {form}: {own[0]:.0f}, {max(own):.0f} at "
            f"{points[np.argmax(own)][0]}, {own[-1]:.0f}; {other[0]:.0f}, {other[-1]:.0f}"
        )
    print("Equilibrium prices, as the model is printed (own_cache false)")
    for utility, cross in itertools.product(("appendix", "equation-14"), ("given", "anticipated")):
        plan = solve_game(replace(base, utility=utility, cross_prices=cross, own_cache=False))
        isps = plan.equilibrium.isps
        prices = sorted({round(price, 2) for isp in isps for price in isp.prices.values()})
        gain = max(plan.anticipated_gain[isp.name] / isp.utility for isp in isps)
        print(
            f"  {utility}, {cross}: {prices}, settled {plan.equilibrium.converged}, "
            f"Proposition 5 {plan.paper_price_holds}, gain by anticipating {gain:.0%}"
        )


if __name__ == "__main__":
    full_size()
    against_the_optimum()
    game()
