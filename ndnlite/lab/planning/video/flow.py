"""The fitness of a placement: the cheapest way to serve the demand, as a min-cost flow.

The thesis' graph has a vertex for each request. This one is equivalent and far smaller. A site
with bandwidth to spare needs no vertex, since a request just takes the cheapest such holder; that
is its fallback. Requests with the same site, fallback and cheaper busy holders share one vertex.
HiGHS solves the flow. If it overloads another site, that site becomes busy and it is solved again.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_matrix

from ndnlite.errors import JobError
from ndnlite.lab.planning.network import Bools
from ndnlite.lab.planning.video.problem import Cheapest, Placement, Problem, pack
from ndnlite.lab.solver import Floats, Ints


@dataclass(frozen=True)
class _Flow:
    cost: float
    prices: Floats  # [site]: what one more request of bandwidth would save
    fallback: Ints  # [pair]
    vertex: Ints  # [pair]; -1 if the pair has only its fallback
    sent: Ints  # [vertex, site]: requests that go to a busy site


class Router:
    """Serves one problem's demand from any placement. A pair is a video and a site wanting it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._video, self._site = np.nonzero(problem.demand)
        self._requests = problem.demand[self._video, self._site]
        self._by_cost = np.argsort(problem.cost, axis=1, kind="stable")
        self._best_rank = Cheapest(np.argsort(self._by_cost, axis=1).astype(np.float64))

    def fitness(self, stored: Bools, likely_busy: Bools) -> tuple[float, Floats]:
        """The placement's cost, and the price of each site's bandwidth.

        A good guess at the busy sites saves rounds; a bad one changes only the time taken.
        """
        flow = self._solve(stored, likely_busy.copy())
        return flow.cost, flow.prices

    def placement(self, stored: Bools) -> Placement:
        flow = self._solve(stored, np.zeros(stored.shape[1], dtype=bool))
        left = self._requests.copy()
        parts = []
        for vertex in np.flatnonzero(flow.sent.any(axis=1)):
            pairs = np.flatnonzero(flow.vertex == vertex)
            for server in np.flatnonzero(flow.sent[vertex]):
                before = np.cumsum(left[pairs]) - left[pairs]
                taken = np.clip(flow.sent[vertex, server] - before, 0, left[pairs])
                left[pairs] -= taken
                parts.append(np.stack([pairs, np.full(len(pairs), server), taken]))
        table = np.hstack([*parts, np.stack([np.arange(len(left)), flow.fallback, left])])
        table = table[:, table[2] > 0]
        pair, server, requests = table[:, np.argsort(table[0], kind="stable")]
        selection = np.column_stack([self._video[pair], self._site[pair], server, requests])
        return Placement(stored, selection, flow.cost)

    def _solve(self, stored: Bools, busy: Bools) -> _Flow:
        problem, site = self._problem, self._site
        count = len(problem.storage)
        while True:
            rank = self._best_rank(pack(stored & ~busy))[self._video, site]
            fallback = self._by_cost[site, rank.astype(np.int64)]
            load = np.bincount(fallback, self._requests, count + 1)
            cost = float((problem.cost[site, fallback] * self._requests).sum())

            vertex, example, saving = self._vertices(stored, busy, fallback)
            supply = np.bincount(vertex + 1, self._requests, len(example) + 1)[1:]
            sent, prices = _min_cost_flow(saving, supply.astype(np.int64), problem.capacity)
            load -= np.bincount(fallback[example], sent.sum(axis=1), count + 1)
            overloaded = load[:count] > problem.capacity
            if not overloaded.any():
                cost += float(problem.push_cost[stored].sum() - (saving * sent).sum())
                return _Flow(cost, prices, fallback, vertex, sent)
            busy |= overloaded

    def _vertices(self, stored: Bools, busy: Bools, fallback: Ints) -> tuple[Ints, Ints, Floats]:
        """Each pair's vertex, one pair of each vertex, and saving[vertex, site] per request."""
        cost, site = self._problem.cost, self._site
        key, has_option = site * cost.shape[1] + fallback, np.zeros(len(site), dtype=bool)
        words = []  # For each pair, the busy holders that beat its fallback, 32 to a word.
        for first in range(0, np.count_nonzero(busy), 32):
            sites = np.flatnonzero(busy)[first : first + 32]
            bits = 1 << np.arange(len(sites), dtype=np.int64)
            cheaper = (cost[:, None, sites] < cost[:, :, None]) @ bits  # [site, fallback]
            words.append((stored[:, sites] @ bits)[self._video] & cheaper[site, fallback])
            has_option |= words[-1] > 0
        pairs = example = np.flatnonzero(has_option)
        key, vertex = key[pairs], np.full(len(site), -1, dtype=np.int64)
        for word in words:
            _, firsts, key = np.unique(word[pairs] << 31 | key, True, True)
            example, vertex[pairs] = pairs[firsts], key
        saving = cost[site[example], fallback[example], None] - cost[site[example], :-1]
        return vertex, example, np.where(stored[self._video[example]] & busy, saving.clip(0), 0.0)


def _min_cost_flow(saving: Floats, supply: Ints, capacity: Ints) -> tuple[Ints, Floats]:
    """Send requests from vertices to sites for the most saving; also the sites' dual prices."""
    sent = np.zeros(saving.shape, dtype=np.int64)
    vertex, site = np.nonzero(saving)
    if not len(vertex):
        return sent, np.zeros(len(capacity))
    arcs = np.tile(np.arange(len(vertex)), 2)
    incidence = csr_matrix(
        (np.ones(len(arcs)), (np.concatenate([vertex, len(supply) + site]), arcs)),
        shape=(len(supply) + len(capacity), len(vertex)),
    )
    # Simplex ends on a vertex of the polytope, and those of a flow problem are whole numbers.
    result = linprog(
        -saving[vertex, site],
        A_ub=incidence,
        b_ub=np.concatenate([supply, capacity]),
        method="highs-ds",
        options={"presolve": False},
    )
    if result.status != 0:
        raise JobError(f"HiGHS failed on a min-cost flow: {result.message}")
    sent[vertex, site] = np.rint(result.x)
    return sent, np.maximum(-result.ineqlin.marginals[len(supply) :], 0.0)
