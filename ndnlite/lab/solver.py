"""Linear and integer programs, built from arrays and solved by HiGHS.

    model = Model()
    take = model.variables(3, cost=-values, upper=1, integer=True)
    model.row(take, weights, upper=capacity)
    solution = model.solve(time_limit_s=10).require("the knapsack")
    solution.integers(take), solution.objective, solution.gap

Variables are known by their indices. Every program is a minimisation.
"""

import ctypes
import math
import os
import tempfile
import threading
from dataclasses import dataclass
from typing import IO, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_matrix

from ndnlite.errors import JobError
from ndnlite.lab.defaults import TIME_LIMIT_S

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
# "stopped": a limit was reached with a solution in hand. "timeout": with none.
Status = Literal["optimal", "stopped", "timeout", "infeasible"]

# HiGHS needs some hundred bytes for each coefficient, so this is a few gigabytes.
MAX_COEFFICIENTS = 20_000_000


def relative_gap(objective: float, bound: float) -> float:
    """How far above the optimum `objective` can be, as a fraction of itself."""
    if objective <= bound:
        return 0.0
    if objective == 0 or math.isinf(objective):
        return math.inf
    return (objective - bound) / abs(objective)


@dataclass(frozen=True)
class Solution:
    """What HiGHS found. Without a solution, `values` is empty and `objective` is infinite."""

    status: Status
    values: Floats
    objective: float
    bound: float  # proven: no solution costs less; minus infinity if nothing was proven

    @property
    def found(self) -> bool:
        return self.status in ("optimal", "stopped")

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    def integers(self, variables: Ints) -> Ints:
        """The values of integer variables, in the shape of `variables`."""
        return np.rint(self.values[variables]).astype(np.int64)

    def require(self, what: str) -> "Solution":
        """Return this solution, or raise JobError if there is none."""
        if self.status == "timeout":
            raise JobError(f"{what}: no solution within the time limit; raise --time-limit")
        if self.status == "infeasible":
            raise JobError(f"{what}: no solution meets every constraint")
        return self


class Model:
    """A sparse minimisation problem. It can be extended and solved again."""

    def __init__(self) -> None:
        self.variable_count = 0
        self.row_count = 0
        self._coefficient_count = 0
        self._variables: list[Floats] = []  # blocks of (cost, lower, upper, integer)
        self._limits: list[Floats] = []  # blocks of (lower, upper)
        self._places: list[Ints] = []  # blocks of (row, variable)
        self._coefficients: list[Floats] = []

    def variables(
        self,
        shape: int | tuple[int, ...],
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        integer: bool = False,
    ) -> Ints:
        """Add an array of variables and return their indices. Arguments broadcast to `shape`."""
        block = _stack(shape, cost, lower, upper, float(integer))
        self._variables.append(block)
        first = self.variable_count
        self.variable_count += block.shape[1]
        return np.arange(first, self.variable_count, dtype=np.int64).reshape(shape)

    def rows(
        self,
        shape: int | tuple[int, ...],
        *,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> Ints:
        """Add an array of empty constraints, lower <= sum <= upper; `add` fills them."""
        block = _stack(shape, lower, upper)
        self._limits.append(block)
        first = self.row_count
        self.row_count += block.shape[1]
        return np.arange(first, self.row_count, dtype=np.int64).reshape(shape)

    def add(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike = 1.0) -> None:
        """Add coefficient * variable to each row. The arrays broadcast, and repeats are summed."""
        row, variable, coefficient = np.broadcast_arrays(rows, variables, coefficients)
        self._coefficient_count += row.size
        if self._coefficient_count > MAX_COEFFICIENTS:
            raise JobError(
                f"the program has over {MAX_COEFFICIENTS:,} coefficients, too many to solve exactly"
            )
        self._places.append(np.stack([row.ravel(), variable.ravel()]).astype(np.int64))
        self._coefficients.append(coefficient.ravel().astype(np.float64))

    def row(
        self,
        variables: ArrayLike,
        coefficients: ArrayLike = 1.0,
        *,
        lower: float = -math.inf,
        upper: float = math.inf,
    ) -> None:
        """Add the single constraint lower <= sum(coefficients * variables) <= upper."""
        self.add(self.rows(1, lower=lower, upper=upper)[0], variables, coefficients)

    def solve(
        self,
        time_limit_s: float = TIME_LIMIT_S,
        *,
        gap: float = 0.0,
        relax: bool = False,
        nodes: int | None = None,
    ) -> Solution:
        """Minimise until within the relative `gap` of the bound. `relax` drops integrality.

        `nodes` ends the search as the time limit does, but at the same point on every machine.
        HiGHS also stops at an absolute gap of 1e-6, and lets a row be off by about as much, so
        scale small quantities up.
        """
        row_lower, row_upper = np.hstack([np.empty((2, 0)), *self._limits])
        if self.variable_count == 0:
            if np.all(row_lower <= 0) and np.all(row_upper >= 0):
                return Solution("optimal", np.empty(0), 0.0, 0.0)
            return Solution("infeasible", np.empty(0), math.inf, math.inf)

        cost, lower, upper, integer = np.hstack(self._variables)
        row, variable = np.hstack([np.empty((2, 0), dtype=np.int64), *self._places])
        matrix = coo_matrix(
            (
                np.concatenate([np.empty(0), *self._coefficients]),
                (row.astype(np.int32), variable.astype(np.int32)),
            ),
            shape=(self.row_count, self.variable_count),
        ).tocsc()
        limit = {} if nodes is None else {"node_limit": nodes}
        with _quiet_stdout:
            result = milp(
                cost,
                integrality=None if relax else integer,
                bounds=Bounds(lower, upper),
                constraints=LinearConstraint(matrix, row_lower, row_upper) if row.size else None,
                options={"time_limit": max(time_limit_s, 1e-3), "mip_rel_gap": gap} | limit,
            )
        if limit and "limit reached" in result.message:
            result.status = 1  # SciPy does not know the status that HiGHS gives for it.

        unmet_empty_row = row.size == 0 and (np.any(row_lower > 0) or np.any(row_upper < 0))
        if result.status == 2 or unmet_empty_row:
            return Solution("infeasible", np.empty(0), math.inf, math.inf)
        if result.status not in (0, 1):
            raise JobError(f"HiGHS failed: {result.message}")
        linear = relax or not integer.any()
        proven = None if linear else result.mip_dual_bound
        bound = -math.inf if proven is None else float(proven)
        # A linear program that was cut short has no point known to be feasible.
        if result.x is None or (linear and result.status == 1):
            return Solution("timeout", np.empty(0), math.inf, bound)
        objective = float(result.fun)
        status: Status = "optimal" if result.status == 0 else "stopped"
        return Solution(status, result.x, objective, objective if linear else min(bound, objective))


def _stack(shape: int | tuple[int, ...], *columns: ArrayLike) -> Floats:
    return np.stack([np.broadcast_to(np.asarray(c, np.float64), shape).ravel() for c in columns])


class _QuietStdout:
    """Keeps lines that HiGHS prints from C++, whatever its log settings, out of a JSON result.

    Other output is held until the solve ends. Solves in several threads share one redirection.
    """

    _held: IO[bytes]

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._solves = 0
        self._stdout = -1

    def __enter__(self) -> None:
        with self._lock:
            if self._solves == 0:
                self._held = tempfile.TemporaryFile()
                self._stdout = os.dup(1)
                os.dup2(self._held.fileno(), 1)
            self._solves += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._solves -= 1
            if self._solves > 0:
                return
            if os.name == "posix":
                ctypes.CDLL(None).fflush(None)
            os.dup2(self._stdout, 1)
            with self._held as held, open(self._stdout, "wb") as stdout:
                held.seek(0)
                stdout.writelines(line for line in held if not line.startswith(b"Highs"))


_quiet_stdout = _QuietStdout()
