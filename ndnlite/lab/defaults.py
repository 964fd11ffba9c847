"""What the lab's commands and functions assume where the user says nothing.

This module loads no library, so that a command can show its defaults without a wait.
"""

from pathlib import Path
from typing import Final

SEED: Final = 1
BACKEND: Final = "sim"
DEMO_BACKEND: Final = "local"
VIDEO_DEMO_STRATEGY: Final = "tiered"
RESULTS: Final = Path("results")
NEW_SCENARIO: Final = "scenario.toml"

TIME_LIMIT_S: Final = 60.0
LABEL_ALGORITHM: Final = "approx"

MODEL_ALPHA: Final = 1
MODEL_OBJECTS: Final = 45_000
MODEL_GAMMAS: Final = (0, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1)
MODEL_SHIFT: Final = 0

TENANTS_TIME_LIMIT_S: Final = 100.0
TENANTS_SOLVER: Final = "auto"
VIDEO_TIME_LIMIT_S: Final = 600.0
EXPORT_PREFIX: Final = "/content"
