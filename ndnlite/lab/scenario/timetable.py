"""The measured period as a series of stops, the same on every back end."""

from collections.abc import Iterator

from ndnlite.lab.scenario.faults import Change, Faults
from ndnlite.lab.scenario.model import Scenario


def stops(scenario: Scenario) -> Iterator[tuple[float, int, Change | None]]:
    """Each time in the workload up to which to play, the period that this counts for, and the
    change to make on getting there."""
    workload, periods = scenario.workload, scenario.settings.run.periods
    changes = Faults(scenario).changes[::-1]
    for period in range(periods):
        end_s = workload.warmup_s + (workload.end_s - workload.warmup_s) * (period + 1) / periods
        while changes and workload.warmup_s + changes[-1].time_s < end_s:
            change = changes.pop()
            yield workload.warmup_s + change.time_s, period, change
        yield workload.end_s if period == periods - 1 else end_s, period, None
