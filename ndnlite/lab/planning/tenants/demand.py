"""Films, the sessions that watch them, and the prediction of a period's demand."""

from dataclasses import dataclass

import numpy as np

from ndnlite.lab.planning.tenants.network import Network
from ndnlite.lab.solver import Floats, Ints

DAY_S = 86_400.0
WEEK_S = 7 * DAY_S


@dataclass(frozen=True)
class Catalog:
    films: tuple[str, ...]
    tenant: Ints  # [film]
    duration_s: Floats
    bitrate_mbps: Floats

    @property
    def size_mbit(self) -> Floats:
        return self.duration_s * self.bitrate_mbps


@dataclass(frozen=True)
class Sessions:
    """Who watches what, and when. A session is active from its start until just before its end."""

    start_s: Floats
    end_s: Floats
    edge: Ints
    film: Ints

    def during(self, start_s: float, end_s: float) -> "Sessions":
        """The parts of the sessions that fall between the two times."""
        keep = (self.start_s < end_s) & (self.end_s > start_s)
        return Sessions(
            np.maximum(self.start_s[keep], start_s),
            np.minimum(self.end_s[keep], end_s),
            self.edge[keep],
            self.film[keep],
        )


@dataclass(frozen=True)
class Demand:
    """A period's expected sessions.

    With `mix`, their films are unknown: each session watches film f for the share mix[f] of its
    time, and `sessions.film` means nothing.
    """

    catalog: Catalog
    edge_count: int
    sessions: Sessions
    mix: Floats | None = None

    def volume_mbit(self) -> Floats:
        """[film, edge]: all that is delivered in the period."""
        return self._spread(self.sessions.end_s - self.sessions.start_s)

    def rate_mbps(self, time_s: float) -> Floats:
        """[film, edge]: what is being delivered at one moment."""
        active = (self.sessions.start_s <= time_s) & (time_s < self.sessions.end_s)
        return self._spread(active.astype(np.float64))

    def _spread(self, weights: Floats) -> Floats:
        sessions, bitrate = self.sessions, self.catalog.bitrate_mbps
        if self.mix is not None:
            per_edge = np.bincount(sessions.edge, weights, self.edge_count)
            return np.outer(self.mix * bitrate, per_edge)
        table = np.zeros((len(bitrate), self.edge_count))
        np.add.at(table, (sessions.film, sessions.edge), weights * bitrate[sessions.film])
        return table

    def link_peaks(self, network: Network, server: Ints) -> tuple[Floats, Floats]:
        """Each link's highest load in Mbit/s, and when it has it, given server[film, edge]."""
        sessions, bitrate = self.sessions, self.catalog.bitrate_mbps
        if self.mix is not None:
            sent = np.zeros((network.origin + 1, self.edge_count))
            np.add.at(sent, (server, np.arange(self.edge_count)), (self.mix * bitrate)[:, None])
            per_edge = np.einsum("lse,se->le", network.crosses, sent)
            rates = (rate[sessions.edge] for rate in per_edge)
        else:
            chosen = server[sessions.film, sessions.edge]
            rates = (on[chosen, sessions.edge] * bitrate[sessions.film] for on in network.crosses)
        found = np.array([peak(sessions.start_s, sessions.end_s, rate) for rate in rates])
        return found[:, 0], found[:, 1]


def peak(start_s: Floats, end_s: Floats, rate: Floats) -> tuple[float, float]:
    """The highest sum of the rates that are active together, and its time."""
    used = rate > 0
    if not used.any():
        return 0.0, 0.0
    # Ends come first, so that a session which follows another at once does not overlap it.
    times = np.concatenate([end_s[used], start_s[used]])
    order = np.argsort(times, kind="stable")
    load = np.cumsum(np.concatenate([-rate[used], rate[used]])[order])
    top = int(load.argmax())
    return float(load[top]), float(times[order[top]])


def perfect(
    catalog: Catalog, edge_count: int, trace: Sessions, start_s: float, end_s: float
) -> Demand:
    """The demand as it will be."""
    return Demand(catalog, edge_count, trace.during(start_s, end_s))


def from_history(
    catalog: Catalog,
    edge_count: int,
    trace: Sessions,
    start_s: float,
    end_s: float,
    popularity_days: float,
) -> Demand:
    """Last week's sessions at each edge router, watching what was popular in the last days."""
    recent = (trace.start_s >= start_s - popularity_days * DAY_S) & (trace.start_s < start_s)
    watched_s = np.bincount(trace.film[recent], minlength=len(catalog.films)) * catalog.duration_s
    mix = watched_s / watched_s.sum() if recent.any() else watched_s
    past = trace.during(start_s - WEEK_S, end_s - WEEK_S)
    shifted = Sessions(past.start_s + WEEK_S, past.end_s + WEEK_S, past.edge, past.film)
    return Demand(catalog, edge_count, shifted, mix)
