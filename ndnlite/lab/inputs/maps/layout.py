"""Where to draw each router."""

import math
from typing import Final

from ndnlite.lab.inputs.maps.topology import Topology

Point = tuple[float, float]

_MAX_STRESS_ROUTERS: Final = 500
_STRESS_STEPS: Final = 100
_PIVOTS: Final = 50
_GOLDEN_ANGLE: Final = math.pi * (3 - math.sqrt(5))


def layout(topology: Topology) -> dict[str, Point]:
    """A position for every router, the same on every call. Given positions are kept."""
    if len(topology.positions) * 2 >= len(topology.routers):
        return _completed(topology)
    if len(topology.routers) < 3:
        return {router: (float(index), 0.0) for index, router in enumerate(topology.routers)}
    return _by_hops(topology)


def projected(topology: Topology) -> dict[str, Point]:
    """The layout with one scale on both axes: a degree of longitude is shorter than it looks."""
    placed = layout(topology)
    if not topology.geographic:
        return placed
    latitude = sum(y for _, y in placed.values()) / len(placed)
    squeeze = max(0.2, math.cos(math.radians(latitude)))
    return {router: (x * squeeze, y) for router, (x, y) in placed.items()}


def _completed(topology: Topology) -> dict[str, Point]:
    """Put each router that has no position beside its neighbours."""
    placed = dict(topology.positions)
    neighbours = topology.neighbours()
    spans = [max(axis) - min(axis) for axis in zip(*placed.values(), strict=True)]
    step = (max(spans, default=0) or 1) / 20
    waiting = [router for router in topology.routers if router not in placed]
    while waiting:
        ready = [router for router in waiting if neighbours[router] & placed.keys()] or waiting
        for router in ready:
            near = sorted(placed[other] for other in neighbours[router] if other in placed)
            x, y = (sum(axis) / len(axis) for axis in zip(*(near or [(0, 0)]), strict=True))
            angle = len(placed) * _GOLDEN_ANGLE
            placed[router] = x + step * math.cos(angle), y + step * math.sin(angle)
        waiting = [router for router in waiting if router not in placed]
    return {router: placed[router] for router in topology.routers}


def _by_hops(topology: Topology) -> dict[str, Point]:
    """Make distances on paper follow hop counts. Delays would pile up the routers of one city.

    networkx and scipy can do this too, but take longer to load than a small run takes.
    """
    import numpy as np

    routers = topology.routers
    count = len(routers)
    # Multidimensional scaling from a few pivots is quick at any size.
    few = count > _MAX_STRESS_ROUTERS
    pivots = np.linspace(0, count - 1, _PIVOTS if few else count).astype(int)
    reached = topology.hops_from(routers[pivot] for pivot in pivots)
    hops = np.array([[own.get(router, count) for router in routers] for own in reached], float).T
    squares = hops**2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, weights, _ = np.linalg.svd(squares, full_matrices=False)
    points = axes[:, :2] * weights[:2]
    points /= np.abs(points).max() or 1
    # Routers with the same neighbours land on one spot; part them.
    angles = np.arange(count) * _GOLDEN_ANGLE
    points += 0.02 * np.column_stack([np.cos(angles), np.sin(angles)])
    if not few:  # Stress majorization (Gansner, Koren and North, 2004).
        pull = 1 / np.maximum(hops, 1) ** 2 - np.eye(count)
        spring = np.linalg.pinv(np.diag(pull.sum(axis=1)) - pull, 1e-9, hermitian=True)
        for _ in range(_STRESS_STEPS):
            apart = np.hypot(*(axis[:, None] - axis for axis in points.T))
            push = pull * hops / np.maximum(apart, 1e-9)
            points = spring @ (push.sum(axis=1, keepdims=True) * points - push @ points)
        points /= np.abs(points).max() or 1
    placed = zip(routers, points.tolist(), strict=True)
    return {router: (round(x, 6), round(y, 6)) for router, (x, y) in placed}
