"""The largest k whose cooperating routers are near enough (thesis, 5.2.2)."""

from collections.abc import Iterator

from ndnlite.labels.distances import Distances
from ndnlite.planning.labels.algorithms import Labelling, label
from ndnlite.planning.labels.exact import Limits


def ceiling(distances: Distances, max_rtt_ms: float) -> tuple[int, str]:
    """A k that no labelling can exceed, and the router with so few others in reach."""
    in_reach = ((distances.us + distances.us.T) / 1000 <= max_rtt_ms).sum(axis=1)
    return int(in_reach.min()), distances.names[in_reach.argmin()]


def descend(
    distances: Distances,
    max_rtt_ms: float,
    algorithm: str,
    seed: int = 1,
    limits: Limits | None = None,
) -> Iterator[Labelling]:
    """The labellings from the ceiling down. The last is the first that fits; k = 1 always does.

    The thesis counts upwards and stops at the first misfit, but a larger k may fit again.
    """
    for k in range(ceiling(distances, max_rtt_ms)[0], 0, -1):
        labelling = label(distances, k, algorithm, seed, limits)
        yield labelling
        if labelling.longest_round_trip()[0] <= max_rtt_ms:
            return
