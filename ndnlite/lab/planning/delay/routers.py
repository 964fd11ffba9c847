"""From a scenario's requests to a delay problem, and from its answer to the routers."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from ndnlite.lab.planning.case import Case
from ndnlite.lab.planning.delay.model import DelayPlan, DelayProblem, Provider, on_network
from ndnlite.lab.planning.delay.planner import plan_delay
from ndnlite.lab.planning.demand import share
from ndnlite.lab.planning.export import Export, Pairs, object_name
from ndnlite.lab.planning.periods import PACKET, Period, own_prefixes, single_plan
from ndnlite.lab.solver import Floats, Ints
from ndnlite.protocol import names

_MAX_UNITS = 1_000_000  # In all stores together.


def plan_period(case: Case, number: int, time_limit_s: float) -> tuple[Period, DelayPlan]:
    """The solver's objects are equal units of storage, which titles fill in order of popularity."""
    catalog, network, requests = case.known(number), case.network, case.expected(number)
    weight, lasting = catalog.packet_weight, _lasting(case, number)
    density = (requests.sum(axis=1) / catalog.weight)[catalog.title]
    ranked = np.lexsort((catalog.title, -density))
    ranked = ranked[density[ranked] > 0]
    unit = max(np.gcd.reduce(weight.astype(np.int64)), math.ceil(network.room.sum() / _MAX_UNITS))
    units = replace(network, capacity=network.room // unit)
    providers, rates, origin_delay, queues = [], [], [], {}
    for owner in np.unique(catalog.provider[catalog.title[ranked]]):
        name, own = case.providers[owner], ranked[catalog.provider[catalog.title[ranked]] == owner]
        rates.append(requests[catalog.provider == owner].sum(axis=0))
        shares = density * weight / rates[-1].sum()
        origin_delay.append(_origin_delay(case, name, own, shares))
        queues[name] = own = own[weight[own] <= network.room.max()]
        ends, sums = np.cumsum([0, *weight[own]]) / unit, np.cumsum([0, *shares[own]])
        grid = np.arange(max(min(math.ceil(ends[-1]), units.room.sum()), 1) + 1)
        limit = case.settings.max_delay_ms.get(name, math.inf)
        providers.append(Provider(name, np.interp(grid, ends, sums) * lasting[owner], limit))
    problem = on_network(units, providers, np.array(rates).T, np.array(origin_delay).T)
    plan = plan_delay(problem, time_limit_s)

    placement: dict[str, tuple[str, ...]] = dict.fromkeys(network.routers, ())
    pieces, hits = np.bincount(catalog.title), 0.0
    for routers, packets in _fill(plan, queues, weight, network.room, unit):
        counts = Counter(catalog.title[packets].tolist())
        whole = [catalog.titles[title] for title, n in counts.items() if n == pieces[title]]
        parts = (p for p in packets if counts[catalog.title[p]] < pieces[catalog.title[p]])
        held = (*whole, *(PACKET + names.to_uri(catalog.names[packet]) for packet in parts))
        placement |= {router: placement[router] + held for router in routers}
        hits += (density * weight)[packets] @ lasting[catalog.provider[catalog.title[packets]]]
    ratio = share(hits, requests.sum())
    return Period(*case.span(number), placement, {}, case.by_edge(requests), ratio), plan


def _lasting(case: Case, number: int) -> Floats:
    """[provider]: how much of their share the titles that led the history kept in its last third.

    The history flatters its own favourites, and a guarantee that counted on them would break.
    """
    catalog, sample = case.known(number), case.sample(number)[0]
    lasting, cut = np.ones(len(case.providers)), len(sample) * 2 // 3
    early, late = (
        np.bincount(part, minlength=len(catalog.titles)) for part in np.split(sample.title, [cut])
    )
    order = np.argsort(-early / catalog.weight, kind="stable")
    top = order[(np.cumsum(catalog.weight[order]) <= case.network.room.sum()) & (early[order] > 0)]
    for owner in range(len(lasting) * (case.settings.prediction == "history")):
        own = catalog.provider == owner
        before, after = (share((n * own)[top].sum(), n @ own) for n in (early, late))
        lasting[owner] = min(after / before, 1.0) if before and after else 1.0
    return lasting


def _origin_delay(case: Case, provider: str, packets: Ints, shares: Floats) -> Floats:
    """[edge]: the mean delay of a miss, which goes to the nearest origin that has the name."""
    scenario, network = case.scenario, case.network
    assert scenario is not None
    ways: dict[tuple[str, ...], float] = {}
    for packet in packets.tolist():
        origins = scenario.origins_of(case.catalog.names[packet])
        ways[origins] = ways.get(origins, 0.0) + shares[packet]
    nearest = [network.delay_ms[:, [network.index[o] for o in way]].min(axis=1) for way in ways]
    return np.asarray(np.dot([*ways.values()], nearest) + scenario.origin_delay_ms(provider))


def _fill(
    plan: DelayPlan, queues: dict[str, Ints], weight: Floats, room: Floats, unit: int
) -> list[tuple[list[str], list[int]]]:
    """The holders and the packets of each range of ranks. A range uses what another left free."""
    spare = dict(zip(plan.placement, room.tolist(), strict=True))
    holders: dict[tuple[int, str, int], list[str]] = {}
    for router, held in plan.placement.items():
        for ranks in held:
            size = (ranks.last - ranks.first + 1) * unit
            holders.setdefault((ranks.first, ranks.provider, size), []).append(router)
            spare[router] -= size
    waiting, filled = {name: dict.fromkeys(own.tolist()) for name, own in queues.items()}, []
    for (_, provider, size), routers in sorted(holders.items()):
        free, taken = size + min(spare[router] for router in routers), []
        for packet in waiting[provider]:
            if free < 1:
                break
            if weight[packet] <= free:
                taken.append(packet)
                free -= weight[packet]
        for packet in taken:
            del waiting[provider][packet]
        spare |= {router: spare[router] + size - weight[taken].sum() for router in routers}
        filled.append((routers, taken))
    return filled


def export(problem: DelayProblem, plan: DelayPlan, prefix: str | None) -> Export:
    providers = {provider.name: provider for provider in problem.providers}

    def name(provider: str, rank: int) -> bytes:
        known = providers[provider].object_names
        return object_name(prefix, provider, known[rank - 1] if known else str(rank))

    def draw(count: int, rng: np.random.Generator) -> Pairs:
        cells = rng.choice(problem.rate.size, count, p=problem.rate.ravel() / problem.rate.sum())
        drawn = []
        for cell, chance in zip(cells.tolist(), rng.random(count), strict=True):
            edge, own = problem.edges[cell // len(owners)], problem.providers[cell % len(owners)]
            drawn.append((edge, name(own.name, int(own.covered.searchsorted(chance, "right")))))
        return drawn

    placement = {
        router: [
            names.to_uri(name(r.provider, n)) for r in held for n in range(r.first, r.last + 1)
        ]
        for router, held in plan.placement.items()
    }
    ranks = {key: range(1, len(own.object_names or "12") + 1) for key, own in providers.items()}
    owners = own_prefixes({key: [name(key, rank) for rank in own] for key, own in ranks.items()})
    if problem.network is None or len(owners) < len(providers):
        cause = "the providers' names share a prefix"
        cause = cause if problem.network else "there is no [topology]"
        return Export(single_plan("delay", placement, plan.hit_ratio, providers=owners), cause)
    # A scenario's users sit at their router, so the delay to it comes off the guarantee.
    limits = {key: own.max_delay - float(problem.local_delay[0]) for key, own in providers.items()}
    limits = {key: round(limit, 9) for key, limit in limits.items() if math.isfinite(limit)}
    routed = single_plan("delay", placement, plan.hit_ratio, providers=owners, max_delay_ms=limits)
    links = dict(zip(providers, problem.network.ingress, strict=True))
    gateways = {link.b: link for link in links.values()}
    content = {at: [owners[key] for key in links if links[key].b == at] for at in gateways}
    topology = {"provider_delay_ms": {key: link.delay_ms for key, link in links.items()}}
    network = replace(problem.network, ingress=[*gateways.values()])
    return Export(routed, network, [draw], topology=topology | {"content": content})
