"""A variant made ready for a back end: each router's configuration, and its plan."""

import dataclasses
from pathlib import Path
from random import Random
from typing import Any

from ndnlite.errors import InputError
from ndnlite.lab.analysis.labelling import given_labels
from ndnlite.lab.backends import registry
from ndnlite.lab.backends.contract import Outcome, Progress, Setup
from ndnlite.lab.scenario.caches import router_caches
from ndnlite.lab.scenario.designs import design_of
from ndnlite.lab.scenario.faults import Faults
from ndnlite.lab.scenario.model import Scenario, on_map
from ndnlite.lab.scenario.settings import Variant
from ndnlite.lab.study.bill import add_bill
from ndnlite.lab.study.placements import check_plan, rollout_of, router_parameters
from ndnlite.node import schemes
from ndnlite.node.assembly import build_forwarder
from ndnlite.node.config import CacheConfig, RouterConfig, RoutingConfig, with_schemes_at


def _caches(scenario: Scenario, variant: Variant) -> dict[str, CacheConfig]:
    caches = router_caches(scenario, variant)
    if any(cache.policy_parameters.get("gamma") == "best" for cache in caches.values()):
        from ndnlite.lab.analysis.prediction import with_best_gammas  # It loads scipy.

        return with_best_gammas(scenario, variant, caches)
    return caches


Role = tuple[str, dict[str, Any]]  # A strategy, and its parameters.


def _own_roles(scenario: Scenario, variant: Variant, usual: dict[str, Role]) -> dict[str, Role]:
    """A router that keeps the variant's strategy also keeps the parameters that it does not set."""
    roles = {}
    for name, change in variant.routers.items():
        router = on_map(scenario.topology, name)
        if router in usual and (change.strategy or change.parameters):
            strategy = change.strategy or usual[router][0]
            if (strategy == "planned") != (variant.strategy == "planned"):
                raise InputError(f"routers.{name}: all routers follow a plan, or none does")
            inherited = usual[router][1] if strategy == usual[router][0] else {}
            roles[router] = strategy, inherited | (change.parameters or {})
    return roles


def _has_labels(strategy: str) -> bool:
    view = build_forwarder(RouterConfig(), Random(0)).view
    return bool(schemes.create("strategy", strategy, view).needs_labels())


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
        role = variant.strategy, router_parameters(scenario, variant)
        design = design_of(scenario, variant)
        roles = design.roles(scenario.links) if design else dict.fromkeys(scenario.links, role)
        own = _own_roles(scenario, variant, roles)
        roles |= own
        mixed = {name for name, _ in roles.values()} if own and variant.k else set()
        plain = {name for name in mixed if not _has_labels(schemes.absolute(name, scenario.base))}
        unlabelled = {router for router, (name, _) in roles.items() if name in plain}
        configs = {
            router: RouterConfig(
                name=router,
                strategy=roles[router][0],
                parameters=roles[router][1],
                k=0 if router in unlabelled and len(unlabelled) < len(roles) else variant.k,
                label=None if router in unlabelled else labels.get(router),
                forwarding=variant.forwarding or settings.forwarding,
                seed=Random(f"{settings.seed} {router}").getrandbits(62),
                cache=cache,
                routing=routing,
                prices=settings.prices,
                split=scenario.split,
            )
            for router, cache in _caches(scenario, variant).items()
        }
        return {router: with_schemes_at(own, scenario.base) for router, own in configs.items()}
    except (InputError, ValueError) as error:
        raise InputError(f"{scenario.source}: variant {variant.name!r}: {error}") from None


def check(scenario: Scenario) -> None:
    """Find what is wrong with any variant or event before the first one runs."""
    Faults(scenario)
    for variant in scenario.variants:
        configs = router_configs(scenario, variant)
        # Only a plan makes one router's set-up differ from another's with the same settings.
        alike = {repr((c.cache, c.strategy, c.parameters)): c for c in configs.values()}
        for config in (configs if variant.strategy == "planned" else alike).values():
            try:
                build_forwarder(config, Random(0))
            except Exception as error:
                cause = error if isinstance(error, InputError) else schemes.describe(error)
                raise InputError(f"{scenario.source}: variant {variant.name!r}: {cause}") from None
        check_plan(scenario, variant, configs)


def prepare(scenario: Scenario, variant: Variant, backend: str) -> Setup:
    scenario = registry.with_defaults(backend, scenario)
    configs = router_configs(scenario, variant, bool(scenario.settings.routing.precomputed))
    return Setup(scenario, variant.name, configs, rollout_of(scenario, variant, configs))


def measure(
    scenario: Scenario,
    variant: Variant,
    backend: str,
    progress: Progress,
    scratch: Path | None = None,
) -> Outcome:
    """Run one variant from empty stores to the end of the workload."""
    setup = dataclasses.replace(prepare(scenario, variant, backend), scratch=scratch)
    outcome = registry.run(backend, setup, progress)
    add_bill(scenario, [config.cache for config in setup.configs.values()], outcome)
    return outcome
