"""Which routers hold the film and serve it, as they themselves report."""

import asyncio
import time
from collections import Counter
from typing import Any, Final

from msgspec import Struct
from msgspec.structs import replace

from ndnlite.client import remote
from ndnlite.client.connection import Client
from ndnlite.errors import JobError
from ndnlite.gateway.rules.naming import SEGMENT_BYTES, segment_count
from ndnlite.lab.backends.real.fleet import Fleet, gather
from ndnlite.protocol import names

PARTS: Final = 100  # The page draws the film as this many stretches.
_REUSE_S: Final = 0.2  # However many pages are open, the routers are asked no more often.
_PATIENCE_S: Final = 2.0


class Reading(Struct):
    """What one router holds of the film, and how much it has sent."""

    up: bool = True
    held: float = 0.0  # The share of the film's segments in the store,
    parts: list[float] = []  # and the same for each stretch of the film.
    served_bytes: int = 0  # From the store, since the router started.
    sent: dict[str, int] = {}  # Bytes to each neighbour.


def coverage(held: set[int], segments: int) -> list[float]:
    """For each stretch of a film, the share of its segments whose numbers are in `held`."""
    count = min(PARTS, segments)
    found = Counter(number * count // segments for number in held)
    starts = [-(-part * segments // count) for part in range(count + 1)]
    return [round(found[part] / (starts[part + 1] - starts[part]), 2) for part in range(count)]


class Survey:
    """Asks every router what it holds, for the demo's page."""

    def __init__(self, fleet: Fleet, film: bytes, size_bytes: int) -> None:
        """`film` is the name that all of the film's segments are under."""
        self._clients = fleet.clients
        self._film = film
        self._segments = segment_count(size_bytes)
        empty = Reading(parts=coverage(set(), self._segments))
        self._readings = dict.fromkeys(fleet.testbed.index, empty)
        self._listed_at: dict[str, object] = {}
        self._taken_at = -_REUSE_S
        self._turn = asyncio.Lock()

    async def readings(self) -> dict[str, Reading]:
        async with self._turn:
            if time.monotonic() - self._taken_at >= _REUSE_S:
                await gather(map(self._update, self._readings))
                self._taken_at = time.monotonic()
            return dict(self._readings)

    async def _update(self, router: str) -> None:
        client, last = self._clients[router], self._readings[router]
        try:
            async with asyncio.timeout(_PATIENCE_S):
                self._readings[router] = await self._read(router, client, last)
        except (JobError, TimeoutError):
            if client.closed:  # Otherwise it is only busy, and its last reading stands.
                nothing = coverage(set(), self._segments)
                self._readings[router] = replace(last, up=False, held=0.0, parts=nothing)

    async def _read(self, router: str, client: Client, last: Reading) -> Reading:
        status: dict[str, Any] = await remote.summary(client)
        tables, counters = status["tables"], status["counters"]
        reading = replace(
            last,
            served_bytes=counters["cs_hits"] * SEGMENT_BYTES,
            sent={f["neighbour"]: f["sent_bytes"] for f in status["faces"] if f.get("neighbour")},
        )
        # The list of names is long, and it changes only when one of these does.
        moment = (tables["cs"], tables["cs_bytes"], tables["pit"], counters["cs_misses"])
        if self._listed_at.get(router) != moment:
            stored = await remote.stored_names(client)
            numbers = {names.segment_index(own) for own in stored if own.startswith(self._film)}
            held = {number for number in numbers if 0 <= number < self._segments}
            reading.held, reading.parts = len(held) / self._segments, coverage(held, self._segments)
            self._listed_at[router] = moment
        return reading
