"""Equations 6.6 to 6.11 of the thesis, as printed. They are kept to be compared with."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from ndnlite.errors import InputError
from ndnlite.lab.analysis.models.popularity import Floats, Popularity

MAX_CAPACITY: Final = 10_000
ITERATIONS: Final = 3000


@dataclass(frozen=True)
class Printed:
    """What the thesis' own equations give for one cache."""

    hit_ratio: float
    stored: float  # The sum of every object's probability, which ought to be the capacity.
    iterations: int
    change: float  # The mean square change in the last iteration: the thesis' test for stopping.


def _overtaking(old: Floats, new: Floats, gamma: float) -> Floats:
    """`[b, b']`: equations 6.8 and 6.11. With gamma = 0, the more popular object wins."""
    if gamma == 0:
        return np.asarray((1 + np.sign(old[:, None] - old)) / 2)
    time = np.maximum(np.log((gamma + old[:, None]) / old), 0) / gamma
    chance: Floats = -np.expm1(-new[:, None] * time)
    return chance


def printed(
    popularity: Popularity,
    capacity: int,
    gamma: float,
    shift: float = 0.0,
    iterations: int = ITERATIONS,
) -> Printed:
    """Iterate from the thesis' initial state. Rates are per request, and objects in classes."""
    if not 1 <= capacity <= min(MAX_CAPACITY, popularity.counts.sum()):
        raise InputError(
            f"the thesis' model takes 1 to {MAX_CAPACITY:,} slots, and no more than the objects"
        )
    moved = popularity.rotation(shift)
    was, now = np.nonzero(moved)
    counts, old, new = moved[was, now], popularity.shares[was], popularity.shares[now]
    wins = _overtaking(old, new, gamma)
    others = counts - np.eye(len(counts))  # [b, b']: how many objects of b' are not b itself.
    pushes = others * wins
    spared = ((others * (1 - wins.T)) @ new)[:, None]
    asked = new[:, None]
    # Position s starts with the s-th most popular object.
    holder = popularity.starts.searchsorted(np.arange(capacity), "right") - 1
    at = (was[:, None] == holder) / popularity.counts[was, None]  # rho
    within = at.cumsum(axis=1)  # P
    done, change = 0, np.inf
    while done < iterations and change > 1e-24:
        enters = pushes @ at / np.maximum(1 - at, 1e-12)
        after = asked * (within + (1 - within) * enters) + (1 - asked) * (within - at) + at * spared
        if not np.abs(after).max() < 1e6:
            break  # Nothing bounds these "probabilities".
        change = float(counts @ ((after - within) ** 2).mean(axis=1) / counts.sum())
        within, at = after, np.diff(after, axis=1, prepend=0)
        done += 1
    return Printed(float(counts * new @ within[:, -1]), float(counts @ within[:, -1]), done, change)
