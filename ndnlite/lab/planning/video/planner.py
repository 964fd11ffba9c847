"""Plan period after period, and set the plans beside the baselines on the actual requests."""

import math
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ndnlite.errors import InputError, JobError
from ndnlite.lab.planning import periods
from ndnlite.lab.planning.case import Case
from ndnlite.lab.planning.demand import DAY_S, peak, share
from ndnlite.lab.planning.network import Bools
from ndnlite.lab.planning.sizes import fit, shortlist
from ndnlite.lab.planning.video.bandwidth import Bandwidth, bandwidth
from ndnlite.lab.planning.video.baselines import proportional_placement, random_placement
from ndnlite.lab.planning.video.check import violations
from ndnlite.lab.planning.video.checkpoint import Checkpoint
from ndnlite.lab.planning.video.exact import solve_exact
from ndnlite.lab.planning.video.flow import Router
from ndnlite.lab.planning.video.genetic import Evolution, evolve
from ndnlite.lab.planning.video.problem import Placement, Problem
from ndnlite.lab.planning.video.sites import Sites
from ndnlite.lab.planning.video.trace import blur
from ndnlite.lab.solver import Floats, Ints, relative_gap


class PeriodProblem:
    """A period's problem. It counts the requests of the history, which may be longer.

    The solvers take all videos to be of one size, and get `problem`. `whole` also has the videos
    that `shortlist` left out of it. `held[video, site]` is free to keep.
    """

    def __init__(self, case: Case, sites: Sites, number: int, held: Bools) -> None:
        settings, network, (expected, scale) = case.settings, case.network, case.sample(number)
        if settings.accuracy < 1:
            start_s, random = case.span(number)[0], np.random.default_rng((case.seed, number, 1))
            past = case.trace.between(start_s - settings.history_days * DAY_S, start_s)
            expected = blur(expected, past, settings.accuracy, settings.mistake, random)
        counts = np.zeros(held.shape, dtype=np.int64)
        counts[:, network.edges] = expected.counts(len(held), len(network.edges))
        self.scale = scale  # Requests in the period for each request in the problem.
        self.videos = videos = np.flatnonzero(counts.any(axis=1))  # Those of `whole`.
        counts, self._weight = counts[videos], case.known(number).weight[videos]
        self._offered, slots = shortlist(counts.sum(axis=1), self._weight, network.room)
        # The model limits requests, a repository simultaneous sessions. This many requests fill its
        # sessions at the busiest moment, if its load rises and falls with the whole trace's.
        busiest = max(peak(expected.start_s, expected.end_s, np.ones(len(expected)))[0], 1.0)
        capacity = np.floor(sites.sessions.clip(max=1e9) * (len(expected) / busiest) + 1e-9)
        push_cost = sites.push_cost / scale * ~held[videos]
        whole = Problem(counts, sites.cost, slots, capacity.astype(np.int64), push_cost)
        self.whole = self.problem = whole
        if len(set(self._weight)) > 1:
            offered = self._offered
            self.problem = replace(whole, demand=counts[offered], push_cost=push_cost[offered])
            self.whole = replace(whole, storage=np.full(len(slots), len(videos)))

    def fitted(self, stored: Bools, room: Floats) -> Placement:
        """A solver's answer as a checked placement of `whole`."""
        spread = np.zeros(self.whole.demand.shape, dtype=bool)
        spread[self._offered] = stored
        if self.whole is not self.problem:
            spread = fit(spread, self.whole.demand.astype(np.float64), self._weight, room)
        placement = Router(self.whole).placement(spread)
        if broken := violations(self.whole, placement):
            raise JobError(f"a placement failed the check, which is a bug: {broken[0]}")
        return placement


@dataclass(frozen=True)
class Period(periods.Period):
    """A busy site can split a video between servers, so `selection` has their requests."""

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
    bandwidth: Bandwidth


@dataclass(frozen=True)
class VideoPlan:
    """The video planner's answer: its periods, and their costs beside the baselines'."""

    case: Case
    periods: tuple[Period, ...]  # the genetic algorithm's
    predicted_cost: dict[str, float]  # strategy -> cost on the predicted demand, normalized
    actual: dict[str, Outcome]  # strategy -> outcome; empty if the trace has ended

    def document(self, details: bool) -> dict[str, Any]:
        return {
            "synthetic": self.case.synthetic,
            "prediction": self.case.settings.prediction,
            "predicted_cost": self.predicted_cost,
            "actual": {name: asdict(outcome) for name, outcome in self.actual.items()},
            "periods": [period.document(details) for period in self.periods],
        }


def plan_video(
    case: Case,
    exact: bool = False,
    time_limit_s: float = math.inf,
    client: Any = None,
    checkpoints: Path | None = None,
    *,
    play: bool = True,
    progress: Callable[[str], None] = lambda line: None,
) -> VideoPlan:
    """The time limit is for each period and solver. Without `play`, there are no baselines."""
    sites = Sites(case.network, case.settings)
    baselines = {"proportional": proportional_placement, "random": random_placement} if play else {}
    strategies = "genetic", *["exact"] * exact, *baselines
    tallies = {name: _Tally(case, sites, play) for name in strategies}
    genetic, planned = tallies["genetic"], []

    def bred(number: int, problem: Problem, deadline: float) -> Evolution:
        run = problem, case.settings.genetic, (case.seed, number, 3)
        path = checkpoints and checkpoints / f"period-{number + 1}.checkpoint"
        checkpoint = path and Checkpoint(path, *run)
        if (state := checkpoint.load() if checkpoint else Evolution()).population:
            progress(f"{path}: continuing after generation {len(state.best_costs) - 1}")
        generations = evolve(*run, state, client)
        for state in generations:
            if checkpoint:
                checkpoint.save(state)
            if (generation := len(state.best_costs) - 1) % 10 == 0:
                progress(f"period {number + 1} of {case.periods}: generation {generation}")
            if time.monotonic() >= deadline:
                break
        return state

    for number in range(case.periods):
        problem, bound = genetic.foresee(number), None
        # First, so that an instance too large for it is refused before any long work.
        if rival := tallies.get("exact"):
            if problem is not genetic.ahead.whole:
                raise InputError("--exact needs videos of one size")
            optimum, bound = solve_exact(rival.foresee(number), time_limit_s)
            progress(f"exact program: gap {relative_gap(optimum.cost, bound):.2%}")
            if sites.push_cost.any() and not np.array_equal(rival.held, genetic.held):
                # What is in place already changes the costs, so that bound is of another problem.
                _, bound = solve_exact(problem, time_limit_s)
            rival.record(number, optimum.stored)

        began = time.monotonic()
        state = bred(number, problem, began + time_limit_s)
        planned.append(genetic.period(number, state, bound, time.monotonic() - began))
        for name, place in baselines.items():
            random = np.random.default_rng((case.seed, number, 2))
            tallies[name].record(number, place(tallies[name].foresee(number), random))

    predicted = {name: share(t.predicted, t.predicted_by_pop) for name, t in tallies.items()}
    actual, before = {}, case.trace.between(-math.inf, case.span(case.periods - 1)[1])
    if tested := sum(map(len, genetic.servers)):
        for name, tally in tallies.items():
            actual[name] = _outcome(case, sites, np.concatenate(tally.servers), tally.push_cost)
        for name, by_cost in (("lru", False), ("lru-by-cost", True)):
            caches, weight = sites.servers(by_cost=by_cost), case.catalog.packet_weight
            server = caches.play_lru(before, weight, case.network.room, on_path=False)
            actual[name] = _outcome(case, sites, server[-tested:], 0.0)
    return VideoPlan(case, tuple(planned), predicted, actual)


class _Tally:
    """One placement strategy's course over the periods."""

    def __init__(self, case: Case, sites: Sites, play: bool) -> None:
        self._case, self._sites, self._play = case, sites, play
        self._replay = sites.servers(by_cost=True)
        self.held = np.zeros((len(case.catalog.titles), case.network.origin), dtype=bool)
        self.servers: list[Ints] = []  # By period, of each request.
        self.predicted = self.predicted_by_pop = self.push_cost = 0.0

    def foresee(self, number: int) -> Problem:
        self.ahead = PeriodProblem(self._case, self._sites, number, self.held)
        return self.ahead.problem

    def record(self, number: int, answer: Bools) -> tuple[Placement, int]:
        """Install a solver's answer, and play the period. Also counts the new copies."""
        case, ahead, problem = self._case, self.ahead, self.ahead.whole
        placement = ahead.fitted(answer, case.network.room)
        self.predicted += placement.cost * ahead.scale
        self.predicted_by_pop += problem.demand.sum(axis=0) @ problem.cost[:, -1] * ahead.scale
        stored = np.zeros_like(self.held)
        stored[ahead.videos] = placement.stored
        pushed, self.held = (stored & ~self.held).sum(axis=0), stored
        if self._play and case.span(number)[0] <= case.trace.start_s[-1]:
            self.push_cost += pushed @ self._sites.push_cost
            held = [{*np.flatnonzero(own).tolist()} for own in stored[case.known(number).title].T]
            self.servers.append(self._replay.play(case.trace.between(*case.span(number)), held))
        return placement, int(pushed.sum())

    def period(self, number: int, state: Evolution, bound: float | None, solve_s: float) -> Period:
        """Record the best of an evolution, and describe it."""
        case, ahead = self._case, self.ahead
        network, titles = case.network, case.catalog.titles
        best, pushed = self.record(number, state.population[0].stored(ahead.problem))
        selection: dict[str, dict[str, dict[str, float]]] = {e: {} for e in network.edge_names}
        for video, site, server, requests in best.selection.tolist():
            wanted, title = selection[network.routers[site]], titles[ahead.videos[video]]
            wanted.setdefault(title, {})[network.servers[server]] = requests * ahead.scale
        _, _, server, requests = best.selection.T
        return Period(
            *case.span(number),
            placement=case.placement(self.held),
            selection=selection,
            predicted_demand={
                site: {video: sum(split.values()) for video, split in wanted.items()}
                for site, wanted in selection.items()
            },
            predicted_hit_ratio=share(requests[server < network.origin].sum(), requests.sum()),
            predicted_cost=best.cost * ahead.scale,
            pushed=pushed,
            best_costs=tuple(cost * ahead.scale for cost in state.best_costs),
            out_of_time=not state.finished(case.settings.genetic),
            bound=None if bound is None else bound * ahead.scale,
            gap=None if bound is None else relative_gap(best.cost, bound),
            solve_s=solve_s,
        )


def _outcome(case: Case, sites: Sites, server: Ints, push_cost: float) -> Outcome:
    requests = case.trace.between(case.start_s, math.inf)[: len(server)]
    served = np.zeros(sites.cost.shape, dtype=np.int64)
    np.add.at(served, (case.network.edges[requests.edge], server), 1)
    cost = float(sites.cost[served > 0] @ served[served > 0] + push_cost)
    crossings = np.einsum("is,isc->c", served, sites.crossings)
    return Outcome(
        cost=cost,
        normalized_cost=share(cost, served.sum(axis=1) @ sites.cost[:, -1]),
        hit_ratio=share(served[:, :-1].sum(), served.sum()),
        local_hit_ratio=share(np.trace(served), served.sum()),
        link_sessions=dict(zip(sites.link_classes, crossings.tolist(), strict=True)),
        bandwidth=bandwidth(case, sites, requests, server),
    )
