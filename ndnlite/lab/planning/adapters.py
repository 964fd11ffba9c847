"""Each planner's result in the routers' terms: names, packets, links and requests."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, Final

import networkx
import numpy as np

from ndnlite.lab import defaults
from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.inputs.maps.topology import Link, Topology
from ndnlite.lab.planning import delay, stb
from ndnlite.lab.planning.export import Demand, Export, Network
from ndnlite.lab.planning.tenants import config as tenants_config
from ndnlite.lab.planning.tenants.planner import TenantPlan, plan_tenants
from ndnlite.lab.planning.video import config as video_config
from ndnlite.lab.planning.video.planner import VideoPlan, plan_video
from ndnlite.node.config import MAX_NEIGHBOURS
from ndnlite.node.plan_file import Period, Plan, PlanFile
from ndnlite.protocol import names
from ndnlite.reading.settings import read_toml, setting
from ndnlite.strategies.shares import ORIGIN

_KM_PER_MS: Final = 200
_SEGMENTS_OF_SMALLEST: Final = 4
_SEGMENTS_OF_LARGEST: Final = 64
_MAX_DELAY_MS: Final = 1000.0

Pairs = list[tuple[str, str]]
Table = Mapping[str, Mapping[str, float]]  # Edge -> object's name -> requests.


def solver_of(planner: str, path: Path) -> Callable[[], Export]:
    """Read a planner's input. What is returned solves it, as its command does by default."""
    if planner == "delay":
        problem = delay.read_delay(path)
        return lambda: from_delay(path, problem, delay.plan_delay(problem))
    if planner == "tenants":
        leases = tenants_config.load_case(path)
        return lambda: from_tenants(
            path, plan_tenants(leases, time_limit_s=defaults.TENANTS_TIME_LIMIT_S)
        )
    if planner == "video":
        sites = video_config.load_case(path)
        return lambda: from_video(plan_video(sites, time_limit_s=defaults.VIDEO_TIME_LIMIT_S))
    homes, _ = stb.read_stb(path)
    return lambda: from_stb(homes, stb.plan_stb(homes))


def _uri(prefix: str, *components: str) -> str:
    return prefix + names.to_uri(b"".join(map(names.generic, components)))


def _plan(planner: str, hit_ratio: float, periods: list[Period], **more: Any) -> Plan:
    for period in periods:
        period.predicted_hit_ratio = min(period.predicted_hit_ratio or 0.0, 1.0)
    file = PlanFile(
        format=1, planner=planner, predicted_hit_ratio=min(hit_ratio, 1.0), periods=periods, **more
    )
    return Plan(file, f"the {planner} plan")


def from_delay(
    path: Path,
    problem: delay.DelayProblem,
    plan: delay.DelayPlan,
    prefix: str = defaults.EXPORT_PREFIX,
) -> Export:
    providers = {provider.name: provider for provider in problem.providers}

    def uri(provider: str, rank: int) -> str:
        known = providers[provider].object_names
        return _uri(prefix, provider, known[rank - 1] if known else str(rank))

    def draw(period: int, count: int, rng: np.random.Generator) -> Pairs:
        cells = rng.choice(problem.rate.size, count, p=problem.rate.ravel() / problem.rate.sum())
        edge, owner = np.divmod(cells, len(providers))
        rank = np.zeros(count, dtype=np.int64)
        for index, provider in enumerate(problem.providers):
            own = owner == index
            rank[own] = provider.covered.searchsorted(rng.random(own.sum()), side="right")
        return [
            (problem.edges[e], uri(problem.providers[p].name, r))
            for e, p, r in zip(edge.tolist(), owner.tolist(), rank.tolist(), strict=True)
        ]

    placement = {
        router: [uri(r.provider, rank) for r in held for rank in range(r.first, r.last + 1)]
        for router, held in plan.placement.items()
    }
    period = Period(placement=placement, predicted_hit_ratio=plan.hit_ratio)
    owners = {name: _uri(prefix, name) for name in providers}
    routed = _plan("delay", plan.hit_ratio, [period], providers=owners)
    return Export(routed, _delay_network(path, problem), Demand(draw), prefix)


def _delay_network(path: Path, problem: delay.DelayProblem) -> Network | str:
    if problem.origins is None or problem.router_delay is None:
        return "the input gives delays, and no [topology]"
    source = setting(setting(read_toml(path), "topology"), "source")
    inside = problem.router_delay[0, [problem.routers.index(at) for at in problem.origins]]
    outside_ms = min(float((problem.origin_delay[0] - inside).mean()), _MAX_DELAY_MS)
    topology = load_topology(source, path.parent)
    if len(topology.routers) > len(problem.routers):
        topology = topology.cut(len(problem.routers))
    return Network(
        topology,
        sorted(set(problem.origins)),
        list(problem.edges),
        dict.fromkeys(problem.routers, problem.capacity),
        round(outside_ms, 6) if problem.unit == "ms" else None,
    )


def _listed(tables: Sequence[Table], period_s: float | None, segments: Mapping[str, int]) -> Demand:
    """Each draw is one viewing, and asks for one of its segments."""
    cells = [[(e, uri, n) for e, row in t.items() for uri, n in row.items()] for t in tables]

    def draw(period: int, count: int, rng: np.random.Generator) -> Pairs:
        weights = np.array([cell[2] for cell in cells[period]])
        drawn = [
            cells[period][i] for i in rng.choice(len(weights), count, p=weights / sum(weights))
        ]
        return [
            (edge, f"{uri}/seg={int(share * segments[uri])}" if uri in segments else uri)
            for (edge, uri, _), share in zip(drawn, rng.random(count), strict=True)
        ]

    volumes = tuple(sum(cell[2] for cell in period) for period in cells)
    packets = sum(n * segments.get(uri, 1) for period in cells for _, uri, n in period)
    return Demand(draw, volumes, period_s, packets)


def _overall(periods: list[Period], demand: Demand) -> float:
    ratios = [period.predicted_hit_ratio or 0.0 for period in periods]
    return float(np.average(ratios, weights=demand.weights)) if any(demand.weights) else 0.0


def from_tenants(path: Path, plan: TenantPlan, prefix: str = defaults.EXPORT_PREFIX) -> Export:
    case, catalog, network = plan.case, plan.case.catalog, plan.case.network
    uri = {
        film: _uri(prefix, case.tenants[tenant], film)
        for film, tenant in zip(catalog.films, catalog.tenant, strict=True)
    }
    size = catalog.size_mbit
    unit_mbit = float(size[0])
    if np.ptp(size):
        unit_mbit = max(size.min() / _SEGMENTS_OF_SMALLEST, size.max() / _SEGMENTS_OF_LARGEST)
    counts = np.maximum(np.floor(size / unit_mbit + 1e-9), 1).astype(int).tolist()
    segments = dict(zip(uri.values(), counts, strict=True)) if np.ptp(size) else {}

    periods = []
    for period in plan.periods:
        holders: dict[str, list[str]] = {}
        for router, films in period.placement.items():
            for film in films:
                holders.setdefault(film, []).append(router)
        selection: dict[str, dict[str, str | dict[str, float]]] = {
            edge: {uri[film]: servers.get(film, ORIGIN) for film in holders}
            for edge, servers in period.selection.items()
        }
        placement = {r: [uri[film] for film in films] for r, films in period.placement.items()}
        periods.append(
            Period(
                start_s=period.start_s - case.start_s,
                predicted_hit_ratio=period.predicted_hit_ratio,
                placement=placement,
                selection=selection,
            )
        )
    tables = [
        {e: {uri[film]: n for film, n in row.items()} for e, row in p.predicted_demand.items()}
        for p in plan.periods
    ]
    demand = _listed(tables, case.period_s, segments)
    placed = {name for period in periods for held in period.placement.values() for name in held}
    routed = _plan(
        "tenants",
        _overall(periods, demand),
        periods,
        providers={tenant: _uri(prefix, tenant) for tenant in case.tenants},
        segments={name: count for name, count in segments.items() if name in placed},
    )

    def slots(mbit: float) -> int:
        return math.floor(min(mbit / unit_mbit + 1e-9, sum(counts)))

    storage = dict(zip(network.routers, map(slots, network.storage_mbit), strict=True))
    capacity = {
        # A film smaller than a segment still takes a slot.
        router: max(room, *(sum(segments.get(n, 1) for n in p.placement[router]) for p in periods))
        for router, room in storage.items()
    }
    stores = Network(
        load_topology(setting(read_toml(path), "topology"), path.parent),
        [network.routers[to] for source, to in network.links if source == network.origin],
        [network.routers[edge] for edge in network.edges],
        capacity,
        lce_capacity=_spread(sum(map(slots, case.lease_mbit)), storage),
    )
    return Export(routed, stores, demand, prefix)


def _spread(total: int, room: dict[str, int]) -> dict[str, int]:
    """Share out slots as evenly as the routers' room allows."""
    given = {}
    for done, router in enumerate(sorted(room, key=room.__getitem__)):
        given[router] = min(room[router], total // (len(room) - done))
        total -= given[router]
    return given


def from_video(plan: VideoPlan, prefix: str = defaults.EXPORT_PREFIX) -> Export:
    case, sites = plan.case, plan.case.sites
    uri = {video: _uri(prefix, video) for video in case.videos}
    server = {name: name if name in sites.names else ORIGIN for name in sites.servers}
    periods = []
    for period in plan.periods:
        held = {video for videos in period.placement.values() for video in videos}
        selection: dict[str, dict[str, str | dict[str, float]]] = {
            site: {
                uri[video]: {server[name]: n for name, n in split.items()}
                for video, split in wanted.items()
                if video in held
            }
            for site, wanted in period.selection.items()
        }
        periods.append(
            Period(
                start_s=period.start_s - case.start_s,
                predicted_hit_ratio=period.predicted_hit_ratio,
                placement={s: [uri[v] for v in videos] for s, videos in period.placement.items()},
                selection=selection,
            )
        )
    tables = [
        {s: {uri[video]: n for video, n in row.items()} for s, row in p.predicted_demand.items()}
        for p in plan.periods
    ]
    demand = _listed(tables, case.period_s, {})
    routed = _plan("video", _overall(periods, demand), periods)

    direct = sites.crossings.sum(axis=2) == 1  # The links that some route uses.
    links = tuple(
        Link(sites.names[a], sites.names[b], float(sites.km[a, b]) / _KM_PER_MS)
        for a, b in combinations(range(len(sites.names)), 2)
        if direct[a, b]
    )
    topology = Topology("sites", sites.names, links)
    if not links or not networkx.is_connected(topology.graph()):
        return Export(routed, "the sites are not one network without the PoP", demand, prefix)
    network = Network(
        topology,
        [name for name, linked in zip(sites.names, direct[:, -1], strict=True) if linked],
        list(sites.names),
        dict(zip(sites.names, np.minimum(sites.storage, len(uri)).tolist(), strict=True)),
        float(sites.km[direct[:, -1], -1].mean()) / _KM_PER_MS,
    )
    return Export(routed, network, demand, prefix)


def from_stb(
    problem: stb.StbProblem, plan: stb.StbPlan, prefix: str = defaults.EXPORT_PREFIX
) -> Export:
    boxes, given, chances = plan.box_names, problem.network, problem.demand.probabilities.tocoo()
    hub = "router"
    while hub in boxes:
        hub += "_"
    uris = [_uri(prefix, name) for name in plan.object_names]
    stores = zip((hub, *boxes), (plan.placement.router, *plan.placement.boxes), strict=True)
    placement = {router: [uris[item] for item in held] for router, held in stores}
    period = Period(placement=placement, predicted_hit_ratio=plan.hit_ratio)

    def draw(period: int, count: int, rng: np.random.Generator) -> Pairs:
        cell = rng.choice(len(chances.data), count, p=chances.data / chances.data.sum())
        anywhere = problem.demand.homogeneous
        box = rng.integers(len(boxes), size=count) if anywhere else chances.row[cell]
        return [(boxes[b], uris[item]) for b, item in zip(box, chances.col[cell], strict=True)]

    network: Network | str = f"a router has at most {MAX_NEIGHBOURS} neighbours"
    if len(boxes) <= MAX_NEIGHBOURS:
        links = tuple(Link(hub, box, min(given.box_link_cost, _MAX_DELAY_MS)) for box in boxes)
        network = Network(
            Topology("boxes", (hub, *boxes), links),
            [hub],
            list(boxes),
            dict.fromkeys(boxes, given.box_capacity) | {hub: given.router_capacity},
            min(given.origin_link_cost, _MAX_DELAY_MS),
        )
    return Export(_plan("stb", plan.hit_ratio, [period]), network, Demand(draw), prefix)
