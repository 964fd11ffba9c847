"""Equilibrium prices, by iterated best response.

By equations 12 to 16, an ISP with prices p earns

    sum over its sources k of  pull[k] * margin(p[k]) * (sum(p) - p[k])

before its caching cost, where pull[k] depends on the source's cache and on the other ISPs' prices.
"""

import time

import numpy as np
from msgspec.structs import replace
from scipy.optimize import minimize

from ndnlite.errors import JobError
from ndnlite.lab.defaults import TIME_LIMIT_S
from ndnlite.lab.planning.game.check import violations
from ndnlite.lab.planning.game.model import Equilibrium, Game, GameResult, IspResult, Sweep
from ndnlite.lab.solver import Floats

_MAX_ROUNDS = 50
# A gain below this fraction of an ISP's earnings is rounding, not a reason to move.
_TOLERANCE = 1e-9


class _Market:
    """Prices are [ISP, source] arrays, with zero where the ISP does not use the source."""

    def __init__(self, game: Game) -> None:
        self.game = game
        self.sources = list(game.sources)
        self.uses = np.array(
            [[game.own_cache or source != isp for source in self.sources] for isp in game.local]
        )
        self._reach = game.demand * np.exp(np.array(list(game.sources.values())) - 1)
        self._net = game.revenue - game.congestion
        self._power = -1.0 if game.utility == "appendix" else 1.0

        # The margin has at most one stationary point, so its maximum is there or at an end.
        candidates = [game.min_price, game.max_price]
        if (ratio := (game.sensitivity - self._power) / (game.sensitivity * self._net)) > 0:
            candidates.append(min(max(ratio**-self._power, game.min_price), game.max_price))
        self._best_alone = candidates[int(self._margin(np.array(candidates)).argmax())]

    def _margin(self, prices: Floats) -> Floats:
        return np.asarray(prices**-self.game.sensitivity * (self._net - prices**self._power))

    def _pull(self, prices: Floats, isp: int) -> Floats:
        others = np.delete(prices, isp, axis=0).sum(axis=0)
        return np.asarray((self._reach * others)[self.uses[isp]])

    def _earnings(self, pull: Floats, own: Floats) -> tuple[float, Floats]:
        """The earnings and their gradient."""
        beta, rest, earned = self.game.sensitivity, own.sum() - own, pull * self._margin(own)
        slope = own ** (-beta - 1) * ((beta - self._power) * own**self._power - beta * self._net)
        return float(earned @ rest), pull * slope * rest + earned.sum() - earned

    def respond(self, prices: Floats, isp: int, anticipate: bool) -> tuple[Floats, float]:
        """The ISP's best prices and what they gain; its present ones if they gain nothing."""
        pull, own = self._pull(prices, isp), prices[isp, self.uses[isp]]
        now = self._earnings(pull, own)[0]
        if anticipate:
            best = self._search(pull, own)
            then = self._earnings(pull, best)[0]
        else:
            best = np.full(len(own), self._best_alone)
            then = float(pull * self._margin(best) @ (own.sum() - own))
        return (best, then - now) if then - now > _TOLERANCE * abs(now) else (own, 0.0)

    def _search(self, pull: Floats, own: Floats) -> Floats:
        # The earnings are not concave. It pays to give up the weakest sources, at the highest
        # price, to drive demand to the others, so start from each number of them.
        weakness = np.argsort(np.argsort(pull))
        starts = [
            np.where(weakness < count, self.game.max_price, self._best_alone)
            for count in range(len(own) + 1)
        ]
        scale = max(abs(self._earnings(pull, start)[0]) for start in starts) or 1.0

        def loss(trial: Floats) -> tuple[float, Floats]:
            value, gradient = self._earnings(pull, trial)
            return -value / scale, -gradient / scale

        bounds = [(self.game.min_price, self.game.max_price)] * len(own)
        # Not L-BFGS-B: its BLAS threads make these tiny problems crawl on a busy machine.
        options = {"ftol": 1e-14, "gtol": 1e-10, "maxfun": 500}
        results = [
            minimize(loss, start, jac=True, method="TNC", bounds=bounds, options=options)
            for start in (own, *starts)
        ]
        best = min(results, key=lambda result: result.fun).x
        return np.asarray(np.clip(best, self.game.min_price, self.game.max_price))

    def regrets(self, prices: Floats, anticipate: bool) -> list[float]:
        return [self.respond(prices, isp, anticipate)[1] for isp in range(len(prices))]

    def result(self, prices: Floats, isp: int, regret: float) -> IspResult:
        name = list(self.game.local)[isp]
        pull, own = self._pull(prices, isp), prices[isp, self.uses[isp]]
        sources = [s for s, used in zip(self.sources, self.uses[isp], strict=True) if used]
        cost = self.game.caching_cost.of(self.game.local[name])
        return IspResult(
            name=name,
            caching=self.game.local[name],
            prices=dict(zip(sources, own.tolist(), strict=True)),
            demand=float(pull * own**-self.game.sensitivity @ (own.sum() - own)),
            caching_cost=cost,
            utility=self._earnings(pull, own)[0] - cost,
            regret=regret,
        )


def _settle(market: _Market, deadline: float) -> tuple[Equilibrium, Floats]:
    game = market.game
    anticipate = game.cross_prices == "anticipated"
    prices = market.uses * (game.min_price + game.max_price) / 2
    rounds, moved = 0, True
    while moved and rounds < _MAX_ROUNDS and time.monotonic() < deadline:
        rounds, moved = rounds + 1, False
        for isp in range(len(prices)):
            prices[isp, market.uses[isp]], gain = market.respond(prices, isp, anticipate)
            moved |= gain > 0
    regrets = market.regrets(prices, anticipate) if moved else [0.0] * len(prices)
    isps = tuple(market.result(prices, isp, regret) for isp, regret in enumerate(regrets))
    equilibrium = Equilibrium(isps, not any(regrets), rounds)
    if broken := violations(game, equilibrium):
        raise JobError(f"the prices failed their check, which is a bug in ndnlite: {broken[0]}")
    return equilibrium, prices


def solve_game(
    game: Game, sweep: Sweep | None = None, time_limit_s: float = TIME_LIMIT_S
) -> GameResult:
    """Find an equilibrium, and one for each point of the sweep that starts within the limit."""
    deadline = time.monotonic() + time_limit_s
    market = _Market(game)
    equilibrium, prices = _settle(market, deadline)
    holds = game.min_price <= game.paper_price <= game.max_price and not any(
        market.regrets(market.uses * game.paper_price, game.cross_prices == "anticipated")
    )
    gains = dict(zip(game.local, market.regrets(prices, anticipate=True), strict=True))
    points = []
    swept = sweep.isp if sweep else None
    for caching in sweep.caching if sweep else ():
        if time.monotonic() >= deadline:
            break
        changed = replace(
            game,
            local={n: caching if n == swept else k for n, k in game.local.items()},
            regional={n: caching if n == swept else k for n, k in game.regional.items()},
        )
        points.append((caching, _settle(_Market(changed), deadline)[0]))
    return GameResult(equilibrium, gains, game.paper_price, holds, swept, tuple(points))
