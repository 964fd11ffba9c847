"""A scenario as every later stage takes it: typed settings, with their map and workload."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

from ndnlite.apps.load import Ledger
from ndnlite.errors import InputError
from ndnlite.forwarder.forwarding.split import steering
from ndnlite.lab.inputs.maps.topology import Topology, router_name
from ndnlite.lab.inputs.workloads import Workload
from ndnlite.lab.scenario.planning import Planning
from ndnlite.lab.scenario.settings import Settings, Variant
from ndnlite.node.config import SplitConfig
from ndnlite.notices import Notice
from ndnlite.protocol import names
from ndnlite.reading.settings import convert, fold, suggest
from ndnlite.routing import paths


@dataclass(frozen=True)
class Point:
    """The settings at one combination of swept values."""

    values: dict[str, Any]
    settings: Settings


@dataclass(frozen=True)
class Sweep:
    """The values that a scenario varies, its seeds, and the settings at each combination."""

    axes: dict[str, list[Any]]
    seeds: list[int]
    points: list[Point]


@dataclass(frozen=True)
class Scenario:
    """With a `sweep`, the other fields are those of its first point and seed."""

    source: str  # The file's name, for messages.
    base: Path  # Where its relative paths start.
    settings: Settings
    topology: Topology
    origins: list[str]
    edges: list[str]
    workload: Workload
    catalogues: dict[str, tuple[bytes, ...]] | None = None  # Where origins differ in content.
    sweep: Sweep | None = None
    ledger: Ledger | None = None  # In a sampled run, what counts events by name.
    warnings: tuple[Notice, ...] = ()  # From putting it on another map.

    @property
    def variants(self) -> list[Variant]:
        return self.settings.variant

    def variant(self, name: str | None, default: int = 0) -> Variant:
        """By name, or else the one at the index `default`."""
        names = [variant.name for variant in self.variants]
        if name is not None and name not in names:
            raise InputError(f"{self.source}: there is no variant {name!r}{suggest(name, names)}")
        return self.variants[default if name is None else names.index(name)]

    @cached_property
    def links(self) -> dict[str, dict[str, int]]:
        """Each router's neighbours, with the microseconds by which routes are chosen."""
        return self.topology.distances_us()

    def prefixes_of(self, origin: str) -> tuple[bytes, ...]:
        return self.workload.prefixes if self.catalogues is None else self.catalogues[origin]

    @cached_property
    def split(self) -> list[SplitConfig] | None:
        """How routers find each name's origin, under `content = "split"`."""
        if self.settings.topology.content != "split" or self.catalogues is None:
            return None
        traces = self.workload.traces
        logged = {prefix for trace in traces for prefix in trace.prefixes}
        by_child = {prefix: True for prefix in self.workload.prefixes if prefix not in logged}
        by_child |= {trace.log.catalogue.common_prefix: False for trace in traces}
        return [
            SplitConfig(prefix=names.to_uri(prefix), parts=len(self.origins), by_child=child)
            for prefix, child in by_child.items()
        ]

    @property
    def announced(self) -> tuple[bytes, ...]:
        """Every prefix that some origin announces."""
        return tuple(dict.fromkeys(p for origin in self.origins for p in self.prefixes_of(origin)))

    @property
    def served(self) -> tuple[bytes, ...]:
        """The prefixes of all that the origins have."""
        return self.workload.prefixes if self.split else self.announced

    @cached_property
    def _origins_by_prefix(self) -> dict[bytes, tuple[str, ...]]:
        found: dict[bytes, tuple[str, ...]] = {}
        for origin, prefixes in (self.catalogues or {}).items():
            found |= {prefix: (*found.get(prefix, ()), origin) for prefix in prefixes}
        return found

    def origins_of(self, name: bytes) -> tuple[str, ...]:
        """Those that announce the longest prefix of the name."""
        if self.split:
            name = steering(tuple(own.rule() for own in self.split))(name)
        while self.catalogues and name and name not in self._origins_by_prefix:
            name = names.parent(name)
        return self._origins_by_prefix.get(name) or tuple(self.origins)

    @cached_property
    def _providers(self) -> list[tuple[bytes, str]]:
        listed = (self.settings.run.providers or {}).items()
        return sorted(((names.from_uri(uri), provider) for provider, uri in listed), reverse=True)

    def provider_of(self, name: bytes) -> str | None:
        """The one with the longest prefix of the name."""
        return next((own for prefix, own in self._providers if name.startswith(prefix)), None)

    def origin_delay_ms(self, provider: str | None) -> float:
        topology = self.settings.topology
        return (topology.provider_delay_ms or {}).get(provider or "", topology.origin_delay_ms)

    @property
    def origin_delays_ms(self) -> list[float]:
        topology = self.settings.topology
        return [topology.origin_delay_ms, *(topology.provider_delay_ms or {}).values()]

    def further_ms(self, name: bytes) -> float:
        """How much farther the name's server is than the nearest of any provider, one way."""
        return self.origin_delay_ms(self.provider_of(name)) - min(self.origin_delays_ms)

    def planning(self, variant: Variant) -> Planning:
        """`[planning]`, with the changes that the variant makes."""
        common = msgspec.structs.asdict(self.settings.planning or Planning())
        own = {fold(key): value for key, value in (variant.planning or {}).items()}
        planning = convert(common | own, Planning, "", "planning")
        for key in ("max_delay_ms", "leases"):
            self.settings.check_providers(f"planning.{key}", getattr(planning, key))
        return planning

    def retry_s(self) -> float:
        """How long a consumer waits before it asks again: longer than any loss-free answer."""
        delays_ms = {frozenset((link.a, link.b)): link.delay_ms for link in self.topology.links}
        far_us: dict[str, int] = {}  # Along the routes, which need not be the quickest paths.
        for router, (_, _, hop) in paths.spread(self.links, self.origins[:1], backwards=True):
            step_ms = delays_ms[frozenset((router, hop))] if hop else 0.0
            far_us[router] = far_us.get(hop, 0) + paths.microseconds(step_ms)
        return max(1.0, 12 * max(far_us.values()) / 1e6 + 3 * max(self.origin_delays_ms) / 1000)

    def resolved(self) -> dict[str, Any]:
        """The settings with every default and choice filled in, as plain data."""
        plain: dict[str, Any] = without_none(msgspec.to_builtins(self.settings))
        plain["topology"] |= {"origins": self.origins, "edges": self.edges}
        plain["workload"] = self.workload.settings
        plain.pop("ssh", None)  # Where it runs is no part of what it is.
        return plain

    def check_router(self, name: object, key: str) -> str:
        return known_router(self.topology, name, f"{self.source}: {key}")


def without_none(value: Any) -> Any:
    """TOML has no null: an unset key is left out."""
    if isinstance(value, dict):
        return {key: without_none(item) for key, item in value.items() if item is not None}
    return [without_none(item) for item in value] if isinstance(value, list | tuple) else value


def on_map(topology: Topology, name: str) -> str:
    """A router as the map's reader names it: `1.0` is `1`."""
    return name if name in topology.routers else router_name(name)


def known_router(topology: Topology, name: object, place: str) -> str:
    router = on_map(topology, str(name))
    if router not in topology.routers:
        raise InputError(f"{place}: there is no router {name!r}{suggest(name, topology.routers)}")
    return router


def value_text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def values_text(values: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value_text(value)}" for key, value in values.items())


def at_point(name: str, values: dict[str, Any]) -> str:
    """A variant's name in a sweep, such as `coop [cache.capacity=100]`."""
    return f"{name} [{values_text(values)}]" if values else name
