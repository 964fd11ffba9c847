"""A scenario's routers under Mininet, with Mininet's prompt in place of a workload."""

import os
import sys
from pathlib import Path

from ndnlite.errors import JobError, require
from ndnlite.lab.backends.real.fleet import Fleet
from ndnlite.lab.backends.real.interrupts import run_interruptibly
from ndnlite.lab.backends.real.kernel_limits import too_low
from ndnlite.lab.backends.real.namespaces import MininetTestbed
from ndnlite.lab.scenario.loader import read_scenario
from ndnlite.lab.study import variants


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
    variants.check(scenario)
    routers = variants.router_configs(scenario, scenario.variant(variant, default=-1))
    for config in routers.values():
        config.routing.hello_interval_s = 1.0  # So that `link r0 r1 down` is noticed.
    # The hosts' shells inherit this, and so find the same `ndnlite`.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.environ.pop("NDN_CLIENT_TRANSPORT", None)
    testbed = MininetTestbed(scenario)
    for warning in too_low(scenario.topology):
        print(f"warning: {warning}", file=sys.stderr)
    try:
        run_interruptibly(_bring_up(Fleet(testbed, routers)))
        print(", ".join(f"r{index} is {router}" for router, index in testbed.index.items()))
        require("mininet.log", "mininet").setLogLevel("output")
        require("mininet.cli", "mininet").CLI(testbed.net)
    finally:
        run_interruptibly(testbed.close())
