"""The pricing game among local ISPs (Pham et al., section VI), and its answer."""

from dataclasses import dataclass
from typing import Literal

Utility = Literal["appendix", "equation-14"]
CrossPrices = Literal["given", "anticipated"]
CostForm = Literal["hyperbolic", "exponential"]

PROVIDER = "provider"


@dataclass(frozen=True)
class CachingCost:
    form: CostForm = "hyperbolic"
    c1: float = 1.0
    c2: float = 2.0
    c3: float = 1.0

    def of(self, caching: float) -> float:
        """Zero without a cache, and unbounded as the caching factor nears one."""
        if self.form == "hyperbolic":
            return self.c1 * self.c2 * self.c3 * (1 / (1 - caching) - 1)
        return float(self.c1 * (self.c2 ** (self.c3 / (1 - caching)) - self.c2**self.c3))


@dataclass(frozen=True)
class Game:
    """Each local ISP sets one price for each source: the provider, or another ISP."""

    local: dict[str, float]  # the players, with their caching factors
    regional: dict[str, float]  # sources only
    min_price: float
    max_price: float
    demand: float = 100.0  # D
    sensitivity: float = 2.0  # beta
    revenue: float = 3.0  # tau
    congestion: float = 1.0  # alpha
    cost: CachingCost = CachingCost()
    # Serving one demand costs the price in equation 14, and 1 / price in the appendix.
    utility: Utility = "appendix"
    # A price also moves the ISP's demand at its other sources. The appendix takes that as given.
    cross_prices: CrossPrices = "given"
    own_cache: bool = False  # whether an ISP is one of its own sources

    @property
    def sources(self) -> dict[str, float]:
        """Caching factors by name. The provider has every object."""
        return {PROVIDER: 1.0, **self.regional, **self.local}

    @property
    def paper_price(self) -> float:
        """Proposition 5."""
        return (self.sensitivity + 1) / (self.sensitivity * (self.revenue - self.congestion))


@dataclass(frozen=True)
class IspResult:
    name: str
    caching: float
    prices: dict[str, float]  # by source
    demand: float
    caching_cost: float
    utility: float
    regret: float  # what its best response would gain, under the game's `cross_prices`


@dataclass(frozen=True)
class Equilibrium:
    isps: tuple[IspResult, ...]
    converged: bool  # false if some ISP would still move
    rounds: int


@dataclass(frozen=True)
class Sweep:
    """Caching factors to try for one ISP, local or regional."""

    isp: str
    caching: tuple[float, ...]


@dataclass(frozen=True)
class GameResult:
    equilibrium: Equilibrium
    # By ISP, what it could gain alone if it used the effect of its prices on each other.
    anticipated_gain: dict[str, float]
    paper_price: float
    paper_price_holds: bool  # whether no ISP would leave it, under the game's settings
    swept_isp: str | None = None
    sweep: tuple[tuple[float, Equilibrium], ...] = ()

    @property
    def is_equilibrium(self) -> bool:
        """In Nash's sense: no ISP was found to gain by changing only its own prices."""
        return self.equilibrium.converged and not any(self.anticipated_gain.values())
