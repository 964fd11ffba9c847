"""A fetch and a publication, joined by a made-up network with a made-up clock."""

import heapq
import itertools
from random import Random

from ndnlite.apps.fetch import Fetch, FetchOptions
from ndnlite.apps.publish import Publication
from ndnlite.protocol import names

NAME = names.from_uri("/video")
VERSIONED = NAME + names.version(7)
CONTENT = Random(0).randbytes(20_000)


def publish(content=CONTENT, name=NAME, segment_bytes=10, time_ms=7):
    def read(offset, length):
        return content[offset : offset + length]

    return Publication(name, time_ms, len(content), read, segment_bytes)


class Network:
    """`respond(interest)` gives the answer or None; `delay_s(interest)` the round trip."""

    def __init__(self, respond=None, delay_s=lambda _: 0.01, name=NAME, span=(), **options):
        self.fetch = Fetch(name, Random(0), FetchOptions(**options), *span)
        self.respond = respond or honest
        self.delay_s = delay_s
        self.now = 0.0
        self.asked = []

    def run(self):
        fetch, flying, order, received = self.fetch, [], itertools.count(), []
        while not fetch.done:
            for interest in fetch.poll(self.now):
                self.asked.append(interest)
                if answer := self.respond(interest):
                    heapq.heappush(flying, (self.now + self.delay_s(interest), next(order), answer))
            if flying and flying[0][0] <= fetch.deadline():
                self.now, _, answer = heapq.heappop(flying)
                received += fetch.receive(answer, self.now)
            else:
                self.now = fetch.deadline()
            assert self.now < 3600
        return b"".join(received)


def honest(interest):
    return publish().answer(interest, 9)
