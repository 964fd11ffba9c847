"""The pricing game among local ISPs (Pham et al., section VI), and its answer."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta, Struct, field

Caching = Annotated[float, Meta(ge=0, lt=1)]
_Amount = Annotated[float, Meta(ge=0, le=1e12)]

PROVIDER = "provider"


class CachingCost(Struct, frozen=True):
    """What an ISP pays to answer a given share of its demand from its own cache."""

    form: Literal["hyperbolic", "exponential"] = "hyperbolic"
    c1: _Amount = 1.0
    c2: _Amount = 2.0
    c3: _Amount = 1.0

    def __post_init__(self) -> None:
        if self.form == "exponential" and self.c2 < 1:
            raise ValueError("c2 must be at least 1, or the exponential cost falls with caching")

    def of(self, caching: float) -> float:
        """Zero without a cache, and unbounded as the caching factor nears one."""
        if self.form == "hyperbolic":
            return self.c1 * self.c2 * self.c3 * (1 / (1 - caching) - 1)
        return float(self.c1 * (self.c2 ** (self.c3 / (1 - caching)) - self.c2**self.c3))


class Rules(Struct, frozen=True, kw_only=True):
    """The constants of the pricing game, and which reading of the paper it follows."""

    demand: Annotated[float, Meta(gt=0, le=1e12)] = 100.0  # D
    sensitivity: Annotated[float, Meta(ge=0.01, le=10)] = 2.0  # beta
    revenue: _Amount = 3.0  # tau
    congestion: _Amount = 1.0  # alpha
    caching_cost: CachingCost = CachingCost()
    # Serving one demand costs the price in equation 14, and 1 / price in the appendix.
    utility: Literal["appendix", "equation-14"] = "appendix"
    # A price also moves the ISP's demand at its other sources. The appendix takes that as given.
    cross_prices: Literal["given", "anticipated"] = "given"
    own_cache: bool = False  # whether an ISP is one of its own sources


class Game(Rules, frozen=True):
    """Each local ISP sets one price for each source: the provider, or another ISP."""

    local: dict[str, float]  # the players, with their caching factors
    regional: dict[str, float]  # sources only
    min_price: float
    max_price: float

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
    """One ISP's prices, demand and utility at the end of the game."""

    name: str
    caching: float
    prices: dict[str, float]  # by source
    demand: float
    caching_cost: float
    utility: float
    regret: float  # what its best response would gain, under the game's `cross_prices`


@dataclass(frozen=True)
class Equilibrium:
    """Where the ISPs' best responses to each other ended."""

    isps: tuple[IspResult, ...]
    converged: bool  # false if some ISP would still move
    rounds: int


class Sweep(Struct, frozen=True):
    """Caching factors to try for one ISP, local or regional."""

    isp: str
    start: Caching = field(name="from")
    end: Caching = field(name="to")
    points: Annotated[int, Meta(ge=2, le=201)] = 11

    @property
    def caching(self) -> list[float]:
        return [*np.linspace(self.start, self.end, self.points).round(12).tolist()]


@dataclass(frozen=True)
class GameResult:
    """The game's equilibrium, set beside the price that the paper predicts."""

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

    def document(self) -> dict[str, Any]:
        own = asdict(self)
        own["sweep"] = [{"caching": caching, **point} for caching, point in own["sweep"]]
        return {**own.pop("equilibrium"), "is_equilibrium": self.is_equilibrium, **own}
