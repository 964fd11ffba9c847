"""Local search: anneal a labelling by relabelling one router or swapping the labels of two."""

from typing import Final

import numpy as np
from numpy.random import Generator

from ndnlite.labels.distances import Distances, Floats, Ints

# The effort is counted, not timed, so that a seed gives the same labels on any machine.
_MAX_SWEEPS: Final = 200
_WORK: Final = 3e8  # Visits times the routers times k.
_MAX_DESCENTS: Final = 4
_MAX_PARTNERS: Final = 8
# Temperatures, as shares of the mean cost of a router's best move away from the start.
_HOT: Final = 0.5
_COLD: Final = 0.05


class _State:
    """A labelling with the nearest two routers of each label, which price any move exactly."""

    def __init__(self, distances: Distances, labels: Ints, k: int) -> None:
        self.labels = labels.copy()
        self._to = np.ascontiguousarray(distances.us.T)  # Row j: from every router to j.
        shape = k, len(labels)
        self._owner = np.empty(shape, np.intp)
        self._first, self._second = np.empty(shape), np.empty(shape)
        for label in range(k):
            self._refresh(label, np.arange(len(labels)))
        self.cost = float(self._first.sum())

    def _refresh(self, label: int, routers: Ints) -> None:
        members = np.flatnonzero(self.labels == label)
        far = self._to[members[:, None], routers]
        best = far.argmin(axis=0), np.arange(len(routers))
        self._owner[label, routers], self._first[label, routers] = members[best[0]], far[best]
        far[best] = np.inf
        self._second[label, routers] = far.min(axis=0)

    def prices(self, router: int, partners: Ints) -> Floats:
        """What it adds to give `router` each label, and then to swap it with each partner."""
        own, theirs, to = self.labels[router], self.labels[partners], self._to[router]
        first = self._first
        without = np.where(self._owner[own] == router, self._second[own], first[own])
        totals = first.sum(axis=1)
        # Taking the last router from a label costs infinity.
        relabel = without.sum() - totals[own] + np.minimum(first, to).sum(axis=1) - totals
        relabel[own] = 0
        left = first[theirs]
        np.copyto(left, self._second[theirs], where=self._owner[theirs] == partners[:, None])
        swapped = (np.minimum(left, to) + np.minimum(without, self._to[partners])).sum(axis=1)
        swap = np.where(theirs == own, np.inf, swapped - totals[own] - totals[theirs])
        return np.concatenate([relabel, swap])

    def move(self, router: int, partners: Ints, choice: int, price: float) -> None:
        k, old = len(self._first), int(self.labels[router])
        new, to = choice, self._to[router]
        if choice >= k:
            partner = partners[choice - k]
            new, to = int(self.labels[partner]), np.minimum(to, self._to[partner])
            self.labels[partner] = old
        if new != old:
            self.labels[router] = new
            self.cost += price
            for label in (old, new):
                self._refresh(label, np.flatnonzero(to <= self._second[label]))


def improve(distances: Distances, start: Ints, k: int, rng: Generator) -> Ints:
    """The best labelling met, which never costs more than `start`."""
    n, floor = len(distances), distances.floor_us(k).sum()
    state = _State(distances, start, k)
    best, least = start, state.cost
    if least <= floor:
        return best

    def draw_partners() -> Ints:
        ranks = rng.integers(1, min(n, 3 * k), size=(n, min(k, _MAX_PARTNERS)))
        return np.take_along_axis(distances.nearest, ranks, axis=1)

    rises = (state.prices(router, partners) for router, partners in enumerate(draw_partners()))
    steps = [float(np.where(rise > 0, rise, np.inf).min()) for rise in rises]
    scale = float(np.mean([step for step in steps if step < np.inf] or [0]))
    sweeps = int(min(_MAX_SWEEPS, _WORK / (n * n * k)))
    for temperature in [*scale * np.geomspace(_HOT, _COLD, sweeps), *[0.0] * _MAX_DESCENTS]:
        partners = draw_partners()
        # Gumbel noise on the prices draws a move by its Boltzmann weight.
        noise = temperature * rng.gumbel(size=(n, k + partners.shape[1]))
        for router in rng.permutation(n).tolist():
            prices = state.prices(router, partners[router])
            choice = int((prices - noise[router]).argmin())
            state.move(router, partners[router], choice, float(prices[choice]))
            if state.cost < least:
                best, least = state.labels.copy(), state.cost
                if least <= floor:
                    return best
    return best
