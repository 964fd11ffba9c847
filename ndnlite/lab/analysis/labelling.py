"""Labels that a variant gives its routers in place of the distributed protocol."""

from functools import lru_cache

from ndnlite.errors import InputError, errors_in
from ndnlite.lab.scenario.model import Scenario, on_map
from ndnlite.lab.scenario.settings import Variant
from ndnlite.labels.approx import approx_on_links
from ndnlite.labels.stored import read_labels
from ndnlite.reading.settings import fold

_Links = tuple[tuple[str, tuple[tuple[str, int], ...]], ...]


def given_labels(scenario: Scenario, variant: Variant, precomputed: bool) -> dict[str, int]:
    """Empty where the routers are to find their labels themselves."""
    wanted, k = variant.labels, variant.k
    distributed = isinstance(wanted, str) and fold(wanted) == "distributed"
    if not k and not distributed:
        raise InputError("labels: give k, the number of labels, too")
    if not k or (distributed and not precomputed):
        return {}
    with errors_in("labels"):
        if isinstance(wanted, dict):
            return _checked(scenario, wanted, k)
        if fold(wanted).endswith(".json"):
            return _checked(scenario, read_labels(scenario.base / wanted, k), k)
        links = tuple((router, tuple(row.items())) for router, row in scenario.links.items())
        return dict(
            _computed(links, k, "approx" if distributed else wanted, scenario.settings.seed)
        )


@lru_cache(maxsize=64)
def _computed(links: _Links, k: int, algorithm: str, seed: int) -> dict[str, int]:
    """Cached, because a variant is configured once to check it and again to run it."""
    if fold(algorithm) == "approx":
        return approx_on_links({router: dict(row) for router, row in links}, k)
    from ndnlite.lab.analysis.labels.algorithms import label
    from ndnlite.labels.distances import Distances

    distances = Distances.from_links({router: dict(row) for router, row in links})
    return label(distances, k, algorithm, seed).by_name()


def _checked(scenario: Scenario, labels: dict[str, int], k: int) -> dict[str, int]:
    routers = set(scenario.topology.routers)
    labels = {on_map(scenario.topology, router): label for router, label in labels.items()}
    for router in sorted(routers ^ set(labels)):
        cause = "has no label" if router in routers else "is not in the topology"
        raise InputError(f"router {router!r} {cause}")
    if set(labels.values()) != set(range(k)):
        raise InputError(f"every label from 0 to {k - 1} must be used, and no other")
    return labels
