from itertools import combinations, product

import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ndnlite.errors import InputError, JobError
from ndnlite.lab.analysis.labels.algorithms import ALGORITHMS, compare, label
from ndnlite.lab.analysis.labels.choose import ceiling, descend
from ndnlite.lab.analysis.labels.exact import Limits
from ndnlite.lab.analysis.labels.sites import load_sites
from ndnlite.labels import domatic, rules, search
from ndnlite.labels.approx import approx
from ndnlite.labels.distances import Distances
from ndnlite.routing import paths


def seeded(examples):
    return settings(max_examples=examples, deadline=None, derandomize=True, database=None)


def matrix(ms):
    return Distances([f"r{i}" for i in range(len(ms))], 1000 * np.asarray(ms))


def plane(n, seed):
    points = np.random.default_rng(seed).uniform(0, 100, (n, 2))
    return matrix(np.linalg.norm(points[:, None] - points, axis=2))


@st.composite
def networks(draw, least=1, most=14):
    """Connected links whose few costs, 0 among them, make many ties."""
    n = draw(st.integers(least, most))
    router, cost = st.integers(0, n - 1), st.sampled_from([0, 1000, 1000, 2000, 7001, 50_000])
    pairs = [(i, draw(st.integers(0, i - 1))) for i in range(1, n)]
    links = {str(i): {} for i in range(n)}
    for a, b in pairs + draw(st.lists(st.tuples(router, router), max_size=n)):
        if a != b:
            links[str(a)][str(b)] = links[str(b)][str(a)] = draw(cost)
    return links


def cost_of(us, labels, k):
    return sum(us[:, np.asarray(labels) == c].min(axis=1).sum() for c in range(k))


def labellings(n, k):
    return (one for one in product(range(k), repeat=n) if one[0] == 0 and len(set(one)) == k)


@pytest.fixture
def quick_search(monkeypatch):
    monkeypatch.setattr(search, "_MAX_SWEEPS", 0)
    monkeypatch.setattr(search, "_MAX_DESCENTS", 0)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_labellings_are_valid(algorithm, monkeypatch):
    monkeypatch.setattr(search, "_MAX_SWEEPS", 5)

    @seeded(40)
    @given(networks(most=7 if algorithm == "exact" else 14), st.data())
    def check(links, data):
        distances, n = Distances.from_links(links), len(links)
        for k in {data.draw(st.integers(1, n)), n}:
            found = label(distances, k, algorithm)
            assert set(found.labels.tolist()) == set(range(k))
            report = found.report()
            assert report["cost"] == cost_of(distances.us, found.labels, k) / 1000
            assert report["lower_bound"] == np.sort(distances.us)[:, :k].sum() / 1000
            for router in links:
                crt = rules.owners(router, distances[router], report["labels"], k)
                assert report["owners"][router] == crt

    check()


@seeded(60)
@given(networks(), st.data())
def test_approx_sees_the_distances_that_routers_see(links, data):
    k = data.draw(st.integers(1, len(links)))
    rows = {i: {j: cost for j, (cost, _) in paths.distances(links, [i]).items()} for i in links}
    assert label(Distances.from_links(links), k, "approx").by_name() == approx(rows, k)


@seeded(200)
@given(networks(3, 25), st.data())
def test_approx_keeps_its_guarantee(links, data):
    k = data.draw(st.integers(3, min(len(links), 7)))
    figures = label(Distances.from_links(links), k, "approx").figures()
    assert figures["cost"] <= (1.5 * k - 2.5) * figures["lower_bound"] + 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_exact_equals_brute_force(seed, quick_search):
    rng = np.random.default_rng(seed)
    k = 2 + seed % 3
    lopsided = rng.integers(0, 20, (7, 7)) * (1 - np.eye(7))
    distances = plane(7, seed) if seed % 2 else matrix(lopsided)
    figures = label(distances, k, "exact").figures()
    best = min(cost_of(distances.us, one, k) for one in labellings(7, k))
    assert (figures["cost"], figures["proven_bound"]) == (best / 1000, best / 1000)
    assert figures["optimal"]


@pytest.mark.parametrize("seed", range(4))
def test_exact_under_a_bound_on_distance(seed, quick_search):
    distances = plane(7, seed)
    reach = {
        one: max(distances.us[:, np.array(one) == c].min(axis=1).max() for c in range(3))
        for one in labellings(7, 3)
    }
    tightest = min(reach.values())
    best = min(cost_of(distances.us, one, 3) for one in reach if reach[one] == tightest)
    found = label(distances, 3, "exact", limits=Limits(max_distance_ms=tightest / 1000))
    assert found.rainbow_us.sum() == best
    with pytest.raises(JobError, match="no solution meets"):
        label(distances, 3, "exact", limits=Limits(max_distance_ms=(tightest - 1) / 1000))


def test_exact_under_a_bound_on_load():
    star = matrix([[0, 1, 1, 1], [1, 0, 2, 2], [1, 2, 0, 2], [1, 2, 2, 0]])
    free = label(star, 2, "exact").figures()
    bound = label(star, 2, "exact", limits=Limits(max_load=1)).figures()
    assert (free["cost"], free["max_load"]) == (4, 3)
    assert (bound["cost"], bound["max_load"]) == (6, 1)  # Two pairs.


def test_exact_out_of_time_gives_a_labelling_and_a_gap(quick_search):
    figures = label(plane(30, 1), 5, "exact", limits=Limits(time_limit_s=0.001)).figures()
    assert figures["lower_bound"] <= figures["proven_bound"] < figures["cost"]
    assert figures["gap"] == pytest.approx(1 - figures["proven_bound"] / figures["cost"])
    assert not figures["optimal"]


def test_exact_refuses_a_huge_program():
    with pytest.raises(InputError, match="use local-search"):
        label(plane(400, 1), 6, "exact")


@pytest.mark.parametrize(("k", "bound", "optimum"), [(3, 171, 171), (4, 272, 276)])
def test_ebone(shared, k, bound, optimum):
    distances = load_sites(str(shared / "data/topologies/ebone-40.map")).distances
    figures = label(distances, k, "exact").figures()
    assert (figures["lower_bound"], figures["cost"], figures["optimal"]) == (bound, optimum, True)
    assert label(distances, k, "local-search", seed=2).figures()["cost"] <= 1.03 * optimum


def test_search_prices_every_move_exactly():
    rng = np.random.default_rng(1)
    distances = matrix(rng.integers(0, 9, (9, 9)) * (1 - np.eye(9)))
    state = search._State(distances, np.arange(9) % 4, 4)
    for _ in range(300):
        router, partners = int(rng.integers(9)), rng.integers(9, size=3)
        prices = state.prices(router, partners)
        choice = int(rng.choice(np.flatnonzero(np.isfinite(prices))))
        state.move(router, partners, choice, prices[choice])
        assert state.cost == cost_of(distances.us, state.labels, 4)


def test_lex_bfs_finds_a_perfect_elimination_order():
    chordal, _ = networkx.complete_to_chordal_graph(networkx.gnp_random_graph(70, 0.04, seed=1))
    graph = networkx.to_numpy_array(chordal, dtype=bool) | np.eye(70, dtype=bool)
    order = domatic.two_lex_bfs(graph).tolist()
    assert sorted(order) == list(range(70))
    for place, vertex in enumerate(order):
        earlier = [other for other in order[:place] if graph[vertex, other]]
        assert all(graph[pair] for pair in combinations(earlier, 2))


@pytest.mark.parametrize("seed", range(30))
def test_every_set_of_the_domatic_partition_dominates(seed):
    graph = domatic.nearest_graph(plane(30, seed), 2 + seed % 5)
    order = domatic.two_lex_bfs(graph) if seed % 3 else np.arange(30)
    completed, by_right_end = domatic.interval_completion(graph, order)
    assert completed[graph].all()
    sets = domatic.domatic_partition(completed, by_right_end)
    for row in completed:
        assert set(sets[row].tolist()) == set(range(completed.sum(axis=1).min()))


def test_fair_gives_the_worst_placed_router_its_best_rainbow():
    for seed in range(10):
        distances = plane(40, seed)
        floor = distances.floor_us(5)
        assert label(distances, 5, "fair").rainbow_us[floor.argmax()] == floor.max()


def test_the_heuristics_rank_as_in_the_thesis():
    rows = compare(plane(150, 1), 6, algorithms=("domatic", "intuitive", "fair"))
    by_domatic, by_intuitive, by_fair = (row["against_random"] for row in rows)
    assert by_intuitive["cost"] < by_fair["cost"] < by_domatic["cost"] < 1
    assert by_fair["maximum"] < by_intuitive["maximum"] < 1


def test_choose_k_looks_past_a_misfit():
    passed_a_misfit = 0
    for seed in range(6):
        distances = plane(14, seed)
        trips = {k: label(distances, k, "approx").longest_round_trip()[0] for k in range(1, 15)}
        for limit in trips.values():
            *_, found = descend(distances, limit, "approx")
            assert found.k == max(k for k in trips if trips[k] <= limit)
            passed_a_misfit += any(trips[k] > limit for k in range(1, found.k))
    assert passed_a_misfit


def test_a_round_trip_counts_both_directions():
    distances = matrix([[0, 1], [5, 0]])
    assert label(distances, 2, "approx").longest_round_trip()[0] == 6
    assert (ceiling(distances, 6)[0], ceiling(distances, 5.999)[0]) == (2, 1)
