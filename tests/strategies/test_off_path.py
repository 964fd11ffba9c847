"""Nearest-replica routing, and asymmetric and multicast hash routing."""

import pytest
from support.network import Domain, segment
from support.scenarios import scenario, summaries

from ndnlite.lab.inputs.maps.topology import Link

# The origin is at `o`. `far` and `near` lie off the way from `edge` to it.
LINKS = [
    Link("o", "mid", 2),
    Link("mid", "edge", 3),
    Link("edge", "near", 1),
    Link("mid", "far", 9),
]


def domain_of(strategy, capacity=100, **settings):
    domain = Domain(LINKS, capacity=capacity, strategy=strategy, **settings).start_all()
    domain.origin = domain.producer("o")
    domain.viewers = {router: domain.consumer(router) for router in domain.routers}
    return domain.settle()


def watch(domain, router, indices):
    """How many of these requests reach the origin."""
    before = len(domain.origin.asked)
    assert all(domain.fetch(domain.viewers[router], segment(index)) for index in indices)
    return len(domain.origin.asked) - before


def placement(domain):
    return {router: domain.stored(router) for router in domain.routers}


def empty(domain, *routers):
    for router in routers:
        assert domain.router(router).view.store.erase(b"", 100) == 20
        domain.router(router).on_timer(domain.engine.now)
        domain.engine.flush(domain.nodes[router])
    domain.run(1)


def hits(domain):
    return {name: node.router.forwarder.counters.cs_hits for name, node in domain.nodes.items()}


def data_sent(domain, a, b):
    return domain.faces[a, b].sent[1]


@pytest.fixture(scope="module")
def symmetric():
    domain = domain_of("hash")
    watch(domain, "edge", range(40))
    assert all(placement(domain).values())
    return placement(domain)


def test_asymmetric_caches_only_at_owners_on_the_way(symmetric):
    domain = domain_of("hash-asymmetric")
    assert watch(domain, "edge", range(40)) == 40
    assert placement(domain) == symmetric | {"near": [], "far": []}
    assert data_sent(domain, "mid", "far") == data_sent(domain, "edge", "near") == 0
    assert watch(domain, "far", range(40)) == len(symmetric["near"] + symmetric["far"])
    assert placement(domain) == symmetric | {"near": []}


def test_multicast_copies_to_every_owner_from_the_fork(symmetric):
    domain = domain_of("hash-multicast")
    assert watch(domain, "edge", range(40)) == 40
    assert placement(domain) == symmetric
    assert data_sent(domain, "mid", "far") == len(symmetric["far"])
    assert data_sent(domain, "o", "mid") == data_sent(domain, "mid", "edge") == 40
    assert data_sent(domain, "far", "mid") == data_sent(domain, "edge", "mid") == 0
    assert watch(domain, "edge", range(40)) == 0
    assert not any(status["tables"]["held"] for status in domain.statuses().values())


def test_nrr_takes_the_nearest_copy_off_the_path():
    domain = domain_of("nrr", parameters={"copies": "lcd"})
    for _ in range(4):
        watch(domain, "near", range(20))
    empty(domain, "mid", "edge")
    before = hits(domain)
    assert watch(domain, "edge", range(20)) == 0
    assert hits(domain) == before | {"near": before["near"] + 20}


@pytest.mark.parametrize("delay_ms, origin_requests", [(50, 0), (1, 20)])
def test_nrr_asks_an_origin_that_is_nearer_than_any_copy(delay_ms, origin_requests):
    domain = domain_of("nrr", parameters={"origin_delay_ms": delay_ms})
    watch(domain, "far", range(20))
    empty(domain, "o", "mid")
    assert watch(domain, "edge", range(20)) == origin_requests


def listed(domain):
    strategies = [node.router.forwarder.strategy for node in domain.nodes.values()]
    return sorted(entry for strategy in strategies for entry in strategy._directory.entries())


def held(domain):
    stores = {name: node.router.view.store for name, node in domain.nodes.items()}
    return sorted((name, router) for router, store in stores.items() for name in store.names())


def test_the_directories_of_nrr_survive_loss_and_a_restart():
    domain = domain_of("nrr", capacity=6, routing={"hello_interval_s": 1.0})
    domain.disorder(0.1)
    for index in range(60):
        domain.viewers[domain.routers[index % 5]].ask(segment(index % 23))
        domain.run(0.05)
    domain.disorder(0)
    domain.run(20)
    assert listed(domain) == held(domain) != []
    domain.kill("near")
    domain.run(20)
    assert listed(domain) == held(domain)
    domain.start("near")
    domain.run(20)
    assert listed(domain) == held(domain)


@pytest.mark.parametrize("strategy", ["nrr", "hash-asymmetric", "hash-multicast"])
def test_requests_are_answered_while_a_dead_router_is_routed_around(strategy):
    domain = domain_of(strategy, routing={"hello_interval_s": 1.0})
    watch(domain, "far", range(20))
    domain.kill("far")
    domain.run(10)
    watch(domain, "edge", range(20))
    assert not any(status["warnings"] for status in domain.statuses().values())


@pytest.mark.slow
@pytest.mark.parametrize(
    "variant, requests, icarus",
    [
        ({"strategy": "hash-asymmetric"}, (150_000, 300_000), 0.362),  # Given the same owners.
        ({"strategy": "hash-multicast"}, (30_000, 30_000), 0.448),
        ({"strategy": "nrr"}, (30_000, 30_000), 0.318),
        ({"strategy": "nrr", "copies": "lcd"}, (30_000, 30_000), 0.289),
    ],
)
def test_hit_ratios_agree_with_icarus(shared, variant, requests, icarus):
    built = scenario(
        shared / "cases" / "zipf-ebone.toml",
        workload={"warmup_requests": requests[0], "requests": requests[1]},
        variant=[variant | {"name": "v"}],
    )
    found = summaries(built)["v"]
    assert found["delivered"] == requests[1] and not found["warnings"]
    assert found["hit_ratio"] == pytest.approx(icarus, abs=0.02)
