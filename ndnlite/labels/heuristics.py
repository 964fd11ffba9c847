"""The random, intuitive and fair labellings (thesis, 3.4.2 and 3.4.3). Each uses every label."""

from typing import Final

import numpy as np
from numpy.random import Generator

from ndnlite.labels.distances import Distances, Ints
from ndnlite.labels.domatic import nearest_graph, two_lex_bfs

_NONE: Final = -1


def random_labels(distances: Distances, k: int, rng: Generator) -> Ints:
    """One router for each label, and a uniform draw for each of the others."""
    labels = np.concatenate([np.arange(k), rng.integers(k, size=len(distances) - k)])
    return rng.permutation(labels).astype(np.intp)


def intuitive(distances: Distances, k: int, rng: Generator) -> Ints:
    """Algorithms 2 and 3: take a label that no group around has, or else the most useful one."""
    groups = distances.nearest[:, :k]
    member_of = np.zeros(distances.us.shape, bool)  # Row i marks N_in(i), which holds i.
    member_of[groups, np.arange(len(groups))[:, None]] = True
    labels = np.full(len(groups), _NONE, np.intp)
    reach = np.full(groups.shape, np.inf)  # d(j|c)
    in_group = np.zeros(groups.shape, bool)

    def give(router: int, label: int) -> None:
        labels[router] = label
        in_group[member_of[router], label] = True
        reach[:, label] = np.minimum(reach[:, label], distances.us[:, router])

    pending = []
    for router in two_lex_bfs(nearest_graph(distances, k)).tolist():
        possible = np.flatnonzero(~in_group[member_of[router]].any(axis=0))
        if possible.size:
            give(router, int(rng.choice(possible)))
        else:
            pending.append(router)
    for router in pending:
        served = member_of[router]
        gains = np.maximum(reach[served] - distances.us[served, router, None], 0).sum(axis=0)
        give(router, int(gains.argmax()))
    return labels


def fair(distances: Distances, k: int, rng: Generator) -> Ints:
    """Algorithm 4: complete the rainbow of the router that stands to be worst off, and repeat."""
    labels = np.full(len(distances), _NONE, np.intp)
    rainbows = distances.nearest[:, :k].copy()  # S_v
    costs = distances.floor_us(k)
    while (labels == _NONE).any():
        # A router whose rainbow is complete, as a treated one's is, has nothing to hand out.
        worst = np.where((labels[rainbows] == _NONE).any(axis=1), costs, -1).argmax()
        members = rainbows[worst]
        free = members[labels[members] == _NONE]
        labels[free] = rng.permutation(np.setdiff1d(np.arange(k), labels[members]))
        for router in np.flatnonzero(np.isin(rainbows, free).any(axis=1)):
            rainbows[router] = _best_rainbow(distances.nearest[router], labels, k)
            costs[router] = distances.us[router, rainbows[router]].sum()
    return labels


def _best_rainbow(nearest: Ints, labels: Ints, k: int) -> Ints:
    """The first k routers that have no label yet, or one that no nearer router has."""
    reach = 4 * k
    while True:
        met = labels[nearest[:reach]]
        usable = met == _NONE
        usable[np.unique(met, return_index=True)[1]] = True
        if usable.sum() >= k:
            return nearest.take(np.flatnonzero(usable)[:k])
        reach *= 4
