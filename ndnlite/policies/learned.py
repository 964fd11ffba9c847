"""Policy `learned`: keep what has been measured to save the most for its space and time."""

import math
from random import Random
from typing import Final

from ndnlite.policies.base import Policy
from ndnlite.policies.history import OWNED, History, Record

SAMPLE: Final = 24  # The most stored names that are valued to find one victim.

_MIN_SAMPLE: Final = 2
_RECHECK: Final = 4
_COPY_MARGIN: Final = 1.25  # Routers on one way see the same requests, and would all keep the name.
_LARGE: Final = 1 / 16  # A newcomer that needs this much of a store is weighed against several.
_HOPELESS: Final = 0.6  # Of the usual victim's worth.
_LOOK_EVERY: Final = 16  # One in so many hopeless newcomers has the victims valued all the same.


class Learned(Policy):
    """Keeps the names that promise the most, for each unit of room and time.

    A name's worth is the rate of hits that its `History` expects, times what each hit saves. That
    is 1, unless a strategy says otherwise in the name's record.
    """

    def __init__(self, capacity: int, rng: Random, stride: int = 1) -> None:
        super().__init__(capacity, rng)
        self.history = History(stride)
        self.threshold = 0.0  # The usual worth of a victim.
        self.stored: list[Record] = []
        self.copies = 0  # How many of them came as another store's names.
        self._used = 0.0
        self._worst: Record | None = None
        self._second: Record | None = None
        self._lowest = math.inf
        self._next_lowest = math.inf
        self._sample_at = 0
        self._dismissed = 0
        self._has_been_full = False

    def setup(self) -> None:
        """As a store's configured policy it watches the lookups. A strategy that makes its own
        leaves this out, and calls `observe` for the requests that it should learn from."""
        self.counts_misses = True

    def touch(self, key: bytes, now: float) -> None:
        if self.counts_misses:
            self.observe(key, now)

    def on_store_miss(self, key: bytes, now: float) -> None:
        self.observe(key, now)

    def observe(self, name: bytes, now: float) -> Record:
        """A request for an owned name has come, whether or not it will hit."""
        self._refresh_if_due()
        record = self.history.on_owned(name, now)
        if record is self._worst:
            self._worst = None
        return record

    def observe_passing(self, name: bytes, now: float) -> Record | None:
        self._refresh_if_due()
        return self.history.on_passing(name, now)

    def _refresh_if_due(self) -> None:
        if self.history.clock >= self.history.due:
            # In a store that counts bytes, `slots` is a guess until the store has been full.
            stored = len(self.stored)
            slots: int = stored if self._has_been_full else max(self.slots, stored)
            room_bytes = float(self.capacity) if self.store_scale.in_bytes else math.inf
            self.history.refresh(slots, stored, room_bytes)

    def worth(self, record: Record, enough: float = math.inf) -> float:
        """What a name saves for each tick and unit of room. It may stop adding above `enough`."""
        return self._worth(record, record.expires - self.history.now, enough)

    def _worth(self, record: Record, left_s: float, enough: float) -> float:
        each = record.saving / record.weight
        if each <= 0.0 or left_s <= 0.0:
            return 0.0
        rate = self.history.rate(record, self.threshold / each, enough / each)
        if left_s < math.inf:  # Times the chance that the next request comes in time.
            rate *= 1.0 - math.exp(-rate * left_s / self.history.tick_s)
        return rate * each

    def _next_stored(self) -> Record:
        self._sample_at = self._sample_at + 1 if self._sample_at + 1 < len(self.stored) else 0
        return self.stored[self._sample_at]

    def _find_worst(self) -> float:
        """Worths change with time, so there is no heap. A hand goes round the stored names, and
        the two worst that it has met are remembered."""
        worst, second = self._worst, self._second
        # A victim that was found and then spared needs only a few more rivals.
        sample = SAMPLE if worst is None else _RECHECK
        self._worst = self._second = None
        self._lowest = self._next_lowest = math.inf
        if worst is not None:
            self._rank(worst)
        if second is not None:
            self._rank(second)
        enough = self.threshold if len(self.stored) > SAMPLE else 0.0
        for looked in range(min(sample, len(self.stored))):
            if self._lowest < enough and looked >= _MIN_SAMPLE:
                break
            self._rank(self._next_stored())
        return self._lowest

    def _rank(self, record: Record) -> None:
        if record is self._worst or record is self._second:
            return
        worth = self.worth(record, self._next_lowest)
        if worth < self._lowest:
            self._second = self._worst
            self._next_lowest = self._lowest
            self._worst = record
            self._lowest = worth
        elif worth < self._next_lowest:
            self._second = record
            self._next_lowest = worth

    def _victims_worth(self, weight: float, worth: float) -> float:
        """The worth of what would make room for a newcomer, as far as that could refuse it."""
        self._has_been_full = True
        lowest = self._find_worst()
        # These steps settle where 7 victims in 10 are worth less.
        step = 1.028 if lowest > self.threshold else 0.988
        self.threshold = max(self.threshold * step, lowest / 8.0)
        needed = self._used + weight - float(self.capacity)
        worst = self._worst
        if worth < lowest or worst is None or needed <= max(worst.weight, _LARGE * self._used):
            return lowest
        sample = [self._next_stored() for _ in range(min(SAMPLE, len(self.stored)))]
        ranked = sorted([(self.worth(record, math.inf), record.weight) for record in sample])
        needed *= math.fsum([record.weight for record in sample]) / self._used
        lost, freed = 0.0, 0.0
        for each, room in ranked:
            if freed < needed:
                lost, freed = lost + each * room, freed + room
        return lost / freed

    def wants(self, record: Record, toll: float, is_full: bool) -> bool:
        """Whether a fresh copy of a name that was just asked for would beat its victims, by enough
        to repay the `toll` of bringing it here."""
        worth, rival = self._worth(record, record.lifetime_s, math.inf), 0.0
        if worth <= 0.0 or record.weight > self.capacity:
            return False
        if is_full and len(self.stored):
            rival = self._victims_worth(record.weight, worth)
        if worth < rival or toll <= 0.0:
            return worth >= rival
        rent, longest = rival * record.weight, record.lifetime_s / self.history.tick_s
        return self.history.repays(record, rent / record.saving, toll / record.saving, longest)

    def _offered(self, name: bytes) -> Record:
        record = self.history.record(name, OWNED)
        record.weight = float(self.weight(name))
        return record

    def admits(self, key: bytes, now: float) -> bool:
        record = self._offered(key)
        self.history.now = now
        worth = self.worth(record, math.inf)
        if record.part != OWNED:
            worth /= _COPY_MARGIN
            if worth < _HOPELESS * self.threshold:
                self._dismissed += 1
                if self._dismissed % _LOOK_EVERY:
                    return False
        return worth >= self._victims_worth(record.weight, worth)

    def victim(self) -> bytes:
        if self._worst is None:
            self._find_worst()
        assert self._worst is not None
        return self._worst.name

    def insert(self, key: bytes, now: float) -> None:
        record = self._offered(key)
        record.name, record.slot = key, len(self.stored)
        self.stored.append(record)
        self._used += record.weight
        record.is_copy = record.part != OWNED
        self.copies += record.is_copy

    def remove(self, key: bytes) -> None:
        record = self.history.record(key, OWNED)
        last = self.stored.pop()
        if last is not record:
            self.stored[record.slot] = last
            last.slot = record.slot
        record.name, record.slot = b"", -1
        self._used -= record.weight
        self.copies -= record.is_copy
        if record is self._second:
            self._second = None
        if record is self._worst:
            self._worst = None
