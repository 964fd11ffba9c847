"""The input file of `ndnlite plan game`."""

from pathlib import Path
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct, field

from ndnlite.errors import InputError
from ndnlite.lab.planning.game.model import (
    PROVIDER,
    CachingCost,
    CostForm,
    CrossPrices,
    Game,
    Sweep,
    Utility,
)
from ndnlite.reading.settings import convert, read_toml, suggest

_Caching = Annotated[float, Meta(ge=0, lt=1)]
_Price = Annotated[float, Meta(ge=1e-9, le=1e9)]
_Amount = Annotated[float, Meta(ge=0, le=1e12)]


class _Isp(Struct):
    name: Annotated[str, Meta(min_length=1)]
    caching: _Caching


class _Cost(Struct):
    form: CostForm = "hyperbolic"
    c1: _Amount = 1.0
    c2: _Amount = 2.0
    c3: _Amount = 1.0

    def __post_init__(self) -> None:
        if self.form == "exponential" and self.c2 < 1:
            raise ValueError("c2 must be at least 1, or the exponential cost falls with caching")


class _Sweep(Struct):
    isp: str
    start: _Caching = field(name="from")
    end: _Caching = field(name="to")
    points: Annotated[int, Meta(ge=2, le=201)] = 11


class _File(Struct):
    local: Annotated[list[_Isp], Meta(min_length=2, max_length=30)]
    regional: Annotated[list[_Isp], Meta(max_length=10)] = []
    demand: Annotated[float, Meta(gt=0, le=1e12)] = 100.0
    sensitivity: Annotated[float, Meta(ge=0.01, le=10)] = 2.0
    revenue: _Amount = 3.0
    congestion: _Amount = 1.0
    min_price: _Price | None = None
    max_price: _Price | None = None
    utility: Utility = "appendix"
    cross_prices: CrossPrices = "given"
    own_cache: bool = False
    caching_cost: _Cost = field(default_factory=_Cost)
    sweep: _Sweep | None = None


def read_game(path: Path) -> tuple[Game, Sweep | None]:
    file = convert(read_toml(path), _File, str(path))
    names = [PROVIDER]
    for kind, isps in (("regional", file.regional), ("local", file.local)):
        for index, isp in enumerate(isps):
            if isp.name in names:
                raise InputError(f"{path}: {kind}[{index}].name: {isp.name!r} is taken")
            names.append(isp.name)
    if file.revenue - file.congestion < 1e-6:
        raise InputError(f"{path}: revenue: must be above congestion, or no demand ever pays")

    # Proposition 4's interval, less the prices near zero, where demand is unbounded.
    concave_until = (file.sensitivity + 2) / (file.sensitivity * (file.revenue - file.congestion))
    max_price = file.max_price or concave_until
    min_price = file.min_price or max_price / 10
    if min_price > max_price:
        raise InputError(f"{path}: min_price: {min_price:g} is above max_price, {max_price:g}")

    sweep = None
    if file.sweep:
        if file.sweep.isp not in names[1:]:
            hint = suggest(file.sweep.isp, names[1:])
            raise InputError(f"{path}: sweep.isp: there is no ISP {file.sweep.isp!r}{hint}")
        factors = np.linspace(file.sweep.start, file.sweep.end, file.sweep.points)
        sweep = Sweep(file.sweep.isp, tuple(factors.round(12).tolist()))

    given = file.caching_cost
    cost = CachingCost(given.form, given.c1, given.c2, given.c3)
    paid = [isp.caching for isp in file.local]
    if sweep and any(isp.name == sweep.isp for isp in file.local):
        paid += sweep.caching
    try:
        too_large = cost.of(max(paid)) > 1e300
    except (OverflowError, ZeroDivisionError):
        too_large = True
    if too_large:
        raise InputError(f"{path}: caching_cost: overflows at a caching factor of {max(paid):g}")

    game = Game(
        local={isp.name: isp.caching for isp in file.local},
        regional={isp.name: isp.caching for isp in file.regional},
        min_price=min_price,
        max_price=max_price,
        demand=file.demand,
        sensitivity=file.sensitivity,
        revenue=file.revenue,
        congestion=file.congestion,
        cost=cost,
        utility=file.utility,
        cross_prices=file.cross_prices,
        own_cache=file.own_cache,
    )
    return game, sweep
