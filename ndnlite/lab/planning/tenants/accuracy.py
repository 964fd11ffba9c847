"""How well the last days foretell a period's most popular films (figure 3 of Claeys et al.)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ndnlite.errors import InputError
from ndnlite.lab.planning.case import Case
from ndnlite.lab.planning.demand import DAY_S
from ndnlite.lab.solver import Ints

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TOP_SHARES = (0.05, 0.1, 0.2)  # Of the catalog, as the paper's leases.
MAX_HISTORY_DAYS = 7
PERIOD_HOURS = (3, 6, 12, 24)


@dataclass(frozen=True)
class Accuracy:
    """How well the most popular films of the past foretell those of the next period.

    Means over the periods. `accuracy` is by TOP_SHARES.
    """

    history_days: float
    period_hours: int
    accuracy: list[float]  # The share of the history's top films that are among the period's.
    unseen: float  # The share of the period's films that the history does not have.


def accuracies(case: Case) -> dict[str, list[Accuracy]]:
    """Every row is over the same days, so that the rows can be compared."""
    days = round(case.trace.start_s[-1] / DAY_S)
    if days < 2:
        raise InputError("the accuracy of a prediction needs a log of two days or more")
    first = min(MAX_HISTORY_DAYS, days - 1)
    usual = min(case.settings.history_days, first)
    return {
        "by_history": [_accuracy(case, back, 24, first, days) for back in range(1, first + 1)],
        "by_period": [_accuracy(case, usual, hours, first, days) for hours in PERIOD_HOURS],
    }


def _accuracy(case: Case, history_days: float, hours: int, first: int, days: int) -> Accuracy:
    count = len(case.catalog.titles)
    # Ties are broken at random, and anew each time: by number, they would agree with each other.
    random = np.random.default_rng(case.seed)

    def ranking(start_s: float, end_s: float) -> Ints:
        requests = np.bincount(case.trace.between(start_s, end_s).title, minlength=count)
        return np.lexsort((random.random(count), -requests))[: np.count_nonzero(requests)]

    rows = []
    for start_s in np.arange(first * DAY_S, days * DAY_S, hours * 3600.0):
        past = ranking(start_s - history_days * DAY_S, start_s)
        coming = ranking(start_s, start_s + hours * 3600)
        if len(past) and len(coming):
            tops = [max(round(share * count), 1) for share in TOP_SHARES]
            overlap = [np.isin(past[:top], coming[:top]).sum() / top for top in tops]
            rows.append([*overlap, 1 - np.isin(coming, past).mean()])
    *accuracy, unseen = np.mean(rows or [[np.nan] * (len(TOP_SHARES) + 1)], axis=0).tolist()
    return Accuracy(history_days, hours, accuracy, unseen)


def draw(found: dict[str, list[Accuracy]]) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 4), layout="constrained")
    by_history, by_period, unseen = figure.subplots(1, 3, sharey=True)
    days = [row.history_days for row in found["by_history"]]
    for axes, rows, ticks in (
        (by_history, found["by_history"], days),
        (by_period, found["by_period"], PERIOD_HOURS),
    ):
        axes.plot(ticks, [row.accuracy for row in rows], "o-")
        axes.set(xticks=ticks, ylim=(0, 1))
    labels = [f"top {share:.0%} of the films" for share in TOP_SHARES]
    figure.legend(by_history.lines, labels, loc="outside lower center", ncols=len(labels))
    unseen.plot(days, [row.unseen for row in found["by_history"]], "o-", color="C7")
    by_history.set(title="Accuracy for a day", xlabel="days of history", ylabel="share")
    usual = found["by_period"][0].history_days
    by_period.set(title=f"Accuracy from {usual:g} days", xlabel="hours in the period")
    unseen.set(title="A day's films that were not seen", xlabel="days of history", xticks=days)
    return figure
