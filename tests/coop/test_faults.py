from random import Random

import networkx as nx
import pytest
from support.network import Domain, random_links, segment

from ndnlite.lab.inputs.maps.topology import Link

pytestmark = pytest.mark.parametrize("strategy", ["coop", "tiered"])


def ring(count, strategy, **settings):
    links = [Link(f"r{i}", f"r{(i + 1) % count}", 1) for i in range(count)]
    domain = Domain(links, strategy=strategy, **settings).start_all()
    domain.origin, domain.viewer = domain.producer("r0"), domain.consumer("r2")
    return domain.settle()


def test_a_dead_owner_is_replaced_by_the_next_nearest(strategy):
    domain = ring(6, strategy, k=3, labels={f"r{i}": i % 3 for i in range(6)})
    assert domain.router("r2").view.crt == ["r3", "r1", "r2"]
    assert all(domain.fetch(domain.viewer, segment(i)) for i in range(9))
    domain.kill("r1")
    domain.run(5)
    assert domain.router("r2").view.crt == ["r3", "r4", "r2"]
    assert all(domain.fetch(domain.viewer, segment(i)) for i in range(9))


def test_a_label_with_no_router_left_is_bypassed(strategy):
    domain = ring(4, strategy, k=4)
    assert all(domain.fetch(domain.viewer, segment(i, i)) for i in range(16))
    label = domain.labels()["r3"]
    domain.kill("r3")
    domain.run(5)
    assert domain.router("r2").view.crt[label] == ""
    assert all(domain.fetch(domain.viewer, segment(i, i)) for i in range(16))


@pytest.mark.parametrize("seed", range(12))
def test_routers_that_die_and_return_regain_their_labels(strategy, seed):
    rng = Random(seed)
    links = random_links(rng, 10)
    key = b"k" * 16 if seed % 2 else b""
    domain = Domain(links, seed, strategy=strategy, k=3, key=key).start_all()
    domain.producer("r0")
    labels = domain.settle().labels()
    dead = rng.sample(domain.routers[1:], 3)
    for router in dead:
        domain.kill(router)
    domain.run(rng.choice([0.2, 5, 5]))
    if domain.engine.now > 5:
        graph = nx.Graph([(link.a, link.b) for link in links]).subgraph(domain.nodes)
        for router in sorted(nx.node_connected_component(graph, "r0")):
            domain.run(0.5)
            assert domain.fetch(domain.consumer(router), segment(rng.randrange(9), seed))
    for router in dead:
        domain.start(router)
    assert domain.settle(20).labels() == labels


def test_a_new_router_joins_without_relabelling_the_rest(strategy):
    links = [*random_links(Random(1), 8), Link("r3", "new", 0.1), Link("r5", "new", 0.1)]
    domain = Domain(links, strategy=strategy, k=3, routing={"label_patience_s": 5})
    for router in domain.routers[1:]:
        domain.start(router)
    domain.run(15)
    before = domain.labels()
    assert set(before.values()) == {0, 1, 2}
    domain.start("new")
    after = domain.settle(20).labels()
    assert after.pop("new") in {0, 1, 2} - {before["r3"], before["r5"]}
    assert after == before
