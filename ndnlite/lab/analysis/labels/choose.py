"""The largest k whose cooperating routers are near enough (thesis, 5.2.2)."""

from collections.abc import Iterator
from typing import Any

from ndnlite.lab import defaults
from ndnlite.lab.analysis.labels.algorithms import Labelling, label
from ndnlite.lab.analysis.labels.exact import Limits
from ndnlite.labels.distances import Distances


def ceiling(distances: Distances, max_rtt_ms: float) -> tuple[int, str]:
    """A k that no labelling can exceed, and the router with so few others in reach."""
    in_reach = ((distances.us + distances.us.T) / 1000 <= max_rtt_ms).sum(axis=1)
    return int(in_reach.min()), distances.names[in_reach.argmin()]


def descend(
    distances: Distances,
    max_rtt_ms: float,
    algorithm: str,
    seed: int = defaults.SEED,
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


def search_report(tried: list[Labelling], limit_ms: float, most: int) -> dict[str, Any]:
    """What `ndnlite choose-k --json` prints: the last labelling tried, and the way to it."""
    steps = []
    for labelling in tried:
        rtt_ms, *between = labelling.longest_round_trip()
        steps.append({"k": labelling.k, "max_rtt_ms": rtt_ms, "between": between})
    return tried[-1].report() | {"limit_ms": limit_ms, "ceiling": most, "tried": steps}
