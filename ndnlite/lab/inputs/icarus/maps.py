"""Icarus' topologies: their links, and which nodes ask, serve and may cache."""

import importlib.util
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import networkx

from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps import generated
from ndnlite.lab.inputs.maps.draft import Draft
from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.reading.text import read_text

_INTERNAL_MS: Final = 2
_EXTERNAL_MS: Final = 34
_FOLDER: Final = Path("resources", "topologies")


@dataclass(frozen=True)
class IcarusMap:
    """Every node becomes a router. Edges of `graph` have `delay_ms`.

    `generated` is the map's name as a `topology.source`, if it has one.
    """

    graph: "networkx.Graph[str]"
    receivers: list[str]
    sources: list[str]
    candidates: list[str]
    generated: str = ""


def find_resources(config: Path, checkout: Path | None) -> Path | None:
    """Icarus' maps: in the checkout that was named, that holds the file, or that is installed."""
    if checkout is not None:
        if not (checkout / _FOLDER).is_dir():
            raise InputError(f"--icarus: {checkout} has no folder {_FOLDER}")
        return checkout / _FOLDER
    roots = [*config.resolve().parents, Path.cwd()]
    if (spec := importlib.util.find_spec("icarus")) and spec.origin:
        roots.append(Path(spec.origin).parents[1])
    return next((root / _FOLDER for root in roots if (root / _FOLDER).is_dir()), None)


def _graph(
    pairs: Iterable[tuple[object, object]], delay_ms: float, nodes: Iterable[str] = ()
) -> "networkx.Graph[str]":
    """The order of the nodes and of the links decides between ways of the same length."""
    graph: networkx.Graph[str] = networkx.Graph()
    graph.add_nodes_from(nodes)
    for a, b in pairs:
        if a != b:
            graph.add_edge(str(a), str(b), delay_ms=delay_ms)
        Draft("the map").check_size(len(graph), 0)
    return graph


def _attach(
    graph: "networkx.Graph[str]", routers: list[str], hosts: Iterable[object], delay_ms: float
) -> list[str]:
    links = list(zip(routers, map(str, hosts), strict=False))
    graph.add_edges_from(links, delay_ms=delay_ms)
    return [host for _, host in links]


def _named(numbers: Iterable[int]) -> list[str]:
    return list(map(str, numbers))


def _real(
    graph: "networkx.Graph[str]", receivers: list[str], sources: list[str], candidates: list[str]
) -> IcarusMap:
    """Icarus routes by hops there and never through a source, and so do these delays."""
    for a, b in graph.edges(sources):
        graph[a][b]["delay_ms"] = _EXTERNAL_MS
    return IcarusMap(graph, receivers, sources, candidates)


def _others(graph: "networkx.Graph[str]", hosts: list[str]) -> list[str]:
    return [node for node in graph if node not in hosts]


class IcarusMaps:
    """Each public method makes the topology of its name, from the same parameters."""

    def __init__(self, resources: Path | None) -> None:
        self._resources = resources

    def _file(self, name: str) -> Path:
        if self._resources is None:
            raise InputError(f"it needs Icarus' {_FOLDER / name}; name the checkout with --icarus")
        return self._resources / name

    def _zoo(self, name: str) -> "networkx.Graph[str]":
        """Our own reader names nodes by their labels, and Icarus picks them by number."""
        file = self._file(name)
        try:
            read = networkx.parse_graphml(read_text(file))
            return _graph(read.edges(), _INTERNAL_MS, read)
        except (SyntaxError, networkx.NetworkXError) as error:
            raise InputError(f"{file}: {error}") from None

    def path(self, n: int, delay: float = 1) -> IcarusMap:
        graph, source = _graph(generated.path(n), delay), f"path:{n},delay_ms={delay}"
        return IcarusMap(graph, ["0"], [str(n - 1)], _named(range(1, n - 1)), source)

    def tree(self, k: int, h: int, delay: float = 1) -> IcarusMap:
        graph, source = _graph(generated.tree(k, h), delay), f"tree:{k},{h},delay_ms={delay}"
        inner = len(graph) - k**h
        leaves = _named(range(inner, len(graph)))
        return IcarusMap(graph, leaves, ["0"], _named(range(1, inner)), source)

    def ring(self, n: int, delay_int: float = 1, delay_ext: float = 5) -> IcarusMap:
        return self._with_hosts(generated.ring, n, 1, delay_int, delay_ext)

    def mesh(self, n: int, m: int, delay_int: float = 1, delay_ext: float = 5) -> IcarusMap:
        return self._with_hosts(generated.mesh, n, m, delay_int, delay_ext)

    def _with_hosts(
        self, shape: Callable[[int], generated.Pairs], n: int, m: int, inner: float, outer: float
    ) -> IcarusMap:
        graph, routers = _graph(shape(n), inner), _named(range(n))
        receivers = _attach(graph, routers, range(n, 2 * n), inner)
        sources = _attach(graph, routers, range(2 * n, 2 * n + m), outer)
        return IcarusMap(graph, receivers, sources, routers)

    def geant(self) -> IcarusMap:
        graph = self._zoo("Geant2012.graphml")
        degrees = dict(graph.degree)
        gateways = [node for node, degree in degrees.items() if degree == 2]
        sources = _attach(graph, gateways, (int(node) + 1000 for node in gateways), _EXTERNAL_MS)
        receivers = [node for node, degree in degrees.items() if degree == 1]
        return _real(graph, receivers, sources, [n for n, degree in degrees.items() if degree > 2])

    def geant_2(self) -> IcarusMap:
        first = self.geant()
        central = networkx.betweenness_centrality(first.graph)
        routers = _others(first.graph, first.receivers + first.sources)
        routers.sort(key=lambda node: (central[node], int(node)))
        return _real(first.graph, first.receivers, first.sources, routers[len(routers) // 2 :])

    def wide(self) -> IcarusMap:
        graph = self._zoo("WideJpn.graphml")
        receivers, sources = _named([3, 4, 5, 7, 27, 28]), _named([8, 9, *range(11, 20)])
        return _real(graph, receivers, sources, _others(graph, receivers + sources))

    def garr(self) -> IcarusMap:
        graph = self._zoo("Garr201201.graphml")
        sources = _named([0, 2, 3, 5, 13, 16, 23, 24, 25, 27, 51, 52, 54])
        receivers = _named([1, 7, 8, 9, 11, 12, 19, 26, 28, 30, 32, 33, 41, 42, 43, 47, 48])
        receivers += _named([50, 53, 57, 60])
        return _real(graph, receivers, sources, _others(graph, receivers + sources))

    def garr_2(self) -> IcarusMap:
        first = self.garr()
        graph, routers = first.graph, sorted(first.candidates, key=int)
        added = _attach(graph, routers, range(1000, 1000 + len(routers)), _INTERNAL_MS)
        candidates = [node for node, degree in graph.degree if degree > 3]
        return _real(graph, first.receivers + added, first.sources, candidates)

    def tiscali(self) -> IcarusMap:
        links = load_topology(str(self._file("3257.r0.cch"))).links
        graph = _graph(((link.a, link.b) for link in links), _INTERNAL_MS)
        leaves = [node for node, degree in graph.degree if degree == 1]
        sources = [leaf for leaf in leaves if graph.degree[next(iter(graph[leaf]))] > 4]
        receivers = [leaf for leaf in leaves if leaf not in sources]
        return _real(graph, receivers, sources, [n for n, degree in graph.degree if degree > 5])

    def tiscali_2(self) -> IcarusMap:
        first = self.tiscali()
        gone = _named([181, 208, 211, 220, 222, 250, 257])
        remaining = [node for node in first.candidates if node not in gone]
        added = _named([232, 303, 326, 363, 378])
        return _real(first.graph, first.receivers, first.sources, remaining + added)

    def rocket_fuel(
        self, asn: int, source_ratio: float = 0.1, ext_delay: float = _EXTERNAL_MS
    ) -> IcarusMap:
        file = self._file(f"rocketfuel-latency/{asn}/latencies.intra")
        graph, text = load_topology(str(file)).graph(), read_text(file)
        listed = [name for name in dict.fromkeys(text.split()) if name in graph]
        routers = sorted(listed, key=lambda router: -graph.degree[router])
        servers = (f"src_{at}" for at in range(int(source_ratio * len(routers))))
        sources = _attach(graph, routers, servers, ext_delay)
        receivers = _attach(graph, routers, (f"rec_{at}" for at in range(len(routers))), 0)
        return IcarusMap(graph, receivers, sources, routers)
