"""How far requests travel: hops, and path stretch as Icarus defines it."""

from functools import cache, partial

from ndnlite.apps.load import Tally
from ndnlite.lab.backends.durations import quantile
from ndnlite.lab.scenario.model import Scenario
from ndnlite.lab.summary import Summary
from ndnlite.routing import paths


def count_hops(scenario: Scenario, tally: Tally) -> None:
    """Tell each edge's consumers how many links lie on their way to an origin."""

    @cache
    def hops_to(origins: tuple[str, ...]) -> dict[str, int]:
        far = paths.distances(scenario.links, origins)
        return {edge: far[edge][1] for edge in scenario.edges}

    def of_name(edge: str, name: bytes) -> int:
        return hops_to(scenario.origins_of(name))[edge]

    tally.host_links = int(not scenario.settings.topology.end_hosts)
    for edge, consumers in zip(scenario.edges, tally.edges, strict=True):
        consumers.origin_hops = hops_to(tuple(scenario.origins))[edge]
        if scenario.catalogues is not None:
            consumers.origin_hops_of = partial(of_name, edge)


def path_figures(tally: Tally) -> Summary:
    counted = sum(tally.hops.values())
    if not counted:
        return {}
    mean = sum(hops * count for hops, count in tally.hops.items()) / counted
    hops = {"mean": round(mean, 4), "p99": quantile(tally.hops, 0.99)}
    return {"hops": hops, "path_stretch": round(tally.stretch / counted, 4)}
