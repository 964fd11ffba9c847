"""The cooperative share that tunes itself."""

from random import Random

import pytest
from support.network import Domain, line, segment, signed

from ndnlite.coop.share import AdaptiveShare
from ndnlite.node.config import CacheConfig
from ndnlite.node.stores import build_store
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_interest


def page(number):
    return names.from_uri(f"/video/page{number}.html")


class Tuned:
    """A store of 40 slots, in which segments are reserved and pages are not."""

    def __init__(self, share):
        self.store = build_store(CacheConfig(capacity=40), Random(0))
        self.share = AdaptiveShare(self.store, share, lambda name: names.segment_index(name) >= 0)
        self.rng = Random(1)

    def play(self, segments, pages, count=3000):
        """Requests in turn for so many of each, all equally popular. Returns the reserved room."""
        for _ in range(count):
            for name in segment(self.rng.randrange(segments)), page(self.rng.randrange(pages)):
                if self.store.find(make_interest(name, 1), 0.0) is None:
                    self.share.insert(signed(name), 0.0, names.segment_index(name) >= 0)
        return self.store.partitions[0].reserved.quota


def test_room_follows_the_side_that_gains_from_it():
    tuned = Tuned(0)
    assert 25 <= tuned.play(25, 10**6) <= 28
    assert 25 <= 40 - tuned.play(10**6, 25) <= 28


def test_neither_side_is_left_without_room():
    assert Tuned(0.5).play(60, 10**6) == 38
    assert Tuned(0.5).play(10**6, 60) == 2


@pytest.mark.parametrize(("parameters", "reserved"), [({}, 9), ({"adaptive": True}, 4)])
def test_a_router_makes_room_for_plain_names_only_if_asked_to(parameters, reserved):
    domain = Domain(line(2), strategy="coop", k=1, parameters=parameters).start_all()
    domain.producer("r0")
    viewer, rng = domain.consumer("r1"), Random(0)
    domain.settle()
    for number in range(300):
        assert domain.fetch(viewer, segment(number)) and domain.fetch(
            viewer, page(rng.randrange(6))
        )
    assert domain.statuses()["r1"]["tables"]["reserved"] == reserved
