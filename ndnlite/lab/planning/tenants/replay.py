"""What the actual requests do to the links, under a plan and under LRU caches."""

from dataclasses import dataclass

import numpy as np

from ndnlite.lab.planning.case import Case
from ndnlite.lab.planning.demand import Sessions, peak, share
from ndnlite.lab.planning.replay import Servers, fair_room, upstream
from ndnlite.lab.solver import Floats, Ints

# LRU caches hold pieces of films. The paper's pieces of one second would be 560 million requests.
LRU_PIECES = 9

ByTenant = dict[str, float]


@dataclass(frozen=True)
class LinkLoads:
    """The hits and the loads on the links when the real requests are played.

    Hit ratios are shares of viewings; a part of a film is that part of a viewing.
    """

    hit_ratio: float
    tenant_hit_ratio: ByTenant
    isp_mbps: float  # mean, summed over the links inside the ISP
    ingress_mbps: float  # mean, summed over the links from the origin
    link_peak_mbps: dict[str, float]
    max_peak_mbps: float
    mean_peak_mbps: float
    links_used: float
    unfairness: float


def unfairness(peaks: list[float]) -> float:
    """The area between the cumulative peak loads and the diagonal: 0 if even, 1 on one link."""
    loads = np.sort(peaks)[::-1]
    if len(loads) < 2 or not loads.any():
        return 0.0
    above = np.cumsum(loads) / loads.sum() - np.arange(1, len(loads) + 1) / len(loads)
    return float(above.sum() / ((len(loads) - 1) / 2))


def hit_ratios(case: Case, tenant: Ints, asked: Floats, hit: Floats) -> tuple[float, ByTenant]:
    """Of all viewings, and by tenant."""
    hits, viewings = (np.bincount(tenant, part, len(case.providers)) for part in (hit, asked))
    by_tenant = dict(zip(case.providers, map(share, hits, viewings), strict=True))
    return share(hits.sum(), viewings.sum()), by_tenant


def measure(case: Case, sessions: Sessions, server: Ints, duration_s: float) -> LinkLoads:
    """`server` has an entry for each session."""
    network, catalog, seconds = case.network, case.catalog, sessions.end_s - sessions.start_s
    bitrate, missed = catalog.bitrate_mbps[sessions.title], server == network.origin
    viewings = seconds / catalog.duration_s[sessions.title]
    hops = network.hops[server, network.edges[sessions.edge]]
    rates = (bitrate * on[server, sessions.edge] for on in network.crosses)
    peaks = [peak(sessions.start_s, sessions.end_s, rate)[0] for rate in rates]
    return LinkLoads(
        *hit_ratios(case, catalog.provider[sessions.title], viewings, viewings * ~missed),
        isp_mbps=float((seconds * bitrate) @ hops / duration_s),
        ingress_mbps=float((seconds * bitrate) @ missed / duration_s),
        link_peak_mbps={network.link_name(link): mbps for link, mbps in enumerate(peaks)},
        max_peak_mbps=max(peaks),
        mean_peak_mbps=sum(peaks) / len(peaks),
        links_used=np.count_nonzero(peaks) / len(peaks),
        unfairness=unfairness(peaks),
    )


def play_lru(case: Case, end_s: float) -> LinkLoads:
    """The paper's reactive baseline, with as much room as the leases, warmed up on all before."""
    catalog, trace = case.catalog, case.trace.between(-np.inf, end_s)
    count = 1 if case.scenario else LRU_PIECES  # A scenario's routers hold whole packets.
    row, piece = np.divmod(np.arange(len(trace) * count), count)
    whole = trace[row]
    piece_s = catalog.duration_s[whole.title] / count
    start_s = whole.start_s + piece * piece_s
    stop_s = np.minimum(whole.start_s + (piece + 1) * piece_s, whole.end_s)
    order = np.argsort(start_s, kind="stable")
    pieces = Sessions(start_s, stop_s, whole.edge, whole.title, whole.packet * count + piece)
    pieces = pieces[order[start_s[order] < np.minimum(stop_s[order], end_s)]]
    weight, room = catalog.packet_weight / count, fair_room(case.network, case.leases.sum())
    caches = Servers(case.network, upstream(case.network), None)
    server = caches.play_lru(pieces, weight.repeat(count), room, on_path=True)
    measured = pieces.during(case.start_s, end_s)
    return measure(case, measured, server[pieces.end_s > case.start_s], end_s - case.start_s)
