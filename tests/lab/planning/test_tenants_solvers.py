import itertools
from dataclasses import replace

import numpy as np
import pytest

from ndnlite.errors import JobError
from ndnlite.lab.inputs.maps.topology import Link, Topology
from ndnlite.lab.planning.demand import BYTES_PER_MBIT, Sessions, whole_titles
from ndnlite.lab.planning.network import Network
from ndnlite.lab.planning.tenants import pricing
from ndnlite.lab.planning.tenants.check import violations
from ndnlite.lab.planning.tenants.demand import ExpectedSessions
from ndnlite.lab.planning.tenants.problem import Placement, Problem
from ndnlite.lab.planning.tenants.solve import solve


def instance(seed, routers=3, edges=2, films=2, sessions=7, mbps=(2, 9), room=250):
    random = np.random.default_rng(seed)
    names = [f"r{number}" for number in range(routers)]
    links = {
        (names[random.integers(n)], names[n]): random.uniform(*mbps) for n in range(1, routers)
    }
    storage = [random.uniform(0, room) * BYTES_PER_MBIT for _ in names]
    topology = Topology("tree", tuple(names), tuple(Link(*ends, 1, n) for ends, n in links.items()))
    ingress = [Link("origin", "r0", 1, random.uniform(*mbps))]
    network = Network(topology, ingress, names[-edges:], storage)
    catalog = whole_titles(
        tuple(f"f{number}" for number in range(films)),
        random.integers(2, size=films),
        random.choice([40.0, 60.0], films),
        random.choice([1.0, 2.0], films),
    )
    popularity = 1 / np.arange(1, films + 1)
    popularity /= popularity.sum()
    film = random.choice(films, sessions, p=popularity)
    start_s = random.integers(0, 100, sessions).astype(float)
    watching = Sessions(
        start_s,
        start_s + catalog.duration_s[film],
        random.integers(edges, size=sessions),
        film,
        film,
    )
    return Problem(
        network=network,
        demand=ExpectedSessions(catalog, edges, watching, popularity if seed % 3 == 0 else None),
        tenants=("a", "b"),
        leases=random.uniform(0.2 * room, room, 2) * routers / 3 * BYTES_PER_MBIT,
        alpha=random.choice([0.1, 0.5, 0.9]),
        held=random.random((films, routers)) < 0.3,
        migration_weight=seed % 2 * 0.7,
    )


def with_links(network, mbps):
    ends = (frozenset((link.a, link.b)) for link in network.links.values())
    return replace(network, mbps=dict(zip(ends, mbps, strict=True)))


def brute_force(problem):
    """Try every server selection; the checker says which are feasible."""
    network, volume = problem.network, problem.demand.volume_mbit()
    size, alpha = problem.demand.catalog.size_mbit, problem.alpha

    def weight(server, router):
        return alpha * (server == network.origin) + (1 - alpha) * network.hops[server, router]

    candidates = []
    for choice in itertools.product(range(network.origin + 1), repeat=volume.size):
        server = np.reshape(choice, volume.shape)
        stored = (server[:, :, None] == np.arange(network.origin)).any(axis=1)
        cost = sum(
            volume[f, e] * weight(s, network.edges[e]) for (f, e), s in np.ndenumerate(server)
        )
        for film, router in np.argwhere(stored & ~problem.held):
            cost += problem.migration_weight * size[film] * weight(network.origin, router)
        candidates.append(Placement(stored, server, cost, 0.0, "brute force"))
    candidates.sort(key=lambda placement: placement.objective)
    return next((one.objective for one in candidates if not violations(problem, one)), None)


def test_both_solvers_against_brute_force():
    infeasible = links_matter = 0
    for seed in range(40):
        problem = instance(seed)
        best = brute_force(problem)
        if best is None:
            infeasible += 1
            for solver in ("exact", "fast"):
                with pytest.raises(JobError, match=r"infeasible: .* link \w+ -> r\d"):
                    solve(problem, solver)
            continue
        exact, fast = solve(problem, "exact"), solve(problem, "fast")
        assert violations(problem, exact) == violations(problem, fast) == []
        assert exact.objective == pytest.approx(best)
        assert exact.gap < 1e-6
        assert fast.bound - 1e-6 <= best <= fast.objective + 1e-6
        wide = with_links(problem.network, problem.network.link_mbps * 100)
        links_matter += solve(replace(problem, network=wide), "exact").objective < best - 1e-6
    assert infeasible >= 2 and links_matter >= 2


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))])
def test_the_fast_plan_is_near_its_bound(seed):
    problem = instance(
        seed, routers=7, edges=4, films=150, sessions=900, mbps=(2e3, 3e3), room=2500
    )
    fast = solve(problem, "fast")
    assert violations(problem, fast) == []
    assert fast.gap < 0.02


@pytest.mark.slow
def test_the_fast_plan_relieves_a_full_ingress_link():
    problem = instance(4, routers=7, edges=4, films=150, sessions=900, mbps=(2e3, 3e3), room=2500)
    problem = replace(problem, alpha=0.1)
    free = solve(problem, "fast")
    network = problem.network
    peak_mbps, _ = problem.demand.link_peaks(network, free.server)
    narrow = np.where(
        [network.origin in ends for ends in network.links], 0.9 * peak_mbps, network.link_mbps
    )
    problem = replace(problem, network=with_links(network, narrow))
    assert any("origin -> r0" in line for line in violations(problem, free))
    fitted = solve(problem, "fast")
    assert violations(problem, fitted) == []
    assert fitted.gap < 0.02


def test_the_pricing_bound_is_valid_and_close():
    random = np.random.default_rng(0)
    opening = random.uniform(0, 8, (200, 7))
    opening[:, -1] = 0
    service = random.uniform(0, 10, (200, 5, 7))
    every = [
        np.tile([*bits, True], (200, 1)) for bits in itertools.product([False, True], repeat=6)
    ]
    best = np.min([pricing.total_cost(opening, service, opened) for opened in every], axis=0)
    # Starting from the origin alone shows that the bound does not lean on a good solution.
    bound, opened = pricing.lower_bound(opening, service, every[0])
    assert np.all(bound <= best + 1e-9)
    assert bound.sum() > 0.99 * best.sum()
    assert pricing.total_cost(opening, service, opened).sum() < 1.01 * best.sum()


def test_equal_films_stay_where_they_are():
    problem = instance(6, routers=5, edges=3, films=40, sessions=200, mbps=(1e3, 2e3), room=400)
    catalog = whole_titles(
        problem.demand.catalog.titles, np.zeros(40, int), np.full(40, 60.0), np.ones(40)
    )
    demand = replace(problem.demand, catalog=catalog, mix=np.full(40, 1 / 40))
    problem = replace(problem, demand=demand)
    held = solve(problem, "fast").stored[::-1]
    assert held.any()
    assert np.array_equal(solve(replace(problem, held=held), "fast").stored, held)


def test_the_checker_finds_each_broken_constraint():
    problem = instance(2, films=6, sessions=30, mbps=(90, 99))
    placement, network = solve(problem, "exact"), problem.network
    no_storage = replace(network, capacity=0)
    no_links = with_links(network, network.link_mbps / 1000)
    for words, changed, broken in [
        ("over its lease", replace(problem, leases=np.zeros(2)), placement),
        ("router r", replace(problem, network=no_storage), placement),
        ("link origin -> r0", replace(problem, network=no_links), placement),
        ("without storing", problem, replace(placement, stored=placement.stored & False)),
        ("unknown server", problem, replace(placement, server=placement.server * 0 - 1)),
        ("the objective is", problem, replace(placement, objective=placement.objective - 1)),
    ]:
        assert any(words in line for line in violations(changed, broken)), words
