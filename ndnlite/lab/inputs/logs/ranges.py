"""Byte ranges that overlap, cut into the pieces that they share."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ndnlite.lab.inputs.logs import naming
from ndnlite.lab.inputs.logs.storage.objects import by_key
from ndnlite.lab.inputs.logs.storage.spool import Records
from ndnlite.protocol import names, tlv

MAX_RANGES: Final = 500_000  # Distinct ones. Any others share nothing.
MAX_PIECES: Final = 2048  # Of one request.
MEAN_PIECES: Final = 32  # Of the requests for one file, unless they have few pieces in all.

_FEW_PIECES: Final = 8192
_PIECES: Final = names.generic("pieces")
_PIECE: Final = np.dtype([("key", "<u8"), ("size", "<i8"), ("lifetime", "<f4")])
_ASKED: Final = np.dtype([*_PIECE.descr, ("name", "<u8"), ("requests", "<i8")])
_RANGE: Final = re.compile(rb"bytes_(?:([0-9]{1,18})|([0-9]{0,18})-([0-9]{0,18}))")

Integers = NDArray[np.int64]


class _Asked(NamedTuple):
    """A range, or a whole file, with its requests. The name is without any common prefix."""

    name: bytes
    size: int
    lifetime_s: float
    requests: int


_Part = tuple[_Asked, int, bool]  # With its start, and whether it reaches the file's end.


def _place(name: bytes, size: int) -> tuple[bytes, int, bool] | None:
    """The file of a name that `naming.part_text` made, where the range starts, and whether it
    reaches the file's end. A start below 0 counts from the end."""
    *start, last = names.split(name)
    slices = names.segment_index(name) if last[0] == tlv.SEGMENT and start else None
    if slices is not None:
        *start, last = start
    found = _RANGE.fullmatch(last[2:])
    if found is None or not start or (slices is None) == bool(found[1]):
        return None
    first = slices * int(found[1]) if slices is not None else int(found[2] or -size)
    return (b"".join(start), first, slices is None and not found[3]) if first < 2**62 else None


def _cuts(spans: Integers, requests: Integers) -> tuple[Integers, Integers, Integers]:
    """Where to cut a file, which of its `spans` are made of the pieces, and from which piece to
    which. The cuts are the spans' own ends. If that makes too many pieces, the ends are moved to
    the nearest of ever fewer round places, and spans too short for that are left out."""
    sharing, step, length = np.arange(len(spans)), 1, int(spans.max())
    while True:
        own = spans[sharing]
        rounded = np.where(own == length, length, (own + step // 2) // step * step)
        cuts, places = np.unique(np.minimum(rounded, length), return_inverse=True)
        places = places.reshape(-1, 2)
        counts = places[:, 1] - places[:, 0]
        allowed = max(MEAN_PIECES * int(requests[sharing].sum()), _FEW_PIECES)
        if counts.max(initial=0) <= MAX_PIECES and counts @ requests[sharing] <= allowed:
            return cuts, sharing, places
        step *= 2
        sharing = np.flatnonzero(spans[:, 1] - spans[:, 0] >= 2 * step)


class Pieces:
    """A file's pieces are `<file>/pieces/seg=<n>`. A request that overlaps another for the same
    file stands for a run of them, and every other request for itself."""

    def __init__(self, files: Mapping[bytes, list[_Part]]) -> None:
        self._first: dict[bytes, int] = {}  # The number of each file's first piece.
        self._runs: dict[bytes, tuple[bytes, int, int]] = {}  # A file, and from which to which.
        pieces: list[tuple[int, int, float]] = []
        for file, parts in files.items():
            self._cut(file, parts, pieces)
        self._pieces = np.array(pieces, _PIECE)
        rows = sorted(
            (_key(name), self._first[file] + low, high - low, _key(file))
            for name, (file, low, high) in self._runs.items()
        )
        self._keys, starts, counts, self._files = np.array(rows, np.uint64).reshape(-1, 4).T.copy()
        self._starts, self._counts = starts.astype(np.int64), counts.astype(np.int64)

    def __bool__(self) -> bool:
        return bool(self._runs)

    def _cut(
        self,
        file: bytes,
        parts: list[_Part],
        pieces: list[tuple[int, int, float]],
    ) -> None:
        length = max((first + asked.size for asked, first, to_end in parts if to_end), default=0)
        known = [
            (asked, first + length * (first < 0))
            for asked, first, _ in parts
            if first + length >= 0 and asked.size > 0
        ]
        spans = np.array([(first, first + asked.size) for asked, first in known]).reshape(-1, 2)
        in_order = spans[spans[:, 0].argsort()]
        lifetime_s = min((asked.lifetime_s for asked, _ in known), default=math.inf)
        if lifetime_s <= 0 or not (in_order[1:, 0] < in_order[:-1, 1]).any():
            return
        cuts, sharing, places = _cuts(spans, np.array([asked.requests for asked, _ in known]))
        self._first[file] = len(pieces)
        for number, size in enumerate(np.diff(cuts).tolist()):
            pieces.append((_key(file + _PIECES + names.segment(number)), size, lifetime_s))
        for at, (low, high) in zip(sharing.tolist(), places.tolist(), strict=True):
            self._runs[known[at][0].name] = file, low, high

    def of(self, name: bytes) -> list[bytes]:
        """The pieces that a request stands for, or none if it stands for itself."""
        file, low, high = self._runs.get(name, (b"", 0, 0))
        return [file + _PIECES + names.segment(number) for number in range(low, high)]

    def described(self, name: bytes) -> tuple[int, float] | None:
        """The size and the lifetime of a piece. None for any other name."""
        parent = names.parent(name)
        first = self._first.get(parent[: -len(_PIECES)]) if parent.endswith(_PIECES) else None
        if first is None:
            return None
        piece = self._pieces[min(first + names.segment_index(name), len(self._pieces) - 1)]
        return int(piece["size"]), float(piece["lifetime"])

    def _find(self, keys: NDArray[np.uint64]) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        places = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
        return places, self._keys[places] == keys

    def files(self, keys: NDArray[np.uint64]) -> tuple[NDArray[np.bool_], NDArray[np.uint64]]:
        """Which of the requests stand for pieces, and the keys of those ones' files."""
        places, found = self._find(keys)
        return found, self._files[places[found]]

    def __len__(self) -> int:
        return len(self._pieces)

    def cut(self, requests: Records) -> tuple[Records, Integers, Integers]:
        """The requests with one row for each piece, which request each row is from, and which
        piece it is, or -1. They need the fields `key`, `size` and `lifetime`."""
        if not self:
            return requests, np.arange(len(requests)), np.full(len(requests), -1)
        places, found = self._find(requests["key"])
        counts = np.where(found, self._counts[places], 1)
        owners = np.repeat(np.arange(len(requests)), counts)
        numbers = np.arange(len(owners)) + (self._starts[places] - counts.cumsum() + counts)[owners]
        rows, are_pieces = requests[owners], found[owners]
        for field in _PIECE.names or ():
            rows[field][are_pieces] = self._pieces[field][numbers[are_pieces]]
        return rows, owners, np.where(are_pieces, numbers, -1)


def pieces_of(
    requests: Callable[[], Iterable[Records]], names_of: Callable[[Records], list[bytes]]
) -> Pieces:
    """`requests` gives a log's, with their objects' sizes and lifetimes, on every call."""

    def asked(chosen: Callable[[Records], NDArray[np.bool_]]) -> Iterator[_Asked]:
        left = MAX_RANGES
        each = (_counted(block[chosen(block)]) for block in requests())
        for block in by_key(each, _ASKED, ("requests",)):
            block, left = block[: max(left, 0)], left - len(block)
            rows = block[["size", "lifetime", "requests"]].tolist()
            yield from (_Asked(name, *row) for name, row in zip(names_of(block), rows, strict=True))

    files: dict[bytes, list[_Part]] = {}
    for one in asked(lambda block: block["ranged"]):
        if place := _place(one.name, one.size):
            files.setdefault(place[0], []).append((one, *place[1:]))
    keys = np.array(list(map(_key, files)), np.uint64)
    for one in asked(lambda block: np.isin(block["key"], keys)) if files else ():
        files[one.name].append((one, 0, True))
    return Pieces(files)


def _counted(requests: Records) -> Records:
    each = np.ones(len(requests), _ASKED)
    for field in ("key", "name", "size", "lifetime"):
        each[field] = requests[field]
    return each


def _key(name: bytes) -> int:
    return int.from_bytes(naming.key_of(name), "little")
