"""What the actual requests do to the links, under a plan and under LRU caches."""

from dataclasses import dataclass

import numpy as np

from ndnlite.lab.planning.case import Case
from ndnlite.lab.planning.demand import Sessions, peak, share
from ndnlite.lab.planning.replay import Servers, fair_room, upstream
from ndnlite.lab.solver import Ints

# LRU caches hold pieces of films. The paper's pieces of one second would be 560 million requests.
LRU_PIECES = 9


@dataclass(frozen=True)
class Traffic:
    """Hit ratios are shares of viewings; a part of a film is that part of a viewing."""

    hit_ratio: float
    tenant_hit_ratio: dict[str, float]
    isp_mbps: float  # mean, summed over the links inside the ISP
    ingress_mbps: float  # mean, summed over the links from the origin
    link_peak_mbps: dict[str, float]

    @property
    def max_peak_mbps(self) -> float:
        return max(self.link_peak_mbps.values())

    @property
    def mean_peak_mbps(self) -> float:
        return sum(self.link_peak_mbps.values()) / len(self.link_peak_mbps)

    @property
    def links_used(self) -> float:
        return sum(mbps > 0 for mbps in self.link_peak_mbps.values()) / len(self.link_peak_mbps)

    @property
    def unfairness(self) -> float:
        """The area between the cumulative peak loads and the diagonal: 0 if even, 1 on one link."""
        loads = np.sort(list(self.link_peak_mbps.values()))[::-1]
        if len(loads) < 2 or not loads.any():
            return 0.0
        above = np.cumsum(loads) / loads.sum() - np.arange(1, len(loads) + 1) / len(loads)
        return float(above.sum() / ((len(loads) - 1) / 2))


def measure(case: Case, sessions: Sessions, server: Ints, duration_s: float) -> Traffic:
    """`server` has an entry for each session."""
    network, catalog, tenants = case.network, case.catalog, case.providers
    seconds = sessions.end_s - sessions.start_s
    bitrate = catalog.bitrate_mbps[sessions.title]
    viewings = seconds / catalog.duration_s[sessions.title]
    missed = server == network.origin
    tenant = catalog.provider[sessions.title]
    asked = np.bincount(tenant, viewings, len(tenants))
    hits = np.bincount(tenant, viewings * ~missed, len(tenants))
    hops = network.hops[server, network.edges[sessions.edge]]
    return Traffic(
        hit_ratio=share(hits.sum(), asked.sum()),
        tenant_hit_ratio={name: share(hits[n], asked[n]) for n, name in enumerate(tenants)},
        isp_mbps=float((seconds * bitrate) @ hops / duration_s),
        ingress_mbps=float((seconds * bitrate) @ missed / duration_s),
        link_peak_mbps={
            network.link_name(link): peak(
                sessions.start_s, sessions.end_s, bitrate * on[server, sessions.edge]
            )[0]
            for link, on in enumerate(network.crosses)
        },
    )


def play_lru(case: Case, end_s: float) -> Traffic:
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
