"""A simulated domain whose producer stamps every answer, so that a test can tell its history."""

import struct
from collections import namedtuple

from msgspec.structs import replace

from ndnlite.lab.backends.sim.engine import Actor
from ndnlite.node.schemes import STRATEGIES, find
from ndnlite.protocol import names
from ndnlite.protocol.packets import Data, Interest, make_data, make_interest
from support.network import VIDEO, Domain, line

SCHEMES = list(STRATEGIES)
Answer = namedtuple("Answer", "router run name must_be_fresh at made_at")


class _Producer(Actor):
    def __init__(self, world, freshness_ms):
        super().__init__(world.engine)
        self.freshness_ms = freshness_ms
        self.asked = 0

    def on_packet(self, face, packet, now):
        if isinstance(packet, Interest):
            self.asked += 1
            answer = make_data(packet.name, struct.pack("d", now), self.freshness_ms)
            self.engine.schedule(now + face.delay_s, face, answer, None)


class _Consumer(Actor):
    def __init__(self, world, router, must_be_fresh):
        super().__init__(world.engine)
        self.answers = world.answers
        self.known = router, world.router(router)
        self.must_be_fresh = must_be_fresh
        self.face = world.attach(router, self)

    def on_packet(self, face, packet, now):
        if isinstance(packet, Data):
            (made_at,) = struct.unpack("d", packet.content)
            self.answers.append(Answer(*self.known, packet.name, self.must_be_fresh, now, made_at))


class World(Domain):
    """The producer is at the last router. `answers` has all that consumers were sent."""

    def __init__(self, scheme, links=None, seed=0, freshness_ms=0, max_age_s=None, capacity=20):
        needs_labels = "needs_labels" in vars(find("strategy", scheme))
        parameters = {"reactive": True} if scheme == "planned" else {}
        k = 3 if needs_labels else 0
        super().__init__(
            links or line(4), seed, capacity, strategy=scheme, k=k, parameters=parameters
        )
        for name, config in self.configs.items():
            self.configs[name] = replace(config, cache=replace(config.cache, max_age_s=max_age_s))
        self.answers = []
        self.origin = _Producer(self, freshness_ms)
        self._consumers = {}
        self.prefixes = ["/video"]
        self.start_all().settle()

    def start(self, name):
        router = super().start(name)
        for must_be_fresh in (False, True):
            self._consumers[name, must_be_fresh] = _Consumer(self, name, must_be_fresh)
        if name == self.routers[-1]:
            self.attach(name, self.origin, 30, [VIDEO], 1)
        return router

    def ask(self, router, uri, must_be_fresh=False):
        nonce = self.rng.getrandbits(32)
        interest = make_interest(names.from_uri(uri), nonce, must_be_fresh=must_be_fresh)
        self.engine.deliver(self._consumers[router, must_be_fresh].face, interest, None)

    def purge(self, router, uri, timeout_s=3.0):
        """Returns the survey of confirmations."""
        control = self.router(router).control
        key = control.purge(names.from_uri(uri), timeout_s, self.engine.now)
        self.engine.flush(self.nodes[router])
        return control.surveys.get(key)
