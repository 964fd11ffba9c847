"""The input file of `plan video`."""

import logging
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta, Struct, field

from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps.load import load_topology
from ndnlite.lab.planning.tenants.config import beside, blame, read_settings
from ndnlite.lab.planning.tenants.demand import DAY_S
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
from ndnlite.lab.planning.video.genetic import Genetic
from ndnlite.lab.planning.video.planner import Case, Mistake
from ndnlite.lab.planning.video.sites import MAX_SITES, POP, Link, Sites, build_sites
from ndnlite.lab.planning.video.trace import Requests, synthetic_requests
from ndnlite.reading.settings import convert, fold

_KM_PER_MS = 200
_THESIS_COST_PER_KM = {"internal": 1.0, "low-priority": 1000.0, "peering": 1000.0}

_Count = Annotated[int, Meta(ge=0, le=10**9)]
_Cost = Annotated[float, Meta(ge=0, le=1e9)]

_log = logging.getLogger(__name__)


class _Site(Struct):
    name: Name
    storage: _Count | None = None
    sessions: _Count | None = None
    push_cost: _Cost | None = None
    weight: Annotated[float, Meta(gt=0, le=1e12)] = 1.0


class _Link(Struct):
    between: tuple[str, str]
    km: Annotated[float, Meta(gt=0, le=1e5)] | None = None
    link_class: str | None = field(default=None, name="class")


class _Demand(Struct):
    trace: str
    date_order: DateOrder = "auto"
    duration_s: Annotated[float, Meta(gt=0, le=DAY_S)] = 5400.0


class _Synthetic(Struct):
    days: Annotated[int, Meta(ge=1, le=MAX_DAYS)] = 14
    requests: Annotated[int, Meta(ge=1, le=MAX_REQUESTS)] = 728_931
    videos: Annotated[int, Meta(ge=1, le=MAX_TITLES)] = 21_385
    users: Annotated[int, Meta(ge=1, le=MAX_REQUESTS)] = 22_305
    zipf: Annotated[float, Meta(ge=0, le=5)] = 0.8
    seed: Annotated[int, Meta(ge=0)] = 1


class _File(Schedule, kw_only=True):
    storage: _Count
    sessions: _Count
    link: Annotated[list[_Link], Meta(min_length=1)]
    site: Annotated[list[_Site], Meta(max_length=MAX_SITES)] = []
    topology: str | None = None
    push_cost: _Cost = 0.0
    cost_per_km: dict[str, _Cost] = {}
    cooperation: Literal["nearer-than-pop", "all"] = "nearer-than-pop"
    history_days: Days = 7.0
    accuracy: Annotated[float, Meta(ge=0, le=1)] = 1.0
    mistake: Mistake = "video"
    seed: Annotated[int, Meta(ge=0)] = 1
    genetic: Genetic = Genetic()
    demand: _Demand | None = None
    synthetic: _Synthetic | None = None

    def __post_init__(self) -> None:
        if not self.site and self.topology is None:
            raise ValueError("give the sites as [[site]] tables, or a topology")
        if (self.demand is None) == (self.synthetic is None):
            raise ValueError("give either a [demand] or a [synthetic] table")


def load_case(path: Path, **overrides: Any) -> Case:
    """Read and check a file. `overrides` replace its top-level keys."""
    file = convert(read_settings(path, overrides), _File, str(path))
    names, known_km = [site.name for site in file.site], {}
    if file.topology is not None:
        topology = load_topology(file.topology, path.parent, connected=True)
        for warning in topology.warnings:
            _log.warning("%s", warning)
        names = list(topology.routers)
        known_km = {frozenset((a.a, a.b)): a.delay_ms * _KM_PER_MS for a in topology.links}
    with blame(path):
        refuse_repeats([site.name for site in file.site], "site")
        if POP in map(str.lower, names):
            raise InputError(f"site: {POP!r} names the PoP, so no site can have that name")
        places = Names(names, "a site")
        given = {places.spelling(site.name, "site"): site for site in file.site}
        described = [given.get(name) or _Site(name) for name in names]
        sites = _sites(file, names, described, _links(file, names, known_km))

    if file.demand:
        source = beside(path, file.demand.trace)
        log = read_log(source, ("site", "video"), places, None, file.demand.date_order)
        duration_s = np.nan_to_num(log.duration_s, nan=file.demand.duration_s)
        videos = log.titles
        trace = Requests(log.start_s, log.start_s + duration_s, log.place, log.title)
    else:
        shape = file.synthetic or _Synthetic()
        digits = len(str(shape.videos))
        videos = tuple(f"video-{number + 1:0{digits}}" for number in range(shape.videos))
        trace, _ = synthetic_requests(
            shape.seed,
            requests=shape.requests,
            videos=shape.videos,
            users=shape.users,
            days=shape.days,
            exponent=shape.zipf,
            site_weights=np.array([site.weight for site in described]),
        )
    with blame(path):
        start_s, period_s, periods = file.timing(trace.start_s[-1], file.history_days)
        if file.accuracy < 1 and (file.prediction != "perfect" or start_s <= trace.start_s[0]):
            raise InputError(
                'accuracy: below 1 it needs prediction = "perfect" and requests before start_day'
            )
    return Case(
        sites=sites,
        videos=videos,
        trace=trace,
        synthetic=file.demand is None,
        prediction=file.prediction,
        history_days=file.history_days,
        accuracy=file.accuracy,
        mistake=file.mistake,
        start_s=start_s,
        period_s=period_s,
        periods=periods,
        seed=file.seed,
        genetic=file.genetic,
    )


def _links(file: _File, names: list[str], known_km: dict[frozenset[str], float]) -> list[Link]:
    """The topology's links, all internal, then the file's, which add to them or replace them."""
    cost_per_km = _THESIS_COST_PER_KM | {
        _class_name(name): cost for name, cost in file.cost_per_km.items()
    }
    classes = Names(list(cost_per_km), "a class in cost_per_km")
    nodes = Names([*names, POP], f"a site or {POP!r}")
    found = {ends: (km, "internal") for ends, km in known_km.items()}
    listed = set()
    for number, link in enumerate(file.link):
        key = f"link[{number}]"
        ends = frozenset(nodes.spelling(name, f"{key}.between") for name in link.between)
        if len(ends) == 1 or ends in listed:
            raise InputError(f"{key}.between: a link joins two different places, and only once")
        listed.add(ends)
        km = link.km or known_km.get(ends)
        if km is None:
            raise InputError(f"{key}.km: is missing; give the link's length")
        link_class = link.link_class or ("peering" if POP in ends else "internal")
        found[ends] = (km, classes.spelling(_class_name(link_class), f"{key}.class"))
    used = {link_class for _, link_class in found.values()}
    for name in sorted(cost_per_km.keys() - used - _THESIS_COST_PER_KM.keys()):
        raise InputError(f"cost_per_km.{name}: no link has this class")
    return [
        Link((min(ends), max(ends)), km, link_class, cost_per_km[link_class])
        for ends, (km, link_class) in found.items()
    ]


def _class_name(typed: str) -> str:
    return "-".join(fold(typed).replace("_", " ").split())


def _sites(file: _File, names: list[str], sites: list[_Site], links: list[Link]) -> Sites:
    return build_sites(
        names,
        [file.storage if site.storage is None else site.storage for site in sites],
        [file.sessions if site.sessions is None else site.sessions for site in sites],
        [file.push_cost if site.push_cost is None else site.push_cost for site in sites],
        links,
        groups=file.cooperation == "nearer-than-pop",
    )
