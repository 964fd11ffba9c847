import pytest
from support.network import Domain, line, segment

from ndnlite.lab.inputs.maps.topology import Link
from ndnlite.node.config import CacheConfig


def chain(strategy, links=None, **settings):
    """origin - r0 - r1 - r2 - r3 - viewer"""
    domain = Domain(links or line(4), strategy=strategy, **settings).start_all()
    domain.origin, domain.viewer = domain.producer("r0"), domain.consumer("r3")
    return domain.settle()


def holders_after_a_fetch(domain, index=0):
    assert domain.fetch(domain.viewer, segment(index))
    return [router for router in domain.routers if index in domain.stored(router)]


@pytest.mark.parametrize(
    "strategy, expected",
    [
        ("none", [[], []]),
        ("lce", [["r0", "r1", "r2", "r3"]]),
        ("lcd", [["r0"], ["r0", "r1"], ["r0", "r1", "r2"]]),
        ("edge", [["r3"], ["r3"]]),
        ("cl4m", [["r2"], ["r2", "r3"]]),  # r1 and r2 are equally central.
    ],
)
def test_where_copies_are_left(strategy, expected):
    domain = chain(strategy)
    assert [holders_after_a_fetch(domain) for _ in expected] == expected


def test_cl4m_picks_the_hub():
    domain = chain("cl4m", [*line(4), Link("r1", "s1", 1), Link("r1", "s2", 1)])
    assert holders_after_a_fetch(domain) == ["r1"]


def test_edge_does_not_look_into_other_routers():
    domain = chain("edge")
    assert domain.fetch(domain.consumer("r1"), segment(0))
    assert domain.fetch(domain.viewer, segment(0)) and len(domain.origin.asked) == 2


def shares(domain, count=1200):
    for index in range(count):
        domain.viewer.ask(segment(index))
    domain.run(1)
    return [len(domain.stored(router)) / count for router in domain.routers]


def test_bernoulli_caches_with_its_probability():
    domain = chain("bernoulli", capacity=2000, parameters={"p": 0.3})
    assert shares(domain) == pytest.approx([0.3] * 4, abs=0.045)


@pytest.mark.parametrize("in_bytes", [[], ["r1"], ["r0", "r1", "r2", "r3"]])
def test_probcache_favours_the_routers_near_the_consumer(in_bytes):
    expected = [0.004, 0.063, 0.237, 0.5]  # The paper's equation, worked out for a path of four.
    domain = Domain(line(4), capacity=2000, strategy="probcache", parameters={"time_window": 4})
    for router in in_bytes:
        domain.configs[router].cache = CacheConfig(capacity="2MB", typical_bytes=1000)
    domain.start_all().producer("r0")
    domain.viewer = domain.consumer("r3")
    assert shares(domain.settle()) == pytest.approx(expected, abs=0.04)


def test_hash_keeps_one_copy_that_serves_every_edge():
    domain = chain("hash", capacity=2000)
    assert shares(domain) == pytest.approx([0.25] * 4, abs=0.045)
    other = domain.consumer("r1")
    assert all(domain.fetch(other, segment(i)) for i in range(20))
    assert len(domain.origin.asked) == 1200 == sum(len(domain.stored(r)) for r in domain.routers)


def test_hash_moves_only_the_names_of_a_dead_router():
    domain = chain("hash", [*line(4), Link("r1", "s1", 1)], capacity=2000)
    shares(domain, 100)
    lost = [segment(index) for index in domain.stored("s1")]
    domain.kill("s1")
    domain.run(5)
    domain.origin.asked.clear()
    assert all(domain.fetch(domain.viewer, segment(i)) for i in [*range(100), *range(100)])
    assert domain.origin.asked == lost != []
