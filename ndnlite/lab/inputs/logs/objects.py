"""A log's distinct objects, each with one size and its count of requests, kept on disk."""

from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Final

import numpy as np

from ndnlite.lab.inputs.logs.spool import Records, Spool

UNKNOWN_SIZE: Final = -1

_OBJECT: Final = np.dtype([("key", "<u8"), ("size", "<i8"), ("requests", "<i8")])
_PAGE_ROWS: Final = 128
_MEDIAN_OF: Final = 100_000


class Objects:
    """An object's size is the largest in its rows, since a transfer can only be cut short.

    Where no row has one, as when all are answered with 304, it is the median of the other objects.
    """

    def __init__(self, requests: Iterable[Records]) -> None:
        seen = Spool(_OBJECT)
        for block in requests:
            each = np.ones(len(block), _OBJECT)
            each["key"], each["size"] = block["key"], block["size"]
            seen.append(_joined(each.take(each["key"].argsort())))
        self._table = Spool(_OBJECT)
        known: list[int] = []  # The table is in order of a hash, so its start is a fair sample.
        for block in _distinct(seen.sorted_by("key").blocks()):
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


def _joined(records: Records) -> Records:
    """One record for each key, from records in order of key."""
    keys = records["key"]
    starts = np.flatnonzero(np.concatenate(([True], keys[1:] != keys[:-1])))
    joined = records.take(starts)
    joined["size"] = np.maximum.reduceat(records["size"], starts)
    joined["requests"] = np.add.reduceat(records["requests"], starts)
    return joined


def _distinct(blocks: Iterable[Records]) -> Iterator[Records]:
    open_key = np.empty(0, _OBJECT)  # The last key of a block may go on in the next.
    for block in blocks:
        joined = _joined(np.concatenate((open_key, block)))
        yield joined[:-1]
        open_key = joined[-1:]
    yield open_key
