"""Video on demand, after section 5.6.3 of Zhe Li's thesis."""

from itertools import pairwise
from typing import Annotated, Final

import numpy as np
from msgspec import Meta

from ndnlite.lab.inputs.workloads import sessions, stream
from ndnlite.lab.inputs.workloads.player import PlayerSettings
from ndnlite.lab.inputs.workloads.stream import Integers

# Half of the sessions end within 10 minutes, 75% within 25 and 90% within 50, evenly in between.
_VIEWING: Final = [(0.5, 10.0), (0.75, 25.0), (0.9, 50.0)]

# A share of the sessions, and the minutes within which they end.
Quantile = tuple[Annotated[float, Meta(ge=0, le=1)], Annotated[float, Meta(ge=0, le=10**6)]]


class VodSettings(PlayerSettings, tag="vod", tag_field="kind"):
    """The keys of a workload of video on demand."""

    prefix: str = "/vod"
    videos: stream.Items = 5000
    alpha: stream.Alpha = 1.0
    min_segments: sessions.Segments | None = None
    max_segments: sessions.Segments | None = None
    users: sessions.Users = 1000
    daily_pattern: bool = False
    start_hour: sessions.Hour = 18.0
    warmup_minutes: sessions.WarmupMinutes = 0
    minutes: sessions.Minutes = 60
    shift_at: stream.Shifts = []
    plateau: stream.Plateau | None = None
    half_life_hours: stream.HalfLife | None = None
    viewing: Annotated[list[Quantile], Meta(min_length=1, max_length=1000)] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.min_segments = self.min_segments or self.segments_in(60)
        self.max_segments = self.max_segments or self.segments_in(120)
        if self.min_segments > self.max_segments:
            raise ValueError(
                f"min_segments ({self.min_segments}) is above max_segments ({self.max_segments})"
            )
        for before, after in pairwise(self.viewing or ()):
            if after[0] < before[0] or after[1] < before[1]:
                raise ValueError(
                    f"viewing: {list(after)} follows {list(before)}, but neither the shares nor "
                    "the minutes may fall"
                )


class Vod(sessions.Sessions):
    """Viewers who pick films by popularity, and watch each from its start for a while."""

    group_word = "video"

    def __init__(self, settings: VodSettings, edges: int, seed: int) -> None:
        super().__init__(settings.prefix, settings, edges, seed)
        self._settings = settings
        least = settings.users * min(sessions.DAILY_CURVE)
        audience = np.array([settings.users])
        if settings.daily_pattern:
            audience = sessions.daily_audience(least, settings.users, settings.start_hour)
        self.schedule(
            settings.warmup_minutes, settings.minutes, audience, settings.max_segments or 1
        )

    def title(self, item: int) -> bytes:
        release, video = divmod(item, self._settings.videos)
        title = self.prefix + stream.numbered(b"video", video + 1)
        fading = self._settings.half_life_hours
        return title + stream.numbered(b"release", release) if fading else title

    def _ends(self, catalogue: np.random.Generator) -> Integers:
        """Each video's number of segments."""
        settings = self._settings
        return catalogue.integers(settings.min_segments or 1, self._longest + 1, settings.videos)

    def catalogue(self) -> tuple[int, int]:
        ends = self._ends(self.generator(1))
        return self.catalogue_of(int(ends.sum()), enumerate(map(int, ends)))

    def starter(self, rng: np.random.Generator) -> sessions.Starter:
        settings = self._settings
        catalogue = self.generator(1)
        ends = self._ends(catalogue)
        popularity = stream.zipf(settings.videos, settings.alpha, settings.plateau)
        shifts = [fraction * settings.minutes for fraction in settings.shift_at]
        ranking = stream.Ranking(np.arange(settings.videos), shifts, catalogue)
        shares, within = np.array([(0.0, 0.0), *(settings.viewing or _VIEWING)]).T
        quantiles = within / self._segment_minutes
        births = None
        if settings.half_life_hours:
            earliest = -settings.warmup_minutes - self._longest * self._segment_minutes
            half_life = settings.half_life_hours * 60
            births = stream.Births(settings.videos, half_life, earliest, self.generator(2))

        def start(users: Integers, minutes: Integers) -> sessions.Started:
            count = len(users)
            if births:
                ranks, releases = births.draw(popularity, rng, minutes)
            else:
                ranks, releases = popularity.draw(rng, count), np.zeros_like(users)
            videos = ranking.items(ranks, minutes)
            patience = np.interp(rng.random(count), shares, quantiles, right=self._longest)
            lengths = np.minimum(patience.astype(np.int64) + 1, ends[videos])
            items = videos + releases * settings.videos
            return sessions.Started(
                items, lengths, ends[videos], rng.integers(self.edges, size=count)
            )

        return start
