"""A scenario's routers under Mininet, with Mininet's prompt in place of a workload."""

import asyncio
import os
import sys
from pathlib import Path

from ndnlite.errors import InputError, JobError, require
from ndnlite.experiment import configs
from ndnlite.experiment.real.fleet import Fleet
from ndnlite.experiment.real.namespaces import MininetTestbed
from ndnlite.experiment.scenario import read_scenario
from ndnlite.reading.settings import suggest


async def _bring_up(fleet: Fleet) -> None:
    await fleet.testbed.open()
    try:
        await fleet.start_all()
        if not await fleet.converge([]):
            raise JobError("routes and labels did not settle")
    finally:
        fleet.disconnect()


def mininet_prompt(scenario_path: str | Path, variant: str | None = None) -> None:
    """Start the routers of a variant, by default the last, and stop them when the prompt ends."""
    scenario = read_scenario(Path(scenario_path))
    configs.check(scenario)
    variants = {one.name: one for one in scenario.variants}
    if variant is not None and variant not in variants:
        raise InputError(f"{scenario_path}: no variant {variant!r}{suggest(variant, variants)}")
    routers = configs.router_configs(scenario, variants[variant or list(variants)[-1]])
    for config in routers.values():
        config.routing.hello_interval_s = 1.0  # So that `link r0 r1 down` is noticed.
    # The hosts' shells inherit this, and so find the same `ndnlite`.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.environ.pop("NDN_CLIENT_TRANSPORT", None)
    testbed = MininetTestbed(scenario)
    try:
        asyncio.run(_bring_up(Fleet(testbed, routers)))
        print(", ".join(f"r{index} is {router}" for router, index in testbed.index.items()))
        require("mininet.log", "mininet").setLogLevel("output")
        require("mininet.cli", "mininet").CLI(testbed.net)
    finally:
        asyncio.run(testbed.close())
