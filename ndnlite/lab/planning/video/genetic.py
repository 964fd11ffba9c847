"""The genetic algorithm, with dynamic demes (Algorithms 5 to 8 of the thesis).

Each generation is dealt at random into demes. Each deme breeds on its own (the map), and the best
of parents and offspring survive (the reduce). Every random draw is seeded by the generation and
the deme, so the result does not depend on where the demes run, nor on a restart.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ndnlite.lab.cluster import explaining_failures
from ndnlite.lab.planning.network import Bools
from ndnlite.lab.planning.video import operators
from ndnlite.lab.planning.video.baselines import proportional_placement
from ndnlite.lab.planning.video.flow import Router
from ndnlite.lab.planning.video.problem import Problem
from ndnlite.lab.scenario.planning import Genetic

# With improvement on, the share of offspring that are crossed. The rest start as a parent's copy.
_CROSSED = 0.25
# Bandwidth prices swing from one flow to the next, so an offspring inherits most of its parent's.
_PRICE_MEMORY = 0.7


@dataclass(frozen=True)
class Individual:
    """One placement in the genetic algorithm's population, with its cost."""

    genes: bytes  # stored[video, site], packed
    cost: float
    prices: tuple[float, ...]

    def stored(self, problem: Problem) -> Bools:
        bits = np.unpackbits(np.frombuffer(self.genes, np.uint8), count=problem.demand.size)
        return bits.reshape(problem.demand.shape).astype(bool)


@dataclass(frozen=True)
class Evolution:
    """The state of the genetic algorithm between two generations."""

    population: tuple[Individual, ...] = ()  # best first
    best_costs: tuple[float, ...] = ()  # one for each generation so far, the first included

    def finished(self, settings: Genetic) -> bool:
        costs = self.best_costs
        return len(costs) > settings.generations or (
            len(costs) > settings.patience
            and costs[-1] >= costs[-1 - settings.patience] * (1 - settings.tolerance)
        )


Deme = Callable[[Problem], list[Individual]]  # Dask sends a function whole, and searches data.


def evolve(
    problem: Problem, settings: Genetic, seed: Sequence[int], state: Evolution, client: Any = None
) -> Iterator[Evolution]:
    """Each generation after `state`, bred on a Dask `client` or else in this process."""
    shared = None
    while not state.finished(settings):
        demes = _deal(state, settings, seed)
        if client is None:
            broods = [deme(problem) for deme in demes]
        else:
            # A task, unlike scattered data, is run again if the worker that holds it is lost.
            with explaining_failures(client):
                shared = shared or client.submit(lambda: problem, pure=False)
                broods = client.gather([client.submit(deme, shared, pure=False) for deme in demes])
        if not state.population:
            broods.append(_in_place(problem))
        # Twins would crowd out the variety that crossover lives on.
        pool = {one.genes: one for brood in (state.population, *broods) for one in brood}
        survivors = sorted(pool.values(), key=lambda one: one.cost)[: settings.population]
        state = Evolution(tuple(survivors), (*state.best_costs, survivors[0].cost))
        yield state


def _in_place(problem: Problem) -> list[Individual]:
    """The copies that are free to keep. Without them a plan could be worse than no change."""
    held = (problem.push_cost == 0) & problem.push_cost.any(axis=0)
    if not held.any() or np.any(held.sum(axis=0) > problem.storage):
        return []
    cost, prices = Router(problem).fitness(held, likely_busy=held.any(axis=0))
    return [Individual(np.packbits(held).tobytes(), cost, tuple(prices.tolist()))]


def _deal(state: Evolution, settings: Genetic, seed: Sequence[int]) -> list[Deme]:
    key = (*seed, len(state.best_costs))
    order = np.random.default_rng((*key, 0)).permutation(len(state.population))
    # Duplicates are dropped, so a tiny problem can have too few individuals. Some then repeat.
    demes: list[Deme] = []
    for members in np.array_split(np.resize(order, settings.population), settings.demes):
        parents = [state.population[at] for at in members if state.population]
        demes.append(partial(_breed, settings, (*key, len(demes) + 1), len(members), parents))
    return demes


def _breed(
    settings: Genetic, seed: Sequence[int], count: int, parents: list[Individual], problem: Problem
) -> list[Individual]:
    """One deme's offspring, with their fitness. The first generation has no parents."""
    random, router, brood = np.random.default_rng(seed), Router(problem), []
    for _ in range(count):
        prices, changed = np.zeros(len(problem.storage)), True  # Of bandwidth, as a guide.
        if parents:
            pair = (parents[n] for n in random.permutation(len(parents))[:2])
            fitter, other = sorted(pair, key=lambda parent: parent.cost)
            child = fitter.stored(problem)
            prices = np.array(fitter.prices) * random.uniform(0.7, 1.3, len(prices))
            if changed := not settings.improve or random.random() < _CROSSED:
                child = operators.crossover(child, other.stored(problem), random)
                operators.mutate(problem, child, _mutation_rate(problem, settings), random)
        else:
            child = proportional_placement(problem, random, least=1)  # The thesis' start.
        if settings.improve:
            if changed:
                operators.improve(problem, child, prices, random)
            operators.exchange(problem, child, prices, random)
        cost, duals = router.fitness(child, likely_busy=prices > 0)
        prices = _PRICE_MEMORY * prices + (1 - _PRICE_MEMORY) * duals
        brood.append(Individual(np.packbits(child).tobytes(), cost, tuple(prices.tolist())))
    return brood


def _mutation_rate(problem: Problem, settings: Genetic) -> float:
    """About two slots at least, since on a small problem the thesis' rate would change none."""
    slots = int(np.minimum(problem.storage, len(problem.demand)).sum())
    return settings.mutation and max(settings.mutation, 2 / max(slots, 4))
