"""A variant's plan: read or solved, and checked against the scenario."""

import os
from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import Any, Final

from ndnlite.errors import InputError, JobError
from ndnlite.lab import defaults
from ndnlite.lab.backends.rollout import STALL_S, Rollout
from ndnlite.lab.scenario.designs import DESIGNS
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.scenario.settings import Variant
from ndnlite.node import schemes
from ndnlite.node.config import RouterConfig
from ndnlite.node.plan_file import Plan, read_plan
from ndnlite.node.stores import build_store
from ndnlite.notices import Notice
from ndnlite.protocol import names
from ndnlite.reading.settings import suggest
from ndnlite.strategies.planned import Planned
from ndnlite.strategies.shares import check_fit

MIN_ASKED: Final = 0.25  # The share of a plan's objects below which a run warns.


def is_planned(scenario: Scenario, variant: Variant) -> bool:
    return variant.strategy not in DESIGNS and issubclass(
        schemes.find("strategy", schemes.absolute(variant.strategy, scenario.base)), Planned
    )


def router_parameters(scenario: Scenario, variant: Variant) -> dict[str, Any]:
    """Routers are handed their shares by the run, so their machines need no plan file."""
    if not is_planned(scenario, variant):
        if variant.planner is not None or variant.planning is not None:
            raise InputError('a planner needs strategy = "planned"')
        if variant.strategy == "nrr":  # A copy farther away than the origin is not worth asking.
            delay_ms = scenario.settings.topology.origin_delay_ms
            return {"origin_delay_ms": delay_ms} | variant.parameters
        return variant.parameters
    if not isinstance(variant.parameters.get("plan", variant.planner), str):
        raise InputError('strategy "planned" needs a planner, such as "tenants", or plan = "FILE"')
    if variant.planning is not None and "plan" in variant.parameters:
        raise InputError("planning has no effect beside plan, whose file says everything")
    if "period" in variant.parameters:
        raise InputError("period is for a daemon; a scenario goes through the plan's periods")
    return {key: value for key, value in variant.parameters.items() if key != "plan"}


def _path(scenario: Scenario, variant: Variant) -> Path:
    written: str = variant.parameters["plan"]
    path = scenario.base / os.path.expanduser(written)
    return path if os.path.exists(path) else scenario.base / written.replace("\\", "/")


def _maker(scenario: Scenario, variant: Variant) -> Callable[[], Plan]:
    """Checks what can be checked without solving."""
    planner = variant.planner
    if planner is None:
        return lambda: read_plan(_path(scenario, variant))
    from ndnlite.lab.planning import adapters  # It loads scipy.

    if "plan" not in variant.parameters:
        return adapters.scenario_solver(planner, scenario, variant)
    exported = names.from_uri(defaults.EXPORT_PREFIX) in scenario.served
    prefix = defaults.EXPORT_PREFIX if exported else None
    return adapters.solver_of(planner, _path(scenario, variant), prefix)


def check_plan(scenario: Scenario, variant: Variant, configs: dict[str, RouterConfig]) -> None:
    """A planner's input is only read here; it is solved once, when its variant runs."""
    rollout_of(scenario, variant, configs, checking=True)


def rollout_of(
    scenario: Scenario, variant: Variant, configs: dict[str, RouterConfig], checking: bool = False
) -> Rollout | None:
    if not is_planned(scenario, variant):
        return None
    try:
        make = _maker(scenario, variant)
        if checking and variant.planner:
            return None
        _check(plan := make(), scenario, configs)
    except (InputError, JobError) as error:
        raise type(error)(f"{scenario.source}: variant {variant.name!r}: {error}") from None
    if not checking and "plan" in variant.parameters:
        plan.notes += _unasked(plan, scenario)
    stall_s = STALL_S + 1 / min(1.0, variant.parameters.get("fetches_per_s", 1.0))
    return Rollout(
        plan, scenario.workload.warmup_s, stall_s, variant.parameters.get("reactive", False)
    )


def _unasked(plan: Plan, scenario: Scenario) -> list[Notice]:
    periods = range(1, len(plan.file.periods) + 1)
    idle = {item.name: item.segments for period in periods for item in plan.items(period)}
    total, name = len(idle), b""
    for _, _, name in scenario.workload.requests():
        if idle.pop(name, None) is None and idle.get(whole := names.parent(name)):
            del idle[whole]
        if total - len(idle) >= MIN_ASKED * total:
            return []
    wording = (
        "nobody asks for {idle:,} of the plan's {total:,} objects, such as {planned}; "
        "the workload has names such as {asked}"
    )
    asked = names.to_uri(name).partition("%3F")[0]  # A query may say who asked.
    examples = {"planned": names.to_uri(next(iter(idle))), "asked": asked}
    return [Notice("plan-unasked", wording, idle=len(idle), total=total, **examples)]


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
                if (
                    item.holders
                    and not scenario.workload.object_of(next(iter(item.packets()))).usable_s()
                ):
                    raise InputError(f"{names.to_uri(item.name)} may not be stored")
                if not item.name.startswith(prefixes):
                    raise InputError(
                        f"no origin serves {names.to_uri(item.name)}; the workload's names are "
                        f"under {', '.join(map(names.to_uri, prefixes[:5]))}"
                    )
            for router, store in stores.items():
                check_fit(
                    router, items, store, lambda n: max(scenario.workload.object_of(n).size, 1)
                )
        except InputError as error:
            raise InputError(f"{plan.source}: period {period}: {error}") from None
