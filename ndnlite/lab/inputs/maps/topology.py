"""A network of routers and links."""

import heapq
import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Final

from ndnlite.errors import InputError
from ndnlite.notices import Notice
from ndnlite.routing.paths import distances, microseconds

if TYPE_CHECKING:
    import networkx

_MAX_DISTANCE_US: Final = 60_000_000  # That a router accepts for one link.


def natural_order(name: str) -> tuple[list[Any], str]:
    """A sort key that puts r2 before r10."""
    parts = re.split(r"([0-9]{1,128})", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def router_name(text: str) -> str:
    """Router 1.0, as pandas writes a column of numbers that has a gap, is router 1."""
    whole = re.fullmatch(r"(-?[0-9]+)[.,]0", text)
    return whole[1] if whole else text


@dataclass(frozen=True)
class Link:
    """A two-way link. `delay_ms` is one way, and `loss` a fraction of the packets.

    `price_per_gb` is None unless the map gives this link a price of its own, and `metric`
    unless it gives a routing weight.
    """

    a: str
    b: str
    delay_ms: float
    bandwidth_mbps: float | None = None
    loss: float = 0.0
    price_per_gb: float | None = None
    metric: float | None = field(default=None, compare=False)  # No property of the wire.

    def price(self, usual: float) -> float:
        return usual if self.price_per_gb is None else self.price_per_gb

    def as_stored(self) -> dict[str, Any]:
        """Keys that earlier releases did not know are left out where they say nothing."""
        return {k: v for k, v in vars(self).items() if v is not None or k == "bandwidth_mbps"}


def routing_distances_ms(links: Iterable[Link]) -> list[tuple[Link, float]]:
    """What routes are chosen by: each link's metric if all have one, and otherwise its delay.

    Routers take distances for delays, so metrics are scaled to the sum of the delays. Where they
    are whole numbers so is the scale, in microseconds, which keeps every tie.
    """
    links = list(links)
    metrics = [link.metric for link in links if link.metric is not None]
    if len(metrics) < len(links) or not any(metrics):
        return [(link, link.delay_ms) for link in links]
    scale_us = max(1000 * sum(link.delay_ms for link in links), len(links)) / sum(metrics)
    scale_us = max(round(scale_us), 1) if all(own % 1 == 0 for own in metrics) else scale_us
    scale_us = min(scale_us, _MAX_DISTANCE_US // max(metrics) or _MAX_DISTANCE_US / max(metrics))
    return [(link, own * scale_us / 1000) for link, own in zip(links, metrics, strict=True)]


@dataclass(frozen=True)
class Topology:
    """`positions` are (longitude, latitude) if `geographic`, else (x, y); some may be missing.

    `read_as` is the format of its file, and `columns` the heading that each value came from.
    """

    name: str
    routers: tuple[str, ...]
    links: tuple[Link, ...]
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    geographic: bool = False
    read_as: str = field(default="", compare=False)
    columns: dict[str, str] = field(default_factory=dict, compare=False)

    def graph(self) -> "networkx.Graph[str]":
        """A new graph whose edges carry delay_ms, bandwidth_mbps and loss."""
        import networkx

        graph: networkx.Graph[str] = networkx.Graph(name=self.name)
        graph.add_nodes_from(self.routers)
        for link in self.links:
            graph.add_edge(
                link.a,
                link.b,
                delay_ms=link.delay_ms,
                bandwidth_mbps=link.bandwidth_mbps,
                loss=link.loss,
            )
        return graph

    def neighbours(self) -> dict[str, set[str]]:
        neighbours: dict[str, set[str]] = {router: set() for router in self.routers}
        for link in self.links:
            neighbours[link.a].add(link.b)
            neighbours[link.b].add(link.a)
        return neighbours

    def hops_from(self, routers: Iterable[str]) -> Iterator[dict[str, int]]:
        """For each of these routers, the fewest links to every router that it can reach."""
        links = {router: dict.fromkeys(others, 1) for router, others in self.neighbours().items()}
        for router in routers:
            yield {other: hops for other, (hops, _) in distances(links, [router]).items()}

    def delays_us(self) -> dict[str, dict[str, int]]:
        """Each router's neighbours, with the delay in microseconds."""
        return self._table((link, link.delay_ms) for link in self.links)

    def distances_us(self) -> dict[str, dict[str, int]]:
        """The same, with the distances by which routes are chosen."""
        return self._table(routing_distances_ms(self.links))

    def _table(self, lengths_ms: Iterable[tuple[Link, float]]) -> dict[str, dict[str, int]]:
        links: dict[str, dict[str, int]] = {router: {} for router in self.routers}
        for link, length_ms in lengths_ms:
            links[link.a][link.b] = links[link.b][link.a] = microseconds(length_ms)
        return links

    def most_connected(self, n: int) -> list[str]:
        """The first n routers by falling degree, with ties in the order of `routers`."""
        return self._ranking(n, ())[:n]

    def least_connected(self, n: int, exclude: Iterable[str] = ()) -> list[str]:
        """The last n routers of the same ranking, in its order."""
        ranking = self._ranking(n, exclude)
        return ranking[len(ranking) - n :]

    def _ranking(self, n: int, exclude: Iterable[str]) -> list[str]:
        neighbours = self.neighbours()
        excluded = set(exclude)
        routers = [router for router in self.routers if router not in excluded]
        if not 0 <= n <= len(routers):
            raise InputError(f"{self.name}: cannot choose {n} routers out of {len(routers)}")
        return sorted(routers, key=lambda router: -len(neighbours[router]))

    def cut(self, n: int) -> "Topology":
        """Remove the least connected router that the rest can do without, until n are left."""
        if not 1 <= n <= len(self.routers):
            raise InputError(f"{self.name}: cannot cut {len(self.routers)} routers down to {n}")
        neighbours = self.neighbours()
        place = {router: index for index, router in enumerate(self.routers)}
        queue = [(len(neighbours[router]), -place[router], router) for router in self.routers]
        heapq.heapify(queue)
        while len(neighbours) > n:
            degree, _, router = heapq.heappop(queue)
            if router not in neighbours or degree != len(neighbours[router]):
                continue
            # A router that is needed stays so until a neighbour goes, which queues it again.
            if _can_go(router, neighbours):
                for other in neighbours.pop(router):
                    neighbours[other].remove(router)
                    heapq.heappush(queue, (len(neighbours[other]), -place[other], other))
        return self.only(neighbours)

    def only(self, routers: Iterable[str]) -> "Topology":
        """These routers, and the links among them."""
        chosen = set(routers)
        return replace(
            self,
            routers=tuple(router for router in self.routers if router in chosen),
            links=tuple(link for link in self.links if link.a in chosen and link.b in chosen),
            positions={router: at for router, at in self.positions.items() if router in chosen},
        )


def _can_go(router: str, neighbours: dict[str, set[str]]) -> bool:
    """Whether the router's neighbours still reach each other without it."""
    missing = set(neighbours[router])
    queue = deque([missing.pop()] if missing else [])
    seen = {router, *queue}
    while queue and missing:
        found = neighbours[queue.popleft()] - seen
        seen |= found
        missing -= found
        queue.extend(found)
    return not missing
