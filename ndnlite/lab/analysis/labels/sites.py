"""The sites to label, from a topology or from a latency matrix."""

import os
from dataclasses import dataclass
from pathlib import Path

from ndnlite.errors import InputError, LineError
from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.inputs.maps.matrix import find_layout, read_matrix
from ndnlite.lab.inputs.maps.topology import Topology
from ndnlite.labels.distances import Distances

_MATRIX = "a latency matrix: a square of at least 3 rows, with zeros on its diagonal"


@dataclass(frozen=True)
class Sites:
    """The routers that are to get labels, with the distances between them."""

    distances: Distances
    topology: Topology | None  # None for a matrix.


def load_sites(
    source: str, routers: int | None = None, unit: str = "", round_trip: bool = False
) -> Sites:
    """`routers` cuts a topology down; `unit` and `round_trip` describe a matrix's entries."""
    path = Path(os.path.expanduser(source))
    if os.path.isfile(path) and (layout := find_layout(path)):
        if routers is not None:
            raise InputError(f"{source}: --routers is for a topology, and this is a matrix")
        return Sites(read_matrix(path, layout, unit, round_trip), None)
    if unit or round_trip:
        raise InputError(f"{source}: --unit and --round-trip are for {_MATRIX}")
    try:
        topology = load_topology(source, routers=routers, connected=True)
    except LineError as error:
        raise InputError(f"{error}\nIt was read as a topology, since it is not {_MATRIX}") from None
    return Sites(Distances.from_links(topology.distances_us()), topology)
