"""`ndnlite plan game`: prices and caching investment among competing ISPs (Pham et al.)."""

from ndnlite.lab.planning.game.equilibrium import solve_game
from ndnlite.lab.planning.game.model import Game, GameResult, Sweep
from ndnlite.lab.planning.game.read import read_game

__all__ = ["Game", "GameResult", "Sweep", "solve_game", "read_game"]
