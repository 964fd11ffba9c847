"""Spreading names over routers, the same way in every process."""

import math
from typing import Final
from zlib import crc32

from mypy_extensions import i64

STRIPES: Final = 8
ROWS: Final = 8192
SLOTS: Final = ROWS * STRIPES

_SPAN: Final = 1 << 32
_crc32: Final = crc32  # Compiled code finds a constant without a lookup by name.


def bucket(name: bytes, buckets: int) -> int:
    # A CRC alone is linear, so names that differ in one digit would spread unevenly.
    code: i64 = _crc32(name)
    return ((code ^ code >> 15) * 0x2C1B3C6D >> 13 & 0xFFFFFF) % buckets


def _scramble(code: i64) -> i64:
    code = (code ^ code >> 16) * 0x45D9F3B & _SPAN - 1
    code = (code ^ code >> 16) * 0x45D9F3B & _SPAN - 1
    return code ^ code >> 16


class Shares:
    """Deals SLOTS slots to members in proportion to their weights, by rendezvous hashing.

    For each slot every member draws an exponential time, from its own name and weight alone, and
    the earliest wins. So a member that comes, goes or grows takes or leaves only its own slots.
    A member's draws for the STRIPES slots of one row are evenly spaced, so that those slots go
    to different members where there are enough.
    """

    def __init__(self, members: tuple[tuple[str, int], ...]) -> None:
        self._seeds: list[int] = [_scramble(crc32(name.encode())) for name, _ in members]
        self._weights = [float(weight) for _, weight in members]
        self._winners = bytearray()  # Two bytes a slot, filled on demand: the winner's place + 1.

    def winner(self, slot: int) -> int:
        """The place of the slot's member among the members, of which there must be one."""
        if not self._winners:
            self._winners = bytearray(2 * SLOTS)
        winners = self._winners
        found = winners[2 * slot] << 8 | winners[2 * slot + 1]
        if not found:
            found = self._race(slot) + 1
            winners[2 * slot], winners[2 * slot + 1] = found >> 8, found & 0xFF
        return found - 1

    def time(self, place: int, slot: int) -> float:
        """What a member has drawn for a slot."""
        row: i64 = _scramble(slot // STRIPES)
        stripe: i64 = slot % STRIPES
        draw = _scramble(self._seeds[place] ^ row) + stripe * (_SPAN // STRIPES) & _SPAN - 1
        return -math.log((float(draw) + 0.5) / _SPAN) / self._weights[place]

    def _race(self, slot: int) -> int:
        winner, earliest = 0, math.inf
        for place in range(len(self._seeds)):
            time = self.time(place, slot)
            if time < earliest:
                winner, earliest = place, time
        return winner
