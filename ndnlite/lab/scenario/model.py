"""A scenario as every later stage takes it: typed settings, with their map and workload."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps.topology import Topology, router_name
from ndnlite.lab.inputs.workloads import Workload
from ndnlite.lab.scenario.settings import Settings, Variant
from ndnlite.reading.settings import suggest
from ndnlite.routing import paths


@dataclass(frozen=True)
class Point:
    """The settings at one combination of swept values."""

    values: dict[str, Any]
    settings: Settings


@dataclass(frozen=True)
class Sweep:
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
        """Each router's neighbours, with the delay in microseconds."""
        links: dict[str, dict[str, int]] = {router: {} for router in self.topology.routers}
        for link in self.topology.links:
            links[link.a][link.b] = links[link.b][link.a] = paths.microseconds(link.delay_ms)
        return links

    def prefixes_of(self, origin: str) -> tuple[bytes, ...]:
        return self.workload.prefixes if self.catalogues is None else self.catalogues[origin]

    @property
    def served(self) -> tuple[bytes, ...]:
        """Every prefix that some origin announces."""
        return tuple(dict.fromkeys(p for origin in self.origins for p in self.prefixes_of(origin)))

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
