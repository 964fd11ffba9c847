from collections import Counter

import pytest
from support.network import Domain, line, segment

from ndnlite.lab.inputs.maps.topology import Link
from ndnlite.node.config import CacheConfig
from ndnlite.protocol.hashing import STRIPES, Shares

SHARING = pytest.mark.parametrize("strategy", ["hash", "tiered"])
NAMES = [segment(index, video) for video in range(150) for index in range(8)]


def stores(strategy, capacities, links=None, start=None):
    k = 0 if strategy == "hash" else start or len(capacities)
    links = links or line(len(capacities))
    domain = Domain(links, strategy=strategy, k=k, routing={"label_patience_s": 5})
    for router, capacity in zip(domain.routers, capacities, strict=True):
        domain.configs[router].cache = CacheConfig(capacity=capacity)
    for router in domain.routers[:start]:
        domain.start(router)
    domain.origin, domain.viewer = domain.producer("r0"), domain.consumer("r2")
    domain.run(15)
    return domain


def owners(domain, router="r2"):
    return list(map(domain.router(router).forwarder.strategy._owner, NAMES))


@SHARING
def test_a_large_store_between_small_ones_is_used(strategy):
    domain = stores(strategy, [100, 3000, 100])
    for _ in range(2):
        domain.origin.asked.clear()
        for index in range(2000):
            domain.viewer.ask(segment(index))
            domain.run(0.002)
        domain.run(0.1)
    assert len(domain.viewer.received) == 2000 and len(domain.origin.asked) < 100


def test_no_long_video_overflows_a_small_store_beside_a_large_one():
    owner = stores("tiered", [100, 3000, 100]).router("r2").forwarder.strategy._owner
    for video in range(12):
        owned = Counter(owner(segment(index, video)) for index in range(2000))
        assert 30 < owned["r0"] <= 100 and 30 < owned["r2"] <= 100


@SHARING
def test_shares_follow_capacity_in_packets_or_bytes_and_no_store_owns_nothing(strategy):
    domain = stores(strategy, [100, 0, 300, "4800kB"])
    assert owners(domain, "r1") == owners(domain, "r3")
    shares = {router: count / len(NAMES) for router, count in Counter(owners(domain)).items()}
    assert shares == pytest.approx({"r0": 0.1, "r2": 0.3, "r3": 0.6}, abs=0.04)


@SHARING
def test_without_any_store_requests_go_to_the_origin(strategy):
    domain = stores(strategy, [0, 0, 0])
    assert domain.fetch(domain.viewer, segment(1))
    assert domain.router("r2").view.warnings() == []


@SHARING
def test_a_router_that_joins_or_dies_moves_only_its_own_share(strategy):
    links = [*line(3), Link("r2", "r3", 5), Link("r2", "r4", 0.1)]
    domain = stores(strategy, [100, 200, 100, 50, 150], links, start=4)
    first = owners(domain)
    domain.start("r4")
    domain.run(20)
    second = owners(domain)
    moves = {(old, new) for old, new in zip(first, second, strict=True) if old != new}
    # Under tiered it takes the place of a farther router with its label.
    replaced = set(first) - set(second)
    assert moves and all(new == "r4" or old in replaced for old, new in moves)
    domain.kill("r4")
    domain.run(10)
    assert owners(domain) == first
    domain.kill("r3")
    domain.run(10)
    moved = {old for old, new in zip(first, owners(domain), strict=True) if old != new}
    assert moved == {"r3"} and set(owners(domain)) == {"r0", "r1", "r2"}


@SHARING
def test_beside_a_router_that_announces_no_capacity_shares_are_those_of_its_release(strategy):
    domain = stores(strategy, [100, 3000, 100])
    router = domain.router("r2")
    del router.view.capacities["r0"]
    router.view.common = {}
    router.forwarder.strategy.on_domain_change()
    # What release 0.1 itself chose for these names: a router under hash, a label under tiered.
    released = {"hash": "012111021022111011212012", "tiered": "211222010002010210002001"}
    members = domain.routers if strategy == "hash" else router.view.crt
    assert owners(domain)[::50] == [members[int(place)] for place in released[strategy]]


@pytest.mark.parametrize("middle, warnings", [(3000, 1), (110, 0)])
def test_coop_warns_of_unequal_stores(middle, warnings):
    found = stores("coop", [100, middle, 100]).router("r2").view.warnings()
    assert len(found) == warnings and all("stores differ in size" in text for text in found)


def test_the_slots_of_a_row_go_to_different_members():
    shares = Shares(tuple((str(member), 1) for member in range(40)))
    rows = [{shares.winner(STRIPES * row + at) for at in range(STRIPES)} for row in range(100)]
    assert sum(map(len, rows)) > 0.98 * 100 * STRIPES
