"""A variant's plan: read or solved, and checked against the scenario."""

import os
from pathlib import Path
from random import Random
from typing import Any

from ndnlite.errors import InputError
from ndnlite.lab.backends.rollout import STALL_S, Rollout
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.scenario.settings import Variant
from ndnlite.node import schemes
from ndnlite.node.config import RouterConfig
from ndnlite.node.plan_file import Plan, read_plan
from ndnlite.node.stores import build_store
from ndnlite.protocol import names
from ndnlite.reading.settings import suggest
from ndnlite.strategies.planned import Planned
from ndnlite.strategies.shares import check_fit


def _is_planned(scenario: Scenario, variant: Variant) -> bool:
    return issubclass(
        schemes.find("strategy", schemes.absolute(variant.strategy, scenario.base)), Planned
    )


def router_parameters(scenario: Scenario, variant: Variant) -> dict[str, Any]:
    """Routers are handed their shares by the run, so their machines need no plan file."""
    if not _is_planned(scenario, variant):
        if variant.planner is not None:
            raise InputError('a planner needs strategy = "planned"')
        if variant.strategy == "nrr":  # A copy farther away than the origin is not worth asking.
            delay_ms = scenario.settings.topology.origin_delay_ms
            return {"origin_delay_ms": delay_ms} | variant.parameters
        return variant.parameters
    if not isinstance(variant.parameters.get("plan"), str):
        raise InputError('strategy "planned" needs plan = "FILE"')
    if "period" in variant.parameters:
        raise InputError("period is for a daemon; a scenario goes through the plan's periods")
    return {key: value for key, value in variant.parameters.items() if key != "plan"}


def _path(scenario: Scenario, variant: Variant) -> Path:
    written: str = variant.parameters["plan"]
    path = scenario.base / os.path.expanduser(written)
    return path if os.path.exists(path) else scenario.base / written.replace("\\", "/")


def check_plan(scenario: Scenario, variant: Variant, configs: dict[str, RouterConfig]) -> None:
    """A planner's input is only read here; it is solved once, when its variant runs."""
    if variant.planner is None:
        rollout_of(scenario, variant, configs)
        return
    from ndnlite.lab.planning.adapters import solver_of  # It loads scipy.

    solver_of(variant.planner, _path(scenario, variant))


def rollout_of(
    scenario: Scenario, variant: Variant, configs: dict[str, RouterConfig]
) -> Rollout | None:
    if not _is_planned(scenario, variant):
        return None
    try:
        if variant.planner is None:
            plan = read_plan(_path(scenario, variant))
        else:
            from ndnlite.lab.planning.adapters import solver_of

            plan = solver_of(variant.planner, _path(scenario, variant))().plan
        _check(plan, scenario, configs)
    except InputError as error:
        raise InputError(f"{scenario.source}: variant {variant.name!r}: {error}") from None
    slowest_per_s = min(1.0, variant.parameters.get("fetches_per_s", 1.0))
    return Rollout(plan, scenario.workload.warmup_s, STALL_S + 1 / slowest_per_s)


def _check(plan: Plan, scenario: Scenario, configs: dict[str, RouterConfig]) -> None:
    if unknown := sorted(plan.routers - set(configs)):
        raise InputError(
            f"{plan.source}: the topology has no router {unknown[0]!r}"
            + suggest(unknown[0], configs)
        )
    stores = {router: build_store(config.cache, Random(0)) for router, config in configs.items()}
    prefixes = scenario.served
    for period in range(1, len(plan.file.periods) + 1):
        items = plan.items(period)
        try:
            for item in items:
                if not item.name.startswith(prefixes):
                    raise InputError(
                        f"no origin serves {names.to_uri(item.name)}; the workload's names are "
                        f"under {', '.join(map(names.to_uri, prefixes[:5]))}"
                    )
            for router, store in stores.items():
                check_fit(router, items, store)
        except InputError as error:
            raise InputError(f"{plan.source}: period {period}: {error}") from None
