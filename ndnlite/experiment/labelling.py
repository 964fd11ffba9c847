"""Labels that a variant gives its routers in place of the distributed protocol."""

from ndnlite.errors import InputError
from ndnlite.experiment.scenario import Scenario
from ndnlite.experiment.settings import Variant
from ndnlite.labels.approx import approx
from ndnlite.routing import paths


def given_labels(scenario: Scenario, variant: Variant, precomputed: bool) -> dict[str, int]:
    """Empty where the routers are to find their labels themselves."""
    if not variant.k or (variant.labels == "distributed" and not precomputed):
        return {}
    if isinstance(variant.labels, dict):
        return _checked(scenario, variant.labels, variant.k)
    if variant.labels not in ("distributed", "approx"):
        raise InputError(f"labels: unknown algorithm {variant.labels!r}")
    rows = {router: paths.distances(scenario.links, [router]) for router in scenario.links}
    return approx(
        {i: {j: cost for j, (cost, _) in row.items()} for i, row in rows.items()}, variant.k
    )


def _checked(scenario: Scenario, labels: dict[str, int], k: int) -> dict[str, int]:
    routers = set(scenario.topology.routers)
    for router in sorted(routers ^ set(labels)):
        cause = "has no label" if router in routers else "is not in the topology"
        raise InputError(f"labels: router {router!r} {cause}")
    if set(labels.values()) != set(range(k)):
        raise InputError(f"labels: every label from 0 to {k - 1} must be used, and no other")
    return labels
