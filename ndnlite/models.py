"""Hit ratios without a run. docs/models.md describes each function."""

import os
from pathlib import Path
from typing import Any

from ndnlite.lab.analysis import prediction
from ndnlite.lab.analysis.models.popularity import Popularity
from ndnlite.lab.analysis.models.single import lrfu_hit_ratio, lru_hit_ratio, structures
from ndnlite.lab.scenario.loader import read_scenario

__all__ = ["Popularity", "best_gammas", "lrfu_hit_ratio", "lru_hit_ratio", "predict", "structures"]


def predict(scenario: str | os.PathLike[str], variant: str | None = None) -> dict[str, Any]:
    """Each router's hit ratio and the origin's load, for a variant: by default the first."""
    loaded = read_scenario(Path(scenario))
    found = prediction.predict(loaded, loaded.variant(variant))
    found["warnings"] += map(str, prediction.first_point_warnings(loaded))
    return found


def best_gammas(scenario: str | os.PathLike[str], variant: str | None = None) -> dict[str, Any]:
    """As `predict`, with LRFU at each router's best gamma. `"toml"` holds that variant."""
    loaded = read_scenario(Path(scenario))
    return prediction.best_gammas(loaded, loaded.variant(variant))
