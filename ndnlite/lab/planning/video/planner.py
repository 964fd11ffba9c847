"""Plan period after period, and set the plans beside the baselines on the actual requests."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ndnlite.errors import JobError
from ndnlite.lab.planning.tenants.demand import DAY_S
from ndnlite.lab.planning.tenants.replay import share
from ndnlite.lab.planning.video.baselines import proportional_placement, random_placement
from ndnlite.lab.planning.video.check import violations
from ndnlite.lab.planning.video.checkpoint import Checkpoint
from ndnlite.lab.planning.video.exact import solve_exact
from ndnlite.lab.planning.video.flow import Router
from ndnlite.lab.planning.video.genetic import Evolution, Genetic, evolve
from ndnlite.lab.planning.video.problem import Bools, Placement, Problem
from ndnlite.lab.planning.video.replay import Repositories
from ndnlite.lab.planning.video.sites import Sites
from ndnlite.lab.planning.video.trace import Requests, blur
from ndnlite.lab.solver import Ints, relative_gap

Prediction = Literal["history", "perfect"]
Mistake = Literal["video", "user"]


@dataclass(frozen=True)
class Case:
    """Everything that an input file says."""

    sites: Sites
    videos: tuple[str, ...]
    trace: Requests
    synthetic: bool
    prediction: Prediction
    history_days: float
    accuracy: float
    mistake: Mistake
    start_s: float
    period_s: float
    periods: int
    seed: int
    genetic: Genetic


@dataclass(frozen=True)
class Forecast:
    """A period's problem. It counts the requests of the history, which may be longer."""

    problem: Problem
    videos: Ints  # the problem's videos, by their numbers in the case
    scale: float  # requests in the period for each request in the problem


@dataclass(frozen=True)
class Period:
    start_s: float
    end_s: float
    placement: dict[str, tuple[str, ...]]  # site -> videos
    # Site -> video -> server -> requests. A busy site can split a video between servers.
    selection: dict[str, dict[str, dict[str, float]]]
    predicted_demand: dict[str, dict[str, float]]  # site -> video -> requests
    predicted_hit_ratio: float
    predicted_cost: float
    pushed: int  # copies that the sites did not have before
    best_costs: tuple[float, ...]  # by generation
    out_of_time: bool
    bound: float | None  # only with the exact program
    gap: float | None
    solve_s: float


@dataclass(frozen=True)
class Outcome:
    """What a strategy does with the actual requests."""

    cost: float  # of serving and of pushing
    normalized_cost: float  # against serving everything from the PoP
    hit_ratio: float
    local_hit_ratio: float
    link_sessions: dict[str, int]  # link class -> crossings


@dataclass(frozen=True)
class VideoPlan:
    case: Case
    periods: tuple[Period, ...]  # the genetic algorithm's
    predicted_cost: dict[str, float]  # strategy -> cost on the predicted demand, normalized
    actual: dict[str, Outcome]  # strategy -> outcome; empty if the trace has ended


def forecast(case: Case, number: int, held: Bools) -> Forecast:
    """`held[video, site]` is free to keep."""
    sites, start_s = case.sites, case.start_s + number * case.period_s
    since_s = max(start_s - case.history_days * DAY_S, 0.0)
    expected = case.trace.between(since_s, start_s)
    if case.prediction == "perfect":
        coming = case.trace.between(start_s, start_s + case.period_s)
        random = np.random.default_rng((case.seed, number, 1))
        expected, scale = blur(coming, expected, case.accuracy, case.mistake, random), 1.0
    else:
        scale = case.period_s / (start_s - since_s)
    counts = expected.counts(len(case.videos), len(sites.names))
    videos = np.flatnonzero(counts.any(axis=1))
    problem = Problem(
        demand=counts[videos],
        cost=sites.cost,
        storage=sites.storage,
        # The model limits requests, a repository simultaneous sessions. This many requests fill
        # its sessions at the busiest moment, if its load rises and falls with the whole trace's.
        capacity=np.floor(sites.sessions * expected.per_peak_session() + 1e-9).astype(np.int64),
        push_cost=sites.push_cost / scale * ~held[videos],
    )
    return Forecast(problem, videos, scale)


def plan_video(
    case: Case,
    *,
    exact: bool = False,
    time_limit_s: float = math.inf,
    client: Any = None,
    checkpoints: Path | None = None,
    progress: Callable[[str], None] = lambda line: None,
) -> VideoPlan:
    """The time limit is for each period, and for each of the genetic and the exact solver."""
    names = ["genetic", *(["exact"] if exact else []), "proportional", "random"]
    tallies = {name: _Tally(case) for name in names}
    periods = []
    for number in range(case.periods):
        # First, so that an instance too large for it is refused before any long work.
        if exact:
            ahead = forecast(case, number, tallies["exact"].held)
            optimum, bound = solve_exact(ahead.problem, time_limit_s)
            same_start = np.array_equal(tallies["exact"].held, tallies["genetic"].held)
            tallies["exact"].record(number, ahead, optimum)
            progress(f"exact program: gap {relative_gap(optimum.cost, bound):.2%}")

        ahead = forecast(case, number, tallies["genetic"].held)
        if exact and not same_start and case.sites.push_cost.any():
            # What is in place already changes the costs, so that bound is of another problem.
            _, bound = solve_exact(ahead.problem, time_limit_s)
        began = time.monotonic()
        state = _evolve(case, number, ahead.problem, time_limit_s, client, checkpoints, progress)
        best = Router(ahead.problem).placement(state.population[0].stored(ahead.problem))
        solve_s = time.monotonic() - began
        pushed = tallies["genetic"].record(number, ahead, best)
        periods.append(
            _period(case, number, ahead, best, state, pushed, bound if exact else None, solve_s)
        )

        for name, place in (("proportional", proportional_placement), ("random", random_placement)):
            ahead = forecast(case, number, tallies[name].held)
            stored = place(ahead.problem, np.random.default_rng((case.seed, number, 2)))
            tallies[name].record(number, ahead, Router(ahead.problem).placement(stored))

    predicted = {name: share(t.predicted, t.predicted_by_pop) for name, t in tallies.items()}
    actual = {}
    if tallies["genetic"].served.any():
        actual = {name: _outcome(case.sites, t.served, t.push_cost) for name, t in tallies.items()}
        for name, by_cost in (("lru", False), ("lru-by-cost", True)):
            caches = Repositories(case.sites, by_cost=by_cost)
            caches.play_lru(case.trace.between(-math.inf, case.start_s))
            tested = case.trace.between(case.start_s, case.start_s + case.periods * case.period_s)
            actual[name] = _outcome(case.sites, caches.play_lru(tested), 0.0)
    return VideoPlan(case, tuple(periods), predicted, actual)


class _Tally:
    """One placement strategy's course over the periods."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._repositories = Repositories(case.sites, by_cost=True)
        self.held = np.zeros((len(case.videos), len(case.sites.names)), dtype=bool)
        self.served = np.zeros(case.sites.cost.shape, dtype=np.int64)
        self.predicted = self.predicted_by_pop = self.push_cost = 0.0

    def record(self, number: int, ahead: Forecast, placement: Placement) -> int:
        """Check the placement, install it and play the period. Returns the copies pushed."""
        case, problem = self._case, ahead.problem
        if broken := violations(problem, placement):
            raise JobError(f"a placement failed the check, which is a bug: {broken[0]}")
        self.predicted += placement.cost * ahead.scale
        self.predicted_by_pop += problem.demand.sum(axis=0) @ problem.cost[:, -1] * ahead.scale
        stored = np.zeros_like(self.held)
        stored[ahead.videos] = placement.stored
        pushed, self.held = (stored & ~self.held).sum(axis=0), stored
        start_s = case.start_s + number * case.period_s
        if start_s <= case.trace.start_s[-1]:
            self.push_cost += pushed @ case.sites.push_cost
            requests = case.trace.between(start_s, start_s + case.period_s)
            self.served += self._repositories.play_placement(requests, stored)
        return int(pushed.sum())


def _evolve(
    case: Case,
    number: int,
    problem: Problem,
    time_limit_s: float,
    client: Any,
    checkpoints: Path | None,
    progress: Callable[[str], None],
) -> Evolution:
    seed = (case.seed, number, 3)
    checkpoint = resume = None
    if checkpoints is not None:
        path = checkpoints / f"period-{number + 1}.checkpoint"
        checkpoint = Checkpoint(path, problem, case.genetic, seed)
        if resume := checkpoint.load():
            progress(f"{path}: continuing after generation {len(resume.best_costs) - 1}")

    def after_generation(state: Evolution) -> None:
        if checkpoint:
            checkpoint.save(state)
        if (generation := len(state.best_costs) - 1) % 10 == 0:
            progress(f"period {number + 1} of {case.periods}: generation {generation}")

    return evolve(
        problem,
        case.genetic,
        seed,
        client=client,
        resume=resume,
        time_limit_s=time_limit_s,
        after_generation=after_generation,
    )


def _outcome(sites: Sites, served: Ints, push_cost: float) -> Outcome:
    cost = float(sites.cost[served > 0] @ served[served > 0] + push_cost)
    crossings = np.einsum("is,isc->c", served, sites.crossings)
    return Outcome(
        cost=cost,
        normalized_cost=share(cost, served.sum(axis=1) @ sites.cost[:, -1]),
        hit_ratio=share(served[:, :-1].sum(), served.sum()),
        local_hit_ratio=share(np.trace(served), served.sum()),
        link_sessions=dict(zip(sites.link_classes, crossings.tolist(), strict=True)),
    )


def _period(
    case: Case,
    number: int,
    ahead: Forecast,
    best: Placement,
    state: Evolution,
    pushed: int,
    bound: float | None,
    solve_s: float,
) -> Period:
    servers, table = case.sites.servers, best.selection
    videos = [case.videos[video] for video in ahead.videos]
    selection: dict[str, dict[str, dict[str, float]]] = {name: {} for name in case.sites.names}
    columns = (table.video, table.site, table.server, table.requests * ahead.scale)
    for video, site, server, requests in zip(*(c.tolist() for c in columns), strict=True):
        selection[servers[site]].setdefault(videos[video], {})[servers[server]] = requests
    hits = table.requests[table.server < len(case.sites.names)]
    return Period(
        start_s=case.start_s + number * case.period_s,
        end_s=case.start_s + (number + 1) * case.period_s,
        placement={
            name: tuple(videos[video] for video in np.flatnonzero(column))
            for name, column in zip(case.sites.names, best.stored.T, strict=True)
        },
        selection=selection,
        predicted_demand={
            site: {video: sum(split.values()) for video, split in wanted.items()}
            for site, wanted in selection.items()
        },
        predicted_hit_ratio=share(hits.sum(), table.requests.sum()),
        predicted_cost=best.cost * ahead.scale,
        pushed=pushed,
        best_costs=tuple(cost * ahead.scale for cost in state.best_costs),
        out_of_time=not state.finished(case.genetic),
        bound=None if bound is None else bound * ahead.scale,
        gap=None if bound is None else relative_gap(best.cost, bound),
        solve_s=solve_s,
    )
