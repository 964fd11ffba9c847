"""Algorithm 1 of the thesis, computed centrally."""

from collections.abc import Mapping

from ndnlite.labels import rules


def approx(distance: Mapping[str, Mapping[str, float]], k: int) -> dict[str, int]:
    """Label every router, given the distance between each pair and 1 <= k <= n."""
    groups = {router: rules.by_distance(router, row)[:k] for router, row in distance.items()}
    order = sorted(distance, key=lambda i: rules.turn(i, groups[i], distance[i]))
    labels: dict[str, int] = {}
    for router in order:
        labels |= rules.assign(groups[router], labels, k)
    for router in order:
        if router not in labels:
            nearest = rules.by_distance(router, distance[router])
            labels[router] = rules.unseen((labels[j] for j in nearest if j in labels), k)[0]
    return {router: labels[router] for router in distance}
