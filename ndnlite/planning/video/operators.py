"""How offspring are made. Every operator keeps each site within its storage."""

import numpy as np

from ndnlite.planning.solver import Floats
from ndnlite.planning.video.problem import Bools, Cheapest, Problem, pack

# The chance that a site keeps the videos on which both parents agree.
_KEEP_SHARED = 0.9


def crossover(one: Bools, other: Bools, random: np.random.Generator) -> Bools:
    """The thesis' selection and crossover: keep what is shared, fill up from either parent."""
    child = np.zeros_like(one)
    for site in range(one.shape[1]):
        first, second = one[:, site], other[:, site]
        if random.random() < _KEEP_SHARED:
            child[:, site] = first & second
        free = np.count_nonzero(first) - np.count_nonzero(child[:, site])
        pool = np.flatnonzero((first | second) & ~child[:, site])
        child[random.choice(pool, free, replace=False), site] = True
    return child


def mutate(problem: Problem, stored: Bools, rate: float, random: np.random.Generator) -> None:
    """Give each slot another video with the chance `rate`."""
    for site, slots in enumerate(np.minimum(problem.storage, len(stored))):
        changes = random.binomial(slots, rate)
        if changes:
            present, absent = np.flatnonzero(stored[:, site]), np.flatnonzero(~stored[:, site])
            picked = random.choice(slots, changes, replace=False)[: len(absent)]
            # Slots beyond the stored videos are empty: they gain a video and lose none.
            stored[present[picked[picked < len(present)]], site] = False
            stored[random.choice(absent, len(picked), replace=False), site] = True


def improve(problem: Problem, stored: Bools, prices: Floats, random: np.random.Generator) -> None:
    """Let each site in turn take the videos that save most, given what the others hold.

    Bandwidth enters only through `prices`, so this can also make things worse; the flow decides.
    """
    cost = problem.cost + np.append(prices, 0.0)
    cheapest = Cheapest(cost)
    demand = problem.demand.astype(np.float64)
    packed = pack(stored)
    for site in random.permutation(len(prices)).tolist():
        byte, bit = divmod(site, 8)
        packed[:, byte] &= 0xFF ^ 1 << bit
        saved = cheapest(packed)
        saved -= cost[:, site]
        gain = np.einsum("vs,vs->v", np.maximum(saved, 0.0, out=saved), demand)
        gain -= problem.push_cost[:, site]
        # A copy that saves nothing at these prices may yet relieve a busy site; keep those held.
        gain += 1e-9 * stored[:, site]
        slots = min(int(problem.storage[site]), len(gain))
        best = np.argpartition(-gain, slots - 1)[:slots]
        best = best[gain[best] >= 0]
        stored[:, site] = False
        stored[best, site] = True
        packed[best, byte] |= 1 << bit
