"""Viewers who watch one session after another: what VoD and catch-up TV have in common."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from random import Random
from typing import Annotated, Final, NamedTuple

import numpy as np
from msgspec import Meta

from ndnlite.lab.inputs.workloads import stream
from ndnlite.lab.inputs.workloads.audience import Audience, measure
from ndnlite.lab.inputs.workloads.media import MediaSettings
from ndnlite.lab.inputs.workloads.player import Player
from ndnlite.lab.inputs.workloads.stream import Block, Integers
from ndnlite.protocol import names

MAX_SEGMENTS: Final = 10**6
_SAMPLED_SESSIONS: Final = 1000
_SAMPLED_REQUESTS: Final = 50_000

Users = Annotated[int, Meta(ge=1, le=10**6)]
Minutes = Annotated[int, Meta(ge=1, le=5 * 10**6)]
WarmupMinutes = Annotated[int, Meta(ge=0, le=5 * 10**6)]
Segments = Annotated[int, Meta(ge=1, le=MAX_SEGMENTS)]
Hour = Annotated[float, Meta(ge=0, lt=24)]

# The audience on each hour from midnight, as a share of the peak. The values are synthetic: a
# trough before dawn, a bump at noon and the peak in the evening.
DAILY_CURVE: Final = (
    0.45, 0.28, 0.18, 0.12, 0.10, 0.10, 0.12, 0.18, 0.28, 0.38, 0.46, 0.55,
    0.70, 0.72, 0.62, 0.56, 0.58, 0.66, 0.78, 0.90, 1.00, 1.00, 0.88, 0.66,
)  # fmt: skip


class Started(NamedTuple):
    """New sessions: what each watches, how many segments it plays, how many there are to play,
    and from which edge."""

    items: Integers
    lengths: Integers
    ends: Integers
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

    def __init__(self, prefix: str, media: MediaSettings, edges: int, seed: int) -> None:
        super().__init__(prefix, media, edges, seed)
        self._player = Player(media)
        self._segment_minutes = media.duration_s / 60
        rates = [names.generic(f"{kbps}kbps") for kbps in media.kbps]
        self._rates = rates if len(rates) > 1 else [b""]

    def schedule(self, warmup: int, minutes: int, audience: Integers, longest: int) -> None:
        """`audience` holds a number for each minute from the measured start, and repeats.
        `longest` is the most segments in a title."""
        self._minutes = range(-warmup, minutes)
        self._audience = audience
        self._longest = longest
        self.warmup_s = 60.0 * warmup
        self.measured_s = 60.0 * minutes
        cycles, rest = divmod(warmup + minutes, len(audience))
        viewed = int(cycles * audience.sum() + np.roll(audience, warmup)[:rest].sum())
        plain = self._player.is_plain
        self.expected_requests = viewed if plain else round(viewed * self._requests_a_minute())

    def _requests_a_minute(self) -> float:
        """Of one user, from a sample of sessions."""
        users = np.arange(_SAMPLED_SESSIONS) % self._audience.max()
        started = self.starter(self.generator(3))(users, np.zeros_like(users))
        random, requests, now_s = Random(0), 0, 0.0
        for watched, end in zip(started.lengths.tolist(), started.ends.tolist(), strict=True):
            made, now_s = measure(self._player.view(random, now_s, watched, end))
            requests += made
            if requests > _SAMPLED_REQUESTS:
                break
        return 60 * requests / now_s

    @abstractmethod
    def starter(self, rng: np.random.Generator) -> Starter: ...

    @abstractmethod
    def title(self, item: int) -> bytes:
        """The name to which segment numbers are added."""

    def rate_of(self, name: bytes) -> int:
        title = names.parent(name)
        return next((at for at, rate in enumerate(self._rates) if title.endswith(rate)), 0)

    def catalogue_of(self, segments: int, titles: Iterable[tuple[int, int]]) -> tuple[int, int]:
        """`titles` gives each item with its number of segments, and `segments` is their sum."""
        each = (
            self.size_of(title + names.segment(segment))
            for item, end in titles
            for title in self._titles(item)
            for segment in range(end)
        )
        count = segments * len(self._rates)
        return count, self.sizes.total(count, sum(self.sizes.means) / len(self._rates), each)

    def _titles(self, item: int) -> list[bytes]:
        title = self.title(item)
        return [title + rate for rate in self._rates]

    def _under_way(
        self, rng: np.random.Generator, start: Starter, users: Integers, rows: Integers
    ) -> Iterator[tuple[Integers, Started, Integers]]:
        """The steady state: rows of `users`, their sessions, and the segments already played.

        Propose a session that began a while ago, and keep it if it would still be running. Long
        sessions are then as over-represented as at any later moment.
        """
        while len(rows):
            ages = rng.integers(self._longest, size=len(rows))
            began = self._minutes[0] - (ages * self._segment_minutes).astype(np.int64)
            started = start(users[rows], began)
            alive = ages < started.lengths
            yield rows[alive], Started(*(column[alive] for column in started)), ages[alive]
            rows = rows[~alive]

    def blocks(self) -> Iterator[Block]:
        return self._in_step() if self._player.is_plain else self._played()

    def _played(self) -> Iterator[Block]:
        rng = self.generator(0)
        start = self.starter(rng)
        present = self._audience.tolist()
        random = Random(int(rng.integers(2**63)))
        audience = Audience(self._player, max(present), self._longest, random)

        def start_all(how: Callable[..., None], users: Integers, started: Started) -> None:
            for user, item, *rest in np.column_stack([users, *started]).tolist():
                how(user, self._titles(item), *rest)

        def begin(minute: int, idle: list[int]) -> None:
            users = np.array(idle)
            start_all(audience.begin, users, start(users, np.full(len(users), minute)))

        first = self._minutes[0]
        users = np.arange(present[first % len(present)])
        for rows, started, _ in self._under_way(rng, start, users, users):
            start_all(partial(audience.join, 60.0 * first), rows, started)
        for minute in self._minutes:
            yield audience.minute(minute, present[minute % len(present)], partial(begin, minute))

    def _in_step(self) -> Iterator[Block]:
        """Plain players all ask once a minute, so that a whole minute is a few array operations."""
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

        def begin(rows: Integers, started: Started) -> None:
            titles[rows] = np.array(list(map(self.title, started.items.tolist())), dtype=object)
            length[rows], edge[rows] = started.lengths, started.edges

        present = np.flatnonzero(users < audience[self._minutes[0] % len(audience)])
        for rows, started, ages in self._under_way(rng, start, users, present):
            begin(rows, started)
            position[rows] = ages

        for minute in self._minutes:
            rows = np.flatnonzero((position >= length) & (users < audience[minute % len(audience)]))
            if len(rows):
                begin(rows, start(users[rows], np.full(len(rows), minute)))
                position[rows] = 0
            rows = np.flatnonzero(position < length)
            asked = titles[rows] + segments[position[rows]]
            yield phases_s[rows] + 60.0 * minute, edge[rows].tolist(), asked.tolist()
            position += 1
