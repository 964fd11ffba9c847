"""Simulated networks with applications that a test can drive and inspect."""

from random import Random

from ndnlite.apps.load import ORIGIN_COST
from ndnlite.lab.backends.convergence import converged
from ndnlite.lab.backends.sim.engine import Actor
from ndnlite.lab.backends.sim.network import SimNetwork
from ndnlite.lab.inputs.maps.topology import Link
from ndnlite.node.config import CacheConfig, RouterConfig, RoutingConfig
from ndnlite.node.shaper import Shaper
from ndnlite.protocol import names
from ndnlite.protocol.packets import Data, Interest, make_data, make_interest

VIDEO = names.from_uri("/video")


def segment(index, video=0):
    return names.from_uri(f"/video/v{video}/seg={index}")


def signed(name):
    return make_data(name, b"content of " + name)


def random_links(rng, count, delays=(1, 1, 2, 3)):
    """A connected graph whose distances tie often."""
    pairs = {(rng.randrange(i), i) for i in range(1, count)}
    pairs |= {tuple(sorted(rng.sample(range(count), 2))) for _ in range(rng.randrange(count))}
    return [Link(f"r{a}", f"r{b}", rng.choice(delays)) for a, b in sorted(pairs)]


def line(count):
    return [Link(f"r{i}", f"r{i + 1}", 1) for i in range(count - 1)]


class Producer(Actor):
    def __init__(self, engine):
        super().__init__(engine)
        self.asked = []
        self.header = None

    def on_packet(self, face, packet, now):
        if isinstance(packet, Interest):
            self.asked.append(packet.name)
            self.engine.schedule(now + face.delay_s, face, signed(packet.name), self.header)


class Consumer(Actor):
    def __init__(self, engine, rng):
        super().__init__(engine)
        self.rng = rng
        self.face = None
        self.received = {}
        self.nacks = []

    def ask(self, name):
        self.received.pop(name, None)
        self.engine.deliver(self.face, make_interest(name, self.rng.getrandbits(32)), None)

    def on_packet(self, face, packet, now):
        if isinstance(packet, Data):
            self.received[packet.name] = packet.wire
        else:
            self.nacks.append(packet)


class Jitter(Shaper):
    """Delays each packet by its own amount, so that packets overtake each other."""

    def __init__(self, delay_ms, loss, rng):
        super().__init__(delay_ms, loss, 0.0, rng)
        self.rng = rng

    def arrival(self, size, now, counters):
        at = super().arrival(size, now, counters)
        return at if at < 0 else at + self.rng.random() * 0.008


class Domain(SimNetwork):
    """Routers that encode and decode every frame. `labels` fixes them by router."""

    def __init__(self, links, seed=0, capacity=10, labels=None, key=b"", routing=None, **settings):
        routers = sorted({link.a for link in links} | {link.b for link in links})
        self.configs = {
            name: RouterConfig(
                name=name,
                seed=seed,
                label=(labels or {}).get(name),
                cache=CacheConfig(capacity=capacity),
                routing=RoutingConfig(**routing or {}),
                **settings,
            )
            for name in routers
        }
        super().__init__(self.configs, links, seed, True, key)
        self.links = links
        self.routers = routers
        self.prefixes = []

    def start_all(self):
        for name in self.routers:
            self.start(name)
        return self

    def router(self, name):
        return self.nodes[name].router

    def producer(self, name, delay_ms=5, cost=ORIGIN_COST):
        """An origin server. At cost 0 it is an application of the router, and is asked first."""
        producer = Producer(self.engine)
        self.attach(name, producer, delay_ms, [VIDEO], cost)
        self.prefixes = ["/video"]
        return producer

    def consumer(self, name):
        consumer = Consumer(self.engine, Random(self.rng.random()))
        consumer.face = self.attach(name, consumer)
        return consumer

    def run(self, seconds):
        self.engine.run_until(self.engine.now + seconds)

    def settle(self, limit_s=600):
        def busy():
            return not converged(list(self.statuses().values()), self.prefixes, len(self.nodes))

        assert self.run_while(busy, limit_s, 0.25), "the domain did not settle"
        return self

    def fetch(self, consumer, name):
        consumer.ask(name)
        self.run(0.5)
        return consumer.received.get(name) == signed(name).wire

    def disorder(self, loss):
        for face in self.faces.values():
            face.shaper = Jitter(face.delay_s * 1000, loss, self.rng)

    def tap(self, a, b):
        """A list that collects the frames that `a` sends to `b`."""
        self.faces[a, b].tap = []
        return self.faces[a, b].tap

    def inject(self, a, b, frame):
        """Have `b` receive a frame that seems to come from `a`."""
        face = self.faces[b, a]
        self.engine.schedule(self.engine.now, face, signed(VIDEO), None).frame = frame

    def labels(self):
        return {name: node.router.view.label for name, node in self.nodes.items()}

    def stored(self, name):
        return sorted(map(names.segment_index, self.router(name).view.store.names()))
