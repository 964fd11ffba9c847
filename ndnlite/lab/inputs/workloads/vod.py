"""Video on demand, after section 5.6.3 of Zhe Li's thesis."""

from typing import Final

import numpy as np
from msgspec import Struct

from ndnlite.lab.inputs.workloads import sessions, stream
from ndnlite.lab.inputs.workloads.stream import Integers

# Half of the sessions end within 10 minutes, 75% within 25 and 90% within 50, evenly in between.
_QUANTILES: Final = np.array([0, 0.5, 0.75, 0.9])
_QUANTILE_MINUTES: Final = np.array([0, 10, 25, 50])


class VodSettings(Struct, tag="vod", tag_field="kind"):
    prefix: str = "/vod"
    videos: stream.Items = 5000
    alpha: stream.Alpha = 1.0
    min_segments: sessions.Segments = 60
    max_segments: sessions.Segments = 120
    users: sessions.Users = 1000
    daily_pattern: bool = False
    start_hour: sessions.Hour = 18.0
    warmup_minutes: sessions.WarmupMinutes = 0
    minutes: sessions.Minutes = 60
    shift_at: stream.Shifts = []

    def __post_init__(self) -> None:
        if self.min_segments > self.max_segments:
            raise ValueError(
                f"min_segments ({self.min_segments}) is above max_segments ({self.max_segments})"
            )


class Vod(sessions.Sessions):
    group_word = "video"

    def __init__(self, settings: VodSettings, edges: int, seed: int) -> None:
        super().__init__(settings.prefix, edges, seed)
        self._settings = settings
        least = settings.users * min(sessions.DAILY_CURVE)
        audience = np.array([settings.users])
        if settings.daily_pattern:
            audience = sessions.daily_audience(least, settings.users, settings.start_hour)
        self.schedule(settings.warmup_minutes, settings.minutes, audience, settings.max_segments)

    def title(self, item: int) -> bytes:
        return self.prefix + stream.numbered(b"video", item + 1)

    def starter(self, rng: np.random.Generator) -> sessions.Starter:
        settings = self._settings
        catalogue = self.generator(1)
        sizes = catalogue.integers(
            settings.min_segments, settings.max_segments + 1, settings.videos
        )
        popularity = stream.zipf(settings.videos, settings.alpha)
        shifts = [fraction * settings.minutes for fraction in settings.shift_at]
        ranking = stream.Ranking(np.arange(settings.videos), shifts, catalogue)

        def start(users: Integers, minutes: Integers) -> sessions.Started:
            count = len(users)
            videos = ranking.items(popularity.draw(rng, count), minutes)
            patience = np.interp(
                rng.random(count), _QUANTILES, _QUANTILE_MINUTES, right=settings.max_segments
            )
            lengths = np.minimum(patience.astype(np.int64) + 1, sizes[videos])
            return sessions.Started(videos, lengths, rng.integers(self.edges, size=count))

        return start
