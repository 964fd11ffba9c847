"""Choosing the objects of a sample.

A hash alone would now and then take the hottest title, which then fills the small stores, and
mostly take nothing like it. So titles are ranked by their requests, and the hash takes one from
each run of neighbours. In the runs that weigh most it is overruled, for the title with which the
sample comes closest to taking its share of a store's room.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from ndnlite.lab.inputs.logs.storage.spool import Records
from ndnlite.lab.inputs.workloads.stream import Floats, Integers
from ndnlite.lab.sampling.census import Census, presence

# Titles are hashed into lots, and a lot is taken whole. That bounds the tables, whatever the log.
LOTS: Final = 2**20
GROUPS: Final = 40  # The estimate is made again without each of these, to see how much it varies.

_MAX_TITLE_PART: Final = 0.2  # Of a sample's objects. A longer title is taken in pieces.
_BALANCED_RUNS: Final = 200
_BALANCING_ROUNDS: Final = 3

Level = tuple[float, bool]  # A capacity, and whether it is in bytes.


@dataclass(frozen=True)
class Drawn:
    """The objects that were chosen for a sample."""

    objects: Records  # Of DEMAND, in order of key.
    groups: NDArray[np.int8]  # For each of them.
    titles: int  # Counting each object that is in no title.
    held: list[float]  # At each level, the sample's part of what a store holds.


def _mixed(codes: NDArray[Any], seed: int) -> NDArray[np.uint64]:
    """The finaliser of SplitMix64."""
    mixed = codes.astype(np.uint64) + np.uint64((seed + 1) * 0x9E3779B97F4A7C15 % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
    return np.asarray(mixed ^ mixed >> np.uint64(31), np.uint64)


class _Lots:
    def __init__(self, census: Census, share: float, seed: int) -> None:
        self._seed = seed
        objects = np.zeros(LOTS, np.int64)
        for block in census.blocks():
            objects += np.bincount(self._hashed(block["title"]), minlength=LOTS)
        self._too_long = objects > _MAX_TITLE_PART * share * len(census)

    def _hashed(self, codes: NDArray[Any]) -> Integers:
        return (_mixed(codes, self._seed) % np.uint64(LOTS)).astype(np.int64)

    def of(self, block: Records) -> Integers:
        lots = self._hashed(block["title"])
        return np.where(self._too_long[lots], self._hashed(block["piece"]), lots)


def count_titles(requests: Records, share: float) -> int:
    """How many titles, pieces and lone objects a sample of these requests would be drawn from."""
    objects = requests[np.unique(requests["key"], return_index=True)[1]]
    _, title, lengths = np.unique(objects["title"], return_inverse=True, return_counts=True)
    too_long = lengths[title] > _MAX_TITLE_PART * share * len(objects)
    return len(np.unique(np.where(too_long, objects["piece"], objects["title"])))


def draw(census: Census, share: float, levels: Sequence[Level], seed: int) -> Drawn:
    """The sample is balanced for stores of each of the `levels`."""
    lots = _Lots(census, share, seed)
    turnovers = [census.turnover(*level) for level in levels]
    requests, rooms = np.zeros(LOTS), np.zeros((len(levels), LOTS), np.float32)
    for block in census.blocks():
        own = lots.of(block)
        requests += np.bincount(own, block["requests"], LOTS)
        for room, turnover, (_, in_bytes) in zip(rooms, turnovers, levels, strict=True):
            held = presence(block["requests"], turnover) * (block["size"] if in_bytes else 1)
            room += np.bincount(own, held, LOTS)
    used = np.flatnonzero(requests)
    ranked = used[np.argsort(-requests[used], kind="stable")]
    rooms /= np.maximum(rooms.sum(axis=1, dtype=np.float64, keepdims=True), 1e-30)
    count = max(1, round(share * len(ranked)))
    bounds = np.arange(count + 1) * len(ranked) // count
    offsets = _mixed(ranked[bounds[:-1]], seed + 1) % np.diff(bounds).astype(np.uint64)
    picks = bounds[:-1] + offsets.astype(np.int64)
    too_hot = requests[ranked] > share * requests.sum()  # One would take longer than the rest.
    held = _balance(picks, bounds, rooms[:, ranked], too_hot, share)
    group_of = np.full(LOTS, -1, np.int8)
    group_of[ranked[picks]] = np.arange(count) % GROUPS
    taken = [block[group_of[lots.of(block)] >= 0] for block in census.blocks()]
    objects = np.concatenate(taken)
    objects = objects.take(objects["key"].argsort())
    return Drawn(objects, group_of[lots.of(objects)], count, held.tolist())


def _balance(
    picks: Integers,
    bounds: Integers,
    rooms: NDArray[np.float32],
    avoided: NDArray[np.bool_],
    share: float,
) -> Floats:
    """Change `picks` within their runs, until their part of each row of `rooms` is near `share`."""
    held: Floats = rooms[:, picks].sum(axis=1, dtype=np.float64)
    if not len(rooms):
        return held
    starts = bounds[:-1]
    spread = np.maximum.reduceat(rooms, starts, 1) - np.minimum.reduceat(rooms, starts, 1)
    weighty = np.argsort(-spread.max(axis=0), kind="stable")[:_BALANCED_RUNS].tolist()
    for run in weighty * _BALANCING_ROUNDS:
        rest = held - rooms[:, picks[run]]
        own = slice(bounds[run], bounds[run + 1])
        errors = np.square(rooms[:, own] + (rest - share)[:, None]).sum(axis=0)
        picks[run] = bounds[run] + (errors + len(rooms) * avoided[own]).argmin()
        held = rest + rooms[:, picks[run]]
    return held
