"""Requests for videos: the synthetic trace, and the prediction that a planner gets."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from ndnlite.lab.planning.demand import MAX_REQUESTS, Sessions
from ndnlite.lab.planning.files import MAX_TITLES
from ndnlite.lab.planning.synthetic import bump, draw_films, draw_times
from ndnlite.lab.scenario.planning import MAX_DAYS
from ndnlite.lab.solver import Floats, Ints


class Shape(Struct):
    """The size and skew of a synthetic trace of video requests."""

    days: Annotated[int, Meta(ge=1, le=MAX_DAYS)] = 14
    requests: Annotated[int, Meta(ge=1, le=MAX_REQUESTS)] = 728_931
    videos: Annotated[int, Meta(ge=1, le=MAX_TITLES)] = 21_385
    users: Annotated[int, Meta(ge=1, le=MAX_REQUESTS)] = 22_305
    zipf: Annotated[float, Meta(ge=0, le=5)] = 0.8
    seed: Annotated[int, Meta(ge=0)] = 1


def blur(
    actual: Sessions, past: Sessions, accuracy: float, mistake: str, random: np.random.Generator
) -> Sessions:
    """The thesis' imperfect recommender: it takes some videos, or requesters, from the past."""
    wrong = np.flatnonzero(random.random(len(actual)) >= accuracy)
    column = "title" if mistake == "video" else "edge"
    changed = getattr(actual, column).copy()
    if len(past):
        changed[wrong] = getattr(past, column)[random.integers(len(past), size=len(wrong))]
    return replace(actual, **{column: changed})


def synthetic_requests(shape: Shape, site_weights: Floats) -> tuple[Sessions, Ints]:
    """A trace with the thesis' counts, daily peaks and session lengths, and each request's user.

    The thesis gives no popularity law and no regional shares. Popularity is drawn as for the
    tenants' trace, and is the same in every region.
    """
    random, requests, users = np.random.default_rng(shape.seed), shape.requests, shape.users
    start_s = draw_times(random, requests, shape.days, _profile)
    video = draw_films(random, start_s, shape.videos, shape.zipf)
    home = random.choice(len(site_weights), users, p=site_weights / site_weights.sum())
    activity = random.lognormal(size=users)
    user = random.choice(users, requests, p=activity / activity.sum())
    # Every user asks at least once, or the trace would not know of them.
    once = random.permutation(requests)[:users]
    user[once] = np.arange(len(once))
    end_s = start_s + random.integers(3600, 7200, requests, endpoint=True)
    return Sessions(start_s, end_s, home[user], video, video), user


def _profile(day: int) -> Floats:
    """Peaks at 14:00 and 23:00, and busier weekends. Day 0 is a Sunday, as in the thesis."""
    shape = 0.1 + 0.6 * bump(14.0, 2.5) + 0.3 * bump(19.0, 2.0) + bump(23.0, 1.5)
    return shape * (1.25 if day % 7 in (0, 6) else 1.0)
