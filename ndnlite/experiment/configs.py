"""From a scenario's variant to the configuration of each router, short of its addresses."""

from random import Random

from msgspec.structs import asdict, replace

from ndnlite.errors import InputError
from ndnlite.experiment.faults import Faults
from ndnlite.experiment.labelling import given_labels
from ndnlite.experiment.plans.rollout import check_plan, router_parameters
from ndnlite.experiment.scenario import Scenario
from ndnlite.experiment.settings import CacheChange, Variant
from ndnlite.node import schemes
from ndnlite.node.assembly import build_forwarder
from ndnlite.node.config import CacheConfig, RouterConfig, RoutingConfig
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


def _caches(scenario: Scenario, variant: Variant) -> dict[str, CacheConfig]:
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
    if any(cache.policy_parameters.get("gamma") == "best" for cache in caches.values()):
        # The models build on this module, and load scipy, which most runs can do without.
        from ndnlite.experiment.prediction import with_best_gammas

        return with_best_gammas(scenario, variant, caches)
    return caches


def router_configs(
    scenario: Scenario, variant: Variant, precomputed: bool = False
) -> dict[str, RouterConfig]:
    settings = scenario.settings
    try:
        if variant.k > len(scenario.links):
            raise InputError(f"k = {variant.k} is more than the {len(scenario.links)} routers")
        labels = given_labels(scenario, variant, precomputed)
        hello_interval_s = settings.routing.hello_interval_s
        if hello_interval_s is None:
            # Keep-alives matter only if something can fail, and would swamp a week's messages.
            hello_interval_s = 1.0 if Faults(scenario).breaks_something else 0.0
        routing = RoutingConfig(
            hello_interval_s=hello_interval_s,
            distance=settings.routing.distance,
            label_patience_s=3600.0,  # Every router is known to be on its way.
        )
        return {
            router: RouterConfig(
                name=router,
                strategy=variant.strategy,
                parameters=router_parameters(variant),
                k=variant.k,
                label=labels.get(router),
                forwarding=variant.forwarding or settings.forwarding,
                seed=Random(f"{settings.seed} {router}").getrandbits(62),
                cache=cache,
                routing=routing,
            )
            for router, cache in _caches(scenario, variant).items()
        }
    except (InputError, ValueError) as error:
        raise InputError(f"{scenario.source}: variant {variant.name!r}: {error}") from None


def check(scenario: Scenario) -> None:
    """Find what is wrong with any variant or event before the first one runs."""
    Faults(scenario)
    for variant in scenario.variants:
        configs = router_configs(scenario, variant)
        for config in configs.values():
            try:
                build_forwarder(config, Random(0))
            except Exception as error:
                cause = error if isinstance(error, InputError) else schemes.describe(error)
                raise InputError(f"{scenario.source}: variant {variant.name!r}: {cause}") from None
        check_plan(scenario, variant, configs)
