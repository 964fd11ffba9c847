"""`ndnlite plan stb`: caching on set-top boxes and the router behind them (Pham et al.)."""

from ndnlite.lab.planning.stb.model import Placement, StbPlan, StbProblem
from ndnlite.lab.planning.stb.planner import plan_stb
from ndnlite.lab.planning.stb.read import read_stb
from ndnlite.lab.planning.stb.routers import export, plan_period

__all__ = ["Placement", "StbPlan", "StbProblem", "plan_stb", "read_stb", "export", "plan_period"]
