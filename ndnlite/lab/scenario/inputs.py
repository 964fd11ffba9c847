"""From a scenario's typed settings to the scenario: its map, its two ends and its workload."""

import contextlib
import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from ndnlite.errors import InputError, errors_in
from ndnlite.lab.inputs.maps import sites
from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.inputs.maps.topology import Topology
from ndnlite.lab.inputs.prosimu.traffic import TrafficSettings, load_traffic
from ndnlite.lab.inputs.workloads import load_workload
from ndnlite.lab.inputs.workloads.workload import logged_sites, wanted_edges
from ndnlite.lab.scenario.content import Catalogues, catalogues_of
from ndnlite.lab.scenario.model import Scenario, known_router, values_text
from ndnlite.lab.scenario.settings import Settings


def _listed(topology: Topology, listed: list[str | int], place: str) -> list[str]:
    routers = [known_router(topology, name, place) for name in listed]
    if len(set(routers)) < len(routers):
        raise InputError(f"{place}: a router is listed twice")
    return routers


def _ends(
    settings: Settings, topology: Topology, source: str, base: Path
) -> tuple[list[str], list[str]]:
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
    least = topology.least_connected(edges, chosen if edges + len(chosen) <= total else ())
    if settings.topology.edges is not None or isinstance(settings.workload, TrafficSettings):
        return chosen, least
    return chosen, wanted_edges(settings.workload, source, base, topology.routers, least)


def _sites(settings: Settings, source: str, base: Path) -> tuple[Topology, Settings]:
    """The map of the logs' sites, and the settings with its origin and its edges."""
    table = settings.topology
    if isinstance(settings.workload, TrafficSettings) or table.routers is not None:
        raise InputError(f'{source}: topology: "sites" needs a trace, and cannot be cut down')
    topology = sites.around_origin(*logged_sites(settings.workload, source, base))
    origin, *edges = topology.routers
    origins = [origin] if table.origins == 1 else table.origins
    return topology, replace(
        settings, topology=replace(table, origins=origins, edges=table.edges or edges)
    )


def load_inputs(settings: Settings, source: str, base: Path) -> Scenario:
    routers: tuple[str, ...] = ()
    if settings.topology.source == sites.SOURCE and not (base / sites.SOURCE).is_file():
        topology, placed = _sites(settings, source, base)
    else:
        with errors_in(f"{source}: topology"):
            topology = load_topology(settings.topology.source, base, settings.topology.routers)
        routers, placed = topology.routers, settings
    if settings.topology.route_by == "delay":
        links = tuple(dataclasses.replace(link, metric=None) for link in topology.links)
        topology = dataclasses.replace(topology, links=links)
    elif settings.topology.route_by and any(link.metric is None for link in topology.links):
        raise InputError(f"{source}: topology.route_by: not every link of the map has a metric")
    origins, edges = _ends(placed, topology, source, base)
    catalogues: Catalogues | None
    if isinstance(table := settings.workload, TrafficSettings):
        if settings.topology.content is not None:
            raise InputError(f"{source}: topology.content: the traffic files say who has what")
        workload, catalogues = load_traffic(table, source, base, topology, origins, edges)
    else:
        workload = load_workload(table, source, base, edges, settings.seed, routers)
        catalogues = catalogues_of(settings.topology, origins, workload, source)
    return Scenario(source, base, settings, topology, origins, edges, workload, catalogues)


@contextlib.contextmanager
def naming_point(values: dict[str, Any]) -> Iterator[None]:
    """Have an error say at which point of a sweep it was found."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{error} (at {values_text(values)})" if values else error) from None


def each_point(scenario: Scenario) -> Iterator[tuple[dict[str, Any], Scenario]]:
    """The swept values and the scenario at each point. A plain scenario is its only point."""
    points = scenario.sweep.points if scenario.sweep else []
    yield points[0].values if points else {}, scenario
    for point in points[1:]:
        with naming_point(point.values):
            loaded = load_inputs(point.settings, scenario.source, scenario.base)
        yield point.values, loaded
