"""Routers that share one map, and find routes on demand, act as those that do neither."""

from random import Random

import networkx as nx
import pytest
from support.scenarios import scenario

from ndnlite.lab.backends.sim.backend import Simulation
from ndnlite.lab.study.variants import prepare
from ndnlite.labels.approx import approx, approx_on_links
from ndnlite.routing import domain, paths
from ndnlite.routing.database import Advert, Database


def tangle(routers, seed):
    """Few different costs, 0 among them, so that most routes have ties."""
    rng, links = Random(seed), {f"r{n}": {} for n in range(routers)}
    for a, b in nx.barabasi_albert_graph(routers, 2, seed=seed).edges:
        links[f"r{a}"][f"r{b}"] = links[f"r{b}"][f"r{a}"] = rng.choice([0, 1000, 1000, 2000])
    return links


def database_of(links):
    database = Database()
    for name, row in links.items():
        database.adverts[name] = Advert(name, 1, row, True, [], 0, -1, b"", 10)
    return database


@pytest.mark.parametrize("seed", range(3))
def test_a_way_found_from_the_goal_is_that_of_the_routers_own_tree(seed, monkeypatch):
    monkeypatch.setattr(domain, "_NEARBY", 8)
    links = tangle(40, seed)
    part = domain.Domain(database_of(links), True).part_of("r0")
    for start in links:
        assert {goal: part.way(start, goal) for goal in links} == paths.tree(links, [start])


@pytest.mark.parametrize("k", [1, 3, 12])
def test_labels_from_short_searches_are_those_from_all_distances(k):
    links = tangle(50, k)
    rows = {a: {b: way[0] for b, way in paths.tree(links, [a]).items()} for a in links}
    assert approx_on_links(links, k) == approx(rows, k)


def test_routers_that_have_heard_the_same_share_a_domain():
    shared, domains = database_of({"a": {"b": 1}, "b": {"a": 1}}), domain.Domains()
    one, other = Database(), Database()
    for own in (one, other):
        own.start_from(shared)
    before = domains.of(one)
    assert before is domains.of(other)
    one.adverts["a"] = Advert("a", 2, {}, True, [], 0, -1, b"", 10)
    assert domains.of(one).links == {"a": {}, "b": {}} and domains.of(other) is before
    assert domains.digest(one) == one.digest() != domains.digest(other) == shared.digest()
    other.adverts["a"] = Advert("a", 2, {}, True, [], 0, -1, b"", 10)
    assert domains.of(one) is domains.of(other)


@pytest.mark.parametrize(
    "variant",
    [{"strategy": name} for name in ("lce", "hash", "nrr", "hash-asymmetric")]
    + [{"strategy": name, "k": 4} for name in ("coop", "tiered")],
    ids=lambda variant: variant["strategy"],
)
def test_routes_on_demand_change_no_result(variant, tmp_path, monkeypatch):
    links = tangle(24, 5)
    rows = [f"{a} {b} {us / 1000}\n" for a in links for b, us in links[a].items() if a < b]
    (tmp_path / "tangle.map").write_text("".join(rows))
    built = scenario(
        topology={"source": str(tmp_path / "tangle.map"), "origins": 2},
        workload={"kind": "zipf", "objects": 200, "requests": 300, "rate": 30.0},
        routing={"precomputed": True},
        event=[
            {"at_s": 1, "kind": "router_down", "router": "r7"},
            {"at_s": 6, "kind": "router_up", "router": "r7"},
        ],
        variant=[variant | {"name": "v"}],
    )
    monkeypatch.setattr(domain, "_NEARBY", 4)
    found = []
    for limit in (1000, 0):
        monkeypatch.setattr(domain, "EVERY_ROUTE_UP_TO", limit)
        found.append(Simulation(prepare(built, built.variants[0], "sim")).run(lambda *_: None))
    every, needed = found
    assert (every.summary, every.details, every.stored) == (
        needed.summary,
        needed.details,
        needed.stored,
    )
    known = [sum(len(own["routers"]) for own in run.statuses.values()) for run in found]
    assert known[0] == 24 * 23 > known[1]
