"""The input file of `plan tenants`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from msgspec import Meta, Struct, field

from ndnlite.errors import InputError, errors_in
from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.inputs.maps.topology import Link, Topology
from ndnlite.lab.planning import files, synthetic
from ndnlite.lab.planning.case import Case, read_case
from ndnlite.lab.planning.demand import MAX_REQUESTS, Catalog, Sessions, whole_titles
from ndnlite.lab.planning.network import ORIGIN, Network
from ndnlite.lab.planning.spelling import Names, refuse_repeats
from ndnlite.lab.planning.tenants.files import MAX_BITRATE_MBPS, read_catalog
from ndnlite.lab.scenario.planning import MAX_DAYS, Days, Seconds, Share, Weight
from ndnlite.lab.scenario.settings import ORIGIN_DELAY_MS
from ndnlite.reading.settings import convert

_Gigabytes = Annotated[float, Meta(ge=0, le=1e12)]
_Mbps = Annotated[float, Meta(ge=1e-3, le=1e12)]


class _Tenant(Struct):
    name: files.Name
    lease_gb: _Gigabytes | None = None
    lease_share: Weight | None = None

    def __post_init__(self) -> None:
        if (self.lease_gb is None) == (self.lease_share is None):
            raise ValueError("give either lease_gb or lease_share")


class _Capacity(Struct):
    core_gb: _Gigabytes | None = None
    edge_gb: _Gigabytes | None = None
    edge_share: Share | None = None
    router_gb: dict[str, _Gigabytes] = {}
    core_link_mbps: _Mbps = 1000.0
    edge_link_mbps: _Mbps = 500.0
    ingress_mbps: _Mbps = 1000.0

    def __post_init__(self) -> None:
        if self.edge_gb is not None and self.edge_share is not None:
            raise ValueError("give edge_gb or edge_share, not both")


class _Link(Struct):
    between: tuple[str, str]
    mbps: _Mbps


class _Demand(files.TraceFile, kw_only=True):
    catalog: str


class _Synthetic(Struct):
    days: Annotated[int, Meta(ge=1, le=MAX_DAYS)] = 31
    requests: Annotated[int, Meta(ge=1, le=MAX_REQUESTS)] = 104_217
    films: Annotated[int, Meta(ge=1, le=files.MAX_TITLES)] = 5_644
    # With this exponent 30% of a day's films were not seen in the three days before.
    zipf: Annotated[float, Meta(ge=0, le=5)] = 0.8
    seed: Annotated[int, Meta(ge=0)] = 1


class _File(files.Schedule, kw_only=True):
    topology: str
    gateways: Annotated[list[str], Meta(min_length=1)]
    tenant: Annotated[list[_Tenant], Meta(min_length=1, max_length=100)]
    edges: Annotated[list[str], Meta(min_length=1)] | None = None
    cores: Annotated[int, Meta(ge=0)] | None = None
    alpha: Share = 0.5
    migration_weight: Weight = 0.0
    popularity_days: Days = 3.0
    duration_s: Seconds = 5400.0
    bitrate_mbps: Annotated[float, Meta(gt=0, le=MAX_BITRATE_MBPS)] = 1.0
    capacity: _Capacity = field(default_factory=_Capacity)
    link: list[_Link] = []
    demand: _Demand | None = None
    synthetic: _Synthetic | None = None

    def __post_init__(self) -> None:
        if (self.edges is None) == (self.cores is None):
            raise ValueError("give either edges, a list of routers, or cores, a number")
        if (self.demand is None) == (self.synthetic is None):
            raise ValueError("give either a [demand] or a [synthetic] table")


def load_case(path: Path, **overrides: Any) -> Case:
    """Read and check a scenario, or the planner's own file. `overrides` replace keys."""
    if case := read_case(path, "tenants", **overrides):
        return case
    file = convert(files.read_settings(path, overrides), _File, str(path))
    topology = load_topology(file.topology, path.parent, connected=True)
    tenants = tuple(tenant.name for tenant in file.tenant)
    with errors_in(path):
        refuse_repeats(tenants, "tenant")
        edges = _edges(file, topology)

    if file.demand:
        source = files.beside(path, file.demand.catalog)
        catalog = read_catalog(source, tenants, file.duration_s, file.bitrate_mbps)
        log = files.read_trace(path, file.demand, Names(edges, "an edge router"))
        known = Names([files.label(files.name_of(t)) for t in catalog.titles], "in the catalog")
        title = np.array([known.number(text, str(log.path)) for text in log.titles])
        catalog, trace = log.with_catalog(catalog, title, once=True)
    else:
        catalog, trace = _generate(file, file.synthetic or _Synthetic(), len(edges))

    owned = np.bincount(catalog.provider, catalog.weight, len(tenants))
    leases = np.round([(tenant.lease_gb or 0.0) * 1e9 for tenant in file.tenant])
    leases += np.round(owned * [tenant.lease_share or 0.0 for tenant in file.tenant])
    with errors_in(path):
        network = _network(file, topology, edges, float(leases.sum()))
        settings, when = file.planning(history_days=file.popularity_days), file.timing(trace, 7)
        return Case(network, catalog, trace, tenants, settings, *when, leases, 1, not file.demand)


def _edges(file: _File, topology: Topology) -> list[str]:
    if ORIGIN in topology.routers:
        raise InputError(f"topology: {ORIGIN!r} names the origin server, so no router can have it")
    if file.edges:
        refuse_repeats(file.edges, "edges")
        routers = Names(topology.routers, "a router")
        return sorted(routers.spelling(name, "edges") for name in file.edges)
    if (file.cores or 0) >= len(topology.routers):
        raise InputError(f"cores: this leaves none of the {len(topology.routers)} routers an edge")
    return sorted(set(topology.routers) - set(topology.most_connected(file.cores or 0)))


def _network(file: _File, topology: Topology, edges: list[str], leased: float) -> Network:
    capacity, routers = file.capacity, Names(topology.routers, "a router")
    core = leased if capacity.core_gb is None else capacity.core_gb * 1e9
    edge = core * (0.1 if capacity.edge_share is None else capacity.edge_share)
    edge = edge if capacity.edge_gb is None else capacity.edge_gb * 1e9
    storage = {name: edge if name in edges else core for name in sorted(topology.routers)}
    for name, gigabytes in capacity.router_gb.items():
        storage[routers.spelling(name, "capacity.router_gb")] = gigabytes * 1e9

    links = {}
    for link in topology.links:
        at_edge = link.a in edges or link.b in edges
        usual_mbps = capacity.edge_link_mbps if at_edge else capacity.core_link_mbps
        links[frozenset((link.a, link.b))] = link.bandwidth_mbps or usual_mbps
    gateways = dict.fromkeys(routers.spelling(name, "gateways") for name in file.gateways)
    links |= {frozenset((ORIGIN, name)): capacity.ingress_mbps for name in gateways}
    nodes = Names([*topology.routers, ORIGIN], "a router")
    for number, given in enumerate(file.link):
        one, other = (nodes.spelling(name, f"link[{number}].between") for name in given.between)
        if frozenset((one, other)) not in links:
            raise InputError(f"link[{number}].between: no link joins {one} and {other}")
        links[frozenset((one, other))] = given.mbps
    ingress = [Link(ORIGIN, name, ORIGIN_DELAY_MS) for name in gateways]
    room = np.round([*storage.values()])
    return Network(replace(topology, routers=(*storage,)), ingress, edges, room, links)


def _generate(file: _File, shape: _Synthetic, edge_count: int) -> tuple[Catalog, Sessions]:
    random = np.random.default_rng(shape.seed)
    start_s = synthetic.draw_times(random, shape.requests, shape.days, synthetic.evening_profile)
    film = synthetic.draw_films(random, start_s, shape.films, shape.zipf)
    cities = random.permutation(synthetic.zipf(edge_count, 1.0))
    edge = random.choice(edge_count, shape.requests, p=cities)
    tenant = np.arange(shape.films, dtype=np.int64) % len(file.tenant)
    each = (np.full(shape.films, value) for value in (file.duration_s, file.bitrate_mbps))
    catalog = whole_titles(synthetic.numbered("film", shape.films), tenant, *each)
    trace = Sessions(start_s, start_s + file.duration_s, edge, film, film)
    return catalog, trace[np.lexsort((film, edge, start_s))]
