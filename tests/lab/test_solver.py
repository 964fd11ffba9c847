import itertools
import math
import os

import numpy as np
import pytest

from ndnlite.errors import JobError
from ndnlite.lab import solver
from ndnlite.lab.solver import Model


@pytest.mark.parametrize("seed", range(5))
def test_knapsack_equals_brute_force(seed):
    values, weights = np.random.default_rng(seed).integers(1, 30, (2, 8))
    model = Model()
    take = model.variables(8, cost=-values, upper=1, integer=True)
    model.row(take, weights, upper=50)
    best = max(values @ t for t in itertools.product((0, 1), repeat=8) if weights @ t <= 50)
    solution = model.solve()
    assert values @ solution.integers(take) == best
    assert solution.gap < 1e-6
    assert model.solve(relax=True).objective <= -best + 1e-9


def test_blocks_broadcast():
    model = Model()
    assign = model.variables((2, 2), cost=[[1, 2], [1, 5]], integer=True)
    model.add(model.rows((2, 1), lower=1, upper=1), assign)
    model.add(model.rows((1, 2), upper=1), assign)
    assert model.solve().integers(assign).tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize("count", [0, 1])
def test_infeasible(count):
    model = Model()
    model.row(model.variables(count, upper=1), lower=2)
    with pytest.raises(JobError, match="the test: no solution meets"):
        model.solve().require("the test")


def test_a_solve_cut_short_is_not_called_optimal():
    # A market split problem: tiny, and out of reach of branch and bound.
    weights = np.random.default_rng(0).integers(0, 100, (7, 60))
    model = Model()
    halves = weights.sum(axis=1) // 2
    rows = model.rows(7, lower=halves, upper=halves)
    model.add(rows[:, None], model.variables(60, upper=1, integer=True), weights)
    model.add(rows, model.variables(7, cost=1))
    solution = model.solve(0.05)
    assert solution.status in ("stopped", "timeout")
    assert solution.gap > 0


def test_size_is_bounded(monkeypatch):
    monkeypatch.setattr(solver, "MAX_COEFFICIENTS", 3)
    model = Model()
    with pytest.raises(JobError, match="too many"):
        model.row(model.variables(4), upper=1)


def test_relative_gap():
    assert solver.relative_gap(10, 9) == pytest.approx(0.1)
    assert solver.relative_gap(0, 0) == 0
    assert solver.relative_gap(1, -math.inf) == math.inf


def test_only_the_solvers_own_lines_are_kept_off_stdout(capfd):
    with solver._quiet_stdout:
        os.write(1, b"HighsMipSolverData::run();\nmine\n")
    assert capfd.readouterr().out == "mine\n"


def test_a_limit_on_nodes_stops_a_hard_program_with_its_best_solution():
    """A market split problem: its relaxation reaches 0, and whole numbers hardly do."""
    weights, model = np.random.default_rng(0).integers(100, size=(4, 30)), Model()
    take, spare = model.variables(30, upper=1, integer=True), model.variables(4, cost=1)
    rows = model.rows(4, lower=weights.sum(axis=1) // 2, upper=weights.sum(axis=1) // 2)
    model.add(rows[:, None], take, weights)
    model.add(rows, spare)
    first, second = (model.solve(nodes=2) for _ in range(2))
    assert first.status == "stopped" and first.bound < first.objective == second.objective
