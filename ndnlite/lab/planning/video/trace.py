"""Requests for videos: the synthetic trace, and the prediction that a planner gets."""

from dataclasses import dataclass

import numpy as np

from ndnlite.lab.planning.tenants.demand import peak
from ndnlite.lab.planning.tenants.synthetic import bump, draw_films, draw_times
from ndnlite.lab.solver import Floats, Ints


@dataclass(frozen=True)
class Requests:
    """In order of time."""

    start_s: Floats
    end_s: Floats
    site: Ints
    video: Ints

    def between(self, start_s: float, end_s: float) -> "Requests":
        """Those that start between the two times."""
        part = slice(*np.searchsorted(self.start_s, [start_s, end_s]))
        return Requests(self.start_s[part], self.end_s[part], self.site[part], self.video[part])

    def counts(self, videos: int, sites: int) -> Ints:
        """[video, site]"""
        cells = np.bincount(self.video * sites + self.site, minlength=videos * sites)
        return cells.reshape(videos, sites)

    def per_peak_session(self) -> float:
        """How many of these requests there are for each session of their busiest moment."""
        busiest, _ = peak(self.start_s, self.end_s, np.ones(len(self.site)))
        return len(self.site) / max(busiest, 1.0)


def blur(
    actual: Requests, past: Requests, accuracy: float, mistake: str, random: np.random.Generator
) -> Requests:
    """The thesis' imperfect recommender: it takes some videos, or requesters, from the past."""
    wrong = np.flatnonzero(random.random(len(actual.site)) >= accuracy)
    site, video = actual.site.copy(), actual.video.copy()
    if len(past.site):
        source = random.integers(len(past.site), size=len(wrong))
        if mistake == "video":
            video[wrong] = past.video[source]
        else:
            site[wrong] = past.site[source]
    return Requests(actual.start_s, actual.end_s, site, video)


def synthetic_requests(
    seed: int,
    *,
    requests: int,
    videos: int,
    users: int,
    days: int,
    exponent: float,
    site_weights: Floats,
) -> tuple[Requests, Ints]:
    """A trace with the thesis' counts, daily peaks and session lengths, and each request's user.

    The thesis gives no popularity law and no regional shares. Popularity is drawn as for the
    tenants' trace, and is the same in every region.
    """
    random = np.random.default_rng(seed)
    start_s = draw_times(random, requests, days, _profile)
    video = draw_films(random, start_s, videos, exponent)
    home = random.choice(len(site_weights), users, p=site_weights / site_weights.sum())
    activity = random.lognormal(size=users)
    user = random.choice(users, requests, p=activity / activity.sum())
    # Every user asks at least once, or the trace would not know of them.
    once = random.permutation(requests)[:users]
    user[once] = np.arange(len(once))
    end_s = start_s + random.integers(3600, 7200, requests, endpoint=True)
    return Requests(start_s, end_s, home[user], video), user


def _profile(day: int) -> Floats:
    """Peaks at 14:00 and 23:00, and busier weekends. Day 0 is a Sunday, as in the thesis."""
    shape = 0.1 + 0.6 * bump(14.0, 2.5) + 0.3 * bump(19.0, 2.0) + bump(23.0, 1.5)
    return shape * (1.25 if day % 7 in (0, 6) else 1.0)
