"""One router on a bench: packets are put in and taken out by hand."""

import itertools
from random import Random

from ndnlite.forwarder.face import Face
from ndnlite.node.config import RouterConfig
from ndnlite.node.router import Router
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_data, make_interest
from ndnlite.reading.settings import convert

_nonces = itertools.count(1)


def interest(uri, nonce=None, **fields):
    return make_interest(names.from_uri(uri), nonce or next(_nonces), **fields)


def data(uri, content=b"x", **fields):
    return make_data(names.from_uri(uri), content, **fields)


class Bench:
    """A router with consumers on faces `a` and `b`, and a route to everything by `up`."""

    def __init__(self, **settings):
        self.router = Router(convert({"name": "r"} | settings, RouterConfig, "test"), Random(1))
        self.now = 0.0
        self.a, self.b, self.up = self.face(), self.face(), self.face(local=False)
        self.route("/", self.up)

    def face(self, local=True, neighbour=False):
        face = Face("test://", local, neighbour)
        self.router.add_face(face)
        return face

    def route(self, uri, face, cost=0):
        self.router.add_route(names.from_uri(uri), face, self.now, cost)

    def send(self, face, packet, header=None):
        """Returns the (face, packet) pairs that come out; `headers` holds their headers."""
        self.router.receive(face, packet, header, self.now)
        out = list(self.router.outbox)
        self.router.outbox.clear()
        self.headers = [header for _, _, header in out]
        return [(face, packet) for face, packet, _ in out]

    def faces_after(self, face, packet, header=None):
        return [face for face, _ in self.send(face, packet, header)]

    def wait(self, seconds):
        """Returns the (face, packet) pairs that the timers send."""
        end = self.now + seconds
        while self.router.deadline() <= end:
            self.now = max(self.now, self.router.deadline())
            self.router.on_timer(self.now)
        out = [(face, packet) for face, packet, _ in self.router.outbox]
        self.router.outbox.clear()
        self.now = end
        return out

    def fetch(self, uri, **fields):
        """Ask from `a`, answer from `up` if need be, and say whether it was a hit."""
        if self.faces_after(self.a, interest(uri)) == [self.a]:
            return True
        assert self.faces_after(self.up, data(uri, **fields)) == [self.a]
        return False

    @property
    def drops(self):
        return self.router.forwarder.counters.drops

    def stored(self):
        return sorted(map(names.to_uri, self.router.view.store.names()))
