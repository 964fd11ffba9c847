"""A log's distinct objects, each with one size, one lifetime and its requests, kept on disk."""

import math
import struct
from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Final

import numpy as np

from ndnlite.lab.inputs.logs.storage.spool import Records, Spool

UNKNOWN_SIZE: Final = -1

NOT_STORABLE: Final = -1  # In place of an object's lifetime.
# In place of the lifetime in a row. An object has the largest that any of its rows has, so one
# request that bypassed the cache does not make it unstorable.
UNSAID, REFUSED, STORED = -3, -2, -1

# From the number of a URL's rules and what its rows say, to the object's lifetime.
Ruling = Callable[[int, float], float]

_OBJECT: Final = np.dtype(
    [("key", "<u8"), ("size", "<i8"), ("lifetime", "<f4"), ("rule", "<u4"), ("requests", "<i8")]
)
_SIZE_AND_LIFETIME: Final = struct.Struct("<qf")
_LARGEST: Final = ("size", "lifetime", "rule")
_PAGE_ROWS: Final = 128
_MEDIAN_OF: Final = 100_000


class Objects:
    """An object's size is the largest in its rows, since a transfer can only be cut short.

    Where no row has one, as when all are answered with 304, it is the median of the other objects.
    """

    def __init__(self, requests: Iterable[Records], ruling: Ruling) -> None:
        self._table = Spool(_OBJECT)
        self.expiring = 0  # Those that may not be stored, or not for ever.
        self.unstorable = 0
        known: list[int] = []  # The table is in order of a hash, so its start is a fair sample.
        for block in by_key(map(_as_objects, requests), _OBJECT, ("requests",)):
            block["lifetime"] = _ruled(block, ruling)
            self.expiring += int((block["lifetime"] < math.inf).sum())
            self.unstorable += int((block["lifetime"] < 0).sum())
            self._table.append(block)
            known += block["size"][block["size"] >= 0][: _MEDIAN_OF - len(known)].tolist()
        self.sized = bool(known)
        self.median_bytes = sorted(known)[len(known) // 2] if known else 0
        self.count = len(self._table)
        self.unsized = self.bytes = self.requested_bytes = 0
        self.popularity: Counter[int] = Counter()  # How many objects have so many requests.
        self._page_keys = array("Q")
        for block in self._table.blocks(_PAGE_ROWS * 128):
            self._count(block)

    def blocks(self) -> Iterator[Records]:
        """In order of key. The size is UNKNOWN_SIZE where no row has one."""
        return self._table.blocks()

    def find(self, key: bytes) -> tuple[int, float] | None:
        """The size and the lifetime, or None for the key of no object."""
        start = _PAGE_ROWS * max(
            0, bisect_right(self._page_keys, int.from_bytes(key, "little")) - 1
        )
        page = self._table.raw(start, start + _PAGE_ROWS)
        at = page.find(key)
        if at < 0:
            return None
        size, lifetime_s = _SIZE_AND_LIFETIME.unpack_from(page, at + len(key))
        return self.median_bytes if size < 0 else size, lifetime_s

    def _count(self, block: Records) -> None:
        self._page_keys.extend(block["key"][::_PAGE_ROWS].tolist())
        unknown = block["size"] < 0
        sizes = np.where(unknown, self.median_bytes, block["size"])
        # Python's integers cannot overflow, but are slow.
        sizes = sizes.astype(object) if sizes @ block["requests"].astype(float) > 2**62 else sizes
        self.unsized += int(unknown.sum())
        self.bytes += int(sizes.sum())
        self.requested_bytes += int((sizes * block["requests"]).sum())
        requests, objects = np.unique(block["requests"], return_counts=True)
        self.popularity.update(dict(zip(requests.tolist(), objects.tolist(), strict=True)))


def _as_objects(requests: Records) -> Records:
    each = np.ones(len(requests), _OBJECT)
    for field in ("key", *_LARGEST):
        each[field] = requests[field]
    return each


def _ruled(objects: Records, ruling: Ruling) -> Records:
    pairs = objects["rule"].astype(np.uint64) << np.uint64(32) | objects["lifetime"].view("<u4")
    _, first, inverse = np.unique(pairs, return_index=True, return_inverse=True)
    distinct = zip(
        objects["rule"][first].tolist(), objects["lifetime"][first].tolist(), strict=True
    )
    return np.array([ruling(*pair) for pair in distinct], np.float32)[inverse]


def by_key(
    blocks: Iterable[Records], dtype: np.dtype[Any], summed: Sequence[str]
) -> Iterator[Records]:
    """One record for each key, in order of key, with its largest size and lifetime, and the
    `summed` added up."""
    seen = Spool(dtype)
    for block in filter(len, blocks):
        seen.append(_joined(block.take(block["key"].argsort()), summed))
    open_key = np.empty(0, dtype)  # The last key of a block may go on in the next.
    for block in seen.sorted_by("key").blocks():
        joined = _joined(np.concatenate((open_key, block)), summed)
        yield joined[:-1]
        open_key = joined[-1:]
    yield open_key


def _joined(records: Records, summed: Sequence[str]) -> Records:
    """One record for each key, from records in order of key."""
    keys = records["key"]
    starts = np.flatnonzero(np.concatenate(([True], keys[1:] != keys[:-1])))
    joined = records.take(starts)
    for field in set(_LARGEST).intersection(records.dtype.names or ()):
        joined[field] = np.maximum.reduceat(records[field], starts)
    for field in summed:
        joined[field] = np.add.reduceat(records[field], starts)
    return joined
