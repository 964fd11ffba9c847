"""Catch-up TV, after section 5.6.4 of Zhe Li's thesis."""

from typing import Annotated, Final

import numpy as np
from msgspec import Meta

from ndnlite.lab.inputs.workloads import sessions, stream
from ndnlite.lab.inputs.workloads.media import MediaSettings
from ndnlite.lab.inputs.workloads.stream import Integers

# Roles repeat every ten users, so that they keep their shares as the audience grows and shrinks.
_ROLES: Final = "SVSVSLSVSV"


class CatchupSettings(MediaSettings, tag="catchup", tag_field="kind"):
    """The keys of a workload of catch-up TV."""

    prefix: str = "/tv"
    channels: Annotated[int, Meta(ge=1, le=10_000)] = 20
    alpha: stream.Alpha = 1.0
    programme_minutes: Annotated[int, Meta(ge=61, le=1440)] = 90
    half_life_hours: Annotated[float, Meta(ge=0.1, le=10**6)] = 12.0
    window_hours: Annotated[float, Meta(gt=0, le=10**5)] = 168.0
    users: sessions.Users = 180
    min_users: sessions.Users | None = None
    daily_pattern: bool = True
    start_hour: sessions.Hour = 18.0
    warmup_minutes: sessions.WarmupMinutes = 0
    minutes: sessions.Minutes = 1440
    plateau: stream.Plateau | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_users is None:
            self.min_users = max(1, round(self.users / 9))  # The thesis has 20 to 180.
        if self.min_users > self.users:
            raise ValueError(f"min_users ({self.min_users}) is above users ({self.users})")


class Catchup(sessions.Sessions):
    """Viewers who watch channels' past programmes, and prefer the recent ones."""

    group_word = "channel"

    def __init__(self, settings: CatchupSettings, edges: int, seed: int) -> None:
        super().__init__(settings.prefix, settings, edges, seed)
        self._settings = settings
        self._channels = [
            self.prefix + stream.numbered(b"channel", rank + 1) for rank in range(settings.channels)
        ]
        audience = np.array([settings.users])
        if settings.daily_pattern:
            least = settings.min_users or 1
            audience = sessions.daily_audience(least, settings.users, settings.start_hour)
        self._on_offer = max(1, int(settings.window_hours * 60 / settings.programme_minutes))
        self._end = settings.segments_in(settings.programme_minutes)
        self.schedule(settings.warmup_minutes, settings.minutes, audience, self._end)

    def catalogue(self) -> tuple[int, int]:
        """What is on offer at one time."""
        count = self._on_offer * len(self._channels)
        return self.catalogue_of(count * self._end, ((item, self._end) for item in range(count)))

    def title(self, item: int) -> bytes:
        programme, channel = divmod(item, len(self._channels))
        return self._channels[channel] + stream.numbered(b"programme", programme)

    def starter(self, rng: np.random.Generator) -> sessions.Starter:
        settings = self._settings
        duration = settings.programme_minutes
        popularity = stream.zipf(settings.channels, settings.alpha, settings.plateau)
        on_offer = self._on_offer
        ageing = stream.Choice(
            0.5 ** (np.arange(on_offer) * duration / 60 / settings.half_life_hours)
        )
        # How long each channel has been on the air when measuring starts: long enough for a full
        # archive from the first request on, and staggered so that programmes do not start together.
        aired = settings.warmup_minutes + on_offer * duration
        aired_minutes = aired + rng.integers(duration, size=settings.channels)
        stays = {"S": (1, 2), "V": (2, 60), "L": (61, duration)}
        shortest, longest = np.array(
            [list(map(settings.segments_in, stays[role])) for role in _ROLES]
        ).T
        homes = rng.integers(self.edges, size=settings.users)

        def start(users: Integers, minutes: Integers) -> sessions.Started:
            channels = popularity.draw(rng, len(users))
            on_air = (aired_minutes[channels] + minutes) // duration
            programmes = on_air - ageing.draw(rng, len(users))
            roles = users % len(_ROLES)
            spread = longest[roles] - shortest[roles] + 1
            lengths = shortest[roles] + (rng.random(len(users)) * spread).astype(np.int64)
            items = programmes * settings.channels + channels
            return sessions.Started(items, lengths, np.full(len(users), self._end), homes[users])

        return start
