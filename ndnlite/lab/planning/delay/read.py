"""The input file of `ndnlite plan delay`."""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from ndnlite.errors import InputError, errors_in
from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.inputs.maps.topology import Link, Topology
from ndnlite.lab.inputs.popularity import zipf_weights
from ndnlite.lab.planning.delay.model import DelayProblem, Provider, cumulative_shares, on_network
from ndnlite.lab.planning.files import beside
from ndnlite.lab.planning.network import ORIGIN, Network
from ndnlite.lab.planning.spelling import unused, warn_of_lookalikes
from ndnlite.lab.solver import Floats
from ndnlite.notices import Notice
from ndnlite.reading.settings import convert, read_toml, suggest
from ndnlite.reading.table import Column, Table

MAX_ROUTERS = 10_000
MAX_OBJECTS = 50_000_000  # of all providers together; each takes 8 bytes
MAX_DEMAND_OBJECTS = 5_000_000

_Name = Annotated[str, Meta(min_length=1)]
_Amount = Annotated[float, Meta(ge=0, le=1e15)]
_ByProvider = _Amount | dict[str, _Amount]

_DEMAND_COLUMNS = (
    Column("object", "name content video item id"),
    Column("requests", "count views hits rate", units={"requests": 1}, unit="requests"),
)
_TOTALS = ("total", "totals", "grand total", "sum")

_log = logging.getLogger(__name__)


class _Provider(Struct):
    name: _Name
    objects: Annotated[int, Meta(ge=1, le=MAX_OBJECTS)] | None = None
    alpha: Annotated[float, Meta(ge=0, le=10)] | None = None
    demand: str | None = None
    max_delay: _Amount | None = None
    origin: _Name | int | None = None


class _Edge(Struct):
    name: _Name | int
    rate: _ByProvider
    local_delay: _Amount | None = None
    peer_delay: _Amount | None = None
    origin_delay: _ByProvider | None = None


class _Topology(Struct):
    source: _Name
    routers: Annotated[int, Meta(ge=1)] | None = None
    metric: Literal["ms", "hops"] = "ms"
    local_delay: _Amount | None = None
    origin_delay: _ByProvider = 0.0


class _File(Struct):
    capacity: Annotated[int, Meta(ge=0, le=MAX_OBJECTS)]
    provider: Annotated[list[_Provider], Meta(min_length=1, max_length=100)]
    edge: Annotated[list[_Edge], Meta(min_length=1, max_length=1000)]
    routers: (
        Annotated[int, Meta(ge=1, le=MAX_ROUTERS)]
        | Annotated[list[_Name | int], Meta(max_length=MAX_ROUTERS)]
        | None
    ) = None
    topology: _Topology | None = None

    def by_provider(self, key: str, given: float | dict[str, float]) -> list[float]:
        names = [provider.name for provider in self.provider]
        if not isinstance(given, dict):
            return [given] * len(names)
        for name in given:
            _find(key, "provider", name, names)
        if missing := [name for name in names if name not in given]:
            raise InputError(f"{key}: has no value for provider {missing[0]!r}")
        return [given[name] for name in names]


def read_delay(path: Path) -> DelayProblem:
    file = convert(read_toml(path), _File, str(path))
    given, providers = file.topology, list[Provider]()
    for index, provider in enumerate(file.provider):
        providers.append(_provider(path, f"provider[{index}]", provider))
        if sum(provider.objects for provider in providers) > MAX_OBJECTS:
            raise InputError(f"{path}: provider: over {MAX_OBJECTS:,} objects in all")
    topology = given and load_topology(given.source, path.parent, given.routers)
    with errors_in(path):
        _distinct("provider", [provider.name for provider in providers])
        edges = _distinct("edge", [str(edge.name) for edge in file.edge])
        rates = [file.by_provider(f"edge[{i}].rate", edge.rate) for i, edge in enumerate(file.edge)]
        if not (rate := np.array(rates)).any():
            raise InputError("edge: every rate is 0")
        if given and topology:
            network, origin_delay = _network(file, given, topology, edges)
            # The paper counts the user's own link as one hop.
            local = given.metric == "hops" if given.local_delay is None else given.local_delay
            return on_network(network, providers, rate, origin_delay, float(local), given.metric)
        delays, routers = _delays(file), _routers(file, edges)
        return DelayProblem(routers, edges, file.capacity, tuple(providers), *delays, rate)


def _distinct(key: str, names: list[str]) -> tuple[str, ...]:
    first: dict[str, int] = {}
    for index, name in enumerate(names):
        if first.setdefault(name, index) != index:
            raise InputError(f"{key}[{index}]: the name {name!r} is used twice")
    return tuple(names)


def _find(key: str, kind: str, name: str, names: Sequence[str]) -> None:
    if name not in names:
        raise InputError(f"{key}: there is no {kind} {name!r}{suggest(name, names)}")


def _provider(path: Path, key: str, given: _Provider) -> Provider:
    max_delay = math.inf if given.max_delay is None else given.max_delay
    if given.demand is None and given.objects is not None and given.alpha is not None:
        weights = zipf_weights(given.objects, given.alpha)
        return Provider(given.name, cumulative_shares(weights), max_delay)
    if given.demand is None or given.objects is not None or given.alpha is not None:
        raise InputError(f"{path}: {key}: give either both objects and alpha, or a demand file")
    requests = _read_demand(beside(path, given.demand))
    names = sorted(requests, key=lambda name: (-requests[name], name))
    covered = cumulative_shares(np.array([requests[name] for name in names]))
    return Provider(given.name, covered, max_delay, tuple(names))


def _delays(file: _File) -> tuple[Floats, Floats, Floats]:
    """The local, peer and origin delays of a file without a topology."""
    for index, provider in enumerate(file.provider):
        if provider.origin is not None:
            raise InputError(f"provider[{index}].origin: needs a [topology]")
    local, peer, origin = [], [], []
    for index, edge in enumerate(file.edge):
        if edge.local_delay is None or edge.peer_delay is None or edge.origin_delay is None:
            cause = "give local_delay, peer_delay and origin_delay, or add a [topology]"
            raise InputError(f"edge[{index}]: {cause}")
        local.append(edge.local_delay)
        peer.append(edge.peer_delay)
        origin.append(file.by_provider(f"edge[{index}].origin_delay", edge.origin_delay))
        for name, delay in (("peer_delay", peer[-1]), ("origin_delay", min(origin[-1]))):
            if delay < edge.local_delay:
                cause = f"{delay:g} is below local_delay; count every delay from the user"
                raise InputError(f"edge[{index}].{name}: {cause}")
    return np.array(local), np.array(peer), np.array(origin)


def _routers(file: _File, edges: tuple[str, ...]) -> tuple[str, ...]:
    if file.routers is None:
        raise InputError("routers: is missing; give a count or names, or a [topology]")
    if isinstance(file.routers, list):
        routers = _distinct("routers", [str(name) for name in file.routers])
        for index, edge in enumerate(edges):
            _find(f"edge[{index}].name", "router", edge, routers)
        return routers
    if file.routers < len(edges):
        raise InputError(f"routers: {file.routers} is fewer than the {len(edges)} edges")
    transit = (f"transit-{number + 1}" for number in range(file.routers))
    return tuple(dict.fromkeys([*edges, *transit]))[: file.routers]


def _network(
    file: _File, given: _Topology, topology: Topology, edges: tuple[str, ...]
) -> tuple[Network, Floats]:
    """Also the [edge, provider] delays to the origins."""
    if file.routers is not None:
        raise InputError("routers: comes from the [topology]; remove one of the two")
    for warning in topology.warnings:
        _log.warning("%s", warning)
    if len(routers := topology.routers) > MAX_ROUTERS:
        raise InputError(f"topology: has over {MAX_ROUTERS:,} routers")
    outside, ingress = file.by_provider("topology.origin_delay", given.origin_delay), []
    for index, provider in enumerate(file.provider):
        key = f"provider[{index}].origin"
        if provider.origin is None:
            raise InputError(f"{key}: is missing; give the router that leads to its server")
        _find(key, "router", str(provider.origin), routers)
        ingress.append(Link(unused(ORIGIN, routers), str(provider.origin), outside[index]))
    for index, edge in enumerate(file.edge):
        if (edge.local_delay, edge.peer_delay, edge.origin_delay) != (None, None, None):
            raise InputError(f"edge[{index}]: its delays come from the [topology]")
        _find(f"edge[{index}].name", "router", edges[index], routers)
    if given.metric == "hops":  # Routers go by delay, so each link then takes 1 ms.
        topology = replace(topology, links=(*(replace(k, delay_ms=1) for k in topology.links),))
    network = Network(topology, ingress, edges, file.capacity)
    return network, network.delay_ms[:, [network.index[link.b] for link in ingress]] + outside


def _read_demand(path: Path) -> dict[str, float]:
    """Requests by object. An object on several lines, as in joined daily logs, gets their sum."""
    table = Table(path, _DEMAND_COLUMNS)
    requests: dict[str, float] = {}
    total = 0.0
    for line, (name, text) in table:
        if not table.decimal and re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", text):
            fix = f"write {text.replace('.', '')}, or {text}0 for a fraction"
            raise table.error(line, f"requests: {text!r} is ambiguous: {fix}")
        count = table.number(line, "requests", text)
        if not 0 <= count <= 1e15:
            raise table.error(line, f"requests: must be from 0 to 1e15, got {text}")
        if name.casefold().rstrip(":") in _TOTALS and math.isclose(count, total):
            wording = "{path}: line {line}: skipped as the total of the lines above"
            _log.warning(Notice("skipped-total", wording, path=path, line=line))
            continue
        total += count
        requests[name] = requests.get(name, 0.0) + count
        if len(requests) > MAX_DEMAND_OBJECTS:
            raise table.error(line, f"over {MAX_DEMAND_OBJECTS:,} objects")
    if not any(requests.values()):
        raise InputError(f"{path}: no object has any requests")
    warn_of_lookalikes(path, "objects", requests)
    return requests
