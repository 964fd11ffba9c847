"""Where to put each film once storage has a price: many small facility location problems.

All are solved at once. `opening[film, server]` is the price of a copy and
`service[film, edge, server]` that of serving an edge router. The last server is the origin,
which is free to open.
"""

import numpy as np

from ndnlite.lab.planning.network import Bools
from ndnlite.lab.solver import Floats, Ints

_TOLERANCE = 1e-9


def total_cost(opening: Floats, service: Floats, opened: Bools) -> Floats:
    nearest = np.where(opened[:, None, :], service, np.inf).min(axis=2)
    return np.asarray(nearest.sum(axis=1) + (opening * opened).sum(axis=1))


def nearest_server(service: Floats, opened: Bools) -> Ints:
    """[film, edge]. A router wins a tie with the origin, since a hit is worth having."""
    return np.asarray(np.where(opened[:, None, :], service, np.inf).argmin(axis=2))


def local_search(opening: Floats, service: Floats, opened: Bools) -> Bools:
    """Add, drop or move one copy at a time, until no such step helps."""
    opened = opened.copy()
    opened[:, -1] = True
    moving = np.arange(len(opened))
    while len(moving):
        price, serve, current = opening[moving], service[moving], opened[moving]
        offered = np.where(current[:, None, :], serve, np.inf)
        source = offered.argmin(axis=2)
        two = np.partition(offered, 1, axis=2)
        first, second = two[:, :, :1], np.minimum(two[:, :, 1:2], serve[:, :, -1:])
        # change[film, dropped, added]. The origin stands for "none" in both places.
        with_added = np.minimum(first, serve)
        adding = (with_added - first).sum(axis=1) + np.where(current, 0.0, price)
        served = source[:, None, :] == np.arange(current.shape[1])[None, :, None]
        losing = served.astype(np.float64) @ (np.minimum(second, serve) - with_added)
        change = adding[:, None, :] + losing - price[:, :, None]
        change[~current] = np.inf
        change[:, -1, :] = adding
        change[:, :, :-1] += np.where(current[:, None, :-1], np.inf, 0.0)

        flat = change.reshape(len(moving), -1)
        helps = flat.min(axis=1) < -_TOLERANCE * (1 + first.sum(axis=(1, 2)))
        dropped, added = np.divmod(flat.argmin(axis=1)[helps], current.shape[1])
        moving = moving[helps]
        opened[moving, dropped] = False
        opened[moving, added] = True
        opened[moving, -1] = True
    return opened


def lower_bound(
    opening: Floats, service: Floats, opened: Bools, steps: int = 150
) -> tuple[Floats, Bools]:
    """A proven bound on each film's cost, and copies at least as good as `opened`.

    Let edge router e offer v[e] to be served. A server then opens if the offers pay for it, and
    sum(v) less the servers' profits is a lower bound for every v. Subgradient steps raise it.
    """
    opened = opened.copy()
    upper = total_cost(opening, service, opened)
    offer = np.where(opened[:, None, :], service, np.inf).min(axis=2)
    bound = np.zeros(len(opened))
    unsettled = np.arange(len(opened))
    for step in range(steps):
        price, serve = opening[unsettled], service[unsettled]
        margin = np.maximum(offer[unsettled, :, None] - serve, 0.0)
        profit = np.maximum(margin.sum(axis=1) - price, 0.0)
        value = offer[unsettled].sum(axis=1) - profit.sum(axis=1)
        bound[unsettled] = np.maximum(bound[unsettled], value)
        if step % 25 == 24:
            found = local_search(price, serve, profit > 0)
            cost = total_cost(price, serve, found)
            better = cost < upper[unsettled]
            opened[unsettled[better]], upper[unsettled[better]] = found[better], cost[better]

        slope = 1.0 - ((margin > 0) & (profit > 0)[:, None, :]).sum(axis=2)
        length = 1.6 * 0.985**step * (upper[unsettled] - value)
        offer[unsettled] += slope * (length / np.maximum((slope**2).sum(axis=1), 1.0))[:, None]
        unsettled = unsettled[bound[unsettled] < upper[unsettled] * (1 - 1e-5)]
        if not len(unsettled):
            break
    return np.minimum(bound, upper), opened
