"""An owner's replacement policy: keep what promises the most hits for the time that it is kept."""

import math
from collections import OrderedDict
from random import Random
from typing import Final

from ndnlite.coop.viewing import BLOCK, Habits, Title
from ndnlite.policies.name_table import NameTable
from ndnlite.policies.queues import RandomChoice
from ndnlite.policies.shifts import ShiftDetector
from ndnlite.policies.sketch import FrequencySketch
from ndnlite.protocol import names, tlv

SAMPLE: Final = 16
TITLES_PER_SLOT: Final = 4

_SILENCE: Final = 2.0  # Silent for longer than this many usual gaps, a title has lost its appeal.
_IMPATIENCE: Final = 2.0  # The weight of the wait for a viewer who has not yet started.
_HALVINGS_ON_SHIFT: Final = 8  # Enough to clear every count.


def locate(name: bytes) -> tuple[bytes, int]:
    """The key of a name's title and its place there; the name itself and -1 if it is no video."""
    last = names.check(name)
    if not name or name[last] != tlv.SEGMENT or not 2 < len(name) - last <= 10:
        return name, -1
    index = tlv.read_big_endian(name, last + 2, len(name))
    return name[:last] + tlv.integer(index // BLOCK), index % BLOCK


class _Slot:
    __slots__ = ("key", "position", "title")

    def __init__(self, key: bytes, title: Title, position: int) -> None:
        self.key = key
        self.title = title
        self.position = position


class ViewerForecast(RandomChoice):
    """A replacement policy that predicts a segment's hits from the viewers who are nearing it.

    Values are expected hits per second. They change as viewers move, so there is no heap: the
    victim is the least valuable of a random sample.
    """

    def __init__(self, capacity: int, rng: Random) -> None:
        super().__init__(capacity, rng)
        self.threshold = 0.0  # The usual value of a victim.
        self._habits = Habits()
        self._shifts = ShiftDetector()
        self._sketch = FrequencySketch(capacity)
        self._titles: OrderedDict[bytes, Title] = OrderedDict()
        self._by_key: NameTable[_Slot] = NameTable()
        self._worst: _Slot | None = None
        self._now = 0.0

    def observe(self, name: bytes, now: float) -> None:
        """A request has reached its owner, whether or not it will hit."""
        self._now = now
        key, position = locate(name)
        title = self._title(name, key, position)
        self._sketch.tick(now)
        # A video needs no such test: its viewers show at once what is wanted.
        if position < 0 and self._shifts.on_request(name in self._by_key):
            for _ in range(_HALVINGS_ON_SHIFT):
                self._sketch.halve()
        if position < 0 or not self._habits.follow(title, position, now):
            title.arrivals = self._sketch.raise_count(key)
            title.halvings, title.arrived_at = self._sketch.halvings, now

    def _title(self, name: bytes, key: bytes, position: int) -> Title:
        slot = self._by_key.get(name)
        title = self._titles.get(key)
        if title is not None:
            self._titles.move_to_end(key)
        else:
            title = self._titles[key] = Title() if slot is None else slot.title
            if len(self._titles) > TITLES_PER_SLOT * self.capacity + 1024:
                self._titles.popitem(last=False)
        if slot is not None:
            slot.title = title
        return title

    def _value(self, title: Title, position: int) -> float:
        now, sketch = self._now, self._sketch
        arrivals = math.ldexp(float(title.arrivals), title.halvings - sketch.halvings)
        rate = min(arrivals / sketch.span_s, _SILENCE / (now - title.arrived_at + 1e-9))
        habits = self._habits
        if position <= 0 or not habits.step_s:
            return rate
        # A new viewer must first watch what comes before, and may leave on the way.
        reach = habits.reach[position]
        value = rate * reach / (1 + _IMPATIENCE * position * habits.step_s * self.threshold)
        for viewer in title.viewers:
            if viewer.position < position and not habits.is_gone(viewer, now):
                steps = habits.watched[position] - habits.watched[viewer.position]
                value += reach / (steps * habits.step_s)
        return value

    def _find_worst(self) -> float:
        keys = self.keys
        worst = self._worst
        lowest = math.inf if worst is None else self._value(worst.title, worst.position)
        # One draw seeds the sample: a draw costs more than a value.
        draw = self.rng.getrandbits(30)
        for _ in range(SAMPLE):
            draw = (draw * 1103515245 + 12345) & 0x3FFFFFFF
            slot = self._by_key[keys[draw * len(keys) >> 30]]
            value = self._value(slot.title, slot.position)
            if value < lowest:
                worst, lowest = slot, value
        self._worst = worst
        return lowest

    def admits(self, key: bytes, now: float) -> bool:
        self._now = now
        lowest = self._find_worst()
        self.threshold += (lowest - self.threshold) / 32
        slot = self._slot(key)
        return self._value(slot.title, slot.position) >= lowest

    def _slot(self, name: bytes) -> _Slot:
        key, position = locate(name)
        return _Slot(name, self._title(name, key, position), position)

    def victim(self) -> bytes:
        if self._worst is None:
            self._find_worst()
        assert self._worst is not None
        return self._worst.key

    def insert(self, key: bytes, now: float) -> None:
        super().insert(key, now)
        self._by_key.put(key, self._slot(key))

    def remove(self, key: bytes) -> None:
        super().remove(key)
        if self._by_key.pop(key) is self._worst:
            self._worst = None
