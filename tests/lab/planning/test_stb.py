import dataclasses
import itertools
from collections import Counter

import numpy as np
import pytest

from ndnlite.errors import JobError
from ndnlite.lab.planning.stb import exact
from ndnlite.lab.planning.stb.check import violations
from ndnlite.lab.planning.stb.demand import Scenario, listed_demand, zipf_demand
from ndnlite.lab.planning.stb.heuristics import apc, apportion, lpc
from ndnlite.lab.planning.stb.model import ORIGIN, ROUTER, BoxNetwork, Placement, StbProblem
from ndnlite.lab.planning.stb.planner import evaluate, plan_stb
from ndnlite.lab.planning.stb.routing import Stores, clbr, optimal


def random_demand(rng, boxes, objects, most=0.8):
    pairs = itertools.product(range(boxes), range(objects))
    return listed_demand({(f"b{i}", f"o{j}"): rng.uniform(0, most) for i, j in pairs})


def random_placement(rng, network, demand):
    def pick(count):
        return tuple(rng.choice(demand.objects, count, replace=False).tolist())

    boxes = tuple(pick(network.box_capacity) for _ in range(demand.boxes))
    return Placement(boxes, pick(network.router_capacity))


def scenario(*requests):
    boxes, objects = np.array(requests).T
    return Scenario(boxes, objects, np.full(len(boxes), 0.5))


def cheapest_routing(network, placement, scenario):
    """Try every server for every request, keeping the least cost for each use of the uplinks."""
    w0, w1 = network.box_link_cost, network.origin_link_cost
    costs = {(0,) * len(placement.boxes): 0.0}
    for box, item in zip(scenario.boxes.tolist(), scenario.objects.tolist(), strict=True):
        options = [(None, w0 + w1), *([(None, w0)] if item in placement.router else [])]
        for other, held in enumerate(placement.boxes):
            if item in held:
                options.append((None, 0) if other == box else (other, 2 * w0))
        before, costs = costs, {}
        for (used, cost), (peer, more) in itertools.product(before.items(), options):
            if peer is not None:
                used = (*used[:peer], used[peer] + 1, *used[peer + 1 :])
            if max(used) <= network.uplink:
                costs[used] = min(costs.get(used, np.inf), cost + more)
    return min(costs.values())


def every_placement(network, demand):
    stores = list(itertools.combinations(range(demand.objects), network.box_capacity))
    for router in itertools.combinations(range(demand.objects), network.router_capacity):
        for boxes in itertools.product(stores, repeat=demand.boxes):
            yield Placement(boxes, router)


def routing_cases(uplink, count=40):
    rng = np.random.default_rng(uplink)
    for _ in range(count):
        problem = StbProblem(BoxNetwork(2, 1, uplink, 1, 9), random_demand(rng, 4, 6))
        placement = random_placement(rng, problem.network, problem.demand)
        drawn = problem.demand.draw(1, rng)
        yield problem, placement, drawn, cheapest_routing(problem.network, placement, drawn[0])


@pytest.mark.parametrize("uplink", [0, 1, 2])
def test_optimal_routing_equals_brute_force(uplink):
    for problem, placement, drawn, least in routing_cases(uplink):
        assert evaluate(problem, placement, "optimal", drawn).cost == least


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(n, marks=pytest.mark.slow) for n in range(12, 24))]
)
def test_the_integer_program_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    network = BoxNetwork(1 + seed % 2, seed // 2 % 2, seed % 3, 2.0, rng.uniform(2, 20))
    demand = random_demand(rng, 3, 4)
    drawn = demand.draw(3, rng)

    def cost(placement):
        return np.mean([cheapest_routing(network, placement, each) for each in drawn])

    least = min(map(cost, every_placement(network, demand)))
    found, bound = exact.optimal_placement(network, demand.boxes, drawn, 30)
    assert cost(found) == pytest.approx(least)
    assert bound == pytest.approx(least)


@pytest.mark.parametrize("uplink", [0, 100])
def test_proposition_1_clbr_is_optimal_with_no_uplink_or_an_unlimited_one(uplink):
    for problem, placement, drawn, least in routing_cases(uplink):
        assert evaluate(problem, placement, "clbr", drawn).cost == least


def test_clbr_is_not_optimal_in_between():
    # Box 0 spends its one upload on the object that box 1 could have sent.
    stores, requests = Stores(Placement(((0, 1), (0,), ()), ())), scenario((2, 0), (2, 1))
    assert clbr(stores, requests, 1).tolist() == [0, ORIGIN]
    assert optimal(stores, requests, 1).tolist() == [1, 0]


def test_clbr_prefers_the_least_busy_box_even_one_with_no_requests():
    stores = Stores(Placement(((0,), (0,), (), (), ()), (1,)))
    requests = scenario((0, 1), (2, 0), (3, 0), (4, 0))
    assert clbr(stores, requests, 1).tolist() == [ROUTER, 1, 0, ORIGIN]


def expected_cost(network, demand, placement):
    """Exact where uplinks never bind, since each request is then routed by itself."""
    return sum(
        chance * cheapest_routing(network, placement, scenario(pair))
        for pair, chance in np.ndenumerate(demand.probabilities.toarray())
    )


@pytest.mark.parametrize("seed", range(4))
def test_proposition_2_lpc_is_optimal_without_a_router_cache_or_sharing(seed):
    network, demand = BoxNetwork(2, 0, 0, 1, 9), random_demand(np.random.default_rng(seed), 3, 4)
    least = min(expected_cost(network, demand, each) for each in every_placement(network, demand))
    assert expected_cost(network, demand, lpc(network, demand)) == pytest.approx(least)


def test_proposition_2_fails_once_boxes_share():
    alike = {(box, item): chance for box in "ab" for item, chance in (("x", 0.5), ("y", 0.4))}
    network, demand = BoxNetwork(1, 0, 9, 1, 9), listed_demand(alike)
    least = min(expected_cost(network, demand, each) for each in every_placement(network, demand))
    assert expected_cost(network, demand, lpc(network, demand)) > least * 1.01


@pytest.mark.parametrize(
    ("boxes", "objects", "size", "q", "condition"),
    [(10, 20, 2, 9, True), (7, 12, 3, 2, True), (5, 9, 2, 4, True), (4, 8, 6, 2, False)],
)
def test_proposition_3_apc_beats_lpc_under_uniform_demand(boxes, objects, size, q, condition):
    assert (size / objects < (q - 1) / (q + 1)) == condition
    # Every box asks for every object, which is the expectation up to a factor.
    demand = zipf_demand(boxes, objects, 0.0, requests_per_box=objects * 2)
    plan = plan_stb(StbProblem(BoxNetwork(size, 0, 10**6, 1, q), demand, 1, routings=("clbr",)))
    by_lpc, by_apc = (outcome.score.cost for outcome in plan.outcomes)
    # The paper's closed forms. They show that its condition is enough but not needed.
    assert by_lpc == boxes * (objects - size) * (1 + q)
    assert by_apc == boxes * (objects - size) * 2
    assert plan.best.placement == "apc"


def test_lpc_matches_equation_10():
    demand = zipf_demand(200, 300, 0.9)
    plan = plan_stb(StbProblem(BoxNetwork(5, 20, 2, 1, 9), demand, 100, placements=("lpc",)))
    wanted = demand.popularity()
    assert plan.best.score.cost == pytest.approx(wanted[5:25].sum() + 10 * wanted[25:].sum(), 0.03)
    assert plan.hit_ratio == pytest.approx(wanted[:25].sum() / 200, abs=0.015)
    assert plan.best.score.peer == 0


def test_apc_copies_follow_popularity_and_fill_every_store():
    demand = zipf_demand(100, 1000, 0.7)
    placement = apc(BoxNetwork(5, 10, 2, 1, 9), demand)
    assert {len(box) for box in placement.boxes} == {5} and len(placement.router) == 10
    copies = Counter(itertools.chain(placement.router, *placement.boxes))
    assert all(abs(copies[j] - 5.1 * wanted) < 1 for j, wanted in enumerate(demand.popularity()))


def test_apc_gives_copies_to_the_boxes_that_want_them():
    demand = listed_demand({("a", "x"): 0.1, ("a", "y"): 0.7, ("b", "x"): 0.8, ("b", "y"): 0.1})
    assert demand.object_names == ("x", "y")
    assert apc(BoxNetwork(1, 0, 1, 1, 9), demand).boxes == ((1,), (0,))


def test_apportion_hands_on_what_is_over_the_cap():
    assert apportion(np.array([100.0, 2, 1, 0]), 10, 4).tolist() == [4, 4, 2, 0]
    assert apportion(np.array([1.0, 0]), 10, 4).tolist() == [4, 0]


@pytest.mark.parametrize(
    "demand", [zipf_demand(6, 5, 1.5, 2.0), random_demand(np.random.default_rng(0), 6, 5)]
)
def test_scenarios_follow_the_probabilities(demand):
    seen = np.zeros((6, 5))
    for each in demand.draw(2000, np.random.default_rng(1)):
        np.add.at(seen, (each.boxes, each.objects), 1 / 2000)
    assert np.abs(seen - demand.probabilities.toarray()).max() < 0.04


def small():
    placements = ("lpc", "apc", "optimal")
    return StbProblem(
        BoxNetwork(1, 2, 2, 1, 10), zipf_demand(6, 30, 0.8), 40, placements=placements
    )


def test_the_optimum_leads_on_its_own_scenarios_and_the_result_is_repeatable():
    plan = plan_stb(small())
    assert plan.gap < 1e-6
    assert plan.outcomes[-1].score.cost == min(outcome.score.cost for outcome in plan.outcomes)
    assert plan.outcomes == plan_stb(small()).outcomes


def test_without_time_the_optimal_placement_is_a_heuristic_with_a_gap():
    plan = plan_stb(dataclasses.replace(small(), demand=zipf_demand(40, 300, 0.8)), 0)
    assert plan.outcomes[-1].score.cost <= min(each.score.cost for each in plan.outcomes[:4])
    assert plan.gap > 0.01


def test_a_program_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(exact, "MAX_VARIABLES", 10)
    with pytest.raises(JobError, match="fewer boxes"):
        plan_stb(small())


def test_the_checker_finds_each_kind_of_fault():
    problem = StbProblem(BoxNetwork(1, 1, 1, 1, 9), zipf_demand(3, 4, 1.0))
    sound = Placement(((0,), (1,), (2,)), (3,))
    drawn = [scenario((1, 0), (2, 0), (2, 3))]

    def faults(servers, cost, placement=sound):
        return " ".join(violations(problem, placement, drawn, [np.array(servers)], cost))

    assert faults([0, ORIGIN, ROUTER], 13) == ""
    assert "mean cost" in faults([0, ORIGIN, ROUTER], 12)
    assert "over its uplink" in faults([0, 0, ROUTER], 5)
    assert "without the object" in faults([0, ROUTER, ROUTER], 4)
    assert "without the object" in faults([1, ORIGIN, ROUTER], 11)
    assert "exactly one server" in faults([0, ORIGIN], 12)
    assert "capacity" in faults([0, ORIGIN, ROUTER], 13, Placement(((0, 1), (), ()), (3,)))
    assert "capacity" in faults([0, ORIGIN, ROUTER], 13, Placement(((0,), (), ()), (2, 3)))
