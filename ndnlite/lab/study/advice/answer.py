"""The advice in three sentences."""

from collections.abc import Collection, Mapping
from typing import Final

from msgspec.structs import asdict

from ndnlite.forwarder.prices import Prices
from ndnlite.lab.results.metrics import bytes_text
from ndnlite.lab.scenario.designs import Design
from ndnlite.lab.study.advice.options import Option

_MAX_LISTED: Final = 8
_WHAT: Final = {
    "edges": "plain edge caches, one at each site",
    "shield": "a cache at each site and an origin shield",
    "hierarchy": "a hierarchy of site caches and regional caches",
    "hash": "caches that share the objects among them by a hash (hash)",
    "tiered": "cooperating caches (tiered)",
}


def money(amount: float) -> str:
    return (
        f"{amount:,.0f}" if amount >= 100 else f"{amount:,.2f}" if amount >= 1 else f"{amount:.3g}"
    )


def prices_text(prices: Prices) -> str:
    """As `--prices` takes them."""
    return ",".join(f"{key.partition('_')[0]}={price:g}" for key, price in asdict(prices).items())


def what_to_run(option: Option, tried: Collection[Option]) -> str:
    if not option.total:
        return "Run no cache: at these prices, none saves as much as its storage costs."
    what = _WHAT[option.strategy]
    if option.strategy == "shield" and not option.amounts.edge:
        what = "one origin shield and no cache at the sites"
    elif option.strategy == "hierarchy" and option.amounts.shield:
        what += " behind an origin shield"
    if option.strategy == "tiered":
        return f"Run {what}, which cost less than edge caches or an origin shield."
    beaten = option.strategy != "hash" and any(other.strategy == "tiered" for other in tried)
    plain = "; cooperation between caches would not pay" * beaten
    return f"Run {what}, with the policy {option.policy}{plain}."


def storage(stores: Mapping[str, int], design: Design) -> str:
    if not stores:
        return "It needs no storage."
    regional = set(design.parents.values())
    shields = {at: size for at, size in stores.items() if at in design.shields}
    sites = {at: size for at, size in stores.items() if at not in shields}
    least, most = (bytes_text(end(sites.values(), default=0)) for end in (min, max))
    if len(sites) > 1 and least == most and not regional:
        parts = [f"{most} at each of the {len(sites):,} sites"]
    elif len(sites) > _MAX_LISTED:
        parts = [f"from {least} to {most} at each of the {len(sites):,} sites"]
    else:
        parts = [
            f"{bytes_text(size)} at {at}" + " (regional)" * (at in regional)
            for at, size in sites.items()
        ]
    if shields:
        place = "the origin" if len(shields) == 1 else f"each of the {len(shields)} origins"
        parts.append(f"{bytes_text(max(shields.values()))} in front of {place}")
    listed = " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
    return f"Give it {bytes_text(sum(stores.values()))} of storage: {listed}."


def the_bill(monthly: float, today: float, is_modelled: bool) -> str:
    """`is_modelled` is whether the log says what its own caches did."""
    other = (
        "with today's caches" if is_modelled else "without caches (the log has no hits or misses)"
    )
    saving = 1 - monthly / today if today else 0.0
    change = f"{abs(saving):.0%} {'less' if saving > 0 else 'more'}"
    return (
        f"The bill is {money(monthly)} a month, against {money(today)} {other}: "
        f"{change if abs(saving) >= 0.005 else 'about the same'}."
    )
