"""Every label algorithm by name, and the figures of its result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Final

import numpy as np
from numpy.random import Generator

from ndnlite.errors import InputError
from ndnlite.lab import defaults
from ndnlite.lab.analysis.labels.exact import Limits, exact
from ndnlite.lab.solver import relative_gap
from ndnlite.labels.approx import approx
from ndnlite.labels.distances import Distances, Floats, Ints
from ndnlite.labels.domatic import domatic
from ndnlite.labels.heuristics import fair, intuitive, random_labels
from ndnlite.labels.search import improve
from ndnlite.reading.settings import fold, suggest

RANDOM_DRAWS: Final = 20
MAX_COMPARED_EXACTLY: Final = 60  # Routers.


def _approx(distances: Distances, k: int, rng: Generator) -> Ints:
    return np.array(list(approx(distances, k).values()), np.intp)


def _local_search(distances: Distances, k: int, rng: Generator) -> Ints:
    return improve(distances, intuitive(distances, k, rng), k, rng)


_HEURISTICS: Final[dict[str, Callable[[Distances, int, Generator], Ints]]] = {
    "random": random_labels,
    "approx": _approx,
    "domatic": lambda distances, k, rng: domatic(distances, k),
    "intuitive": intuitive,
    "fair": fair,
    "local-search": _local_search,
}
ALGORITHMS: Final = (*_HEURISTICS, "exact")


@dataclass(frozen=True)
class Labelling:
    """A label for each router, and each router's nearest owner of every label."""

    algorithm: str
    distances: Distances
    labels: Ints
    owners: Ints
    proven_us: float | None = None  # The solver's bound.

    @property
    def k(self) -> int:
        return int(self.owners.shape[1])

    @property
    def rainbow_us(self) -> Floats:
        rainbow: Floats = self.distances.reach_us(self.owners).sum(axis=1)
        return rainbow

    def by_name(self) -> dict[str, int]:
        return dict(zip(self.distances.names, self.labels.tolist(), strict=True))

    def longest_round_trip(self) -> tuple[float, str, str]:
        """In milliseconds, with the router and the owner that it lies between."""
        us, names = self.distances.us, self.distances.names
        trips = self.distances.reach_us(self.owners) + np.take_along_axis(us.T, self.owners, 1)
        router, label = divmod(int(trips.argmax()), self.k)
        return float(trips[router, label]) / 1000, names[router], names[self.owners[router, label]]

    def figures(self) -> dict[str, Any]:
        """Distances are in milliseconds, one way."""
        rainbow = self.rainbow_us
        figures = {
            "algorithm": self.algorithm,
            "cost": float(rainbow.sum()) / 1000,
            "lower_bound": float(self.distances.floor_us(self.k).sum()) / 1000,
            "maximum": float(rainbow.max()) / 1000,
            "spread": round(float(rainbow.std()) / 1000, 6),
            "max_rtt_ms": self.longest_round_trip()[0],
            "max_load": int(np.bincount(self.owners.ravel()).max()) - 1,
        }
        if self.proven_us is not None:
            gap = relative_gap(float(rainbow.sum()), self.proven_us)
            figures |= {"proven_bound": self.proven_us / 1000, "gap": gap, "optimal": gap == 0}
        return figures

    def report(self) -> dict[str, Any]:
        """The stored format, which scenarios and daemons read."""
        names = self.distances.names
        crts = [[names[owner] for owner in row] for row in self.owners.tolist()]
        return {
            "format": 1,
            "k": self.k,
            "labels": self.by_name(),
            **self.figures(),
            "rainbow_distance": dict(zip(names, (self.rainbow_us / 1000).tolist(), strict=True)),
            "owners": dict(zip(names, crts, strict=True)),
        }


def algorithm_name(typed: str) -> str:
    name = fold(typed).replace("_", "-")
    if name not in ALGORITHMS:
        raise InputError(
            f"unknown algorithm {typed!r}{suggest(typed, ALGORITHMS)}; "
            f"choose from {', '.join(ALGORITHMS)}"
        )
    return name


def label(
    distances: Distances,
    k: int,
    algorithm: str,
    seed: int = defaults.SEED,
    limits: Limits | None = None,
) -> Labelling:
    """Only `exact` looks at `limits`."""
    algorithm = algorithm_name(algorithm)
    if not 1 <= k <= len(distances):
        raise InputError(f"k = {k} is not from 1 to the number of routers, {len(distances)}")
    rng = np.random.default_rng(seed)
    if algorithm == "exact":
        solved = exact(distances, k, limits or Limits(), lambda: _local_search(distances, k, rng))
        return Labelling(algorithm, distances, solved.labels, solved.owners, solved.bound_us)
    labels = _HEURISTICS[algorithm](distances, k, rng)
    return Labelling(algorithm, distances, labels, distances.owners(labels, k))


def compare(
    distances: Distances,
    k: int,
    seed: int = defaults.SEED,
    limits: Limits | None = None,
    algorithms: tuple[str, ...] = ALGORITHMS,
) -> list[dict[str, Any]]:
    """Each algorithm's figures, and their ratios to random's, which are a mean of many draws."""
    draws = [label(distances, k, "random", seed + draw).figures() for draw in range(RANDOM_DRAWS)]
    random = draws[0] | {
        key: round(float(np.mean([draw[key] for draw in draws])), 6)
        for key in draws[0].keys() - {"algorithm"}
    }
    rows = [
        random if name == "random" else label(distances, k, name, seed, limits).figures()
        for name in algorithms
    ]
    keys = "cost", "maximum", "spread"
    return [
        row | {"against_random": {x: row[x] / random[x] if random[x] else None for x in keys}}
        for row in rows
    ]


def comparison_report(k: int, rows: list[dict[str, Any]]) -> dict[str, Any]:
    """What `ndnlite labels --compare --json` prints, from the result of `compare`."""
    return {"k": k, "algorithms": rows}
