"""More prefixes than one advertisement holds, and neighbours that come and go."""

from random import Random

import pytest
from support.bench import Bench
from support.network import Consumer, Domain, line, segment

from ndnlite.errors import JobError
from ndnlite.forwarder.face import ROUTING
from ndnlite.lab.backends.sim.engine import SimFace
from ndnlite.protocol import names
from ndnlite.routing.announcements import MAX_ANNOUNCED, PAGE_BYTES, Announcements, check_fit


def numbered(count, stem="a-rather-long-prefix"):
    return [names.generic(stem) + names.generic(str(number)) for number in range(count)]


def announce(domain, router, prefixes):
    return domain.attach(router, Consumer(domain.engine, Random()), 0, prefixes)


def known(domain, router):
    return set(domain.router(router).forwarder.fib.prefixes)


def test_ten_thousand_prefixes_cross_lossy_links_and_one_change_floods_one_page():
    domain = Domain(line(3)).start_all()
    domain.disorder(0.1)
    prefixes = numbered(10_000)
    face = announce(domain, "r0", prefixes)
    domain.run(15)
    assert known(domain, "r2") == set(prefixes)
    domain.disorder(0.0)
    frames = domain.tap("r1", "r2")
    domain.router("r0").remove_route(prefixes[5000], face, domain.engine.now)
    domain.run(2)
    assert set(prefixes) - known(domain, "r2") == {prefixes[5000]}
    assert sum(map(len, frames)) < 20_000


@pytest.mark.parametrize("count", [0, 700, 3000])
def test_a_restarted_router_replaces_the_pages_of_its_last_run(count, caplog):
    domain = Domain(line(3)).start_all()
    announce(domain, "r0", numbered(2000))
    domain.settle().kill("r0")
    domain.start("r0")
    announce(domain, "r0", numbered(count, "another-long-prefix"))
    domain.run(5)
    assert known(domain.settle(), "r2") == set(numbered(count, "another-long-prefix"))
    assert "another router is named" not in caplog.text


def test_a_router_that_joins_later_is_sent_the_pages():
    domain = Domain(line(3))
    domain.start("r0"), domain.start("r1")
    announce(domain, "r0", numbered(1000))
    domain.run(3)
    domain.start("r2")
    assert known(domain.settle(), "r2") == set(numbered(1000))


def test_precomputed_routes_have_the_pages():
    domain = Domain(line(3)).start_all()
    announce(domain, "r0", numbered(1000))
    domain.preload()
    assert known(domain, "r2") == set(numbered(1000))


def test_namesakes_with_pages_do_not_flood():
    domain = Domain(line(4))
    domain.configs["r3"].name = "r0"
    domain.start_all()
    announce(domain, "r0", numbered(400))
    announce(domain, "r3", numbered(400, "another-long-prefix"))
    domain.run(10)
    before = domain.faces["r1", "r2"].sent[ROUTING]
    domain.run(10)
    assert domain.faces["r1", "r2"].sent[ROUTING] - before < 100


def test_a_registration_past_the_limit_is_refused_and_changes_nothing():
    r = Bench()  # It announces / already.
    *prefixes, extra = numbered(MAX_ANNOUNCED, "p")
    for prefix in prefixes:
        r.router.add_route(prefix, r.a, r.now)
    with pytest.raises(JobError, match="at most 20,000 prefixes"):
        r.router.add_route(extra, r.a, r.now)
    assert len(r.router.forwarder.fib) == MAX_ANNOUNCED
    r.router.add_route(prefixes[0], r.b, r.now)
    r.router.add_route(extra, r.b, r.now, announce=False)
    r.router.remove_route(prefixes[1], r.a, r.now)
    r.router.add_route(extra, r.a, r.now)


def test_prefixes_are_bounded_in_bytes_too():
    with pytest.raises(JobError, match="4.0 MB"):
        check_fit(numbered(600, "x" * 5000))
    with pytest.raises(JobError, match="cannot be announced"):
        check_fit(numbered(1, "x" * PAGE_BYTES))


def test_new_links_push_prefixes_out_of_the_advertisement_into_pages():
    announced, prefixes = Announcements(), numbered(200)
    for prefix in prefixes:
        announced.add(prefix)
    assert announced.for_advert(7000) == prefixes and announced.changed_pages() == []
    kept = announced.for_advert(1000)
    ((_, moved),) = announced.changed_pages()
    assert 0 < sum(len(prefix) + 3 for prefix in kept) <= 1000
    assert sorted(kept + moved) == sorted(prefixes)


def test_neighbours_are_added_changed_and_removed_at_run_time():
    domain = Domain(line(4), routing={"hello_interval_s": 0}).start_all()
    domain.producer("r0")
    viewer, view = domain.consumer("r3"), domain.router("r3").view
    domain.settle()
    ends = [SimFace(domain.nodes[name], "new", 0.001, None) for name in ("r0", "r3")]
    ends[0].peer, ends[1].peer = ends[::-1]

    def change(action):
        for end in ends:
            action(end.node.router, end)
            domain.engine.flush(end.node)
        domain.run(1)

    change(lambda router, end: router.add_face(end, 1.0))
    assert view.distance_ms["r0"] == 1
    change(lambda router, end: router.set_distance(end, 2.0, domain.engine.now))
    assert view.distance_ms["r0"] == 2
    change(lambda router, end: router.remove_face(end, domain.engine.now))
    assert view.distance_ms["r0"] == 3 and view.neighbours == ["r2"]
    assert domain.settle().fetch(viewer, segment(0))
