"""LPC and APC, the placement heuristics of Pham et al. (Algorithms 2 and 3)."""

import itertools

import numpy as np

from ndnlite.lab.planning.sizes import capped_shares
from ndnlite.lab.planning.stb.demand import BoxDemand
from ndnlite.lab.planning.stb.model import BoxNetwork, Placement
from ndnlite.lab.solver import Floats, Ints


def lpc(network: BoxNetwork, demand: BoxDemand) -> Placement:
    """Each box holds its own favourites, and the router the most popular of the rest."""
    boxes = demand.favourites(network.box_capacity)
    held = set(itertools.chain.from_iterable(boxes))
    rest = (item for item in range(demand.objects) if item not in held)
    return Placement(
        tuple(tuple(sorted(box)) for box in boxes),
        tuple(itertools.islice(rest, network.router_capacity)),
    )


def apc(network: BoxNetwork, demand: BoxDemand) -> Placement:
    """Each object has copies in proportion to its popularity, in the boxes that want it most."""
    slots = demand.boxes * network.box_capacity + network.router_capacity
    copies = apportion(demand.popularity(), slots, demand.boxes)
    router = np.flatnonzero(copies < demand.boxes)[: network.router_capacity]
    copies[router] -= 1

    stores: list[set[int]] = [set() for _ in range(demand.boxes)]
    free = np.full(demand.boxes, network.box_capacity)
    by_object = demand.probabilities.tocsc()
    for item in np.flatnonzero(copies > 0).tolist():
        interest = np.zeros(demand.boxes)
        if not demand.homogeneous:
            column = slice(by_object.indptr[item], by_object.indptr[item + 1])
            interest[by_object.indices[column]] = by_object.data[column]
        # Among equally interested boxes the emptiest wins, so that none fills up with
        # popular objects whose uploads it cannot all carry.
        roomy = np.flatnonzero(free)
        chosen = roomy[np.lexsort((-free[roomy], -interest[roomy]))[: copies[item]]]
        free[chosen] -= 1
        for box in chosen.tolist():
            stores[box].add(item)

    # An object can have more copies left than there are boxes with room. Use the spare slots.
    for store, favourites in zip(stores, demand.favourites(network.box_capacity), strict=True):
        missing = [item for item in favourites if item not in store]
        store.update(missing[: network.box_capacity - len(store)])
    return Placement(tuple(tuple(sorted(store)) for store in stores), tuple(router.tolist()))


def apportion(weights: Floats, total: int, most: int) -> Ints:
    """Split `total` in proportion to `weights`, giving none over `most`, by largest remainder."""
    total = min(total, most * int(np.count_nonzero(weights)))
    shares = capped_shares(weights, total, most)
    whole = np.floor(shares).astype(np.int64)
    whole[np.argsort(whole - shares, kind="stable")[: total - whole.sum()]] += 1
    return whole
