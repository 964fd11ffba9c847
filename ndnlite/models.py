"""Hit ratios without a run. docs/models.md describes each function."""

import os
from pathlib import Path
from typing import Any

from ndnlite.experiment import prediction
from ndnlite.experiment.scenario import read_scenario
from ndnlite.planning.models.popularity import Popularity
from ndnlite.planning.models.single import lrfu_hit_ratio, lru_hit_ratio, structures

__all__ = ["Popularity", "best_gammas", "lrfu_hit_ratio", "lru_hit_ratio", "predict", "structures"]


def predict(scenario: str | os.PathLike[str], variant: str | None = None) -> dict[str, Any]:
    """Each router's hit ratio and the origin's load, for a variant: by default the first."""
    loaded = read_scenario(Path(scenario))
    return prediction.predict(loaded, prediction.find_variant(loaded, variant))


def best_gammas(scenario: str | os.PathLike[str], variant: str | None = None) -> dict[str, Any]:
    """As `predict`, with LRFU at each router's best gamma. `"toml"` holds that variant."""
    loaded = read_scenario(Path(scenario))
    return prediction.best_gammas(loaded, prediction.find_variant(loaded, variant))
