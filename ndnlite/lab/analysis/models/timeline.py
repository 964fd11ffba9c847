"""A run cut into steps, short after the start and after each shift, then ever longer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final

import numpy as np

from ndnlite.lab.analysis.models.popularity import Floats

_GROWTH: Final = 0.12


@dataclass(frozen=True)
class Timeline:
    """Time is counted in requests to the whole network."""

    steps: Floats
    weights: Floats  # Each step's share of the measured period.
    shifts: dict[int, Floats]  # Before these steps, objects move from class to class.

    @classmethod
    def of(cls, warmup: float, measured: float, shifts: Mapping[float, Floats]) -> "Timeline":
        """`shifts` are timed as shares of the measured period."""
        moves = {warmup + at * measured: moved for at, moved in shifts.items()}
        times, since, before = [0.0], 0.0, {}
        for stop in sorted({warmup, warmup + measured, *moves}):
            while times[-1] < stop:
                step = max(1.0, _GROWTH * (times[-1] - since), stop * 1e-12)
                times.append(min(stop, times[-1] + step))
            if stop in moves:
                since, before[len(times) - 1] = stop, moves[stop]
        steps = np.diff(times)
        return cls(steps, np.where(np.array(times[:-1]) >= warmup, steps / measured, 0), before)
