"""Maps of a regular shape, named as `path:10` or `tree:2,4,delay_ms=5`."""

import re
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Final

from ndnlite.lab.inputs.maps.draft import DEFAULT_DELAY_MS, Draft, Measures

Pairs = Iterator[tuple[int, int]]


def path(routers: int) -> Pairs:
    return ((at, at + 1) for at in range(routers - 1))


def ring(routers: int) -> Pairs:
    yield from path(routers)
    if routers > 2:
        yield 0, routers - 1


def star(leaves: int) -> Pairs:
    return tree(leaves, 1)


def mesh(routers: int) -> Pairs:
    return combinations(range(routers), 2)


def tree(children: int, height: int) -> Pairs:
    """Numbered from the root, level by level."""
    first, width = 1, 1
    for _ in range(height):
        width *= children
        yield from (((child - 1) // children, child) for child in range(first, first + width))
        first += width


def grid(rows: int, columns: int) -> Pairs:
    for at in range(rows * columns):
        if at % columns:
            yield at - 1, at
        if at >= columns:
            yield at - columns, at


SHAPES: Final[dict[str, tuple[Callable[..., Pairs], str]]] = {
    "path": (path, "ROUTERS"),
    "ring": (ring, "ROUTERS"),
    "star": (star, "LEAVES"),
    "mesh": (mesh, "ROUTERS"),
    "tree": (tree, "CHILDREN,HEIGHT"),
    "grid": (grid, "ROWS,COLUMNS"),
}
_SIZES_AND_DELAY: Final = re.compile(r"([0-9]{1,6}(?:[,x][0-9]{1,6})*)(?:,delay_ms=([0-9.e+-]+))?")


def is_generated(source: str) -> bool:
    shape, colon, _ = source.partition(":")
    return bool(colon) and shape.strip().lower() in SHAPES


def generate(source: str, draft: Draft) -> None:
    shape, _, rest = source.lower().replace(" ", "").partition(":")
    links, wanted = SHAPES[shape]
    match = _SIZES_AND_DELAY.fullmatch(rest)
    sizes = [int(size) for size in re.split("[,x]", match[1])] if match else []
    if not match or len(sizes) != len(wanted.split(",")) or 0 in sizes:
        raise draft.error("", f"expected {shape}:{wanted}, from 1, and perhaps ,delay_ms=DELAY")
    with draft.at("delay_ms"):
        measures = Measures(float(match[2] or DEFAULT_DELAY_MS))
    draft.read_as = "generated"
    draft.add_node("0")
    for a, b in links(*sizes):
        draft.add_link("", str(a), str(b), measures)
