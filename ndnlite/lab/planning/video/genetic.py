"""The genetic algorithm, with dynamic demes (Algorithms 5 to 8 of the thesis).

Each generation is dealt at random into demes. Each deme breeds on its own (the map), and the best
of parents and offspring survive (the reduce). Every random draw is seeded by the generation and
the deme, so the result does not depend on where the demes run, nor on a restart.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ndnlite.lab.cluster import explaining_failures
from ndnlite.lab.planning.network import Bools
from ndnlite.lab.planning.video import operators
from ndnlite.lab.planning.video.baselines import first_generation
from ndnlite.lab.planning.video.flow import Router
from ndnlite.lab.planning.video.problem import Problem
from ndnlite.lab.scenario.planning import Genetic
from ndnlite.lab.solver import Floats

# With improvement on, the share of offspring that are crossed. The rest start as a parent's copy.
_CROSSED = 0.25
# Bandwidth prices swing from one flow to the next, so an offspring inherits most of its parent's.
_PRICE_MEMORY = 0.7


@dataclass(frozen=True)
class Individual:
    genes: bytes  # stored[video, site], packed
    cost: float
    prices: tuple[float, ...]

    def stored(self, problem: Problem) -> Bools:
        bits = np.unpackbits(np.frombuffer(self.genes, np.uint8), count=problem.demand.size)
        return bits.reshape(problem.demand.shape).astype(bool)


@dataclass(frozen=True)
class Evolution:
    population: tuple[Individual, ...] = ()  # best first
    best_costs: tuple[float, ...] = ()  # one for each generation so far, the first included

    def finished(self, settings: Genetic) -> bool:
        costs = self.best_costs
        return len(costs) > settings.generations or (
            len(costs) > settings.patience
            and costs[-1] >= costs[-1 - settings.patience] * (1 - settings.tolerance)
        )


@dataclass(frozen=True)
class Deme:
    settings: Genetic
    seed: tuple[int, ...]
    offspring: int
    parents: tuple[Individual, ...]  # none in the first generation


def evolve(
    problem: Problem,
    settings: Genetic,
    seed: Sequence[int],
    *,
    client: Any = None,
    resume: Evolution | None = None,
    time_limit_s: float = math.inf,
    after_generation: Callable[[Evolution], None] = lambda evolution: None,
) -> Evolution:
    """Breed until finished or out of time, on a Dask `client` or else in this process."""
    deadline = time.monotonic() + time_limit_s
    state = resume or Evolution()
    shared = None
    while not state.finished(settings) and (not state.population or time.monotonic() < deadline):
        demes = _deal(state, settings, seed)
        if client is None:
            broods = [breed(problem, deme) for deme in demes]
        else:
            # A task, unlike scattered data, is run again if the worker that holds it is lost.
            with explaining_failures(client):
                shared = shared or client.submit(_Shipped(problem), pure=False)
                futures = [
                    client.submit(_Shipped(deme).breed, shared, pure=False) for deme in demes
                ]
                broods = client.gather(futures)
        # Twins would crowd out the variety that crossover lives on.
        pool = {one.genes: one for brood in (state.population, *broods) for one in brood}
        survivors = sorted(pool.values(), key=lambda one: one.cost)[: settings.population]
        state = Evolution(tuple(survivors), (*state.best_costs, survivors[0].cost))
        after_generation(state)
    return state


class _Shipped:
    """Carries a dataclass to a worker whole; Dask would search one that it sees for futures."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __call__(self) -> Any:
        return self._value

    def breed(self, problem: Problem) -> list[Individual]:
        return breed(problem, self._value)


def _deal(state: Evolution, settings: Genetic, seed: Sequence[int]) -> list[Deme]:
    key = (*seed, len(state.best_costs))
    order = np.random.default_rng((*key, 0)).permutation(len(state.population))
    # Without twins a tiny problem can have fewer individuals than seats, so some sit twice.
    seats = np.resize(order, settings.population)
    return [
        Deme(
            settings,
            (*key, number + 1),
            len(members),
            tuple(state.population[member] for member in members if state.population),
        )
        for number, members in enumerate(np.array_split(seats, settings.demes))
    ]


def breed(problem: Problem, deme: Deme) -> list[Individual]:
    """One deme's offspring, with their fitness."""
    random = np.random.default_rng(deme.seed)
    router = Router(problem)
    brood = []
    for _ in range(deme.offspring):
        child, prices = _offspring(problem, deme, random)
        cost, duals = router.fitness(child, likely_busy=prices > 0)
        prices = _PRICE_MEMORY * prices + (1 - _PRICE_MEMORY) * duals
        brood.append(Individual(np.packbits(child).tobytes(), cost, tuple(prices.tolist())))
    return brood


def _offspring(problem: Problem, deme: Deme, random: np.random.Generator) -> tuple[Bools, Floats]:
    """A new placement, and the bandwidth prices that guided it."""
    settings = deme.settings
    prices, changed = np.zeros(len(problem.storage)), True
    if deme.parents:
        pair = (deme.parents[n] for n in random.permutation(len(deme.parents))[:2])
        fitter, other = sorted(pair, key=lambda parent: parent.cost)
        child = fitter.stored(problem)
        prices = np.array(fitter.prices) * random.uniform(0.7, 1.3, len(prices))
        if changed := not settings.improve or random.random() < _CROSSED:
            child = operators.crossover(child, other.stored(problem), random)
            operators.mutate(problem, child, _mutation_rate(problem, settings), random)
    else:
        child = first_generation(problem, random)
    if settings.improve:
        if changed:
            operators.improve(problem, child, prices, random)
        operators.exchange(problem, child, prices, random)
    return child, prices


def _mutation_rate(problem: Problem, settings: Genetic) -> float:
    """About two slots at least, since on a small problem the thesis' rate would change none."""
    slots = int(np.minimum(problem.storage, len(problem.demand)).sum())
    return settings.mutation and max(settings.mutation, 2 / max(slots, 4))
