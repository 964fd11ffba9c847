"""Each router's store in a variant: `[cache]`, with the changes that the variant makes."""

from msgspec.structs import asdict, replace

from ndnlite.errors import InputError
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.scenario.settings import CacheChange, Variant
from ndnlite.node.capacity import amount_of
from ndnlite.node.config import CacheConfig
from ndnlite.routing import paths

# Thesis, section 6.4: the best gamma for entering degrees from 1 to 6.
THESIS_GAMMAS = [0.53, 0.56, 0.66, 0.87, 0.98, 1.0]


def _changed(cache: CacheConfig, change: CacheChange | None) -> CacheConfig:
    if change is None:
        return cache
    inherited = cache.policy_parameters if change.policy in (None, cache.policy) else {}
    given = {key: getattr(change, key) for key in CacheChange.__struct_fields__}
    given["policy_parameters"] = inherited | change.policy_parameters
    return CacheConfig(**asdict(cache) | {k: v for k, v in given.items() if v is not None})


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
    common = scenario.settings.cache
    for key, table in (("cache.routers", common.routers), ("routers", variant.routers)):
        for router in table:
            if router not in scenario.links:
                raise InputError(f"{key}: there is no router {router!r}")
    base = CacheConfig(**{key: getattr(common, key) for key in CacheConfig.__struct_fields__})
    base = _changed(base, variant)
    gammas = variant.gamma_by_degree
    if base.policy_parameters.get("gamma") == "multi":
        gammas = gammas or THESIS_GAMMAS
    degrees = entering_degrees(scenario) if gammas else {}
    caches = {}
    for router in scenario.topology.routers:
        cache = base
        if gammas:
            gamma = gammas[min(max(degrees[router], 1), len(gammas)) - 1]
            cache = replace(cache, policy_parameters=cache.policy_parameters | {"gamma": gamma})
        cache = _changed(cache, common.routers.get(router))
        caches[router] = _changed(cache, variant.routers.get(router))
    return caches


def total_capacity(scenario: Scenario) -> int:
    """Of all stores in the first variant, which is the baseline."""
    return sum(
        amount_of(cache.capacity)[0]
        for cache in router_caches(scenario, scenario.variants[0]).values()
    )
