from random import Random

import networkx as nx
import pytest
from support.network import VIDEO, Consumer, Domain, line, random_links

from ndnlite.labels.approx import approx


def distances(links):
    graph = nx.Graph()
    graph.add_weighted_edges_from((link.a, link.b, link.delay_ms) for link in links)
    return dict(nx.all_pairs_dijkstra_path_length(graph))


@pytest.mark.parametrize("seed", range(40))
def test_labels_equal_the_central_ones_under_loss_and_in_any_start_order(seed):
    rng = Random(seed)
    count = rng.randint(3, 16)
    links, k = random_links(rng, count, (0, 1, 1, 1, 2)), rng.randint(2, min(count, 6))
    domain = Domain(links, seed, strategy="coop", k=k)
    for link in links:
        domain.set_loss(link.a, link.b, 0.2)
    for router in rng.sample(domain.routers, count):
        domain.start(router)
        domain.run(rng.choice([0, 0, 0.05, 2]))
    distance = distances(links)
    labels = approx(distance, k)
    assert domain.settle().labels() == labels
    for router in domain.routers:
        for label, owner in enumerate(domain.router(router).view.crt):
            nearest = min(far for other, far in distance[router].items() if labels[other] == label)
            assert labels[owner] == label and distance[router][owner] == nearest


def test_measured_round_trips_serve_as_distances():
    links = random_links(Random(5), 9, (1, 3, 8, 20))
    domain = Domain(links, strategy="coop", k=3, routing={"distance": "measured"}).start_all()
    assert domain.settle().labels() == approx(distances(links), 3)
    assert domain.router("r0").view.distance_ms == distances(links)["r0"]


def test_configured_labels_are_kept_and_the_rest_are_found():
    domain = Domain(line(3), strategy="coop", k=3, labels={"r0": 2, "r2": 0}).start_all()
    assert domain.settle().labels() == {"r0": 2, "r1": 1, "r2": 0}


def test_fewer_routers_than_labels_never_cooperate():
    domain = Domain(line(2), strategy="coop", k=3).start_all()
    domain.run(100)
    assert domain.labels() == {"r0": -1, "r1": -1}


def test_producers_that_come_and_go_do_not_prolong_the_wait_for_a_neighbour():
    domain = Domain(line(3), strategy="coop", k=2, routing={"label_patience_s": 5})
    router = domain.start("r0")
    domain.start("r1")
    for _ in range(4):
        face = domain.attach("r0", Consumer(domain.engine, Random()), 0, [VIDEO])
        domain.run(1)
        router.remove_face(face, domain.engine.now)
        domain.run(1)
    assert sorted(domain.labels().values()) == [0, 1]
