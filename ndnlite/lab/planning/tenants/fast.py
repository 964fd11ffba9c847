"""A fast plan with a proven bound, by column generation.

Films that look alike form a group. A pattern says which server sends a film to each edge router.
A linear program shares each group among the patterns known so far, and so puts prices on leases,
storage and links. At those prices every group looks for a better pattern, on its own. The same
prices give a Lagrangian bound on the whole integer program. At the end a small integer program
gives each pattern a whole number of films.
"""

import time
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment, linprog
from scipy.sparse import csr_matrix, hstack, identity

from ndnlite.errors import JobError
from ndnlite.lab.planning.network import Bools
from ndnlite.lab.planning.tenants import pricing
from ndnlite.lab.planning.tenants.exact import solve_exact
from ndnlite.lab.planning.tenants.problem import Overloaded, Program, Selection, holders
from ndnlite.lab.solver import Floats, Ints, Model

MAX_ROUNDS = 200
# Both steps stop once what is left to gain is this small a part of the objective.
_PRICING_GAP = 2e-4
_ROUNDING_GAP = 1e-3
_ROUNDING_NODES = 50  # Films of many sizes never close that gap, and gain next to nothing later.
# Groups priced together: bounds the memory of the pricing arrays.
_BATCH_CELLS = 2_000_000


@dataclass(frozen=True)
class _Relaxation:
    shares: Floats  # [pattern]: films that follow it
    excess: Floats  # [watch]: overload
    objective: float
    prices: Floats  # [limit]
    worth: Floats  # [group]: what one more film of it would cost


class _Master:
    """The patterns found so far. Limits are the leases, then the routers, then the watches."""

    def __init__(self, program: Program) -> None:
        self.program = program
        films = len(program.films)
        looks = [program.tenant, program.size, program.volume, program.opening, program.load]
        _, self.example, group, self.members = np.unique(
            np.hstack([part.reshape(films, -1) for part in looks]),
            axis=0,
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        self.group_of_film = group.ravel()
        self.limits = np.concatenate(
            [program.lease, program.storage, np.ones(len(program.crosses))]
        )
        # No plan costs more than this.
        self.ceiling = float(
            (program.volume @ program.cost.max(axis=1)).sum() + program.opening.sum() + 1
        )
        self.group = np.empty(0, dtype=np.int64)
        self.server = np.empty((0, len(program.cost)), dtype=np.int64)
        self.cost = np.empty(0)
        self.usage = csr_matrix((len(self.limits), 0))
        self._known: set[tuple[int, bytes]] = set()
        # Pattern g is group g served by the origin alone.
        groups = np.arange(len(self.members))
        self.add(groups, np.full((len(groups), len(program.cost)), program.origin))

    def add(self, group: Ints, server: Ints) -> int:
        """Add the patterns that are new, and count them."""
        program, film = self.program, self.example[group]
        server = np.where(program.volume[film] > 0, server, program.origin)
        keys = [(int(number), row.tobytes()) for number, row in zip(group, server, strict=True)]
        new = np.array([key not in self._known for key in keys], dtype=bool)
        self._known.update(keys)
        group, server, film = group[new], server[new], film[new]

        edges = np.arange(server.shape[1])
        stored = holders(server, program.origin)
        space = stored * program.size[film, None]
        leased = np.zeros((len(film), len(program.lease)))
        leased[np.arange(len(film)), program.tenant[film]] = space.sum(axis=1)
        carried = np.einsum("few,wfe->fw", program.load[film], program.crosses[:, edges, server])
        cost = (program.volume[film] * program.cost[edges, server]).sum(axis=1)
        cost += (program.opening[film] * stored).sum(axis=1)

        self.group = np.concatenate([self.group, group])
        self.server = np.vstack([self.server, server])
        self.cost = np.concatenate([self.cost, cost])
        self.usage = hstack([self.usage, csr_matrix(np.hstack([leased, space, carried]).T)], "csr")
        return len(film)

    def relax(self) -> _Relaxation:
        """Solve the linear program. Links may overflow, at a price that nothing else reaches."""
        patterns, watches = len(self.cost), len(self.program.crosses)
        overflow = -identity(len(self.limits), format="csc")[:, len(self.limits) - watches :]
        membership = csr_matrix(
            (np.ones(patterns), (self.group, np.arange(patterns))),
            shape=(len(self.members), patterns + watches),
        )
        # The shared wrapper has no dual values, which are the point here.
        result = linprog(
            np.concatenate([self.cost, np.full(watches, 1000 * self.ceiling)]),
            A_ub=hstack([self.usage, overflow]),
            b_ub=self.limits,
            A_eq=membership,
            b_eq=self.members,
            method="highs",
        )
        if result.status != 0:
            raise JobError(f"HiGHS failed: {result.message}")
        prices = np.maximum(-result.ineqlin.marginals, 0.0)
        return _Relaxation(
            result.x[:patterns], result.x[patterns:], result.fun, prices, result.eqlin.marginals
        )

    def price(self, prices: Floats, opened: Bools, *, prove: bool) -> tuple[Ints, Floats, float]:
        """Each group's best pattern and its cost, searched from `opened`, which is updated.

        The last result is a bound on the whole program if `prove`, and otherwise 0.
        """
        program = self.program
        lease, storage, link = np.split(prices, np.cumsum([len(program.lease), program.origin]))
        server = np.empty((len(opened), len(program.cost)), dtype=np.int64)
        cost, least = np.empty(len(opened)), np.zeros(len(opened))
        batch = max(_BATCH_CELLS // (program.origin + 1) ** 2, 1)
        for first in range(0, len(opened), batch):
            part = slice(first, first + batch)
            film = self.example[part]
            opening = np.zeros((len(film), program.origin + 1))
            opening[:, :-1] = program.opening[film] + program.size[film, None] * (
                lease[program.tenant[film], None] + storage
            )
            service = program.volume[film, :, None] * program.cost
            service += np.einsum("few,wes->fes", program.load[film] * link, program.crosses)
            opened[part] = pricing.local_search(opening, service, opened[part])
            if prove:
                least[part], opened[part] = pricing.lower_bound(opening, service, opened[part])
            server[part] = pricing.nearest_server(service, opened[part])
            cost[part] = pricing.total_cost(opening, service, opened[part])
        return server, cost, float(least @ self.members - prices @ self.limits) if prove else 0.0


def solve_fast(program: Program, time_limit_s: float) -> Selection:
    started = time.monotonic()
    master = _Master(program)
    relaxed, bound = _generate(master, started + 0.6 * time_limit_s)
    if bound > master.ceiling:
        raise Overloaded(int(relaxed.excess.argmax()))
    counts = _round(master, relaxed, started + time_limit_s - time.monotonic())
    if counts is None:
        # The patterns at hand do not fit the links. Only the full program can say whether any do.
        server, proven = solve_exact(program, started + time_limit_s - time.monotonic())
        return server, max(proven, bound)
    return _hand_out(master, counts), bound


def _generate(master: _Master, deadline: float) -> tuple[_Relaxation, float]:
    program = master.program
    groups = np.arange(len(master.members))
    opened = np.zeros((len(groups), program.origin + 1), dtype=bool)
    _seed(master, opened)
    bound = 0.0
    for rounds_left in reversed(range(MAX_ROUNDS)):
        relaxed = master.relax()
        last = not rounds_left or time.monotonic() > deadline
        enough = _PRICING_GAP * relaxed.objective
        server, cost, _ = master.price(relaxed.prices, opened, prove=False)
        if last or np.maximum(relaxed.worth - cost, 0.0) @ master.members <= enough:
            server, cost, proven = master.price(relaxed.prices, opened, prove=True)
            bound = max(bound, proven)
        gain = np.maximum(relaxed.worth - cost, 0.0)
        if last or gain @ master.members <= enough:
            break
        if not master.add(groups[gain > 1e-9], server[gain > 1e-9]):
            break
    return relaxed, bound


def _seed(master: _Master, opened: Bools) -> None:
    """Start from the patterns at falling prices, until they would fill the leases.

    The first linear program would otherwise see free storage, and ask for every film everywhere.
    """
    program, film = master.program, master.example
    room = min(program.lease.sum(), program.storage.sum())
    price = float((program.volume @ program.cost[:, -1] / program.size).max())
    prices = np.zeros(len(master.limits))
    for _ in range(24):
        price /= 2
        prices[: len(program.lease)] = price
        server, _, _ = master.price(prices, opened, prove=False)
        master.add(np.arange(len(film)), server)
        if opened[:, :-1].sum(axis=1) * program.size[film] @ master.members > room:
            break


def _round(master: _Master, relaxed: _Relaxation, time_limit_s: float) -> Ints | None:
    """Whole numbers of films for the patterns, or None if none were found that fit."""
    floor = np.floor(relaxed.shares + 1e-6).astype(np.int64)
    # A pattern that costs much more than its group's best at today's prices is of no use.
    regret = master.cost + master.usage.T @ relaxed.prices - relaxed.worth[master.group]
    near = regret <= np.sort(regret)[min(len(regret) - 1, len(master.members) + 1500)]
    near[: len(master.members)] = True
    near |= relaxed.shares > 0

    model = Model()
    count = model.variables(int(near.sum()), cost=master.cost[near], integer=True)
    members = model.rows(len(master.members), lower=master.members, upper=master.members)
    model.add(members[master.group[near]], count)
    usage = master.usage[:, near].tocoo()
    limits = model.rows(len(master.limits), upper=master.limits)
    model.add(limits[usage.row], count[usage.col], usage.data)
    solution = model.solve(max(time_limit_s, 0.5), gap=_ROUNDING_GAP, nodes=_ROUNDING_NODES)

    # Rounding down and leaving the rest to the origin always fits the storage.
    placed = np.bincount(master.group, floor, len(master.members)).astype(np.int64)
    floor[: len(master.members)] += master.members - placed
    candidates = [floor] if np.all(master.usage @ floor <= master.limits + 1e-7) else []
    if solution.found:
        candidates.append(np.zeros_like(floor))
        candidates[-1][near] = solution.integers(count)
    return min(candidates, key=lambda counts: float(counts @ master.cost), default=None)


def _hand_out(master: _Master, counts: Ints) -> Ints:
    """Give the patterns to the films of each group, so that as few copies as possible move."""
    program = master.program
    server = np.full(program.volume.shape, program.origin, dtype=np.int64)
    caching = np.flatnonzero((counts > 0) & (master.server != program.origin).any(axis=1))
    for group in np.unique(master.group[caching]):
        own = caching[master.group[caching] == group]
        patterns = master.server[np.repeat(own, counts[own])]
        films = np.flatnonzero(master.group_of_film == group)
        held = program.held[films].astype(np.float32)
        in_place = holders(patterns, program.origin).astype(np.float32) @ held.T
        # Failing that, a film that some router has need not come from the origin.
        pattern, film = linear_sum_assignment(in_place + 0.5 * held.any(axis=1), maximize=True)
        server[films[film]] = patterns[pattern]
    return server
