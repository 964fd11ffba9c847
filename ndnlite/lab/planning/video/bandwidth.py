"""How much of the repositories' bandwidth is in use (the thesis' figure 4.8)."""

from dataclasses import dataclass

import numpy as np

from ndnlite.lab.planning.case import Case
from ndnlite.lab.planning.demand import Sessions
from ndnlite.lab.planning.video.sites import Sites
from ndnlite.lab.solver import Ints

_MIN_STEPS = 24


@dataclass(frozen=True)
class Bandwidth:
    """The rate at which the sites' repositories send videos.

    A share is of the `sessions` that repositories can send, or None without a limit.
    """

    step_s: float
    sessions: list[float]  # The mean that all repositories send, step by step.
    mean_share: float | None
    peak_share: float | None  # In the busiest step.
    site_share: dict[str, float | None]


def bandwidth(case: Case, sites: Sites, requests: Sessions, server: Ints) -> Bandwidth:
    end_s = min(case.span(case.periods - 1)[1], float(requests.end_s.max()))
    length_s, hit = end_s - case.start_s, server != case.network.origin
    step_s = min(3600.0, length_s / _MIN_STEPS)
    marks = np.append(np.arange(case.start_s, end_s - step_s / 2, step_s), end_s)
    starts, ends = requests.start_s[hit], requests.end_s[hit].clip(max=end_s)
    sent_s = np.zeros(len(marks))  # Session seconds up to each mark.
    for times, sign in ((starts, 1), (np.sort(ends), -1)):
        before = times.searchsorted(marks)
        sent_s += sign * (before * marks - np.cumsum([0.0, *times])[before])
    sessions = np.diff(sent_s) / np.diff(marks)
    by_site = np.bincount(server[hit], ends - starts, len(sites.sessions)) / length_s

    def of(used: float, limit: float) -> float | None:
        return float(used / limit) if 0 < limit < np.inf else None

    each = map(of, by_site, sites.sessions)
    shares = (of(used, sites.sessions.sum()) for used in (by_site.sum(), sessions.max()))
    named = dict(zip(case.network.routers, each, strict=True))
    return Bandwidth(step_s, sessions.round(6).tolist(), next(shares), next(shares), named)
