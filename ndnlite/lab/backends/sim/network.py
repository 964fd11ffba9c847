"""Simulated routers and links, which can be started, killed and impaired."""

from collections.abc import Callable, Iterable
from random import Random
from typing import Any

from ndnlite.lab.backends.sim.engine import Actor, Engine, Node, Observer, SimFace
from ndnlite.lab.inputs.maps.topology import Link, routing_distances_ms
from ndnlite.node.config import RouterConfig
from ndnlite.node.port import Port
from ndnlite.node.router import Router
from ndnlite.node.shaper import Shaper
from ndnlite.node.status import describe
from ndnlite.protocol.seal import Seal
from ndnlite.protocol.tlv import MAX_PACKET_BYTES
from ndnlite.routing.database import Database
from ndnlite.routing.domain import Domains


class SimNetwork:
    """The routers of one simulated run, and the links between them.

    With `framed`, or with a `key`, every hop encodes and decodes frames as a daemon does.
    Otherwise a packet crosses a link as the object that holds its bytes.
    """

    def __init__(
        self,
        configs: dict[str, RouterConfig],
        links: Iterable[Link],
        seed: int,
        framed: bool = False,
        key: bytes = b"",
    ) -> None:
        self.engine = Engine()
        self.nodes: dict[str, Node] = {}  # Those that are running.
        self.faces: dict[tuple[str, str], SimFace] = {}
        self.rng = Random(f"{seed} links")
        self._configs = configs
        self._framed = framed or bool(key)
        self._key = key
        self._starts = dict.fromkeys(configs, 0)
        self._links: dict[str, dict[str, Link]] = {router: {} for router in configs}
        self._loss: dict[tuple[str, str], float] = {}
        self._distances_ms: dict[tuple[str, str], float] = {}
        for link, distance_ms in routing_distances_ms(links):
            self._distances_ms[link.a, link.b] = self._distances_ms[link.b, link.a] = distance_ms
            self._links[link.a][link.b] = self._links[link.b][link.a] = link
            self._loss[link.a, link.b] = self._loss[link.b, link.a] = link.loss

    def start(self, name: str) -> Router:
        """Start a router with empty tables."""
        self._starts[name] += 1
        config = self._configs[name]
        router = Router(config, Random(f"{config.seed} {name} {self._starts[name]}"))
        router.view.store.allow_stalls()  # Nothing waits while virtual time stands.
        node = self.nodes[name] = Node(self.engine, router)
        for other, link in self._links[name].items():
            face = self.faces[name, other] = SimFace(node, other, link.delay_ms / 1000, None)
            face.price_per_gb = link.price_per_gb
            router.add_face(face, self._distances_ms[name, other])
            self._shape(name, other)
            if self._framed:
                seal = Seal(self._key, self.rng.randbytes(8)) if self._key else None
                forwarder = router.forwarder
                face.port = Port(forwarder.counters, MAX_PACKET_BYTES, forwarder.domain, seal)
            if (other, name) in self.faces:
                face.peer = self.faces[other, name]
                face.peer.peer = face
        self.engine.wake(node, self.engine.now)
        if self.engine.observer is not None:
            self.engine.observer.on_start(node)
        return router

    def observe(self, observer: Observer) -> None:
        self.engine.observer = observer
        for node in self.nodes.values():
            observer.on_start(node)

    def kill(self, name: str) -> None:
        self.nodes.pop(name).alive = False

    def set_loss(self, a: str, b: str, loss: float) -> None:
        for ends in ((a, b), (b, a)):
            self._loss[ends] = loss
            if ends in self.faces:
                self._shape(*ends)

    def _shape(self, a: str, b: str) -> None:
        link, loss = self._links[a][b], self._loss[a, b]
        shaper = Shaper(link.delay_ms, loss, link.bandwidth_mbps or 0.0, self.rng)
        self.faces[a, b].shaper = shaper if loss or link.bandwidth_mbps else None

    def attach(
        self,
        name: str,
        app: Actor,
        delay_ms: float = 0.0,
        prefixes: Iterable[bytes] = (),
        cost: int = 0,
    ) -> SimFace:
        """Connect an application to a running router, as the producer of `prefixes`."""
        node = self.nodes[name]
        face = SimFace(node, "application", delay_ms / 1000, app)
        node.router.add_face(face)
        for prefix in prefixes:
            node.router.add_route(prefix, face, self.engine.now, cost)
        self.engine.flush(node)
        return face

    def preload(self) -> None:
        """Give every router the database that flooding would have given it."""
        states = {name: node.router.control.link_state for name, node in self.nodes.items()}
        shared, domains = Database(), Domains()
        for name, state in states.items():
            peers = {self.faces[name, b].id: states[b] for b in self._links[name]}
            shared.adverts[name] = state.preload(peers)
            shared.pages.update(state.database.pages)
        for name, node in self.nodes.items():
            states[name].database.start_from(shared)
            states[name].changed = False
            node.router.control.domains = domains
            node.router.control.recompute(self.engine.now)

    def statuses(self) -> dict[str, dict[str, Any]]:
        return {name: describe(node.router) for name, node in self.nodes.items()}

    def run_while(self, busy: Callable[[], object], limit_s: float, step_s: float = 0.1) -> bool:
        """Run for as long as `busy()`. False if that was more than `limit_s`."""
        end = self.engine.now + limit_s
        while busy():
            if self.engine.now >= end:
                return False
            self.engine.run_until(self.engine.now + step_s)
        return True
