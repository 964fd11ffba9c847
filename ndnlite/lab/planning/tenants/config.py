"""The input file of `plan tenants`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from msgspec import Meta, Struct, field

from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.inputs.maps.topology import Topology
from ndnlite.lab.planning.tenants import synthetic
from ndnlite.lab.planning.tenants.demand import DAY_S, WEEK_S, Catalog, Sessions
from ndnlite.lab.planning.tenants.files import MAX_BITRATE_MBPS, read_catalog
from ndnlite.lab.planning.tenants.log import (
    MAX_DAYS,
    MAX_REQUESTS,
    MAX_TITLES,
    DateOrder,
    Days,
    Name,
    Names,
    Schedule,
    read_log,
    refuse_repeats,
)
from ndnlite.lab.planning.tenants.network import ORIGIN, Network, build_network
from ndnlite.lab.planning.tenants.planner import Case
from ndnlite.reading.settings import convert, fold, read_toml

MBIT_PER_GB = 8_000
# Films times routers: bounds the arrays of one period.
MAX_CELLS = 5_000_000

_Share = Annotated[float, Meta(ge=0, le=1)]
_Gigabytes = Annotated[float, Meta(ge=0, le=1e12)]
_Mbps = Annotated[float, Meta(ge=1e-3, le=1e12)]


class _Tenant(Struct):
    name: Name
    lease_gb: _Gigabytes | None = None
    lease_share: Annotated[float, Meta(ge=0, le=1000)] | None = None

    def __post_init__(self) -> None:
        if (self.lease_gb is None) == (self.lease_share is None):
            raise ValueError("give either lease_gb or lease_share")


class _Capacity(Struct):
    core_gb: _Gigabytes | None = None
    edge_gb: _Gigabytes | None = None
    edge_share: _Share | None = None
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


class _Demand(Struct):
    trace: str
    catalog: str
    date_order: DateOrder = "auto"


class _Synthetic(Struct):
    days: Annotated[int, Meta(ge=1, le=MAX_DAYS)] = 31
    requests: Annotated[int, Meta(ge=1, le=MAX_REQUESTS)] = 104_217
    films: Annotated[int, Meta(ge=1, le=MAX_TITLES)] = 5_644
    # With this exponent 30% of a day's films were not seen in the three days before.
    zipf: Annotated[float, Meta(ge=0, le=5)] = 0.8
    seed: Annotated[int, Meta(ge=0)] = 1


class _File(Schedule, kw_only=True):
    topology: str
    gateways: Annotated[list[str], Meta(min_length=1)]
    tenant: Annotated[list[_Tenant], Meta(min_length=1, max_length=100)]
    edges: Annotated[list[str], Meta(min_length=1)] | None = None
    cores: Annotated[int, Meta(ge=0)] | None = None
    alpha: _Share = 0.5
    migration_weight: Annotated[float, Meta(ge=0, le=1000)] = 0.0
    popularity_days: Days = 3.0
    duration_s: Annotated[float, Meta(gt=0, le=DAY_S)] = 5400.0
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


@contextmanager
def blame(path: Path) -> Iterator[None]:
    """Put the file's name before errors that know only their key."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_settings(path: Path, overrides: dict[str, Any]) -> dict[str, Any]:
    """The file's keys, with those overrides that are not None in their place."""
    given = {key: value for key, value in overrides.items() if value is not None}
    convert({k: v for k, v in given.items() if k in Schedule.__struct_fields__}, Schedule, "option")
    return {k: v for k, v in read_toml(path).items() if fold(k) not in given} | given


def beside(path: Path, name: str) -> Path:
    """A file that the settings at `path` name, perhaps with Windows' separators."""
    found = path.parent / Path(name).expanduser()
    return found if found.exists() else path.parent / name.replace("\\", "/")


def load_case(path: Path, **overrides: Any) -> Case:
    """Read and check a file. `overrides` replace its top-level keys."""
    file = convert(read_settings(path, overrides), _File, str(path))
    topology = load_topology(file.topology, path.parent, connected=True)
    tenants = tuple(tenant.name for tenant in file.tenant)
    with blame(path):
        refuse_repeats(tenants, "tenant")
        edges = _edges(file, topology)

    if file.demand:
        catalog = read_catalog(
            beside(path, file.demand.catalog), tenants, file.duration_s, file.bitrate_mbps
        )
        places = Names(edges, "an edge router")
        source, order = beside(path, file.demand.trace), file.demand.date_order
        log = read_log(source, ("router", "film"), places, catalog.films, order)
        # A session without a duration, or with a pause in it, delivers the film once.
        watched_s = np.fmin(log.duration_s, catalog.duration_s[log.title])
        trace = Sessions(log.start_s, log.start_s + watched_s, log.place, log.title)
    else:
        catalog, trace = _generate(file, file.synthetic or _Synthetic(), len(edges))

    owned_mbit = np.bincount(catalog.tenant, catalog.size_mbit, len(tenants))
    lease_mbit = np.array(
        [
            (tenant.lease_gb or 0.0) * MBIT_PER_GB + (tenant.lease_share or 0.0) * owned
            for tenant, owned in zip(file.tenant, owned_mbit, strict=True)
        ]
    )
    with blame(path):
        if len(catalog.films) * len(topology.routers) > MAX_CELLS:
            raise InputError(f"films times routers may not exceed {MAX_CELLS:,}")
        network = _network(file, topology, edges, float(lease_mbit.sum()))
        start_s, period_s, periods = file.timing(trace.start_s[-1], WEEK_S / DAY_S)
    return Case(
        network=network,
        catalog=catalog,
        trace=trace,
        synthetic=file.demand is None,
        tenants=tenants,
        lease_mbit=lease_mbit,
        alpha=file.alpha,
        migration_weight=file.migration_weight,
        prediction=file.prediction,
        popularity_days=file.popularity_days,
        start_s=start_s,
        period_s=period_s,
        periods=periods,
    )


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


def _network(file: _File, topology: Topology, edges: list[str], leased_mbit: float) -> Network:
    capacity, routers = file.capacity, Names(topology.routers, "a router")
    core_mbit = leased_mbit if capacity.core_gb is None else capacity.core_gb * MBIT_PER_GB
    edge_mbit = core_mbit * (0.1 if capacity.edge_share is None else capacity.edge_share)
    if capacity.edge_gb is not None:
        edge_mbit = capacity.edge_gb * MBIT_PER_GB
    storage = {name: edge_mbit if name in edges else core_mbit for name in topology.routers}
    for name, gigabytes in capacity.router_gb.items():
        storage[routers.spelling(name, "capacity.router_gb")] = gigabytes * MBIT_PER_GB

    links = {}
    for link in topology.links:
        at_edge = link.a in edges or link.b in edges
        usual_mbps = capacity.edge_link_mbps if at_edge else capacity.core_link_mbps
        links[link.a, link.b] = link.bandwidth_mbps or usual_mbps
    ingress = {routers.spelling(name, "gateways"): capacity.ingress_mbps for name in file.gateways}
    nodes = Names([*topology.routers, ORIGIN], "a router")
    for number, given in enumerate(file.link):
        one, other = (nodes.spelling(name, f"link[{number}].between") for name in given.between)
        gateway = {one: other, other: one}.get(ORIGIN)
        if gateway in ingress:
            ingress[gateway] = given.mbps
        elif (one, other) in links or (other, one) in links:
            links[(one, other) if (one, other) in links else (other, one)] = given.mbps
        else:
            raise InputError(f"link[{number}].between: no link joins {one} and {other}")
    return build_network(storage, links, ingress, edges)


def _generate(file: _File, shape: _Synthetic, edge_count: int) -> tuple[Catalog, Sessions]:
    random = np.random.default_rng(shape.seed)
    start_s = synthetic.draw_times(random, shape.requests, shape.days, synthetic.evening_profile)
    film = synthetic.draw_films(random, start_s, shape.films, shape.zipf)
    cities = random.permutation(synthetic.zipf(edge_count, 1.0))
    edge = random.choice(edge_count, shape.requests, p=cities)
    digits = len(str(shape.films))
    catalog = Catalog(
        films=tuple(f"film-{number + 1:0{digits}}" for number in range(shape.films)),
        tenant=np.arange(shape.films, dtype=np.int64) % len(file.tenant),
        duration_s=np.full(shape.films, file.duration_s),
        bitrate_mbps=np.full(shape.films, file.bitrate_mbps),
    )
    order = np.lexsort((film, edge, start_s))
    return catalog, Sessions(start_s, start_s + file.duration_s, edge[order], film[order])
