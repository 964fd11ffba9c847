"""The input file of `ndnlite plan game`."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct

from ndnlite.errors import InputError
from ndnlite.lab.planning.game.model import PROVIDER, Caching, Game, Rules, Sweep
from ndnlite.reading.settings import convert, read_toml, setting, suggest

_Price = Annotated[float, Meta(ge=1e-9, le=1e9)]


class _Isp(Struct):
    name: Annotated[str, Meta(min_length=1)]
    caching: Caching


class _File(Rules, frozen=True):
    local: Annotated[list[_Isp], Meta(min_length=2, max_length=30)]
    regional: Annotated[list[_Isp], Meta(max_length=10)] = []
    min_price: _Price | None = None
    max_price: _Price | None = None
    sweep: Sweep | None = None


def read_game(path: Path) -> tuple[Game, Sweep | None]:
    if setting(raw := read_toml(path), "workload") is not None:
        raise InputError(f"{path}: this is a scenario; the game takes a file of ISPs and prices")
    file = convert(raw, _File, str(path))
    names, sweep = [PROVIDER], file.sweep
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
    if sweep and sweep.isp not in names[1:]:
        hint = suggest(sweep.isp, names[1:])
        raise InputError(f"{path}: sweep.isp: there is no ISP {sweep.isp!r}{hint}")

    local, regional = ({i.name: i.caching for i in isps} for isps in (file.local, file.regional))
    dearest = max(*local.values(), *(sweep.caching if sweep and sweep.isp in local else ()))
    try:
        too_large = file.caching_cost.of(dearest) > 1e300
    except (OverflowError, ZeroDivisionError):
        too_large = True
    if too_large:
        raise InputError(f"{path}: caching_cost: overflows at a caching factor of {dearest:g}")
    rules = {key: getattr(file, key) for key in Rules.__struct_fields__}
    return Game(local, regional, min_price, max_price, **rules), sweep
