"""The names of a log, written to disk as they are first seen."""

from itertools import repeat
from typing import Final

import numpy as np
from numpy.typing import NDArray

from ndnlite.lab.inputs.logs.storage.spool import Scratch
from ndnlite.protocol import names, tlv

MAX_PREFIXES: Final = 64
MAX_TITLES: Final = 50_000
COMMON_PREFIX: Final = names.generic("trace")

_MAX_PREFIX_BYTES: Final = 255
_LENGTH_BITS: Final = 12


class Catalogue:
    """A name is referred to by its place in the file and its length, as one number."""

    def __init__(self, prefix: bytes) -> None:
        self.titles: dict[int, bytes] = {}  # The first of them, by hash.
        self.videos: set[int] = set()  # Those whose segments end in seg=, not just in a number.
        self.common_prefix = b""  # Put before all names, if origins cannot announce their own.
        self.prefixes: tuple[bytes, ...] = (prefix,) if prefix else ()
        # One URL of each class that the settings' rules treat alike. A request has its number.
        self.ruled_urls: list[str] = []
        self._file = Scratch()

    def add(self, new: list[bytes]) -> NDArray[np.int64]:
        """The references to these names."""
        known = map(bytes.startswith, new, repeat(self.prefixes))
        for name in () if self.common_prefix or all(known) else new:
            if not (self.common_prefix or name.startswith(self.prefixes)):
                self._note_start(name[: tlv.read(name, 0, len(name))[2]])
        lengths = np.fromiter(map(len, new), np.int64, len(new))
        starts = self._file.size + np.cumsum(lengths) - lengths
        self._file.append(b"".join(new))
        references: NDArray[np.int64] = starts << _LENGTH_BITS | lengths
        return references

    def names(self, references: NDArray[np.uint64]) -> list[bytes]:
        distinct, places = np.unique(references, return_inverse=True)
        read, start, mask = self._file.read, self.common_prefix, 2**_LENGTH_BITS - 1
        found = [start + read(one >> _LENGTH_BITS, one & mask) for one in distinct.tolist()]
        return list(map(found.__getitem__, places.tolist()))

    def _note_start(self, start: bytes) -> None:
        unroutable = start in (names.LOCALHOST, names.LOCALHOP) or len(start) > _MAX_PREFIX_BYTES
        if unroutable or len(self.prefixes) == MAX_PREFIXES:
            self.common_prefix, self.prefixes = COMMON_PREFIX, (COMMON_PREFIX,)
        else:
            self.prefixes = tuple(sorted((*self.prefixes, start)))
