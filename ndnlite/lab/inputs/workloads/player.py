"""One viewer's player: when it asks for which segment, and at which bit rate."""

from bisect import bisect
from collections.abc import Generator
from itertools import accumulate
from math import ceil
from random import Random
from typing import Annotated, Final

from msgspec import Meta

from ndnlite.lab.inputs.workloads.media import MediaSettings

BURST_GAP_S: Final = 0.3
SEEK_S: Final = 300.0
SEEK_BACK_SHARE: Final = 0.25
PAUSE_S: Final = 120.0

_PerHour = Annotated[float, Meta(ge=0, le=3600)]
_Seconds = Annotated[float, Meta(gt=0, le=86_400)]
# Yields each request's time, segment and index of its bit rate. Returns when the viewer leaves.
Viewing = Generator[tuple[float, int, int], None, float]


class PlayerSettings(MediaSettings, kw_only=True):
    """The keys that say how a video player buffers, and how often its viewer seeks or pauses."""

    buffer_s: Annotated[float, Meta(ge=0, le=86_400)] | None = None
    burst: Annotated[int, Meta(ge=1, le=1000)] | None = None
    burst_gap_s: _Seconds | None = None
    seeks_per_hour: _PerHour | None = None
    seek_s: _Seconds | None = None
    seek_back_share: Annotated[float, Meta(ge=0, le=1)] | None = None
    pauses_per_hour: _PerHour | None = None
    pause_s: _Seconds | None = None
    switches_per_hour: _PerHour | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.burst_gap_s and self.burst_gap_s >= self.duration_s:
            raise ValueError(
                f"burst_gap_s must be below a segment's {self.duration_s:g} s, or playback stalls"
            )
        for key in ("seeks_per_hour", "pauses_per_hour", "switches_per_hour"):
            if (getattr(self, key) or 0) * self.duration_s > 3600:
                raise ValueError(f"{key} is more than one a segment; lower it or segment_s")
        for key, needed, given in (
            ("seek_s", "seeks_per_hour", self.seeks_per_hour is not None),
            ("seek_back_share", "seeks_per_hour", self.seeks_per_hour is not None),
            ("pause_s", "pauses_per_hour", self.pauses_per_hour is not None),
            ("burst_gap_s", "burst or buffer_s", (self.burst, self.buffer_s) != (None, None)),
            ("switches_per_hour", "bitrates_mbps", bool(self.kbps)),
        ):
            if getattr(self, key) is not None and not given:
                raise ValueError(f"{key} does nothing without {needed}")


class Player:
    """It fills its buffer at the start and after a seek, then fetches a burst whenever one has
    been played. The viewer seeks or pauses between two segments."""

    def __init__(self, settings: MediaSettings) -> None:
        habits = settings if isinstance(settings, PlayerSettings) else PlayerSettings()
        self._segment_s = segment_s = settings.duration_s
        self._burst = habits.burst or 1
        self._buffer = max(self._burst, ceil(round((habits.buffer_s or 0) / segment_s, 9)))
        self._gap_s = habits.burst_gap_s or min(BURST_GAP_S, segment_s / 2)
        self._seek, self._pause, self._switch = (
            (per_hour or 0) * segment_s / 3600
            for per_hour in (
                habits.seeks_per_hour,
                habits.pauses_per_hour,
                habits.switches_per_hour,
            )
        )
        self._seek_s = habits.seek_s or SEEK_S
        self._back = SEEK_BACK_SHARE if habits.seek_back_share is None else habits.seek_back_share
        self._pause_s = habits.pause_s or PAUSE_S
        self._rates = list(accumulate(settings.shares))[:-1]

    @property
    def is_plain(self) -> bool:
        """Whether it asks for the next segment once a minute, and does nothing else."""
        lively = self._buffer > 1 or self._seek or self._pause or self._rates
        return self._segment_s == 60 and not lively

    def view(self, random: Random, now_s: float, watched: int, end: int) -> Viewing:
        """A session that plays `watched` segments at most, of a video that has `end`."""
        draw = random.random
        rate = bisect(self._rates, draw())
        playing = fetching = 0
        wanted, free_s = self._buffer, now_s
        for _ in range(watched):
            if wanted - playing <= self._buffer - self._burst:
                wanted += self._burst
            free_s = max(free_s, now_s)
            now_s += self._segment_s
            if self._pause and draw() < self._pause:
                now_s += random.expovariate(1 / self._pause_s)
            while fetching < min(wanted, end) and free_s < now_s:
                if self._switch and draw() < self._switch:
                    rate = bisect(self._rates, draw())
                yield free_s, fetching, rate
                fetching += 1
                free_s += self._gap_s
            playing += 1
            if self._seek and draw() < self._seek:
                jump = ceil(random.expovariate(self._segment_s / self._seek_s))
                playing = fetching = max(0, playing + (-jump if draw() < self._back else jump))
                wanted, free_s = playing + self._buffer, now_s
            if playing >= end:
                break
        return now_s
