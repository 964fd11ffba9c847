"""Policy `learned`: keep what has been measured to bring the most hits for its space and time."""

import math
from hashlib import blake2b
from random import Random
from typing import Final

from mypy_extensions import mypyc_attr

from ndnlite.policies.base import Policy
from ndnlite.policies.returns import CLASSES, Returns
from ndnlite.policies.shifts import ShiftDetector
from ndnlite.policies.viewers import BLOCK, Audience, Title, segment_number, segment_start
from ndnlite.protocol import tlv

# Times are in requests.
MIN_MEMORY: Final = 2000
MEMORY_PER_SLOT: Final = 24  # A name that is not stored is remembered for so long...
MAX_MEMORY: Final = 250_000  # ...but for no longer than this, and 2 for each slot.
SAMPLE: Final = 48  # The most stored names that are valued to find one victim.

_HALF_LIFE_PER_SLOT: Final = 32  # Of counts. The record of returns lasts twice as long.
_SWEEP: Final = 4  # Names of the history that each request visits.
_MIN_SAMPLE: Final = 2
_IMPATIENCE: Final = 4.0  # The weight of the wait for a viewer who has not yet started.
_SHIFT_EVIDENCE: Final = 10.0
_TRUST_STEP: Final = 0.02
_GAPS_AVERAGED: Final = 256
_MAX_KEY_BYTES: Final = 128
_LN_2: Final = 0.6931471805599453


@mypyc_attr(acyclic=True)
class _Record:
    __slots__ = (
        "asked",
        "count",
        "counted",
        "key",
        "kind",
        "name",
        "place",
        "slot",
        "title",
        "title_kind",
        "weight",
    )

    def __init__(self, key: bytes, clock: int) -> None:
        self.key = key
        self.asked = clock
        self.counted = clock  # Its wait up to this time is in the record of returns.
        self.count = 0.0
        self.kind = 0
        self.title: Title | None = None
        self.place = 0
        self.title_kind = 0
        self.slot = -1  # Its index among the stored, or -1.
        self.name = b""  # While it is stored.
        self.weight = 1.0


class Learned(Policy):
    """Names are classed by an ageing count, and each class's rate of return is measured at each
    age, from a history that outlives eviction. After LHD (Beckmann, Chen and Cidon, 2018).

    A segment is also classed by its title's popularity and its place there. The two classings are
    trusted as far as each has foreseen the returns, and the viewers behind it add to its worth.
    With `stride`, the store is asked for only one in so many of a video's segments.
    """

    def __init__(self, capacity: int, rng: Random, stride: int = 1) -> None:
        super().__init__(capacity, rng)
        self.threshold = 0.0  # The usual worth of a victim, for each unit of the capacity.
        self.title_trust = 0.5
        self.audience = Audience(BLOCK // stride)
        self._stride = stride
        self._by_count = Returns()
        self._by_title = Returns()
        self._shifts = ShiftDetector(_SHIFT_EVIDENCE)
        self._records: dict[bytes, _Record] = {}
        self._history: list[_Record] = []
        self._titles: dict[bytes, Title] = {}
        self._stored: list[_Record] = []
        self._worst: _Record | None = None
        self._sweep_at = 0
        self._sample_at = 0
        self._clock = 0
        self._now = 0.0
        self._gap_s = 0.0  # The mean time between requests.
        self._half_lives = 0.0
        self._half_life = float(MIN_MEMORY)
        self._memory = MIN_MEMORY
        self._shifted = 0
        self._refreshed = 0
        self._due = 0

    def setup(self) -> None:
        """As a store's configured policy it watches the lookups. A strategy that makes its own
        leaves this out, and calls `observe` for the requests that it should learn from."""
        self.counts_misses = True

    @property
    def threshold_per_s(self) -> float:
        return self.threshold / max(self._gap_s, 1e-9)

    def touch(self, key: bytes, now: float) -> None:
        if self.counts_misses:
            self.observe(key, now)

    def on_store_miss(self, key: bytes, now: float) -> None:
        self.observe(key, now)

    def observe(self, name: bytes, now: float) -> None:
        """A request has come, whether or not it will hit."""
        if self._clock:
            self._gap_s += (now - self._now - self._gap_s) / min(self._clock, _GAPS_AVERAGED)
        self._now = now
        clock = self._clock = self._clock + 1
        self._half_lives += 1.0 / self._half_life
        self._sweep()
        record = self._record(name)
        if clock >= self._due:
            self._refresh()
        title = record.title
        # A video needs no such test: its viewers show at once what is wanted.
        if title is None and self._shifts.on_request(record.slot >= 0):
            self._shifted = clock
        self._count_wait(record)
        age = clock - record.asked
        if record.count:
            self._count_return(record, age)
            record.count = 1.0 + record.count * math.exp(-_LN_2 * age / self._half_life)
            record.kind = min(1 + int(2 * math.log(record.count) / _LN_2), CLASSES - 1)
        else:
            record.count = 1.0
        record.asked = clock
        if title is not None:
            if not self.audience.follow(title, record.place, clock):
                arrivals = 1.0 + math.exp(_LN_2 * (title.level - self._half_lives))
                title.level = math.log(arrivals) / _LN_2 + self._half_lives
            record.title_kind = self._title_kind(title, record.place)
        if record is self._worst:
            self._worst = None

    def _record(self, name: bytes) -> _Record:
        key = _short(name)
        record = self._records.get(key)
        if record is None:
            record = self._records[key] = _Record(key, self._clock)
            self._history.append(record)
            start = segment_start(name)
            if start >= 0:
                index, stride = segment_number(name, start), self._stride
                first = index - index % BLOCK + index % stride
                record.title = self._title(_short(name[:start] + tlv.integer(first)))
                record.place = index % BLOCK // stride
        return record

    def _title(self, key: bytes) -> Title:
        title = self._titles.get(key)
        if title is None:
            title = self._titles[key] = Title(key)
            if len(self._titles) == 1:
                self._due = 0  # Nothing about video is worked out while there is none.
        title.names += 1
        return title

    def _title_kind(self, title: Title, place: int) -> int:
        level = title.level - self._half_lives + self.audience.places[place].level
        return int(min(max(2 * level + 4, 0.0), CLASSES - 1.0))

    def _count_wait(self, record: _Record) -> None:
        if record.asked < self._shifted:
            record.kind, record.count = 0, min(record.count, 1.0)
        start, end = record.counted - record.asked, self._clock - record.asked
        record.counted = self._clock
        if record.count:
            self._by_count.add_wait(record.kind, start, end)
            if record.title is not None:
                self._by_title.add_wait(record.title_kind, start, end)

    def _count_return(self, record: _Record, age: int) -> None:
        by_count = self._by_count.add_return(record.kind, age)
        if record.title is not None:
            trust = self.title_trust
            by_title = trust * self._by_title.add_return(record.title_kind, age)
            trust += _TRUST_STEP * (by_title / (by_title + (1 - trust) * by_count) - trust)
            self.title_trust = min(max(trust, _TRUST_STEP), 1 - _TRUST_STEP)

    def _sweep(self) -> None:
        """Count the waits of a few names that may never return, and forget the oldest."""
        history = self._history
        for _ in range(min(_SWEEP, len(history))):
            if self._sweep_at >= len(history):
                self._sweep_at = 0
            record = history[self._sweep_at]
            self._count_wait(record)
            if record.slot >= 0 or (record.count and self._clock - record.asked <= self._memory):
                self._sweep_at += 1
                continue
            history[self._sweep_at] = history[-1]
            history.pop()
            del self._records[record.key]
            title = record.title
            if title is not None:
                title.names -= 1
                if not title.names:
                    del self._titles[title.key]

    def _refresh(self) -> None:
        # In a store that counts bytes, `slots` is a guess until the store has been full.
        slots: int = len(self._stored) if self.threshold else self.slots
        clock = self._clock
        self._half_life = float(max(_HALF_LIFE_PER_SLOT * slots, MIN_MEMORY))
        self._memory = max(min(MEMORY_PER_SLOT * slots, MAX_MEMORY + 2 * slots), MIN_MEMORY)
        decay = math.exp(-_LN_2 * (clock - self._refreshed) / (2 * self._half_life))
        self._refreshed = clock
        self._due = clock + min(max(clock // 6, 16), max(slots // 2, 256))
        self._by_count.refresh(self._memory, decay)
        if self._titles:
            self._by_title.refresh(self._memory, decay)
            self.audience.refresh(decay)

    def _worth(self, record: _Record, enough: float) -> float:
        """Hits for each request and unit of capacity. It may stop adding above `enough`."""
        age = self._clock - record.asked
        worth = self._by_count.worth(0 if record.asked < self._shifted else record.kind, age)
        title, weight = record.title, record.weight
        if title is None:
            return worth / weight
        place, audience = record.place, self.audience
        by_title = self._by_title.worth(self._title_kind(title, place), age)
        worth += self.title_trust * (by_title - worth)
        if place and audience.pace:
            # Apart from the viewers in sight, nobody can get here soon.
            wait = audience.places[place].notice * audience.pace
            worth /= 1.0 + _IMPATIENCE * wait * self.threshold * weight
            if worth < enough * weight:
                worth += audience.promise(title, place, self._clock)
        return worth / weight

    def _find_worst(self) -> float:
        """Worths change with time, so there is no heap. A hand goes round the stored names, and
        stops early at one that is worth less than the usual victim."""
        stored, worst = self._stored, self._worst
        lowest = math.inf if worst is None else self._worth(worst, math.inf)
        enough = self.threshold if len(stored) > SAMPLE else 0.0
        for looked in range(min(SAMPLE, len(stored))):
            if lowest < enough and looked >= _MIN_SAMPLE:
                break
            self._sample_at = self._sample_at + 1 if self._sample_at + 1 < len(stored) else 0
            record = stored[self._sample_at]
            worth = self._worth(record, lowest)
            if worth < lowest:
                worst, lowest = record, worth
        self._worst = worst
        return lowest

    def _offered(self, name: bytes) -> _Record:
        record = self._record(name)
        if not record.count:
            self._sweep()  # Nobody asked for it, so no request has made room in the history.
            record = self._record(name)
        if self._clock >= self._due:
            self._refresh()
        record.weight = float(self.weight(name))
        return record

    def admits(self, key: bytes, now: float) -> bool:
        record = self._offered(key)
        lowest = self._find_worst()
        # These steps settle where 7 victims in 10 are worth less.
        step = 1.028 if lowest > self.threshold else 0.988
        self.threshold = self.threshold * step if self.threshold else lowest
        return self._worth(record, lowest) >= lowest

    def victim(self) -> bytes:
        if self._worst is None:
            self._find_worst()
        assert self._worst is not None
        return self._worst.name

    def insert(self, key: bytes, now: float) -> None:
        record = self._offered(key)
        record.name, record.slot = key, len(self._stored)
        self._stored.append(record)

    def remove(self, key: bytes) -> None:
        record = self._records[_short(key)]
        last = self._stored.pop()
        if last is not record:
            self._stored[record.slot] = last
            last.slot = record.slot
        record.name, record.slot = b"", -1
        if record is self._worst:
            self._worst = None


def _short(name: bytes) -> bytes:
    """Long names do not make the history large."""
    return name if len(name) <= _MAX_KEY_BYTES else blake2b(name, digest_size=16).digest()
