"""The designs that CDNs run, on any map: which routers store, and what each of them runs.

`edges` has a cache at each edge router. `shield` adds one at each origin's router. `hierarchy`
adds regional caches between them.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, Final, NamedTuple

import numpy as np
from msgspec import Meta, Struct

from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps.sites import centres, usual_regions
from ndnlite.lab.scenario.allocation import share_out
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.scenario.settings import Variant
from ndnlite.node.config import Fraction
from ndnlite.reading.settings import convert, fold, spelling
from ndnlite.routing import paths

MAX_DISTANCES: Final = 2_000_000  # Edges times routers, from which regions are found.

_UNREACHABLE_US: Final = 1e13
_Links = tuple[tuple[str, tuple[tuple[str, int], ...]], ...]


class _Edges(Struct):
    pass


class _Shield(Struct):
    shield_share: Fraction = 1 / 2


class _Hierarchy(Struct):
    shield_share: Fraction = 1 / 3
    regional_share: Fraction = 1 / 3
    regions: Annotated[int, Meta(ge=1)] | None = None

    def __post_init__(self) -> None:
        if self.shield_share + self.regional_share > 1 + 1e-9:
            raise ValueError("shield_share and regional_share add up to more than 1")


DESIGNS: Final[dict[str, type[Struct]]] = {
    "edges": _Edges,
    "shield": _Shield,
    "hierarchy": _Hierarchy,
}


class Amounts(NamedTuple):
    """The storage of each tier, for all its routers together."""

    edge: int
    regional: int = 0
    shield: int = 0


@dataclass(frozen=True)
class Design:
    """The tiers of caches between users and origins, and each tier's share of the storage."""

    edges: list[str]
    parents: dict[str, str]  # The regional cache of each edge that has one. It may be the edge.
    shields: list[str]
    regional_share: float = 0.0
    shield_share: float = 0.0

    def amounts(self, total: int) -> Amounts:
        """A total of storage, divided among the tiers."""
        shield = round(total * self.shield_share)
        regional = min(round(total * self.regional_share), total - shield) if self.parents else 0
        return Amounts(total - regional - shield, regional, shield)

    def stores(self, amounts: Amounts, weights: Mapping[str, float]) -> dict[str, int]:
        """Each router's part. The edges share by their `weights`, and a regional cache weighs as
        much as its edges. A router in two tiers has one store for both."""
        regional: dict[str, float] = {}
        for edge, parent in self.parents.items():
            regional[parent] = regional.get(parent, 0) + weights[edge]
        stores = Counter[str]()
        tiers = ({e: weights[e] for e in self.edges}, regional, dict.fromkeys(self.shields, 1.0))
        for amount, tier in zip(amounts, tiers, strict=True):
            if amount:
                stores.update(
                    share_out(amount, tier if any(tier.values()) else dict.fromkeys(tier, 1))
                )
        return dict(stores)

    def roles(self, routers: Iterable[str]) -> dict[str, tuple[str, dict[str, Any]]]:
        """The strategy that each router runs, and its parameters."""
        roles: dict[str, tuple[str, dict[str, Any]]] = {router: ("none", {}) for router in routers}
        roles |= {edge: ("edge", {}) for edge in self.edges}
        roles |= {edge: ("parent", {"parent": parent}) for edge, parent in self.parents.items()}
        roles |= {parent: ("parent", {}) for parent in self.parents.values()}
        return roles | {shield: ("lce", {}) for shield in self.shields}


def gather_design(table: dict[str, Any]) -> dict[str, str]:
    """Take a design's name out of a variant's table, since no router has such a strategy, and
    return it. As with any scheme, its parameters may stand beside the name."""
    key = spelling(table, "strategy")
    if (name := fold(table.get(key))) not in DESIGNS:
        return {}
    del table[key]
    parameters = table.setdefault(spelling(table, "parameters"), {})
    for word in DESIGNS[name].__struct_fields__:
        if (own := spelling(table, word)) in table and isinstance(parameters, dict):
            parameters[word] = table.pop(own)
    return {"strategy": name}


def design_of(scenario: Scenario, variant: Variant) -> Design | None:
    """None for a variant whose routers all run one strategy."""
    kind = DESIGNS.get(variant.strategy)
    if kind is None:
        return None
    given = convert(variant.parameters, kind, "", "parameters")
    if isinstance(given, _Hierarchy):
        parents = regional_parents(scenario, given.regions)
        shares = given.regional_share, given.shield_share
        return Design(scenario.edges, parents, scenario.origins, *shares)
    if isinstance(given, _Shield):
        return Design(scenario.edges, {}, scenario.origins, 0, given.shield_share)
    return Design(scenario.edges, {}, [])


def regional_parents(scenario: Scenario, regions: int | None = None) -> dict[str, str]:
    """The routers that are nearest to the edges, and which of them serves each edge.

    An edge that could reach none of them but through an origin's router has none.
    """
    inner = {a: row for a, row in scenario.links.items() if a not in scenario.origins}
    edges = tuple(edge for edge in scenario.edges if edge in inner)
    if len(edges) * len(inner) > MAX_DISTANCES:
        raise InputError(f"a hierarchy's edges times its routers may be at most {MAX_DISTANCES:,}")
    far = paths.distances(scenario.links, scenario.origins)
    links = tuple(  # Of two routers that suit alike, the one nearer to an origin is taken.
        (a, tuple((b, us) for b, us in inner[a].items() if b in inner))
        for a in sorted(inner, key=far.__getitem__)
    )
    return _parents(links, edges, regions or usual_regions(len(edges))) if edges else {}


@lru_cache(maxsize=8)
def _parents(pairs: _Links, edges: tuple[str, ...], regions: int) -> dict[str, str]:
    links = {router: dict(row) for router, row in pairs}
    routers = list(links)
    rows = (paths.distances(links, [edge]) for edge in edges)
    us = np.array([[row[r][0] if r in row else _UNREACHABLE_US for r in routers] for row in rows])
    chosen = centres(us.astype(np.float64), regions)
    nearest = us[:, chosen].argmin(axis=1)
    return {
        edge: routers[chosen[at]]
        for edge, row, at in zip(edges, us, nearest, strict=True)
        if row[chosen[at]] < _UNREACHABLE_US
    }
