"""The map of someone who has a log but no map: the log's sites around an origin."""

import math
from collections.abc import Sequence
from typing import Final

import numpy as np
from numpy.typing import NDArray

from ndnlite.errors import InputError
from ndnlite.lab.inputs.maps.draft import KM_PER_MS, MAX_NAME_BYTES, great_circle_km
from ndnlite.lab.inputs.maps.gazetteer import locate
from ndnlite.lab.inputs.maps.topology import Link, Topology, natural_order
from ndnlite.node.config import MAX_NEIGHBOURS
from ndnlite.notices import Notice
from ndnlite.reading.values import shown

SOURCE: Final = "sites"  # As `topology.source`.
NAME: Final = "the log's sites"
MAX_SITES: Final = 1000
UNPLACED_MS: Final = 10.0  # To and from a site whose place is unknown.

_LINK_MS: Final = 0.5  # Added to each link, so that no way round is as short as a direct link.


def usual_regions(sites: int) -> int:
    return round(math.sqrt(sites))


def centres(distances: NDArray[np.float64], count: int) -> list[int]:
    """The columns of `distances` that together are nearest to its rows, chosen one at a time."""
    chosen: list[int] = []
    nearest = np.full((len(distances), 1), np.inf)
    for _ in range(count):
        sums = np.minimum(distances, nearest).sum(axis=0)
        if sums.min() >= nearest.sum():
            break
        chosen.append(int(sums.argmin()))
        nearest = np.minimum(nearest, distances[:, chosen[-1:]])
    return chosen


def around_origin(named: Sequence[str], log: str) -> Topology:
    """The origin is the first router, and stands at the most central site.

    Each site has a link to it, and one to the central site of its region, so that a regional
    cache can be reached without passing the origin. Without names there is one site.
    """
    if len(named) > MAX_SITES:
        raise InputError(f"{log}: a map is made of at most {MAX_SITES:,} sites; give one instead")
    if long := [site for site in named if len(site.encode()) > MAX_NAME_BYTES]:
        raise InputError(f"{log}: the site {shown(long[0])} has over {MAX_NAME_BYTES} bytes")
    sites = sorted(named, key=natural_order) or ["site"]
    origin = "origin"
    while origin in {site.casefold() for site in sites}:
        origin += "-server"
    positions = dict(locate(tuple(sites)))
    unplaced = [site for site in named if site not in positions]

    def delay_ms(a: str, b: str) -> float:
        if a not in positions or b not in positions:
            return UNPLACED_MS
        return round(_LINK_MS + great_circle_km(positions[a], positions[b]) / KM_PER_MS, 3)

    delays = np.array([[0 if a == b else delay_ms(a, b) for b in sites] for a in sites], np.float64)
    if placed := [at for at, site in enumerate(sites) if site in positions]:
        central = placed[centres(delays[np.ix_(placed, placed)], 1)[0]]
        positions[origin] = positions[sites[central]]
    regional = centres(delays, usual_regions(len(sites)))
    # A router takes only so many neighbours. Beyond that, sites reach it through their regions.
    direct = sites if len(sites) <= MAX_NEIGHBOURS else [sites[at] for at in regional]
    pairs = [(origin, site) for site in direct]
    for at, site in enumerate(sites):
        if at not in regional:
            nearest = np.array(regional)[delays[at, regional] == delays[at, regional].min()]
            pairs.append((sites[nearest[at % len(nearest)]], site))
    links = tuple(Link(a, b, delay_ms(a, b)) for a, b in pairs)
    notes = [_made_notice(log, len(named)), *_unplaced_notices(log, unplaced)]
    return Topology(NAME, (origin, *sites), links, positions, tuple(notes), bool(positions))


def _made_notice(log: str, sites: int) -> Notice:
    wording = (
        "{log}: no map was given, so the network is the log's {sites:,} site(s) around an origin"
        if sites
        else "{log}: it names no sites and no map was given, so one site stands before the origin"
    )
    return Notice("map-of-sites", wording, log=log, sites=sites)


def _unplaced_notices(log: str, unplaced: list[str]) -> list[Notice]:
    wording = (
        "{log}: sites that are no known city or airport, such as {example}, are taken to be "
        "{delay_ms:g} ms away: {sites:,}"
    )
    return [
        Notice(
            "unplaced-sites",
            wording,
            log=log,
            example=shown(example),
            delay_ms=UNPLACED_MS,
            sites=len(unplaced),
        )
        for example in unplaced[:1]
    ]
