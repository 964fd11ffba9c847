"""Viewers who each ask for one segment a minute: what VoD and catch-up TV have in common."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Annotated, Final, NamedTuple

import numpy as np
from msgspec import Meta

from ndnlite.lab.inputs.workloads import stream
from ndnlite.lab.inputs.workloads.stream import Block, Integers
from ndnlite.protocol import names

Users = Annotated[int, Meta(ge=1, le=10**6)]
Minutes = Annotated[int, Meta(ge=1, le=5 * 10**6)]
WarmupMinutes = Annotated[int, Meta(ge=0, le=5 * 10**6)]
Segments = Annotated[int, Meta(ge=1, le=1440)]
Hour = Annotated[float, Meta(ge=0, lt=24)]

# The audience on each hour from midnight, as a share of the peak. The values are synthetic: a
# trough before dawn, a bump at noon and the peak in the evening.
DAILY_CURVE: Final = (
    0.45, 0.28, 0.18, 0.12, 0.10, 0.10, 0.12, 0.18, 0.28, 0.38, 0.46, 0.55,
    0.70, 0.72, 0.62, 0.56, 0.58, 0.66, 0.78, 0.90, 1.00, 1.00, 0.88, 0.66,
)  # fmt: skip


class Started(NamedTuple):
    """New sessions: what each watches, for how many segments, and from which edge."""

    items: Integers
    lengths: Integers
    edges: Integers


# Given some users and the minute at which each starts a session, draws those sessions.
Starter = Callable[[Integers, Integers], Started]


def daily_audience(least: float, peak: int, start_hour: float) -> Integers:
    """The audience in each minute of a day that begins at `start_hour`."""
    share = np.interp(start_hour + np.arange(1440) / 60, np.arange(24), DAILY_CURVE, period=24)
    rise = (share - min(DAILY_CURVE)) / (1 - min(DAILY_CURVE))
    audience: Integers = np.maximum(1, np.rint(least + (peak - least) * rise)).astype(np.int64)
    return audience


class Sessions(stream.Synthetic):
    """Users numbered below the audience start session after session; the rest finish theirs."""

    def schedule(self, warmup: int, minutes: int, audience: Integers, longest: int) -> None:
        """`audience` holds a number for each minute from the measured start, and repeats."""
        self._minutes = range(-warmup, minutes)
        self._audience = audience
        self._longest = longest
        self.warmup_s = 60.0 * warmup
        self.measured_s = 60.0 * minutes
        cycles, rest = divmod(warmup + minutes, len(audience))
        self.expected_requests = int(
            cycles * audience.sum() + np.roll(audience, warmup)[:rest].sum()
        )

    @abstractmethod
    def starter(self, rng: np.random.Generator) -> Starter: ...

    @abstractmethod
    def title(self, item: int) -> bytes:
        """The name to which segment numbers are added."""

    def blocks(self) -> Iterator[Block]:
        rng = self.generator(0)
        start = self.starter(rng)
        audience = self._audience.tolist()
        count = max(audience)
        # Rows are in order of phase within the minute, so that each block is sorted as it is.
        phases_s = np.sort(rng.random(count)) * (60 - stream.MARGIN_S)
        users = rng.permutation(count)
        segments = np.array([names.segment(n) for n in range(self._longest)], dtype=object)
        titles = np.empty(count, dtype=object)
        position, length, edge = np.zeros((3, count), dtype=np.int64)

        def begin(rows: Integers, items: Integers, lengths: Integers, edges: Integers) -> None:
            titles[rows] = np.array([self.title(item) for item in items.tolist()], dtype=object)
            length[rows], edge[rows] = lengths, edges

        # The steady state: propose a session that began some minutes ago, and keep it if it would
        # still be running. Long sessions are then as over-represented as at any later moment.
        first = self._minutes[0]
        rows = np.flatnonzero(users < audience[first % len(audience)])
        while len(rows):
            ages = rng.integers(self._longest, size=len(rows))
            started = start(users[rows], first - ages)
            alive = ages < started.lengths
            begin(rows[alive], *(column[alive] for column in started))
            position[rows[alive]] = ages[alive]
            rows = rows[~alive]

        for minute in self._minutes:
            rows = np.flatnonzero((position >= length) & (users < audience[minute % len(audience)]))
            if len(rows):
                begin(rows, *start(users[rows], np.full(len(rows), minute)))
                position[rows] = 0
            rows = np.flatnonzero(position < length)
            asked = titles[rows] + segments[position[rows]]
            yield phases_s[rows] + 60.0 * minute, edge[rows].tolist(), asked.tolist()
            position += 1
