"""Sharing one total of storage out among the routers of a map."""

from collections.abc import Mapping
from fractions import Fraction

from ndnlite.lab.scenario.settings import Allocation


def weights(links: Mapping[str, Mapping[str, int]], rule: Allocation | None) -> dict[str, float]:
    """Betweenness counts the paths of least delay, which are the ones that routers use."""
    found: dict[str, float] = {}
    if rule == "degree":
        found = {router: len(row) for router, row in links.items()}
    elif rule == "betweenness":
        import networkx  # It loads slowly.

        graph = networkx.Graph()
        graph.add_nodes_from(links)
        graph.add_weighted_edges_from((a, b, us) for a in links for b, us in links[a].items())
        found = networkx.betweenness_centrality(graph, weight="weight")
    return found if any(found.values()) else dict.fromkeys(links, 1.0)


def share_out(total: int, by: Mapping[str, float]) -> dict[str, int]:
    """Whole parts that add up to the total: the largest remainders are rounded up."""
    exact = {router: Fraction(weight) for router, weight in by.items()}
    whole = sum(exact.values())
    exact = {router: total * weight / whole for router, weight in exact.items()}
    parts = {router: int(part) for router, part in exact.items()}
    short = sorted(parts, key=lambda router: parts[router] - exact[router])
    for router in short[: total - sum(parts.values())]:
        parts[router] += 1
    return parts
