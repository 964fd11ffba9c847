"""What `ndnlite plan game --json` prints."""

from dataclasses import asdict
from typing import Any

from ndnlite.lab.planning.game.model import GameResult


def document(result: GameResult) -> dict[str, Any]:
    return {
        **asdict(result.equilibrium),
        "is_equilibrium": result.is_equilibrium,
        "anticipated_gain": result.anticipated_gain,
        "paper_price": result.paper_price,
        "paper_price_holds": result.paper_price_holds,
        "swept_isp": result.swept_isp,
        "sweep": [{"caching": k, **asdict(point)} for k, point in result.sweep],
    }
