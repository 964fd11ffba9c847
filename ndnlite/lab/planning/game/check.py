"""Confirm an equilibrium from equations 12 to 16, term by term, and by trying other prices.

Nothing here is shared with the solver.
"""

import math

from ndnlite.lab.planning.game.model import Equilibrium, Game

_STEPS = 40
_TOLERANCE = 1e-6


def violations(game: Game, equilibrium: Equilibrium) -> list[str]:
    """Prices out of range, misstated utilities, and single prices that beat the stated regret."""
    if [isp.name for isp in equilibrium.isps] != list(game.local):
        return ["the prices are for other ISPs"]
    found = []
    step = (game.max_price - game.min_price) / _STEPS
    for isp in equilibrium.isps:
        if set(isp.prices) != set(game.sources) - (set() if game.own_cache else {isp.name}):
            found.append(f"{isp.name} does not price exactly its sources")
            continue
        if not all(game.min_price <= price <= game.max_price for price in isp.prices.values()):
            found.append(f"{isp.name} has a price out of range")
            continue
        rivals = [other for other in equilibrium.isps if other is not isp]
        # Equation 12 without the ISP's own prices.
        base = {
            source: game.demand
            / math.exp(1 - caching)
            * sum(rival.prices.get(source, 0.0) for rival in rivals)
            for source, caching in game.sources.items()
        }
        earned = _earnings(game, base, isp.prices, isp.prices)
        cost = game.caching_cost.of(game.local[isp.name])
        slack = _TOLERANCE * abs(earned) + 1e-12
        if not math.isclose(earned - cost, isp.utility, abs_tol=slack):
            found.append(f"{isp.name} has utility {earned - cost}, not {isp.utility}")
        for source in isp.prices:
            for price in (game.min_price + index * step for index in range(_STEPS + 1)):
                trial = isp.prices | {source: price}
                cross = trial if game.cross_prices == "anticipated" else isp.prices
                if _earnings(game, base, trial, cross) > earned + isp.regret + slack:
                    found.append(f"{isp.name} gains by pricing {source} at {price:g}")
                    break
    return found


def _earnings(
    game: Game, base: dict[str, float], prices: dict[str, float], cross: dict[str, float]
) -> float:
    total, all_prices = 0.0, sum(cross.values())
    for source, price in prices.items():
        demand = base[source] * price**-game.sensitivity * (all_prices - cross[source])
        transmission = price if game.utility == "equation-14" else 1 / price
        total += game.revenue * demand - game.congestion * demand - transmission * demand
    return total
