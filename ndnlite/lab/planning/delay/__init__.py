"""`ndnlite plan delay`: storage shared among providers under delay guarantees (Chu et al.)."""

from ndnlite.lab.planning.delay.model import DelayPlan, DelayProblem, RankRange
from ndnlite.lab.planning.delay.planner import plan_delay
from ndnlite.lab.planning.delay.read import read_delay
from ndnlite.lab.planning.delay.routers import export, plan_period

__all__ = [
    "DelayPlan",
    "DelayProblem",
    "RankRange",
    "plan_delay",
    "read_delay",
    "export",
    "plan_period",
]
