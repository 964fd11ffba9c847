"""Any planner, chosen by name, with its default options."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ndnlite.lab import defaults
from ndnlite.lab.planning.case import Case, case_of, network_of, timing
from ndnlite.lab.planning.delay import routers as delay
from ndnlite.lab.planning.delay.planner import plan_delay
from ndnlite.lab.planning.delay.read import read_delay
from ndnlite.lab.planning.export import export_case
from ndnlite.lab.planning.periods import Period, each_period
from ndnlite.lab.planning.stb import routers as stb
from ndnlite.lab.planning.stb.planner import plan_stb
from ndnlite.lab.planning.stb.read import read_stb
from ndnlite.lab.planning.tenants import config as tenants_config
from ndnlite.lab.planning.tenants.planner import plan_tenants
from ndnlite.lab.planning.video import config as video_config
from ndnlite.lab.planning.video.planner import plan_video
from ndnlite.lab.planning.video.sites import Sites
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.scenario.settings import Variant
from ndnlite.node.plan_file import Plan


def plan_case(planner: str, case: Case, prefix: str | None = None) -> Plan:
    periods: Sequence[Period]
    if planner == "tenants":
        periods = plan_tenants(case, time_limit_s=defaults.TENANTS_TIME_LIMIT_S, play=False).periods
    elif planner == "video":
        periods = plan_video(case, time_limit_s=defaults.VIDEO_TIME_LIMIT_S, play=False).periods
    else:
        plan = delay.plan_period if planner == "delay" else stb.plan_period
        periods = [period for period, _ in each_period(case, plan, defaults.TIME_LIMIT_S)]
    return export_case(planner, case, periods, prefix).plan


def scenario_solver(planner: str, scenario: Scenario, variant: Variant) -> Callable[[], Plan]:
    """Check the settings. What is returned reads the workload, and plans."""
    network, settings = network_of(scenario, variant)[0], scenario.planning(variant)
    timing(scenario, settings)
    if planner == "video":
        Sites(network, settings)
    return lambda: plan_case(planner, case_of(scenario, variant))


def solver_of(planner: str, path: Path, prefix: str | None) -> Callable[[], Plan]:
    """Read a planner's own file. What is returned solves it."""
    if planner == "delay":
        problem = read_delay(path)
        return lambda: delay.export(problem, plan_delay(problem), prefix).plan
    if planner == "stb":
        homes = read_stb(path)
        return lambda: stb.export(homes, plan_stb(homes), prefix).plan
    case = (tenants_config if planner == "tenants" else video_config).load_case(path)
    return lambda: plan_case(planner, case, prefix)
