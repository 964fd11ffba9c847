"""LRU and LRFU caches followed through a run, from empty, in a mean-field approximation.

An object is out, on probation (stored, and not hit since) or proven. Probation lasts for the
cache's window, which at each step is whatever keeps the cache exactly full. Time matters because
LRFU with a small gamma reaches no steady state within a run. Steady LRU is Che's approximation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

import numpy as np

from ndnlite.lab.analysis.models.crf import Crf
from ndnlite.lab.analysis.models.popularity import Floats
from ndnlite.lab.analysis.models.timeline import Timeline

_LOG_WINDOWS: Final = -60.0, 60.0
_MAX_ITERATIONS: Final = 60
_TINY_RATE: Final = 1e-30


@dataclass(frozen=True)
class History:
    """What the model expects each cache to hold at each step of a run."""

    stored: Floats  # [cache, step, class]: the chance that an object is in the cache.
    windows: Floats  # [cache, step]: for how long a request keeps its object there.


class _Step:
    """One implicit Euler step, as a function of the windows."""

    def __init__(
        self, rates: Floats, gammas: Floats, length: float, state: tuple[Floats, Floats, Floats]
    ) -> None:
        self._rates, self._length, self._state = rates, length, state
        self._crf = Crf(rates, gammas)

    def after(self, log_windows: Floats) -> tuple[Floats, Floats]:
        probation, proven, lingering = self._state
        windows, asked = np.exp(log_windows), self._rates * self._length
        expired = asked / np.expm1(np.minimum(self._rates * windows[:, None], 200))
        held = 1 / (1 + self._length * self._crf.loss_rates(windows))
        staying = lingering + (proven - lingering) * held
        probation = (probation + asked * (1 - staying)) / (1 + expired + asked * (2 + asked * held))
        return probation, staying + asked * probation * held

    def filling(self, counts: Floats, capacities: Floats, guess: Floats) -> Floats:
        def excess(log_windows: Floats) -> Floats:
            return np.asarray(np.add(*self.after(log_windows)) @ counts - capacities)

        return _roots(excess, guess, 1e-4 + 1e-7 * capacities)


def _roots(excess: Callable[[Floats], Floats], at: Floats, tolerance: Floats) -> Floats:
    """Newton's method for many rising functions at once, bisecting where it strays."""
    low, high = (np.full(len(at), end) for end in _LOG_WINDOWS)
    for _ in range(_MAX_ITERATIONS):
        error = excess(at)
        low, high = np.where(error < 0, at, low), np.where(error < 0, high, at)
        done = (np.abs(error) < tolerance) | (high - low < 1e-6)
        if done.all():
            break
        slope = (excess(at + 1e-4) - error) / 1e-4
        newton = at - error / np.maximum(slope, 1e-30)
        inside = (low < newton) & (newton < high)
        at = np.where(done, at, np.where(inside, newton, (low + high) / 2))
    return at


class _Lingering:
    """After a shift, what was popular is safe until its CRF has decayed to that of a first hit."""

    def __init__(self, caches: int, classes: int) -> None:
        self._until, self._held = np.zeros((caches, classes)), np.zeros((caches, classes))
        self._sources = np.zeros((classes, classes))
        self._since = 0.0

    def shift(
        self, now: float, sources: Floats, proven: Floats, rates: Floats, gammas: Floats
    ) -> None:
        gamma = np.clip(gammas, 1e-30, 1e30)[:, None]
        crf = 1 + rates * -np.expm1(-gamma * (now - self._since)) / gamma
        self._until = now + np.log(crf / 2) / gamma
        self._held, self._sources, self._since = proven, sources, now

    def at(self, now: float) -> Floats:
        return np.asarray((self._held * (self._until > now)) @ self._sources)


def follow(
    timeline: Timeline, counts: Floats, rates: Floats, capacities: Floats, gammas: Floats
) -> History:
    """`rates` is [cache, step, class], for one object. `gammas` is [cache, step]."""
    rates = np.maximum(rates, _TINY_RATE)
    history = History(np.empty(rates.shape), np.empty(gammas.shape))
    probation = proven = np.zeros((len(rates), len(counts)))
    lingering = _Lingering(*proven.shape)
    log_windows = np.full(len(rates), _LOG_WINDOWS[1])
    now = 0.0
    for index, length in enumerate(timeline.steps):
        if index in timeline.shifts:
            sources = timeline.shifts[index] / timeline.shifts[index].sum(axis=0)
            lingering.shift(now, sources, proven, rates[:, index - 1], gammas[:, index - 1])
            probation, proven = probation @ sources, proven @ sources
        before = probation + proven
        state = probation, proven, lingering.at(now + length / 2)
        step = _Step(rates[:, index], gammas[:, index], length, state)
        log_windows = step.filling(counts, capacities, log_windows)
        probation, proven = step.after(log_windows)
        now += length
        history.stored[:, index] = (before + probation + proven) / 2
        history.windows[:, index] = np.minimum(np.exp(log_windows), now)
    return history
