"""The parts of a synthetic request trace, with the statistics that Claeys et al. give for theirs.

They give the numbers of days, requests, films and cities, busier Fridays to Sundays, the hours of
the daily peak, and that 30% of a day's films were not requested in the three days before. The
rest is our choice: Zipf popularity, of which a part fades after each film's release, and cities
whose sizes follow Zipf's law.
"""

from collections.abc import Callable

import numpy as np

from ndnlite.lab.inputs.popularity import zipf_weights
from ndnlite.lab.planning.demand import DAY_S
from ndnlite.lab.solver import Floats, Ints

# Day 0 is a Saturday, as in the paper.
_DAY_WEIGHT = (1.45, 1.35, 0.8, 0.8, 0.95, 0.8, 1.1)
_EARLY_PEAK_DAYS = (1, 4)  # Sunday and Wednesday
# A new film is this much more popular than it will end up, and the surplus fades over these days.
_RELEASE_BOOST = 10.0
_FADE_DAYS = 5.0

HOURS = (np.arange(288) + 0.5) / 12


def bump(hour: float, width_hours: float) -> Floats:
    """A bell around one hour of the day, over `HOURS`."""
    distance = (HOURS - hour + 12) % 24 - 12
    return np.asarray(np.exp(-0.5 * (distance / width_hours) ** 2))


def evening_profile(day: int) -> Floats:
    """The relative request rate over `HOURS` of a day."""
    peak_hour = 17.5 if day % 7 in _EARLY_PEAK_DAYS else 21.0
    shape = 0.04 + 0.3 * bump(15.0, 3.5) + bump(peak_hour, 1.5)
    return np.asarray(_DAY_WEIGHT[day % 7] * shape / shape.sum())


def draw_times(
    random: np.random.Generator, requests: int, days: int, profile: Callable[[int], Floats]
) -> Floats:
    """Whole seconds, in order."""
    rate = np.concatenate([profile(day) for day in range(days)])
    slot = random.choice(len(rate), requests, p=rate / rate.sum())
    return np.sort(np.floor((slot + random.random(requests)) * DAY_S / len(HOURS)))


def numbered(word: str, count: int) -> list[str]:
    return [f"{word}-{number + 1:0{len(str(count))}}" for number in range(count)]


def zipf(count: int, exponent: float) -> Floats:
    weights = zipf_weights(count, exponent)
    return np.asarray(weights / weights.sum())


def draw_films(random: np.random.Generator, time_s: Floats, films: int, exponent: float) -> Ints:
    """A film for each request. Every film is requested, if there are enough requests."""
    day = (time_s // DAY_S).astype(np.int64)
    days = int(day.max()) + 1
    base = random.permutation(zipf(films, exponent))
    # Two films in three were out before the trace began.
    release = random.integers(-2 * days, days, films)
    film = np.empty(len(time_s), dtype=np.int64)
    for today in range(days):
        age = today - release
        weight = base * (1 + _RELEASE_BOOST * np.exp(-np.abs(age) / _FADE_DAYS))
        # Before its release a film has next to no audience, but no day may be left without one.
        weight[age < 0] *= 1e-9
        film[day == today] = random.choice(
            films, np.count_nonzero(day == today), p=weight / weight.sum()
        )

    # A real catalog is counted from its trace. Give each film that was never drawn one request,
    # taken from a film that has others, and after its release where possible.
    missing = np.setdiff1d(np.arange(films), film)
    spare = np.setdiff1d(np.arange(len(film)), np.unique(film, return_index=True)[1])
    taken = np.sort(random.permutation(spare)[: len(missing)])
    film[taken] = missing[np.argsort(release[missing], kind="stable")][: len(taken)]
    return film
