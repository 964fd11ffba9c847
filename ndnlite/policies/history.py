"""What a store remembers of the names that it is asked for, and how often it expects each again."""

import math
from hashlib import blake2b
from typing import Final

from mypy_extensions import mypyc_attr

from ndnlite.policies.name_table import NameTable
from ndnlite.policies.returns import CLASSES, Returns, usual_count
from ndnlite.policies.shifts import ScanDetector, ShiftDetector
from ndnlite.policies.viewers import BLOCK, Audience, Title, segment_number, segment_start
from ndnlite.protocol import tlv

# A store's part in a name. Each has its own record of returns, since it sees other requests.
OWNED: Final = 0  # Every request comes here, unless a copy answers it first.
COPY: Final = 1  # Requests pass on their way to another store.
UNHELD: Final = 2  # Requests pass on their way to the origin.

# Times are in ticks: one for each request for an owned name, and one for so many others.
PASSING_PER_TICK: Final = 16
MIN_MEMORY: Final = 2000
MEMORY_PER_SLOT: Final = 24  # A name that is not stored is remembered for so long...
MAX_MEMORY: Final = 250_000  # ...but for no longer than this, and 2 for each slot.
RECORD_BYTES: Final = 500  # With its name, and its entries in the tables.

_HALF_LIFE_PER_SLOT: Final = 20  # Of counts.
_MIN_HALF_LIFE: Final = 320
_RETURNS_HALF_LIVES: Final = 3.0  # The record of returns lasts so much longer, and at least...
_MIN_RETURNS_HALF_LIFE: Final = 4000.0
_FIRST_GUESSES: Final = [0.05, 0.002, 0.002]  # By part. Compiled, a tuple of floats would fail.
_SWEEP: Final = 3  # Names of the history that each request visits.
_IMPATIENCE: Final = 4.0  # The weight of the wait for a viewer who has not yet started.
_SCANNED: Final = 1e-3  # The count of a name that came in a scan.
_SHIFT_EVIDENCE: Final = 10.0
_SETTLED_AFTER: Final = 200
_TRUST_STEP: Final = 0.02
_TICKS_AVERAGED: Final = 256
_MAX_KEY_BYTES: Final = 128
_LN_2: Final = 0.6931471805599453


@mypyc_attr(acyclic=True)
class Record:
    """What is known of one name, stored or not."""

    __slots__ = (
        "asked",
        "count",
        "counted",
        "expires",
        "first_asked",
        "is_copy",
        "key",
        "kind",
        "lifetime_s",
        "name",
        "part",
        "place",
        "refusals",
        "saving",
        "size",
        "slot",
        "title",
        "title_kind",
        "weight",
    )

    def __init__(self, key: bytes, clock: int, part: int) -> None:
        self.key = key
        self.part = part
        self.first_asked = clock
        self.asked = clock
        self.counted = clock  # Its wait up to this time is in the record of returns.
        self.count = 0.0
        self.kind = 0
        self.title: Title | None = None
        self.place = 0
        self.title_kind = 0
        self.slot = -1  # Its index among the stored, or -1.
        self.name = b""  # While it is stored.
        self.is_copy = False
        self.size = 0  # Of its Data in bytes, or 0 if that has not been seen.
        self.weight = 1.0
        self.saving = 1.0  # What one hit here is worth.
        self.lifetime_s = math.inf  # Of a fresh copy, for those who ask for fresh ones.
        self.expires = math.inf  # Of the copy that is stored or offered.
        self.refusals = 0


class History:
    """Names are classed by an ageing count, and each class's rate of return is measured at each
    age, from records that outlive eviction. After LHD (Beckmann, Chen and Cidon, 2018).

    An owned segment is also classed by its title's popularity and its place there. The two
    classings are trusted as far as each has foreseen the returns, and the viewers behind it add to
    its rate. With `stride`, the store is asked for only one in so many of a video's segments.
    """

    def __init__(self, stride: int) -> None:
        self.records: list[Record] = []
        self.clock = 0
        self.now = 0.0
        self.tick_s = 1e-9  # The mean time of a tick.
        self.half_life = float(_MIN_HALF_LIFE)
        self.due = 0  # When `refresh` should be called.
        self.title_trust = 0.5
        self.audience = Audience(BLOCK // stride)
        self._stride = stride
        self._by_count = [Returns(guess) for guess in _FIRST_GUESSES]
        self._by_title = Returns(_FIRST_GUESSES[OWNED])
        self._shifts = ShiftDetector(_SHIFT_EVIDENCE)
        self._scans = ScanDetector()
        self._by_key: NameTable[Record] = NameTable()
        self._titles: NameTable[Title] = NameTable()
        self._sweep_at = 0
        self._passed = 0
        self._ticked_at = 0.0
        self._half_lives = 0.0
        self._memory = MIN_MEMORY
        self._most = 2 * MIN_MEMORY
        self._shifted = 0
        self._refreshed = 0

    def find(self, name: bytes) -> Record | None:
        return self._by_key.get(_short(name))

    def record(self, name: bytes, part: int) -> Record:
        """The name's record, which is made if there is none."""
        key = _short(name)
        record = self._by_key.get(key)
        if record is None:
            self._sweep()
            record = Record(key, self.clock, part)
            self._by_key.put(key, record)
            self.records.append(record)
            self._by_count[part].reach(0, self._memory)
        return record

    def on_owned(self, name: bytes, now: float) -> Record:
        """A request for an owned name has come, whether or not it will hit."""
        record = self.record(name, OWNED)
        self.now, known = now, record.count > 0.0
        # While only new names come, nothing can be learned of those that return, so time stops.
        scanning = self._scans.on_request(known)
        if not scanning:
            self._tick()
        title = record.title
        # After a shift, it is other names that return. A scan brings no returns, so it is none.
        # A video needs no such test: its viewers show at once what is wanted.
        settled = record.slot >= 0 and self.clock - record.first_asked > _SETTLED_AFTER
        if known and title is None and self._shifts.on_request(settled):
            self._shifted = self.clock
        self.count(record, OWNED)
        if scanning:
            record.count = _SCANNED
        if title is None:
            title = record.title = self._title(name, record)
        if title is not None:
            if not self.audience.follow(title, record.place, self.clock):
                arrivals = 1.0 + math.exp(_LN_2 * (title.level - self._half_lives))
                title.level = math.log(arrivals) / _LN_2 + self._half_lives
            record.title_kind = self._title_kind(title, record.place)
        if known:
            self._sweep()
        return record

    def on_passing(self, name: bytes, now: float) -> Record | None:
        """Another request has come. It is counted only if the name has a record."""
        self.now = now
        self._passed += 1
        if self._passed >= PASSING_PER_TICK:
            self._passed = 0
            self._tick()
            self._sweep()
        record = self._by_key.get(_short(name))
        if record is not None:
            self.count(record, record.part)
        return record

    def _tick(self) -> None:
        if self.clock:
            step_s = self.now - self._ticked_at - self.tick_s
            self.tick_s = max(self.tick_s + step_s / min(self.clock, _TICKS_AVERAGED), 1e-9)
        self._ticked_at = self.now
        self.clock += 1
        self._half_lives += 1.0 / self.half_life

    def count(self, record: Record, part: int) -> None:
        """Count a request."""
        self._count_wait(record)
        age = self.clock - record.asked
        if record.count >= 1.0:
            self._count_return(record, age)
            record.count = 1.0 + record.count * math.exp(-_LN_2 * float(age) / self.half_life)
            record.kind = min(1 + int(2.0 * math.log(record.count) / _LN_2), CLASSES - 1)
        else:
            record.count = 1.0
        record.asked = self.clock
        self.give_part(record, part)

    def give_part(self, record: Record, part: int) -> None:
        record.part = part
        self._by_count[part].reach(record.kind, self._memory)

    def _title(self, name: bytes, record: Record) -> Title | None:
        start = segment_start(name)
        if start < 0:
            return None
        index, stride = segment_number(name, start), self._stride
        record.place = index % BLOCK // stride
        key = _short(name[:start] + tlv.integer(index - index % BLOCK + index % stride))
        title = self._titles.get(key)
        if title is None:
            title = Title(key)
            self._titles.put(key, title)
            if len(self._titles) == 1:  # Nothing about video is worked out while there is none.
                self._by_title.reach(CLASSES - 1, self._memory)
                self.audience.refresh(1.0)
        title.names += 1
        return title

    def _title_kind(self, title: Title, place: int) -> int:
        level = title.level - self._half_lives + self.audience.places[place].level
        return int(min(max(2.0 * level + 4.0, 0.0), CLASSES - 1.0))

    def _count_wait(self, record: Record) -> None:
        if record.asked < self._shifted:
            record.kind, record.count = 0, min(record.count, 1.0)
        start, end = record.counted - record.asked, self.clock - record.asked
        record.counted = self.clock
        if record.count >= 1.0 and start < end:
            self._by_count[record.part].add_wait(record.kind, record.count, start, end)
            if record.title is not None:
                kind = record.title_kind
                self._by_title.add_wait(kind, usual_count(kind), start, end)

    def _count_return(self, record: Record, age: int) -> None:
        by_count = self._by_count[record.part].add_return(record.kind, record.count, age)
        if record.title is not None:
            trust, kind = self.title_trust, record.title_kind
            by_title = trust * self._by_title.add_return(kind, usual_count(kind), age)
            trust += _TRUST_STEP * (by_title / (by_title + (1.0 - trust) * by_count) - trust)
            self.title_trust = min(max(trust, _TRUST_STEP), 1.0 - _TRUST_STEP)

    def _sweep(self) -> None:
        """Count the waits of a few names that may never return, and forget the oldest."""
        records = self.records
        for _ in range(min(_SWEEP, len(records))):
            if self._sweep_at >= len(records):
                self._sweep_at = 0
            record = records[self._sweep_at]
            self._count_wait(record)
            if record.slot >= 0 or self._is_remembered(record):
                self._sweep_at += 1
                continue
            records[self._sweep_at] = records[-1]
            records.pop()
            self._by_key.remove(record.key)
            title = record.title
            if title is not None:
                title.names -= 1
                if not title.names:
                    self._titles.remove(title.key)

    def _is_remembered(self, record: Record) -> bool:
        """When there are too many, the names that were asked for only once go first."""
        excess = len(self.records) - self._most
        if excess > 0 and (record.kind == 0 or excess > self._most // 8):
            return False
        return record.count > 0.0 and self.clock - record.asked <= self._memory

    def refresh(self, slots: int, stored: int, room_bytes: float) -> None:
        """Size the history for a store of `slots`, and work out what it has measured.

        The records of the names that are not among the `stored` may take `room_bytes`.
        """
        clock = self.clock
        self.half_life = float(max(_HALF_LIFE_PER_SLOT * slots, _MIN_HALF_LIFE))
        self._memory = max(min(MEMORY_PER_SLOT * slots, MAX_MEMORY + 2 * slots), MIN_MEMORY)
        unstored = min(float(self._memory), room_bytes / RECORD_BYTES)
        self._most = stored + max(int(unstored), 2 * MIN_MEMORY)
        lasting = max(_RETURNS_HALF_LIVES * self.half_life, _MIN_RETURNS_HALF_LIFE)
        decay = math.exp(-_LN_2 * float(clock - self._refreshed) / lasting)
        self._refreshed = clock
        self.due = clock + min(max(clock // 4, 16), max(slots // 2, 256))
        for returns in self._by_count:
            returns.refresh(self._memory, decay)
        if len(self._titles):
            self._by_title.refresh(self._memory, decay)
            self.audience.refresh(decay)

    def newcomer_rate(self, part: int) -> float:
        returns = self._by_count[part]
        returns.reach(0, self._memory)
        return returns.worth(0, 1.0, 0)

    def rate(self, record: Record, rent: float, enough: float) -> float:
        """The hits that a name promises for each tick. It may stop adding above `enough`.

        `rent` is the rate at which it would just be worth its room.
        """
        age, returns = self.clock - record.asked, self._by_count[record.part]
        if record.asked < self._shifted:
            rate = returns.worth(0, min(record.count, 1.0), age)
        else:
            rate = returns.worth(record.kind, record.count, age)
        title = record.title
        if title is None:
            return rate
        place, audience = record.place, self.audience
        kind = self._title_kind(title, place)
        by_title = self._by_title.worth(kind, usual_count(kind) * min(record.count, 1.0), age)
        rate += self.title_trust * (by_title - rate)
        if place and audience.pace:
            # Apart from the viewers in sight, nobody can get here soon.
            rate /= 1.0 + _IMPATIENCE * audience.places[place].notice * audience.pace * rent
            if rate < enough:
                rate += audience.promise(title, place, self.clock)
        return rate

    def repays(self, record: Record, rent: float, toll: float, longest: float) -> bool:
        """As `Returns.repays`, for a name that was just asked for."""
        if record.title is None:
            returns = self._by_count[record.part]
            return returns.repays(record.kind, record.count, rent, toll, longest)
        # What viewers promise is known only as a rate.
        rate = self.rate(record, rent, math.inf)
        stay = min(longest, self.half_life)
        return (rate - rent) * stay > toll * (1.0 + rate * stay)


def _short(name: bytes) -> bytes:
    """Long names do not make the history large."""
    return name if len(name) <= _MAX_KEY_BYTES else blake2b(name, digest_size=16).digest()
