"""`ndnlite plan game`: prices and caching investment among competing ISPs (Pham et al.)."""

from ndnlite.planning.game.equilibrium import plan_game
from ndnlite.planning.game.model import Game, GamePlan, Sweep
from ndnlite.planning.game.read import read_game

__all__ = ["Game", "GamePlan", "Sweep", "plan_game", "read_game"]
