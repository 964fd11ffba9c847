"""From the link-state database to the FIB."""

from ndnlite.forwarder.face import Face
from ndnlite.forwarder.fib import ROUTING, Fib
from ndnlite.routing import paths
from ndnlite.routing.link_state import LinkState


class Routes:
    """Owns the FIB's routes of origin ROUTING, and its routes to routers."""

    def __init__(self, fib: Fib, multicast: bool) -> None:
        self._fib = fib
        self._multicast = multicast
        self._installed: dict[bytes, list[tuple[Face, int]]] = {}

    def update(self, state: LinkState, links: paths.Links) -> dict[str, int]:
        """Recompute, and return the distance in microseconds to each router in reach."""
        by_cost = sorted(state.neighbours.values(), key=lambda n: -(n.cost_us or 0))
        faces = {neighbour.name: neighbour.face for neighbour in by_cost if neighbour.up}
        tree = paths.tree(links, [state.name])
        self._fib.routers = {
            router: faces[first] for router, (_, _, first) in tree.items() if first in faces
        }
        origins: dict[bytes, list[str]] = {}
        for router in sorted(tree):
            for prefix in state.database.adverts[router].prefixes:
                origins.setdefault(prefix, []).append(router)
        ways: dict[tuple[str, ...], list[tuple[Face, int]]] = {}
        wanted = {}
        for prefix, routers in origins.items():
            key = tuple(routers)
            if key not in ways:
                hops = paths.downhill(links, paths.distances(links, key), state.name)
                # Costs are in milliseconds, and above the 0 of a local producer.
                usable = [(faces[hop], cost // 1000 + 1) for cost, hop in hops if hop in faces]
                ways[key] = usable if self._multicast else usable[:1]
            wanted[prefix] = ways[key]
        self._install(wanted)
        return {router: cost for router, (cost, _, _) in tree.items()}

    def _install(self, wanted: dict[bytes, list[tuple[Face, int]]]) -> None:
        for prefix in self._installed | wanted:
            old, new = self._installed.get(prefix, []), wanted.get(prefix, [])
            if old != new:
                for face, _ in old:
                    self._fib.remove(prefix, face, ROUTING)
                for face, cost in new:
                    self._fib.add(prefix, face, cost, ROUTING)
        self._installed = wanted
