"""The input file of `plan video`."""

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
from ndnlite.lab.planning.demand import BYTES_PER_MBIT, whole_titles
from ndnlite.lab.planning.network import KM_PER_MS, MAX_ROUTERS, Network
from ndnlite.lab.planning.spelling import Names, refuse_repeats, warn_of_lookalikes
from ndnlite.lab.planning.video.sites import THESIS_COST_PER_KM, Sites
from ndnlite.lab.planning.video.trace import Shape, synthetic_requests
from ndnlite.lab.scenario import planning as keys
from ndnlite.reading.settings import convert, fold

POP = "pop"


class _Site(Struct):
    name: files.Name
    storage: keys.Count | None = None
    sessions: keys.Count | None = None
    push_cost: keys.Cost | None = None
    weight: Annotated[float, Meta(gt=0, le=1e12)] = 1.0


class _Link(Struct):
    between: tuple[str, str]
    km: Annotated[float, Meta(gt=0, le=1e5)] | None = None
    link_class: str | None = field(default=None, name="class")


class _Demand(files.TraceFile, kw_only=True):
    duration_s: keys.Seconds = 5400.0


class _File(files.Schedule, kw_only=True):
    storage: keys.Count
    sessions: keys.Count
    link: Annotated[list[_Link], Meta(min_length=1)]
    site: Annotated[list[_Site], Meta(max_length=MAX_ROUTERS)] = []
    topology: str | None = None
    push_cost: keys.Cost = 0.0
    cost_per_km: dict[str, keys.Cost] = {}
    cooperation: keys.Cooperation = "nearer-than-pop"
    history_days: keys.Days = 7.0
    accuracy: keys.Share = 1.0
    mistake: keys.Mistake = "video"
    seed: Annotated[int, Meta(ge=0)] = 1
    genetic: keys.Genetic = keys.Genetic()
    demand: _Demand | None = None
    synthetic: Shape | None = None

    def __post_init__(self) -> None:
        if not self.site and self.topology is None:
            raise ValueError("give the sites as [[site]] tables, or a topology")
        if (self.demand is None) == (self.synthetic is None):
            raise ValueError("give either a [demand] or a [synthetic] table")


def load_case(path: Path, **overrides: Any) -> Case:
    """Read and check a scenario, or the planner's own file. `overrides` replace keys."""
    case = read_case(path, "video", **overrides) or _own_file(path, overrides)
    with errors_in(path):
        Sites(case.network, case.settings)
    return case


def _own_file(path: Path, overrides: dict[str, Any]) -> Case:
    file = convert(files.read_settings(path, overrides), _File, str(path))
    given = Topology("sites", tuple(site.name for site in file.site), ())
    if file.topology is not None:
        given = load_topology(file.topology, path.parent, connected=True)
    with errors_in(path):
        refuse_repeats([site.name for site in file.site], "site")
        if POP in map(str.lower, given.routers):
            raise InputError(f"site: {POP!r} names the PoP, so no site can have that name")
        places = Names(given.routers, "a site")
        listed = {places.spelling(site.name, "site"): site for site in file.site}
        sites = {name: listed.get(name) or _Site(name) for name in given.routers}
        links, classes = _links(file, given)

    shape, seconds = file.synthetic or Shape(), (file.demand or _Demand(trace="")).duration_s
    log = file.demand and files.read_trace(path, file.demand, places)
    videos = sorted({*log.titles}) if log else synthetic.numbered("video", shape.videos)
    # Every video takes one slot, so all get one size.
    ones = np.ones(len(videos))
    catalog = whole_titles(videos, np.zeros(len(videos), dtype=np.int64), ones * seconds, ones)
    if log:
        warn_of_lookalikes(log.path, "titles", videos)
        catalog, trace = log.with_catalog(catalog, np.searchsorted(videos, log.titles), once=False)
    else:
        trace, _ = synthetic_requests(shape, np.array([site.weight for site in sites.values()]))

    def by_site(key: str) -> dict[str, Any]:
        own = {name: getattr(site, key) for name, site in sites.items()}
        return {name: getattr(file, key) if one is None else one for name, one in own.items()}

    room = np.array([*by_site("storage").values()]) * float(round(seconds * BYTES_PER_MBIT))
    inside = Topology(given.name, given.routers, tuple(link for link in links if link.a != POP))
    network = Network(inside, [link for link in links if link.a == POP], given.routers, room)
    with errors_in(path):
        settings = file.planning(
            sessions=by_site("sessions"),
            push_cost=by_site("push_cost"),
            link_classes=classes,
            cost_per_km={_class_name(name): cost for name, cost in file.cost_per_km.items()},
        )
        when = file.timing(trace, file.history_days)
        if file.accuracy < 1 and when[0] <= trace.start_s[0]:
            raise InputError("accuracy: below 1 it needs requests before start_day")
        case = Case(network, catalog, trace, ("",), settings, *when, np.array([np.inf]), file.seed)
    return replace(case, synthetic=not log, warnings=[*given.warnings])


def _links(file: _File, given: Topology) -> tuple[list[Link], dict[str, list[tuple[str, str]]]]:
    """The topology's links with the file's additions and changes, and their classes."""
    priced = {*THESIS_COST_PER_KM, *map(_class_name, file.cost_per_km)}
    known, nodes = Names([*priced], "a class in cost_per_km"), [POP, *given.routers]
    found = {frozenset((link.a, link.b)): link for link in given.links}
    listed, classes = set(), dict[str, list[tuple[str, str]]]()
    for number, link in enumerate(file.link):
        key, places = f"link[{number}]", Names(nodes, f"a site or {POP!r}")
        a, b = (
            nodes[n] for n in sorted(places.number(end, f"{key}.between") for end in link.between)
        )
        if a == b or (ends := frozenset((a, b))) in listed:
            raise InputError(f"{key}.between: a link joins two different places, and only once")
        listed.add(ends)
        if link.km is None and ends not in found:
            raise InputError(f"{key}.km: is missing; give the link's length")
        if link.km is not None:
            found[ends] = Link(a, b, link.km / KM_PER_MS)
        if link.link_class:
            kind = known.spelling(_class_name(link.link_class), f"{key}.class")
            classes.setdefault(kind, []).append((a, b))
    if not any(POP in ends for ends in found):
        raise InputError(f"link: no path joins the sites and the PoP; add a link to {POP!r}")
    return [*found.values()], classes


def _class_name(typed: str) -> str:
    return "-".join(fold(typed).replace("_", " ").split())
