"""Sharing out slots, and fitting titles of different sizes for the solvers that count them."""

import numpy as np

from ndnlite.lab.planning.network import Bools
from ndnlite.lab.solver import Floats, Ints


def capped_shares(weights: Floats | Ints, total: int, most: int | np.intp) -> Floats:
    """Split `total` in proportion to `weights`. What exceeds `most` goes to the others."""
    shares, below = np.where(weights > 0, float(most), 0.0), weights > 0
    while below.any():
        shares[below] = weights[below] * (total - shares[~below].sum()) / weights[below].sum()
        if shares.max() <= most:
            break
        below &= shares < most
        shares = np.minimum(shares, most)
    return shares


def shortlist(requests: Floats, weight: Floats, room: Floats) -> tuple[Ints, Ints]:
    """The titles to offer a solver, and each router's slots for titles of their mean size.

    Where sizes differ, they are those with the most requests for their size that fill the stores.
    """
    titles = np.flatnonzero(requests)
    if len(titles) and np.ptp(weight[titles]):
        titles = titles[weight[titles] <= room.max()]
        titles = titles[np.argsort(-requests[titles] / weight[titles], kind="stable")]
        titles = np.sort(titles[np.cumsum(weight[titles]) <= room.sum()])
    return titles, (room // (weight[titles].mean() if len(titles) else np.inf)).astype(np.int64)


def fit(stored: Bools, requests: Floats, weight: Floats, room: Floats) -> Bools:
    """Drop the least useful copies from overfull stores, then fill up with titles that have none.

    `stored` and `requests` are [title, router].
    """
    stored, density = stored.copy(), requests.sum(axis=1) / weight
    for router in np.flatnonzero(weight @ stored > room):
        held = np.flatnonzero(stored[:, router])
        spare = stored[held].sum(axis=1) > 1  # Such a copy is worth only its own router's requests.
        worth = np.where(spare, requests[held, router] / weight[held], density[held])
        held = held[np.argsort(-worth, kind="stable")]
        stored[held[np.cumsum(weight[held]) > room[router]], router] = False
    free = room - weight @ stored
    for title in np.argsort(-density, kind="stable")[: np.count_nonzero(density)]:
        if weight[title] <= free.max() and not stored[title].any():
            router = np.where(free >= weight[title], requests[title], -1).argmax()
            stored[title, router] = True
            free[router] -= weight[title]
    return stored
