"""A scenario: its file read, its topology and workload loaded, and everything checked."""

import copy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

from ndnlite.errors import InputError
from ndnlite.experiment.prosimu.traffic import is_traffic, load_traffic
from ndnlite.experiment.settings import Settings, Variant
from ndnlite.inputs.load import load_topology
from ndnlite.inputs.topology import Topology
from ndnlite.inputs.workloads import Workload, load_workload
from ndnlite.node import schemes
from ndnlite.reading.settings import convert, read_toml, suggest
from ndnlite.routing import paths


@dataclass(frozen=True)
class Scenario:
    source: str  # The file's name, for messages.
    base: Path  # Where its relative paths start.
    settings: Settings
    topology: Topology
    origins: list[str]
    edges: list[str]
    workload: Workload
    catalogues: dict[str, tuple[bytes, ...]] | None = None  # Where origins differ in content.

    @property
    def variants(self) -> list[Variant]:
        return self.settings.variant

    @cached_property
    def links(self) -> dict[str, dict[str, int]]:
        """Each router's neighbours, with the delay in microseconds."""
        links: dict[str, dict[str, int]] = {router: {} for router in self.topology.routers}
        for link in self.topology.links:
            links[link.a][link.b] = links[link.b][link.a] = paths.microseconds(link.delay_ms)
        return links

    def prefixes_of(self, origin: str) -> tuple[bytes, ...]:
        return self.workload.prefixes if self.catalogues is None else self.catalogues[origin]

    def retry_s(self) -> float:
        """How long a consumer waits before it asks again: longer than any loss-free answer."""
        radius_us = max(cost for cost, _ in paths.distances(self.links, self.origins[:1]).values())
        return max(1.0, 12 * radius_us / 1e6 + 3 * self.settings.topology.origin_delay_ms / 1000)

    def resolved(self) -> dict[str, Any]:
        """The settings with every default and choice filled in, as plain data."""
        plain: dict[str, Any] = without_none(msgspec.to_builtins(self.settings))
        plain["topology"] |= {"origins": self.origins, "edges": self.edges}
        plain["workload"] = self.workload.settings
        plain.pop("ssh", None)  # Where it runs is no part of what it is.
        return plain

    def check_router(self, name: object, key: str) -> str:
        return _router(self.topology, name, f"{self.source}: {key}")


def without_none(value: Any) -> Any:
    """TOML has no null: an unset key is left out."""
    if isinstance(value, dict):
        return {key: without_none(item) for key, item in value.items() if item is not None}
    return [without_none(item) for item in value] if isinstance(value, list | tuple) else value


def _router(topology: Topology, name: object, place: str) -> str:
    if str(name) not in topology.routers:
        raise InputError(f"{place}: there is no router {name!r}{suggest(name, topology.routers)}")
    return str(name)


def _listed(topology: Topology, listed: list[str | int], place: str) -> list[str]:
    routers = [_router(topology, name, place) for name in listed]
    if len(set(routers)) < len(routers):
        raise InputError(f"{place}: a router is listed twice")
    return routers


def _ends(settings: Settings, topology: Topology, source: str) -> tuple[list[str], list[str]]:
    total = len(topology.routers)
    wanted = {"origins": settings.topology.origins, "edges": settings.topology.edges}
    for key, count in wanted.items():
        if isinstance(count, int) and count > total:
            raise InputError(f"{source}: topology.{key}: {count} is more than the {total} routers")
    origins, edges = settings.topology.origins, settings.topology.edges or max(1, total // 2)
    chosen = (
        topology.most_connected(origins)
        if isinstance(origins, int)
        else _listed(topology, origins, f"{source}: topology.origins")
    )
    if not isinstance(edges, int):
        return chosen, _listed(topology, edges, f"{source}: topology.edges")
    return chosen, topology.least_connected(edges, chosen if edges + len(chosen) <= total else ())


def _tables(value: object) -> list[dict[str, Any]]:
    return [t for t in (value if isinstance(value, list) else [value]) if isinstance(t, dict)]


def _get(table: dict[str, Any], key: str) -> Any:
    return next((value for word, value in table.items() if word.lower() == key), None)


def _gather_parameters(raw: dict[str, Any], source: str, base: Path) -> None:
    """A table that names no policy takes the parameters of the one that it inherits."""

    def gather(table: dict[str, Any], key: str, policy: Any) -> Any:
        own = _get(table, "policy")
        if own is None:
            table["policy"] = policy
        try:
            schemes.gather_parameters(table, base)
        except InputError as error:
            raise InputError(f"{source}: {key}.{error}") from None
        policy = table.pop("policy") if own is None else _get(table, "policy")
        for routers in _tables(_get(table, "routers")):
            for name, change in routers.items():
                if isinstance(change, dict):
                    gather(change, f"{key}.routers.{name}", policy)
        return policy

    policy = "lru"
    for cache in _tables(_get(raw, "cache")):
        policy = gather(cache, "cache", policy)
    for index, variant in enumerate(_tables(_get(raw, "variant"))):
        gather(variant, f"variant[{index}]", policy)


def parse_scenario(raw: dict[str, Any], source: str, base: Path) -> Scenario:
    """A scenario from the contents of its file. See `configs.check` for its variants."""
    raw = copy.deepcopy(raw)
    _gather_parameters(raw, source, base)
    settings = convert(raw, Settings, source)
    try:
        topology = load_topology(settings.topology.source, base, settings.topology.routers)
    except InputError as error:
        raise InputError(f"{source}: topology: {error}") from None
    origins, edges = _ends(settings, topology, source)
    catalogues = None
    if is_traffic(table := settings.workload):
        workload, catalogues = load_traffic(table, source, base, topology, origins, edges)
    else:
        workload = load_workload(table, source, base, edges, settings.seed)
    scenario = Scenario(source, base, settings, topology, origins, edges, workload, catalogues)
    names = [variant.name for variant in settings.variant]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{source}: two variants are named {name!r}")
    return scenario


def read_scenario(path: Path) -> Scenario:
    return parse_scenario(read_toml(path), str(path), path.resolve().parent)
