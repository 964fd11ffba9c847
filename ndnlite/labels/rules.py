"""The steps of Algorithm 1, which the central and the distributed algorithm share.

`row` maps every router to its distance from one router. Every tie goes to the lower name.
"""

from collections.abc import Container, Iterable, Mapping, Sequence


def by_distance(router: str, row: Mapping[str, float]) -> list[str]:
    """Every router, nearest first, starting with `router` itself. The first k are N[router]."""
    return sorted(row, key=lambda other: (other != router, row[other], other))


def turn(router: str, group: Sequence[str], row: Mapping[str, float]) -> tuple[float, str]:
    """Routers take their turns in this order: by the rainbow distance that N[i] would give."""
    return sum(row[other] for other in group), router


def assign(group: Sequence[str], labels: Mapping[str, int], k: int) -> dict[str, int]:
    """The labels that complete a group's rainbow, or none if two members already clash."""
    taken = [labels[member] for member in group if member in labels]
    if len(set(taken)) < len(taken):
        return {}
    free = sorted(set(range(k)) - set(taken))
    return dict(zip([member for member in group if member not in labels], free, strict=True))


def unseen(nearest_first: Iterable[int], k: int) -> list[int]:
    """Strike labels off as they are met, until one is left: the farthest."""
    left = set(range(k))
    for label in nearest_first:
        if len(left) == 1:
            break
        left.discard(label)
    return sorted(left)


def heirs(
    distance: Mapping[str, Mapping[str, float]], labels: Mapping[str, int], fixed: Container[str]
) -> list[str]:
    """Who may give up its label for a vacant one, starting with the nearest to a twin.

    One router of each label is left out, so that no label is vacated even if all of them move.
    """

    def twin_distance(i: str) -> float:
        twins = [distance[i][j] for j in labels if j != i and labels[j] == labels[i]]
        return min(twins, default=0)

    order = sorted(labels, key=lambda i: (i in fixed, twin_distance(i), i))
    keepers = {labels[router]: router for router in order}
    return [i for i in order if i not in fixed and keepers[labels[i]] != i]


def owners(router: str, row: Mapping[str, float], labels: Mapping[str, int], k: int) -> list[str]:
    """The CRT: the nearest router of each label, or "" where there is none."""
    table = [""] * k
    for other in reversed(by_distance(router, row)):
        if other in labels:
            table[labels[other]] = other
    return table
