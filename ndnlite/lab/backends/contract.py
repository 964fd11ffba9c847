"""What goes into a back end, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ndnlite.lab.backends.rollout import Rollout
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.summary import Summary
from ndnlite.node.config import RouterConfig

Status = dict[str, Any]
Progress = Callable[[str, float], None]  # What is going on, and how far it is from 0 to 1.


@dataclass(frozen=True)
class Setup:
    """One variant, ready to run. The back end adds the routers' addresses."""

    scenario: Scenario
    variant: str
    configs: dict[str, RouterConfig]
    rollout: Rollout | None = None
    scratch: Path | None = None  # A folder for captures, which are too large to hand back.


@dataclass
class Outcome:
    """One variant's results. `details` and `statuses` are plain data."""

    summary: Summary
    details: dict[str, Any]
    statuses: dict[str, Status]  # Of the routers alive at the end.
    stored: dict[str, list[bytes]]
    logs: dict[str, str] = field(default_factory=dict)
    captures: dict[str, list[Path]] = field(default_factory=dict)  # One for each of its starts.
