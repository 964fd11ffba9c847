"""A topology in figures, and as a picture."""

import math
import statistics
from typing import TYPE_CHECKING, Any, Final

from ndnlite.lab.figures import name_router
from ndnlite.lab.inputs.maps.layout import layout
from ndnlite.lab.inputs.maps.topology import Topology

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_DIAMETER_ROUTERS: Final = 2000
_MAX_NAMED_ROUTERS: Final = 100


def summarise(topology: Topology) -> dict[str, Any]:
    """JSON-able figures. The diameter is None for a very large network."""
    links = topology.links
    return {
        "routers": len(topology.routers),
        "links": len(links),
        "format": 1,
        "name": topology.name,
        "read_as": topology.read_as,
        "columns": topology.columns,
        "degree": _spread([len(others) for others in topology.neighbours().values()]),
        "delay_ms": _spread([link.delay_ms for link in links]),
        "bandwidth_mbps": _spread([link.bandwidth_mbps for link in links if link.bandwidth_mbps]),
        "loss": _spread([link.loss for link in links if link.loss]),
        "diameter": _diameter(topology),
        "positions": len(topology.positions),
        "most_connected": topology.most_connected(min(5, len(topology.routers))),
        "router_names": list(topology.routers),
        "warnings": list(map(str, topology.warnings)),
    }


def _spread(numbers: list[float]) -> dict[str, float] | None:
    if not numbers:
        return None
    mean = round(statistics.fmean(numbers), 6)
    return {"min": min(numbers), "mean": mean, "max": max(numbers), "count": len(numbers)}


def _diameter(topology: Topology) -> dict[str, float] | None:
    if len(topology.routers) > _MAX_DIAMETER_ROUTERS:
        return None
    import numpy as np
    from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

    index = {router: place for place, router in enumerate(topology.routers)}
    delays_ms = np.full((len(index), len(index)), np.inf)
    for link in topology.links:
        delays_ms[index[link.a], index[link.b]] = link.delay_ms
    graph = csgraph_from_dense(delays_ms, null_value=np.inf)
    return {
        "hops": int(dijkstra(graph, directed=False, unweighted=True).max()),
        "delay_ms": round(float(dijkstra(graph, directed=False).max()), 6),
    }


def draw(topology: Topology) -> "Figure":
    """A picture in which a router's size shows its degree."""
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    at = layout(topology)
    neighbours = topology.neighbours()
    named = len(at) <= _MAX_NAMED_ROUTERS
    xs, ys = zip(*at.values(), strict=True)
    figure = Figure(figsize=(10, 8), layout="constrained")
    axes = figure.add_subplot()
    lines = [(at[link.a], at[link.b]) for link in topology.links]
    axes.add_collection(LineCollection(lines, colors="#a9b1ba", linewidths=1 if named else 0.4))
    sizes = [(30 if named else 6) * math.sqrt(len(neighbours[router]) or 1) for router in at]
    axes.scatter(xs, ys, s=sizes, color="#2166ac", edgecolors="white", linewidths=0.6, zorder=2)
    for router, point in at.items() if named else ():
        name_router(axes, router, point, 6)
    # Away from the equator, a degree of longitude is shorter than one of latitude.
    on_earth = topology.geographic and all(at[r] == p for r, p in topology.positions.items())
    latitude = min(abs(statistics.fmean(ys)), 70) if on_earth else 0
    axes.set_aspect(1 / math.cos(math.radians(latitude)), adjustable="datalim")
    axes.set_axis_off()
    title = f"{topology.name}: {len(topology.routers)} routers, {len(topology.links)} links"
    axes.set_title(title)
    return figure
