"""How offspring are made. Every operator keeps each site within its storage."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ndnlite.lab.planning.network import Bools
from ndnlite.lab.planning.video.problem import Cheapest, Problem, pack
from ndnlite.lab.solver import Floats, Ints

# The chance that a site keeps the videos on which both parents agree.
_KEEP_SHARED = 0.9
# The most videos in one assignment, and the most assignments in one exchange.
_BLOCK = 150
_MAX_EXCHANGES = 12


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
            present, missing = np.flatnonzero(stored[:, site]), np.flatnonzero(~stored[:, site])
            picked = random.choice(slots, changes, replace=False)[: len(missing)]
            # Slots beyond the stored videos are empty: they gain a video and lose none.
            stored[present[picked[picked < len(present)]], site] = False
            stored[random.choice(missing, len(picked), replace=False), site] = True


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
        best = np.argpartition(-gain, slots - 1)[:slots] if slots else np.empty(0, dtype=np.intp)
        best = best[gain[best] >= 0]
        stored[:, site] = False
        stored[best, site] = True
        packed[best, byte] |= 1 << bit


def exchange(problem: Problem, stored: Bools, prices: Floats, random: np.random.Generator) -> None:
    """Move copies between sites, in chains that no site could start on its own.

    Some videos each give up one copy at random. The freed slots then go to these videos again by
    an optimal assignment, at most one to each.
    """
    cost = problem.cost + np.append(prices, 0.0)
    cheapest = Cheapest(cost)
    for _ in range(random.integers(1, _MAX_EXCHANGES + 1)):
        size = min(int(_BLOCK ** random.uniform(0.3, 1.3)), _BLOCK, len(stored))
        _reassign(problem, stored, random.choice(len(stored), size, False), cost, cheapest, random)


def _reassign(
    problem: Problem,
    stored: Bools,
    videos: Ints,
    cost: Floats,
    cheapest: Cheapest,
    random: np.random.Generator,
) -> None:
    before = stored[videos]
    # The last column stands for giving up nothing, which lets a video gain a copy.
    lots = random.random((len(videos), len(cost) + 1))
    lots[:, :-1] *= before
    remaining = before & (lots.argmax(axis=1)[:, None] != np.arange(len(cost)))
    stored[videos] = remaining
    saved = np.maximum(cheapest(pack(remaining))[:, :, None] - cost[:, :-1], 0.0)
    gain = np.einsum("vs,vsh->vh", problem.demand[videos], saved) - problem.push_cost[videos]
    gain = np.where(remaining, 0.0, np.maximum(gain + 1e-6 * before, 0.0))
    free = np.minimum(problem.storage - np.count_nonzero(stored, axis=0), len(videos))
    slots = np.repeat(np.arange(len(cost)), free)
    video, slot = linear_sum_assignment(gain[:, slots], maximize=True)
    worthwhile = gain[video, slots[slot]] > 0
    stored[videos[video[worthwhile]], slots[slot[worthwhile]]] = True
