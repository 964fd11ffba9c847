"""A log's distinct objects, each with one size and its count of requests, kept on disk."""

from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Final

import numpy as np

from ndnlite.lab.inputs.logs.storage.spool import Records, Spool

UNKNOWN_SIZE: Final = -1

_OBJECT: Final = np.dtype([("key", "<u8"), ("size", "<i8"), ("requests", "<i8")])
_PAGE_ROWS: Final = 128
_MEDIAN_OF: Final = 100_000


class Objects:
    """An object's size is the largest in its rows, since a transfer can only be cut short.

    Where no row has one, as when all are answered with 304, it is the median of the other objects.
    """

    def __init__(self, requests: Iterable[Records]) -> None:
        self._table = Spool(_OBJECT)
        known: list[int] = []  # The table is in order of a hash, so its start is a fair sample.
        for block in by_key(map(_as_objects, requests), _OBJECT, ("requests",)):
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

    def size_of(self, key: bytes) -> int | None:
        """None for the key of no object."""
        start = _PAGE_ROWS * max(
            0, bisect_right(self._page_keys, int.from_bytes(key, "little")) - 1
        )
        page = self._table.raw(start, start + _PAGE_ROWS)
        at = page.find(key)
        if at < 0:
            return None
        size = int.from_bytes(page[at + 8 : at + 16], "little", signed=True)
        return self.median_bytes if size < 0 else size

    def _count(self, block: Records) -> None:
        self._page_keys.extend(block["key"][::_PAGE_ROWS].tolist())
        unknown = block["size"] < 0
        sizes = np.where(unknown, self.median_bytes, block["size"]).astype(object)
        self.unsized += int(unknown.sum())
        self.bytes += int(sizes.sum())
        self.requested_bytes += int((sizes * block["requests"].astype(object)).sum())
        requests, objects = np.unique(block["requests"], return_counts=True)
        self.popularity.update(dict(zip(requests.tolist(), objects.tolist(), strict=True)))


def _as_objects(requests: Records) -> Records:
    each = np.ones(len(requests), _OBJECT)
    each["key"], each["size"] = requests["key"], requests["size"]
    return each


def by_key(
    blocks: Iterable[Records], dtype: np.dtype[Any], summed: Sequence[str]
) -> Iterator[Records]:
    """One record for each key, in order of key, with its largest size and the `summed` added up."""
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
    joined["size"] = np.maximum.reduceat(records["size"], starts)
    for field in summed:
        joined[field] = np.add.reduceat(records[field], starts)
    return joined
