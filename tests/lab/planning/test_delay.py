import dataclasses
import itertools
import math

import numpy as np
import pytest

from ndnlite.errors import JobError
from ndnlite.lab.planning.delay.check import violations
from ndnlite.lab.planning.delay.model import DelayProblem, Provider, RankRange, cumulative_shares
from ndnlite.lab.planning.delay.planner import plan_delay


def zipf(name, objects, alpha, max_delay=math.inf):
    return Provider(name, cumulative_shares(np.arange(1.0, objects + 1) ** -alpha), max_delay)


def abilene(first=3.0, second=4.0):
    return DelayProblem(
        routers=tuple(f"R{number}" for number in range(1, 12)),
        edges=("R1", "R4"),
        capacity=1000,
        providers=(zipf("p1", 800_000, 1.2, first), zipf("p2", 1_000_000, 1.2, second)),
        local_delay=np.ones(2),
        peer_delay=np.array([41 / 11, 35 / 11]),
        origin_delay=np.array([[4.0, 6.0], [4.0, 5.0]]),
        rate=np.array([[1000.0, 2000.0]] * 2),
    )


def random_problem(rng, providers, capacity, objects):
    edges = int(rng.integers(1, 4))
    routers = tuple(f"r{number}" for number in range(edges + rng.integers(0, 3)))
    return DelayProblem(
        routers=routers,
        edges=routers[:edges],
        capacity=int(rng.integers(capacity // 2, capacity + 1)),
        providers=tuple(
            zipf(
                f"p{number}",
                rng.integers(1, objects + 1),
                rng.uniform(0, 1.6),
                rng.uniform(2, 5) if rng.random() < 0.7 else math.inf,
            )
            for number in range(providers)
        ),
        local_delay=rng.uniform(0, 1, edges),
        peer_delay=rng.uniform(2, 5, edges),
        # Often below the peer delay, which makes the problem non-convex.
        origin_delay=rng.uniform(1, 8, (edges, providers)),
        rate=rng.uniform(0.1, 10, (edges, providers)),
    )


def brute_force(problem):
    """The least mean delay over all counts, or None."""
    storage = problem.capacity * len(problem.routers)
    best = {(0, 0): 0.0}  # (local slots, all slots) -> least total delay of the providers so far
    for j, provider in enumerate(problem.providers):
        options = []
        for x1, x2 in itertools.combinations_with_replacement(range(provider.objects + 1), 2):
            if x1 <= problem.capacity and x2 <= storage:
                f1, f2 = provider.covered[x1], provider.covered[x2]
                delay = f1 * problem.local_delay + (f2 - f1) * problem.peer_delay
                delay += (1 - f2) * problem.origin_delay[:, j]
                if delay.max() <= provider.max_delay:
                    slots = len(problem.edges) * x1 + x2 - x1
                    options.append((x1, slots, float(delay @ problem.rate[:, j])))
        before, best = best, {}
        for ((local, used), total), (x1, slots, more) in itertools.product(before.items(), options):
            if local + x1 <= problem.capacity and used + slots <= storage:
                key = (local + x1, used + slots)
                best[key] = min(best.get(key, math.inf), total + more)
    return min(best.values()) / problem.rate.sum() if best else None


@pytest.mark.parametrize(
    ("providers", "capacity", "objects", "cases"),
    [(1, 5, 12, 15), (3, 5, 10, 30), pytest.param(2, 16, 50, 15, marks=pytest.mark.slow)],
)
def test_equals_brute_force(providers, capacity, objects, cases):
    rng = np.random.default_rng(providers)
    feasible = []
    for _ in range(cases):
        problem = random_problem(rng, providers, capacity, objects)
        expected = brute_force(problem)
        feasible.append(expected is not None)
        if expected is None:
            with pytest.raises(JobError, match=r"max_delay = .* cannot be met"):
                plan_delay(problem)
        else:
            plan = plan_delay(problem)
            assert plan.mean_delay == pytest.approx(expected, rel=1e-10)
            assert plan.optimal and plan.gap < 1e-9
    assert any(feasible) and not all(feasible)


@pytest.mark.parametrize(
    "alpha", [pytest.param(2, marks=pytest.mark.slow), pytest.param(4, marks=pytest.mark.slow), 10]
)
def test_a_tail_too_flat_for_the_solver_does_not_make_a_problem_infeasible(alpha):
    rng = np.random.default_rng(alpha)
    for _ in range(6):
        providers = (zipf("a", 200_000, alpha), zipf("b", 200_000, 0.6))
        problem = dataclasses.replace(random_problem(rng, 2, 10_000, 1), providers=providers)
        assert plan_delay(problem).gap < 1e-6


def test_the_papers_case():
    plan = plan_delay(abilene())
    assert round(plan.mean_delay, 5) == 1.67483
    counts = [(share.local_objects, share.network_objects) for share in plan.providers]
    assert counts == [(360, 1575), (640, 8425)]


def test_a_binding_guarantee_costs_the_others():
    plan = plan_delay(abilene(first=1.6))
    assert round(plan.mean_delay, 5) == 1.68766
    assert 1.5999 < plan.providers[0].worst_delay <= 1.6


def test_a_guarantee_out_of_reach_is_named_with_the_best_possible():
    problem = abilene(first=1.5)
    covered = problem.providers[0].covered
    near, held = covered[1000], covered[10_000]
    least = near + (held - near) * 41 / 11 + (1 - held) * 4
    with pytest.raises(JobError, match=f"1.5 of provider p1 .* all the storage.* {least:.6g}.* R1"):
        plan_delay(problem)


def test_guarantees_that_exclude_each_other_are_both_named():
    plan_delay(abilene(first=1.58))
    plan_delay(abilene(second=1.72))
    with pytest.raises(JobError, match="p1 cannot be met together with max_delay = 1.72 of .* p2"):
        plan_delay(abilene(1.58, 1.72))


def test_no_time_is_not_reported_as_infeasible():
    with pytest.raises(JobError, match="time limit"):
        plan_delay(abilene(), time_limit_s=0)


def far_holders(max_delay):
    """Two edges side by side, and a third router so far away that the mean hides it."""
    router_delay = np.array([[0.0, 1, 10], [1, 0, 10]])
    return DelayProblem(
        routers=("a", "b", "far"),
        edges=("a", "b"),
        capacity=20,
        providers=(zipf("strict", 100, 1.0, max_delay), zipf("busy", 100, 1.0)),
        local_delay=np.zeros(2),
        peer_delay=router_delay.mean(axis=1),
        origin_delay=np.full((2, 2), 20.0),
        rate=np.array([[1.0, 5.0]] * 2),
        router_delay=router_delay,
    )


def test_a_guarantee_holds_on_the_actual_paths():
    problem = far_holders(8.0)
    by_the_model = plan_delay(dataclasses.replace(problem, router_delay=None))
    plan = plan_delay(problem)
    assert max(plan.providers[0].placed_delays.values()) <= 8.0
    assert plan.mean_delay > by_the_model.mean_delay
    assert not plan.optimal and plan.bound == pytest.approx(by_the_model.mean_delay)


def test_a_guarantee_that_only_the_model_meets_is_refused():
    # The second object is 10 away, while the mean over both routers is 5.
    problem = DelayProblem(
        routers=("edge", "far"),
        edges=("edge",),
        capacity=1,
        providers=(zipf("strict", 2, 0.0, max_delay=3.0),),
        local_delay=np.zeros(1),
        peer_delay=np.array([5.0]),
        origin_delay=np.array([[20.0]]),
        rate=np.ones((1, 1)),
        router_delay=np.array([[0.0, 10.0]]),
    )
    plan_delay(dataclasses.replace(problem, router_delay=None))
    with pytest.raises(JobError, match="provider strict .* actual paths"):
        plan_delay(problem)


def test_the_checker_finds_each_kind_of_fault():
    problem = abilene(first=1.6)
    plan = plan_delay(problem)
    assert violations(problem, plan) == []

    def faults(**placement):
        changed = dataclasses.replace(plan, placement=plan.placement | placement)
        return " ".join(violations(problem, changed))

    assert "over its capacity" in faults(R2=(*plan.placement["R2"], RankRange("p1", 9000, 9000)))
    assert "hole" in faults(R2=())
    assert "2 copies" in faults(R3=plan.placement["R2"])
    assert "exactly the edges" in faults(R1=())
    assert "unknown" in faults(R99=())
    assert "over its max_delay" in violations(abilene(first=1.59), plan)[0]
    assert "mean delay" in violations(problem, dataclasses.replace(plan, mean_delay=1.68))[0]
    assert "hit ratio" in violations(problem, dataclasses.replace(plan, hit_ratio=0.5))[0]
