"""Each router's store in a variant: `[cache]`, with the changes that the variant makes."""

from collections.abc import Iterable
from typing import Any

from msgspec.structs import replace

from ndnlite.errors import InputError
from ndnlite.lab.scenario.allocation import share_out, weights
from ndnlite.lab.scenario.designs import design_of
from ndnlite.lab.scenario.model import Scenario, on_map
from ndnlite.lab.scenario.settings import CacheChange, RouterChange, Variant
from ndnlite.node.capacity import amount_of, share_of, written
from ndnlite.node.config import CacheConfig
from ndnlite.notices import Notice
from ndnlite.routing import paths

# Thesis, section 6.4: the best gamma for entering degrees from 1 to 6.
THESIS_GAMMAS = [0.53, 0.56, 0.66, 0.87, 0.98, 1.0]


Fields = dict[str, Any]  # Of a CacheConfig, which checks itself and so is built only at the end.


def _changed(cache: Fields, change: CacheChange | None) -> Fields:
    if change is None:
        return cache
    inherited = cache["policy_parameters"] if change.policy in (None, cache["policy"]) else {}
    given = {key: getattr(change, key) for key in CacheChange.__struct_fields__}
    given["policy_parameters"] = inherited | change.policy_parameters
    return cache | {key: value for key, value in given.items() if value is not None}


def _resolved(scenario: Scenario, capacity: int | str) -> tuple[int, bool]:
    """The amount, and whether it is in bytes. A share is of the catalogue's bytes if it has any."""
    workload = scenario.workload
    if (share := share_of(capacity)) is not None:
        objects, size = workload.catalogue
        return max(
            round(share * (size if workload.sized else objects)), int(share > 0)
        ), workload.sized
    amount, in_bytes = amount_of(capacity)
    if in_bytes and not workload.sized:
        raise InputError(
            f"the capacity {capacity!r} is in bytes, but the workload's objects have no sizes; "
            'give them sizes, or write the capacity in packets or as a share such as "1%"'
        )
    return amount, in_bytes


def _built(scenario: Scenario, fields: Fields) -> CacheConfig:
    amount, in_bytes = _resolved(scenario, fields["capacity"])
    parts = [
        replace(part, capacity=written(*_resolved(scenario, part.capacity)))
        for part in fields["partition"]
    ]
    fields = fields | {"capacity": written(amount, in_bytes), "partition": parts}
    if scenario.workload.sized:
        fields["stand_ins"] = True
    if in_bytes and fields["typical_bytes"] is None:
        objects, size = scenario.workload.catalogue
        fields["typical_bytes"] = max(1, size // max(objects, 1))
    return CacheConfig(**fields)


def _total(scenario: Scenario, variant: Variant) -> int | str | None:
    if variant.total_capacity is None and variant.capacity is None:
        return scenario.settings.cache.total_capacity
    return variant.total_capacity


def _allocated(
    scenario: Scenario, variant: Variant, changes: list[dict[str, CacheChange]]
) -> dict[str, int | str]:
    """The parts of `total_capacity`, if the variant has one, for the routers that have no capacity
    of their own. Those that have one count towards the total, unless they alone exceed it."""
    common, total = scenario.settings.cache, _total(scenario, variant)
    if total is None:
        if variant.allocate or (common.allocate and variant.capacity is None):
            raise InputError("allocate needs total_capacity, the amount to share out")
        return {}
    amount, in_bytes = _resolved(scenario, total)
    given = {r: c.capacity for own in changes for r, c in own.items() if c.capacity is not None}
    taken = sum(_resolved(scenario, capacity)[0] for capacity in given.values())
    by = weights(scenario.links, variant.allocate or common.allocate)
    by = {router: weight for router, weight in by.items() if router not in given}
    by = by if any(by.values()) else dict.fromkeys(by, 1.0)
    parts = share_out(amount - taken if taken <= amount else amount, by) if by else {}
    return {router: written(part, in_bytes) for router, part in parts.items()}


def unmet_total(scenario: Scenario, variant: Variant) -> Notice | None:
    """A warning if the routers' own capacities keep the stores from adding up to the total."""
    if (total := _total(scenario, variant)) is None:
        return None
    found = _sum(router_caches(scenario, variant).values())
    if found[0] == _resolved(scenario, total)[0]:
        return None
    wording = (
        "variant {variant!r}: the stores add up to {found}, not to total_capacity = {total}, "
        "because of the capacities of single routers"
    )
    return Notice("total-unmet", wording, variant=variant.name, found=written(*found), total=total)


def entering_degrees(scenario: Scenario) -> dict[str, int]:
    """How many edge routers' paths to their nearest origin cross each router (thesis, 6.2)."""
    far = paths.distances(scenario.links, scenario.origins)
    degrees = {router: int(router in scenario.edges) for router in scenario.topology.routers}
    for router in sorted(far, key=far.__getitem__, reverse=True):
        ways = paths.downhill(scenario.links, far, router)
        if ways:
            degrees[ways[0][1]] += degrees[router]
    return degrees


def router_caches(scenario: Scenario, variant: Variant) -> dict[str, CacheConfig]:
    """A design moves the storage that its routers would otherwise have to where it wants it."""
    design = design_of(scenario, variant)
    if design is None:
        return _caches(scenario, variant)
    total, in_bytes = _sum(_caches(scenario, replace(variant, routers={})).values())
    rule = variant.allocate or scenario.settings.cache.allocate
    stores = design.stores(design.amounts(total), weights(scenario.links, rule))
    routers = {
        router: RouterChange(capacity=written(stores.get(router, 0), in_bytes))
        if router in stores
        else RouterChange(capacity=0, partition=[])
        for router in scenario.topology.routers
    }
    for name, own in variant.routers.items():
        designed = routers.get(router := on_map(scenario.topology, name), own)
        routers[router] = replace(own, capacity=designed.capacity) if own.capacity is None else own
    placed = replace(variant, routers=routers, capacity=0, total_capacity=None, allocate=None)
    return _caches(scenario, placed)


def _caches(scenario: Scenario, variant: Variant) -> dict[str, CacheConfig]:
    common = scenario.settings.cache
    changes = []
    for key, table in (("cache.routers", common.routers), ("routers", variant.routers)):
        changes.append({on_map(scenario.topology, name): own for name, own in table.items()})
        for router in changes[-1]:
            if router not in scenario.links:
                raise InputError(f"{key}: there is no router {router!r}")
    base = _changed({key: getattr(common, key) for key in CacheConfig.__struct_fields__}, variant)
    gammas = variant.gamma_by_degree
    if base["policy_parameters"].get("gamma") == "multi":
        gammas = gammas or THESIS_GAMMAS
    degrees = entering_degrees(scenario) if gammas else {}
    allocated = _allocated(scenario, variant, changes)
    caches = {}
    for router in scenario.topology.routers:
        cache = base | {"capacity": allocated.get(router, base["capacity"])}
        if gammas:
            gamma = gammas[min(max(degrees[router], 1), len(gammas)) - 1]
            cache["policy_parameters"] = base["policy_parameters"] | {"gamma": gamma}
        for by_router in changes:
            cache = _changed(cache, by_router.get(router))
        caches[router] = _built(scenario, cache)
    units = {
        in_bytes for amount, in_bytes in (amount_of(c.capacity) for c in caches.values()) if amount
    }
    if len(units) > 1:
        raise InputError("some stores count packets and others bytes; use one unit for all routers")
    return caches


def total_capacity(scenario: Scenario) -> int | str:
    """Of all stores in the first variant, which is the baseline."""
    return written(*_sum(router_caches(scenario, scenario.variants[0]).values()))


def _sum(stores: Iterable[CacheConfig]) -> tuple[int, bool]:
    amounts = [amount_of(cache.capacity) for cache in stores]
    return sum(amount for amount, _ in amounts), any(n and unit for n, unit in amounts)
