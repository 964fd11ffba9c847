"""What the actual requests do to the links, under a plan and under LRU caches."""

from collections import OrderedDict
from dataclasses import dataclass, fields

import numpy as np

from ndnlite.lab.planning.tenants.demand import Catalog, Sessions, peak
from ndnlite.lab.planning.tenants.network import Network
from ndnlite.lab.solver import Floats, Ints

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


def share(part: float, whole: float) -> float:
    return float(part / whole) if whole else 0.0


def join(parts: list[Sessions]) -> Sessions:
    columns = [[getattr(part, field.name) for part in parts] for field in fields(Sessions)]
    return Sessions(*map(np.concatenate, columns))


def measure(
    network: Network,
    catalog: Catalog,
    tenants: tuple[str, ...],
    sessions: Sessions,
    server: Ints,
    duration_s: float,
) -> Traffic:
    """`server` has an entry for each session."""
    seconds = sessions.end_s - sessions.start_s
    bitrate = catalog.bitrate_mbps[sessions.film]
    viewings = seconds / catalog.duration_s[sessions.film]
    missed = server == network.origin
    tenant = catalog.tenant[sessions.film]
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


def play_lru(
    network: Network, catalog: Catalog, lease_mbit: Floats, trace: Sessions
) -> tuple[Sessions, Ints]:
    """The paper's reactive baseline: the pieces of all sessions, and who served each.

    Each lease is split evenly over the routers. A request goes towards the origin, and every
    router between the one that has the piece and the user keeps it.
    """
    session, piece = np.divmod(np.arange(len(trace.film) * LRU_PIECES), LRU_PIECES)
    piece_s = catalog.duration_s[trace.film[session]] / LRU_PIECES
    start_s = trace.start_s[session] + piece * piece_s
    end_s = np.minimum(trace.start_s[session] + (piece + 1) * piece_s, trace.end_s[session])
    order = np.argsort(start_s, kind="stable")
    order = order[start_s[order] < end_s[order]]
    session, piece = session[order], piece[order]
    pieces = Sessions(start_s[order], end_s[order], trace.edge[session], trace.film[session])

    even = lease_mbit / network.origin
    # A router too small for its even share gives every tenant less, in proportion.
    fits = np.minimum(network.storage_mbit / max(even.sum(), 1e-9), 1.0)
    free: list[list[float]] = (np.outer(even, fits) * (1 + 1e-9)).tolist()
    caches: list[list[OrderedDict[int, float]]] = [[OrderedDict() for _ in fits] for _ in even]
    upstream = [path[:0:-1] for path in network.paths[network.origin]]
    tenant_of, piece_mbit = catalog.tenant.tolist(), (catalog.size_mbit / LRU_PIECES).tolist()
    servers = []
    for edge, key in zip(
        pieces.edge.tolist(), (pieces.film * LRU_PIECES + piece).tolist(), strict=True
    ):
        film = key // LRU_PIECES
        own, room, size = caches[tenant_of[film]], free[tenant_of[film]], piece_mbit[film]
        server = network.origin
        for router in upstream[edge]:
            cache = own[router]
            if key in cache:
                cache.move_to_end(key)
                server = router
                break
            cache[key] = size
            room[router] -= size
            while room[router] < 0 and cache:
                room[router] += cache.popitem(last=False)[1]
        servers.append(server)
    return pieces, np.array(servers, dtype=np.int64)
