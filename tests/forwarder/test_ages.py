"""A copy's age goes with it from router to router."""

import pytest
from support.bench import Bench, data, interest
from support.copies import SCHEMES, World

from ndnlite.protocol.header import Header
from ndnlite.protocol.link import LinkService

AGED = Header(b"", None, (), age_ms=1500)


def poll(world, must_be_fresh):
    """Consumers at every router ask out of step. Returns the age of the oldest answer."""
    for _ in range(8):
        for router in ("r0", "r2", "r1"):
            world.ask(router, "/video/a/seg=0", must_be_fresh)
            world.run(0.37)
    assert len(world.answers) == 24
    return max(answer.at - answer.made_at for answer in world.answers)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_routers_do_not_renew_each_others_freshness(scheme):
    assert poll(World(scheme, freshness_ms=2000), True) < 2.05


@pytest.mark.parametrize("scheme", SCHEMES)
def test_nor_each_others_max_age(scheme):
    assert poll(World(scheme, max_age_s=2), False) < 2.05


def test_a_copy_is_fresh_for_what_is_left_and_is_passed_on_older():
    r = Bench()
    neighbour = r.face(local=False, neighbour=True)
    r.send(r.a, interest("/x"))
    r.now = 0.1  # The store may have answered at once, so this time counts too.
    r.send(r.up, data("/x", freshness_ms=2000), AGED)
    assert r.headers == [None]
    r.now = 0.45
    assert r.faces_after(neighbour, interest("/x", must_be_fresh=True)) == [neighbour]
    assert r.headers[0].age_ms == pytest.approx(1950, abs=1)
    assert r.faces_after(r.b, interest("/x"), Header(b"", None, (), age_ms=1)) == [r.b]
    assert r.headers[0].age_ms == pytest.approx(1950, abs=1)
    r.now = 0.55
    assert r.faces_after(r.b, interest("/x", must_be_fresh=True)) == [r.up]


def test_a_stale_answer_to_one_interest_does_not_satisfy_another_that_must_be_fresh():
    r = Bench()
    r.send(r.a, interest("/x"))
    r.send(r.b, interest("/x", must_be_fresh=True))
    assert r.faces_after(r.up, data("/x", b"old", freshness_ms=1000), AGED) == [r.a]
    assert r.faces_after(r.up, data("/x", b"new", freshness_ms=1000)) == [r.b]


def test_an_answer_that_waited_for_a_frozen_router_is_not_fresh():
    r = Bench()
    r.send(r.a, interest("/x"))
    r.now = 30.0
    r.send(r.up, data("/x", freshness_ms=2000))
    assert r.faces_after(r.b, interest("/x", must_be_fresh=True)) == [r.up]


def test_an_older_copy_does_not_replace_a_younger_one():
    store = Bench().router.view.store
    young, old = data("/x", b"young").dated(5.0, 0), data("/x", b"old").dated(1.0, 0)
    assert store.insert(young, 6.0) and not store.insert(old, 7.0)
    assert store.find(interest("/x"), 8.0).content == b"young"


def test_a_stale_copy_that_is_fetched_again_counts_as_used():
    r = Bench(cache={"capacity": 2})
    r.fetch("/a", freshness_ms=1000)
    r.fetch("/b")
    r.now = 2.0
    r.send(r.a, interest("/a", must_be_fresh=True))
    r.send(r.up, data("/a", freshness_ms=1000))
    r.fetch("/c")
    assert r.stored() == ["/a", "/c"]


def test_the_age_is_a_link_field_that_others_may_ignore():
    (frame,) = LinkService().encode(data("/x"), AGED)
    assert b"\xfd\x03\xb0\x02\x05\xdc" in frame  # Type 944: in 800 to 959, and a multiple of 4.
    assert LinkService().decode(frame, 0.0)[1].age_ms == 1500
