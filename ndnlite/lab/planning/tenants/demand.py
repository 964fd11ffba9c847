"""The prediction of a period's demand, moment by moment."""

from dataclasses import dataclass, replace

import numpy as np

from ndnlite.lab.planning.case import Case
from ndnlite.lab.planning.demand import DAY_S, Catalog, Sessions, peak
from ndnlite.lab.planning.network import Network
from ndnlite.lab.solver import Floats, Ints

WEEK_S = 7 * DAY_S
# A day with no more than this share of the usual requests counts as missing from the log.
_MISSING = 0.1


@dataclass(frozen=True)
class ExpectedSessions:
    """A period's expected sessions.

    With `mix`, their films are unknown: each session watches film f for the share mix[f] of its
    time, and `sessions.title` means nothing.
    """

    catalog: Catalog
    edge_count: int
    sessions: Sessions
    mix: Floats | None = None

    def requests(self) -> Floats:
        """[film, edge]"""
        seconds = self.sessions.end_s - self.sessions.start_s
        return self._spread(seconds, 1 / self.catalog.duration_s)

    def volume_mbit(self) -> Floats:
        """[film, edge]: all that is delivered in the period."""
        return self._spread(self.sessions.end_s - self.sessions.start_s, self.catalog.bitrate_mbps)

    def rate_mbps(self, time_s: float) -> Floats:
        """[film, edge]: what is being delivered at one moment."""
        active = (self.sessions.start_s <= time_s) & (time_s < self.sessions.end_s)
        return self._spread(active.astype(np.float64), self.catalog.bitrate_mbps)

    def _spread(self, weights: Floats, by_film: Floats) -> Floats:
        sessions = self.sessions
        if self.mix is not None:
            return np.outer(
                self.mix * by_film, np.bincount(sessions.edge, weights, self.edge_count)
            )
        table = np.zeros((len(by_film), self.edge_count))
        np.add.at(table, (sessions.title, sessions.edge), weights * by_film[sessions.title])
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
            chosen = server[sessions.title, sessions.edge]
            rates = (on[chosen, sessions.edge] * bitrate[sessions.title] for on in network.crosses)
        found = np.array([peak(sessions.start_s, sessions.end_s, rate) for rate in rates])
        return found[:, 0], found[:, 1]


def predict(case: Case, number: int) -> ExpectedSessions:
    """From history: last week's sessions at each edge, watching what was popular lately."""
    start_s, end_s = case.span(number)
    catalog, edges = case.known(number), len(case.network.edges)
    if case.settings.prediction == "perfect":
        return ExpectedSessions(catalog, edges, case.trace.during(start_s, end_s))
    recent = case.sample(number)[0]
    if not len(recent):
        return ExpectedSessions(catalog, edges, recent)
    watched_s = np.bincount(recent.title, recent.end_s - recent.start_s, len(catalog.titles))
    lags = [days * DAY_S for days in (7, *range(1, 7)) if case.period_s <= days * DAY_S <= start_s]
    counts = [len(case.trace.between(start_s - lag_s, end_s - lag_s)) for lag_s in lags]
    usable = (s for s, n in zip(lags, counts, strict=True) if n > _MISSING * np.median(counts))
    # Failing all of those days, the last period that had requests.
    lag_s = next(usable, end_s - min(recent.end_s[-1], start_s))
    if lag_s != WEEK_S <= start_s:
        missing, other = ((start_s - back_s) // DAY_S for back_s in (WEEK_S, lag_s))
        wording = "the log has next to nothing on day {missing:g}; day {other:g} stands in"
        case.warn(number, "missing-day", wording, missing=missing, other=other)
    past = case.trace.during(start_s - lag_s, end_s - lag_s)
    shifted = replace(past, start_s=past.start_s + lag_s, end_s=past.end_s + lag_s)
    return ExpectedSessions(catalog, edges, shifted, watched_s / watched_s.sum())
