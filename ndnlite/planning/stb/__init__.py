"""`ndnlite plan stb`: caching on set-top boxes and the router behind them (Pham et al.)."""

from ndnlite.planning.stb.model import Placement, StbPlan, StbProblem
from ndnlite.planning.stb.planner import plan_stb
from ndnlite.planning.stb.read import read_stb

__all__ = ["Placement", "StbPlan", "StbProblem", "plan_stb", "read_stb"]
