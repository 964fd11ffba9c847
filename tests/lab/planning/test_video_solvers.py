import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from ndnlite.errors import InputError
from ndnlite.lab.cluster import dask_client
from ndnlite.lab.planning.video import baselines, operators
from ndnlite.lab.planning.video.check import violations
from ndnlite.lab.planning.video.checkpoint import Checkpoint
from ndnlite.lab.planning.video.exact import solve_exact
from ndnlite.lab.planning.video.flow import Router
from ndnlite.lab.planning.video.genetic import Evolution, evolve
from ndnlite.lab.planning.video.problem import Problem
from ndnlite.lab.scenario.planning import Genetic


def instance(seed, sites, videos, slots):
    random = np.random.default_rng(seed)
    demand = random.poisson(12 / np.arange(1, videos + 1)[:, None], (videos, sites))
    demand[demand.sum(axis=1) == 0, 0] = 1
    cost = random.integers(1, 20, (sites, sites + 1)).astype(float)
    cost[random.random(cost.shape) < 0.15] = np.inf
    cost[:, -1] = random.integers(15, 100, sites)
    np.fill_diagonal(cost, 0)
    return Problem(
        demand=demand,
        cost=cost,
        storage=random.integers(slots // 2, slots + 1, sites),
        capacity=(demand.sum() / sites * random.uniform(0.4, 1.6, sites)).astype(int),
        push_cost=random.integers(0, 30, (videos, sites)) * float(seed % 2),
    )


def evolved(problem, settings, seed, client=None):
    return [*evolve(problem, settings, seed, Evolution(), client)][-1]


def networkx_cost(problem, stored):
    """The min-cost flow on the full graph, by a solver that the product does not use."""
    graph = nx.DiGraph()
    graph.add_node("sink", demand=int(problem.demand.sum()))
    for server, capacity in enumerate(problem.capacity):
        graph.add_edge(server, "sink", capacity=int(capacity))
    for pair in zip(*problem.demand.nonzero(), strict=True):
        video, site = pair
        graph.add_node(pair, demand=-int(problem.demand[pair]))
        graph.add_edge(pair, "sink", weight=int(problem.cost[site, -1]))
        for server in np.flatnonzero(stored[video] & np.isfinite(problem.cost[site, :-1])):
            graph.add_edge(pair, int(server), weight=int(problem.cost[site, server]))
    return nx.min_cost_flow_cost(graph) + problem.push_cost[stored].sum()


@pytest.mark.parametrize("seed", [*range(12), 47, 67])
def test_fitness_is_the_min_cost_flow(seed):
    problem = instance(seed, sites=3 + seed, videos=25, slots=10)
    stored = baselines.random_placement(problem, np.random.default_rng(seed))
    placement = Router(problem).placement(stored)
    assert placement.cost == pytest.approx(networkx_cost(problem, stored))
    assert violations(problem, placement) == []
    all_busy = np.ones(stored.shape[1], dtype=bool)
    assert Router(problem).fitness(stored, all_busy)[0] == pytest.approx(placement.cost)


@pytest.mark.parametrize("seed", range(6))
def test_exact_equals_brute_force(seed):
    problem = instance(seed, sites=3, videos=3, slots=2)
    every = (np.reshape(bits, (3, 3)) for bits in itertools.product([False, True], repeat=9))
    best = min(networkx_cost(problem, x) for x in every if all(x.sum(axis=0) <= problem.storage))
    placement, bound = solve_exact(problem, 10)
    assert placement.cost == pytest.approx(best)
    assert bound == pytest.approx(best)
    assert violations(problem, placement) == []


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))])
def test_genetic_is_within_two_percent_of_the_optimum(seed):
    problem = instance(seed, sites=4, videos=16, slots=5)
    optimum, _ = solve_exact(problem, 30)
    best = evolved(problem, Genetic(generations=12), [seed]).population[0]
    placement = Router(problem).placement(best.stored(problem))
    assert violations(problem, placement) == []
    assert optimum.cost - 1e-6 <= placement.cost <= 1.02 * optimum.cost


SHORT = Genetic(population=8, demes=4, generations=4)


@pytest.mark.slow
def test_the_same_plan_in_process_and_on_one_and_two_workers():
    problem = instance(1, sites=5, videos=60, slots=12)
    alone = evolved(problem, SHORT, [7])
    assert alone != evolved(problem, SHORT, [8])
    for workers in (1, 2):
        with dask_client(workers) as client:
            assert evolved(problem, SHORT, [7], client=client) == alone


def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path):
    problem = instance(1, sites=5, videos=60, slots=12)
    checkpoint = Checkpoint(tmp_path / "state", problem, SHORT, [7])
    checkpoint.save(next(evolve(problem, SHORT, [7], checkpoint.load())))
    assert len(checkpoint.load().best_costs) == 1
    bred = [*evolve(problem, SHORT, [7], checkpoint.load())]
    assert bred[-1] == evolved(problem, SHORT, [7])
    assert len(bred) == SHORT.generations

    other = replace(problem, demand=problem.demand + 1)
    with pytest.raises(InputError, match="other demand"):
        Checkpoint(tmp_path / "state", other, SHORT, [7]).load()
    whole = (tmp_path / "state").read_bytes()
    for damaged in (whole[:-5], whole[:-1] + bytes([whole[-1] ^ 1]), b""):
        (tmp_path / "state").write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            checkpoint.load()


def test_operators_keep_to_the_storage():
    random = np.random.default_rng(0)
    for seed in range(40):
        problem = instance(seed, sites=1 + seed % 10, videos=1 + seed % 7 * 3, slots=seed % 9)
        parents = [baselines.proportional_placement(problem, random, 1) for _ in range(2)]
        operators.improve(problem, parents[0], np.zeros(len(problem.storage)), random)
        child = operators.crossover(*parents, random)
        operators.mutate(problem, child, 0.5, random)
        operators.exchange(problem, parents[1], np.zeros(len(problem.storage)), random)
        for stored in (*parents, child):
            assert all(stored.sum(axis=0) <= problem.storage)


def test_copies_follow_popularity():
    demand = np.zeros((9, 4), dtype=int)
    demand[:, 0] = [100, 2, 2, 2, 2, 1, 1, 1, 1]
    problem = replace(instance(0, 4, 9, 4), demand=demand, storage=np.full(4, 4))
    random = np.random.default_rng(0)
    copies = baselines.proportional_placement(problem, random).sum(axis=1)
    assert copies.tolist() == [4, 2, 2, 2, 2, 1, 1, 1, 1]
    assert baselines.proportional_placement(problem, random, 1).any(axis=1).all()


def test_the_checker_finds_each_broken_constraint():
    problem = instance(0, sites=3, videos=8, slots=4)
    placement, _ = solve_exact(problem, 10)
    extra = placement.selection + [0, 0, 0, 1]
    closed = problem.cost.copy()
    closed[:, :-1] = np.inf
    for words, changed, broken in [
        ("over its storage", replace(problem, storage=problem.storage * 0), placement),
        ("over its bandwidth", replace(problem, capacity=problem.capacity * 0), placement),
        ("cooperation group", replace(problem, cost=closed), placement),
        ("without storing", problem, replace(placement, stored=placement.stored & False)),
        ("times, not", problem, replace(placement, selection=extra)),
        ("the cost is", problem, replace(placement, cost=placement.cost - 1)),
    ]:
        assert any(words in line for line in violations(changed, broken)), words
