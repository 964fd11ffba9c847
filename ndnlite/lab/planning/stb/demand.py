"""Which box asks for which object with what probability, and scenarios drawn from that."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from ndnlite.lab.planning.synthetic import zipf
from ndnlite.lab.solver import Floats, Ints


@dataclass(frozen=True, eq=False)
class Scenario:
    """One period's requests, sorted by box and then object. No pair occurs twice."""

    boxes: Ints
    objects: Ints
    probabilities: Floats  # with which each was to be expected


@dataclass(frozen=True, eq=False)
class BoxDemand:
    """How likely each set-top box is to ask for each object."""

    box_names: tuple[str, ...]
    object_names: tuple[str, ...]  # the most popular first
    # [box, object] probabilities, or a single row that holds for every box.
    probabilities: csr_matrix

    @property
    def boxes(self) -> int:
        return len(self.box_names)

    @property
    def objects(self) -> int:
        return len(self.object_names)

    @property
    def homogeneous(self) -> bool:
        return bool(self.probabilities.shape[0] == 1)

    def popularity(self) -> Floats:
        """The expected requests for each object in one scenario."""
        total = np.asarray(self.probabilities.sum(axis=0), dtype=np.float64).ravel()
        return total * self.boxes if self.homogeneous else total

    def favourites(self, count: int) -> list[list[int]]:
        """For each box, up to `count` objects that it may ask for, the likeliest first."""
        matrix, rows = self.probabilities, []
        for start, end in zip(matrix.indptr, matrix.indptr[1:], strict=False):
            objects = matrix.indices[start:end]
            rows.append(objects[np.lexsort((objects, -matrix.data[start:end]))[:count]].tolist())
        return rows * self.boxes if self.homogeneous else rows

    def draw(self, count: int, rng: np.random.Generator) -> list[Scenario]:
        """Scenarios in which each box asks for each object independently."""
        entries = self.probabilities.tocoo()
        boxes, objects = entries.row.astype(np.int64), entries.col.astype(np.int64)
        chances = entries.data
        # A Poisson count with this mean is above zero with the wanted probability. Throwing
        # that many requests at random boxes avoids one draw for every box and object.
        means = -np.log1p(-np.minimum(chances, 0.5)) * self.boxes
        likely = np.flatnonzero(chances > 0.5)
        means[likely] = 0
        scenarios = []
        for _ in range(count):
            if self.homogeneous:
                entry = np.repeat(np.arange(len(means)), rng.poisson(means))
                thrown = rng.integers(self.boxes, size=len(entry)) * len(means) + entry
                box, which = np.nonzero(rng.random((self.boxes, len(likely))) < chances[likely])
                pairs = np.union1d(thrown, box * len(means) + likely[which])
                box, entry = np.divmod(pairs, len(means))
            else:
                entry = np.flatnonzero(rng.random(len(chances)) < chances)
                box = boxes[entry]
            scenarios.append(Scenario(box, objects[entry], chances[entry]))
        return scenarios


def zipf_demand(boxes: int, objects: int, alpha: float, requests_per_box: float = 1.0) -> BoxDemand:
    """The paper's demand: the same Zipf law at every box. No probability is taken above one."""
    return BoxDemand(
        box_names=tuple(f"box-{number}" for number in range(1, boxes + 1)),
        object_names=tuple(str(rank) for rank in range(1, objects + 1)),
        probabilities=csr_matrix(np.minimum(zipf(objects, alpha) * requests_per_box, 1.0)),
    )


def listed_demand(probabilities: dict[tuple[str, str], float]) -> BoxDemand:
    """Demand from {(box, object): probability}. A pair that is not listed is never requested."""
    totals: dict[str, float] = {}
    for (_, name), probability in sorted(probabilities.items()):
        totals[name] = totals.get(name, 0.0) + probability
    boxes = {name: i for i, name in enumerate(sorted({box for box, _ in probabilities}))}
    objects = {name: j for j, name in enumerate(sorted(totals, key=lambda n: (-totals[n], n)))}
    places = ([boxes[box] for box, _ in probabilities], [objects[n] for _, n in probabilities])
    matrix = csr_matrix(
        (list(probabilities.values()), places), shape=(len(boxes), len(objects)), dtype=np.float64
    )
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return BoxDemand(tuple(boxes), tuple(objects), matrix)
