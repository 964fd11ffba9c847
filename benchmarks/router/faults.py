"""How long 40 daemons under Mininet take to route round four killed routers, and back."""

import asyncio
import time

from harness import ROOT, Unavailable, table

from ndnlite.lab.backends.real.fleet import Fleet, gather
from ndnlite.lab.backends.real.namespaces import MininetTestbed, obstacles
from ndnlite.lab.scenario.loader import read_scenario
from ndnlite.lab.study.variants import router_configs

ROUNDS = 5


def _agree(views):
    whole = all(v["settled"] and v["routers"] == v["labelled"] == len(views) for v in views)
    return whole and len({view["database"] for view in views}) == 1


async def _seconds_to_converge(fleet, changes):
    """Until all agree on a map of exactly the living routers. That includes the polling."""
    started = time.monotonic()
    await gather(changes)
    while not _agree([s["routing"] for s in (await fleet.statuses()).values()]):
        assert time.monotonic() < started + 120, "the routers do not agree"
        await asyncio.sleep(0.1)
    return time.monotonic() - started


async def _labels(fleet):
    return {router: status["label"] for router, status in (await fleet.statuses()).items()}


async def _measure(scenario):
    victims = [event.router for event in scenario.settings.event if event.kind == "router_down"]
    configs = router_configs(scenario, scenario.variants[0])
    fleet = Fleet(MininetTestbed(scenario), configs)
    interval_s = configs[victims[0]].routing.hello_interval_s
    rows = [["round", "recovery, s", "in hello intervals", "return, s", "labels as before"]]
    try:
        await fleet.testbed.open()
        await _seconds_to_converge(fleet, [fleet.start_all()])
        labels = await _labels(fleet)
        for number in range(1, ROUNDS + 1):
            down_s = await _seconds_to_converge(fleet, map(fleet.kill, victims))
            up_s = await _seconds_to_converge(fleet, map(fleet.start, victims))
            rows.append([number, down_s, down_s / interval_s, up_s, await _labels(fleet) == labels])
    finally:
        fleet.disconnect()
        await fleet.testbed.close()
    return rows


def main(options):
    if lacking := obstacles():
        raise Unavailable(f"Mininet needs {' and '.join(lacking)}")
    scenario = read_scenario(ROOT / "emulation" / "faults-germany.toml")
    table(*asyncio.run(_measure(scenario)))
