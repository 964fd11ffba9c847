"""The integer optimum, by outer approximation.

Delay is linear in F(x), the share of requests for a provider's top x objects, and F is concave.
The line through F(k) and F(k + 1) therefore lies above F at every integer. A program with a few
such lines is a relaxation, and its optimum is a bound. Lines are added where that optimum lands,
until it lands where the lines are exact.

Where an origin is nearer than the average peer, a smaller F means a smaller delay, and the problem
is not convex. If an answer makes use of that, F is also held from below there, by chords.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from ndnlite.errors import JobError
from ndnlite.lab.planning.delay.model import DelayProblem
from ndnlite.lab.solver import Floats, Ints, Model

# Near the optimum, neighbouring plans differ by about 1e-9 of the delay, far below the absolute
# tolerances of HiGHS. Shares are therefore counted in millionths.
_SCALE = 1e6
# The fraction by which a delay may exceed its limit through rounding.
TOLERANCE = 1e-7
_MAX_RELAXED_ROUNDS = 20
_OFFSETS = np.unique(np.outer([-1, 1], [*range(5), *(2**power for power in range(3, 24))]))
# Each chord costs a binary variable, so there are fewer of them.
_CHORD_OFFSETS = np.unique(np.outer([-1, 1], [0, 16, 256, 4096]))
# Lines and chords meet, and rounding must not make them cross.
_CHORD_SLACK = 1e-4


@dataclass(frozen=True, eq=False)
class Counts:
    """How many of each provider's objects are on every edge, and in the network."""

    local: Ints
    network: Ints
    objective: float
    bound: float
    optimal: bool


def optimise(
    problem: DelayProblem, limits: Floats, deadline: float, worst_of: int | None = None
) -> Counts | None:
    """Minimise the mean delay, or the worst delay of one provider, within [edge, provider] limits.

    None means that the limits cannot be met. `deadline` is on the monotonic clock.
    """
    program = _Program(problem, limits, worst_of)
    # Linear programs are cheap, and put lines near the optimum before any branching.
    for _ in range(_MAX_RELAXED_ROUNDS):
        model, counts, _ = program.build()
        solution = model.solve(deadline - time.monotonic(), relax=True)
        if not solution.found or not program.refine(solution.integers(counts)):
            break

    best: tuple[float, Ints] | None = None
    bound, optimal = 0.0, False
    while not optimal and (left_s := deadline - time.monotonic()) > 0:
        model, counts, shares = program.build()
        # A relaxation's answer can break a limit, so keep time for another round.
        solution = model.solve(left_s if best else left_s / 2)
        if solution.status == "infeasible":
            if best or not np.isfinite(limits).any():
                raise JobError("HiGHS lost precision and took a feasible problem for infeasible")
            return None
        bound = max(bound, solution.bound * program.delay_unit / _SCALE)
        if not solution.found:
            continue
        found = solution.integers(counts)
        delays = problem.delays(found[0], found[1])
        value = problem.mean(delays) if worst_of is None else float(delays[:, worst_of].max())
        allowed = bool(np.all(delays <= limits * (1 + TOLERANCE)))
        if allowed and (best is None or value < best[0]):
            best = (value, found)
        exact = not (program.refine(found) | program.raise_floor(found, solution.values[shares]))
        if exact and not allowed:
            raise JobError("HiGHS cannot tell whether a guarantee is met; change it slightly")
        tight = best is not None and best[0] - bound <= 1e-12 * program.delay_unit
        optimal = tight or (exact and solution.status == "optimal")
    if best is None:
        raise JobError("no plan was found within the time limit; raise --time-limit")
    return Counts(best[1][0], best[1][1], best[0], min(bound, best[0]), optimal)


class _Program:
    """The relaxation, and the points at which it is exact."""

    def __init__(self, problem: DelayProblem, limits: Floats, worst_of: int | None) -> None:
        self._problem, self._limits, self._worst_of = problem, limits, worst_of
        self.delay_unit = float(max(problem.origin_delay.max(), problem.peer_delay.max())) or 1.0
        objects = np.array([provider.objects for provider in problem.providers])
        room = problem.room
        self._local, self._storage = min(room[edge] for edge in problem.edges), sum(room.values())
        # Arrays here are [tier, provider]: tier 0 is local, tier 1 the whole network.
        self._most = np.minimum(objects, [[self._local], [self._storage]])
        self._points = {place: {int(most)} for place, most in np.ndenumerate(self._most)}
        self._chords = {place: {0, int(most)} for place, most in np.ndenumerate(self._most)}
        self.refine(np.zeros_like(self._most))

    def refine(self, counts: Ints) -> bool:
        """Become exact at and around `counts`. False if it was exact there already."""
        grew = False
        for place, count in np.ndenumerate(counts):
            points = self._points[place]
            if count not in points:
                points.update(np.clip(count + _OFFSETS, 0, self._most[place]).tolist())
                grew = True
        return grew

    def raise_floor(self, counts: Ints, shares: Floats) -> bool:
        """Add chords where an answer understated F. False if it did so nowhere."""
        grew = False
        for place, count in np.ndenumerate(counts):
            true = self._problem.providers[place[1]].covered[count] * _SCALE
            if shares[place] < true - 2 * _CHORD_SLACK and count not in self._chords[place]:
                near = np.clip(count + _CHORD_OFFSETS, 0, self._most[place])
                self._chords[place].update(near.tolist())
                grew = True
        return grew

    def build(self) -> tuple[Model, Ints, Ints]:
        """The program, with its variables for the counts and for their shares of requests."""
        problem, model = self._problem, Model()
        # delay = origin - gain[0] * F(local) - gain[1] * F(network), each [edge, provider]
        origin = problem.origin_delay / self.delay_unit
        peer = problem.peer_delay[:, None] / self.delay_unit
        local = problem.local_delay[:, None] / self.delay_unit
        gain = np.stack(np.broadcast_arrays(peer - local, origin - peer))
        weight = problem.rate / problem.rate.sum() * (self._worst_of is None)

        counts = model.variables(self._most.shape, upper=self._most, integer=True)
        top = np.array([problem.covered(most) for most in self._most]) * _SCALE
        shares = model.variables(top.shape, cost=-(gain * weight).sum(axis=1), upper=top)
        model.variables(1, cost=(origin * weight).sum(), lower=_SCALE, upper=_SCALE)

        model.row(counts[0], upper=self._local)
        model.row(counts, [[len(problem.edges) - 1], [1]], upper=self._storage)
        model.add(model.rows(len(problem.providers), upper=0), counts, [[1], [-1]])

        edge, provider = np.nonzero(np.isfinite(self._limits))
        needed = origin[edge, provider] - self._limits[edge, provider] / self.delay_unit
        rows = model.rows(len(edge), lower=needed * _SCALE)
        model.add(rows, shares[:, provider], gain[:, edge, provider])

        if self._worst_of is not None:
            rows = model.rows(len(problem.edges), lower=origin[:, self._worst_of] * _SCALE)
            model.add(rows, shares[:, [self._worst_of]], gain[:, :, self._worst_of])
            model.add(rows, model.variables(1, cost=1))

        for (tier, index), points in self._points.items():
            covered = problem.providers[index].covered
            count, share = int(counts[tier, index]), int(shares[tier, index])
            _hold_from_above(model, covered, np.array(sorted(points)), count, share)
            if gain[tier, :, index].min() < 0:
                ends = np.array(sorted(self._chords[tier, index]))
                _hold_from_below(model, covered, ends, count, share)
        return model, counts, shares


def _hold_from_above(model: Model, covered: Floats, at: Ints, count: int, share: int) -> None:
    at = np.minimum(at, len(covered) - 2)
    slope = (covered[at + 1] - covered[at]) * _SCALE
    # HiGHS drops a smaller coefficient, which would pull the line below F.
    at, slope = at[slope > 1e-8], slope[slope > 1e-8]
    rows = model.rows(len(at), upper=covered[at] * _SCALE - slope * at)
    model.add(rows, share)
    model.add(rows, count, -slope)


def _hold_from_below(model: Model, covered: Floats, at: Ints, count: int, share: int) -> None:
    if len(at) < 2:
        return
    # `count` fills the pieces between the points in order: one starts when the last is full.
    filled = model.variables(len(at) - 1, upper=1)
    full = model.variables(len(at) - 2, upper=1, integer=True)
    model.add(model.rows(len(full), upper=0), [full, filled[:-1]], [[1], [-1]])
    model.add(model.rows(len(full), upper=0), [filled[1:], full], [[1], [-1]])
    model.row([count, *filled], [-1, *np.diff(at)], lower=0, upper=0)
    model.row([share, *filled], [-1, *np.diff(covered[at]) * _SCALE], upper=_CHORD_SLACK)


def explain_conflict(problem: DelayProblem, limits: Floats, deadline: float) -> str:
    """Name a guarantee that cannot be met, with as few others as it takes to break it."""
    conflicting = [j for j in range(len(problem.providers)) if np.isfinite(limits[:, j]).any()]

    def only(providers: list[int]) -> Floats:
        return np.where(np.isin(np.arange(limits.shape[1]), providers), limits, math.inf)

    def guarantees(providers: list[int]) -> str:
        chosen = [problem.providers[j] for j in providers]
        return " and ".join(f"max_delay = {p.max_delay:g} of provider {p.name}" for p in chosen)

    try:
        for provider in reversed(conflicting.copy()):
            rest = [j for j in conflicting if j != provider]
            if rest and optimise(problem, only(rest), deadline) is None:
                conflicting = rest
        culprit, others = conflicting[0], conflicting[1:]
        best = optimise(problem, only(others), deadline, worst_of=culprit)
    except JobError:
        best = None
    if best is None or not best.optimal:
        return f"{guarantees(conflicting)} cannot be met"
    edge = problem.edges[int(problem.delays(best.local, best.network)[:, culprit].argmax())]
    given = f"together with {guarantees(others)}" if others else "even with all the storage"
    return (
        f"{guarantees([culprit])} cannot be met {given}: "
        f"the least it can have is {best.objective:.6g}, at edge {edge}"
        + ("" if problem.router_delay is None else ", taking every peer at the mean peer delay")
    )
