"""Placements that look at popularity at most, never at the network."""

import numpy as np

from ndnlite.lab.planning.network import Bools
from ndnlite.lab.planning.sizes import capped_shares
from ndnlite.lab.planning.video.problem import Problem
from ndnlite.lab.solver import Floats, Ints


def random_placement(problem: Problem, random: np.random.Generator) -> Bools:
    """Every slot gets a random video among those in demand."""
    stored = np.zeros(problem.demand.shape, dtype=bool)
    for site, slots in enumerate(problem.storage):
        stored[random.permutation(len(stored))[:slots], site] = True
    return stored


def proportional_placement(problem: Problem, random: np.random.Generator, least: int = 0) -> Bools:
    """Copies in proportion to requests, at most one a site, on random sites.

    If there is room, every video first gets `least` copies.
    """
    slots, requests = np.minimum(problem.storage, len(problem.demand)), problem.demand.sum(axis=1)
    least = least if slots.sum() >= least * len(requests) else 0
    spare, sites = int(slots.sum()) - least * len(requests), np.count_nonzero(slots)
    copies = least + capped_shares(requests, spare, sites - least)
    return _scatter(_round(copies, random), slots, random)


def _round(shares: Floats, random: np.random.Generator) -> Ints:
    """Round up or down at random, keeping the sum."""
    order = random.permutation(len(shares))
    steps = np.floor(np.concatenate([[0.0], np.cumsum(shares[order])]) + random.random())
    whole = np.empty(len(shares), dtype=np.int64)
    whole[order] = np.diff(steps)
    return whole


def _scatter(copies: Ints, slots: Ints, random: np.random.Generator) -> Bools:
    """Fill one site after another, drawing each video as often as its copies left require."""
    stored = np.zeros((len(copies), len(slots)), dtype=bool)
    left = copies.copy()
    sites = random.permutation(np.flatnonzero(slots))
    for done, site in enumerate(sites):
        chance = np.clip(left / (len(sites) - done), 1e-12, 1 - 1e-12)
        # Pareto sampling: a draw of fixed size with nearly these chances.
        rank = random.logistic(size=len(left)) - np.log(chance / (1 - chance))
        chosen = np.argsort(rank)[: slots[site]]
        stored[chosen, site] = True
        left[chosen] -= 1
    return stored
