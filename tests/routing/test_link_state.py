from random import Random

import networkx as nx
import pytest
from support.network import VIDEO, Consumer, Domain, line, random_links, segment

from ndnlite.lab.inputs.maps.topology import Link
from ndnlite.routing.centrality import betweenness


def graph_of(links):
    graph = nx.Graph()
    graph.add_weighted_edges_from((link.a, link.b, link.delay_ms) for link in links)
    return graph


@pytest.mark.parametrize("seed", range(8))
def test_routes_are_shortest_paths(seed):
    links = random_links(Random(seed), 12, (0, 1, 2, 5))
    domain = Domain(links, seed).start_all()
    domain.disorder(0.2)
    domain.producer("r3")
    domain.producer("r9")
    domain.settle()
    graph = graph_of(links)
    to_origin = nx.multi_source_dijkstra_path_length(graph, {"r3", "r9"})
    for start in domain.routers:
        assert domain.router(start).view.distance_ms == nx.shortest_path_length(
            graph, start, weight="weight"
        )
        path = [start]
        while path[-1] not in ("r3", "r9"):
            path.append(domain.router(path[-1]).forwarder.fib.longest_match(VIDEO)[0].face.uri)
            assert len(path) <= len(domain.routers)
        assert nx.path_weight(graph, path, "weight") == to_origin[start]


@pytest.mark.parametrize("moment", [0, 0.3, 0.6, 0.95])
def test_routes_go_round_a_dead_link_within_five_seconds_and_come_back(moment):
    domain = Domain([*line(3), Link("r0", "r2", 9)]).start_all()
    domain.producer("r0")
    viewer = domain.consumer("r2")
    domain.settle().run(moment)
    domain.set_loss("r0", "r1", 1.0)
    domain.run(4)
    assert domain.fetch(viewer, segment(1))
    domain.set_loss("r0", "r1", 0.0)
    domain.run(2)
    assert domain.router("r2").view.distance_ms["r0"] == 2


def test_a_prefix_goes_with_its_face():
    domain = Domain(line(3)).start_all()
    face = domain.attach("r0", Consumer(domain.engine, Random()), 0, [VIDEO])
    domain.run(1)
    assert VIDEO in domain.router("r2").forwarder.fib.prefixes
    domain.router("r0").remove_face(face, domain.engine.now)
    domain.run(1.5)
    assert VIDEO not in domain.router("r2").forwarder.fib.prefixes


def test_precomputed_routes_equal_flooded_ones():
    found = []
    for precomputed in (False, True):
        domain = Domain(random_links(Random(2), 12)).start_all()
        domain.producer("r4")
        domain.preload() if precomputed else domain.settle()
        found.append([(s["routes"], s["routers"]) for s in domain.statuses().values()])
    assert found[0] == found[1]


def test_betweenness_is_that_of_networkx():
    graph = graph_of(random_links(Random(3), 20))
    links = {router: dict.fromkeys(graph[router], 1) for router in graph}
    expected = nx.betweenness_centrality(graph, normalized=False)
    assert betweenness(links) == pytest.approx(expected)


def test_every_router_learns_every_capacity_and_its_changes():
    domain = Domain(line(3))
    domain.configs["r1"].cache.capacity = 0
    domain.configs["r2"].cache.capacity = "2kB"
    view = domain.start_all().settle().router("r2").view
    assert view.capacities == {"r0": 10, "r1": 0, "r2": 2000} and view.counts_bytes == {"r2"}
    domain.router("r0").view.store.resize({b"": (30, 1 << 20)})
    domain.router("r0").announce_store(domain.engine.now)
    domain.run(1.5)
    assert view.capacities["r0"] == 30
