"""The names of a log, written to disk as they are first seen."""

import struct
from typing import Final

import numpy as np
from numpy.typing import NDArray

from ndnlite.lab.inputs.logs import naming
from ndnlite.lab.inputs.logs.memo import Memo
from ndnlite.lab.inputs.logs.settings import LogSettings
from ndnlite.lab.inputs.logs.storage.spool import Records, Scratch
from ndnlite.protocol import names, tlv

MAX_PREFIXES: Final = 64
MAX_TITLES: Final = 50_000
COMMON_PREFIX: Final = names.generic("trace")

_MAX_PREFIX_BYTES: Final = 255
_LENGTH_BITS: Final = 12
_ENTRY: Final = struct.Struct("<8sQII")
_ENTRIES: Final = np.dtype([("key", "<u8"), ("name", "<u8"), ("title", "<u4"), ("piece", "<u4")])


class Catalogue:
    """A name is referred to by its place in the file and its length, as one number."""

    def __init__(self, settings: LogSettings, prefix: bytes) -> None:
        self.titles: dict[int, bytes] = {}  # The first of them, by hash.
        self.videos: set[int] = set()  # Those whose segments end in seg=, not just in a number.
        self.common_prefix = b""  # Put before all names, if origins cannot announce their own.
        self.prefixes: tuple[bytes, ...] = (prefix,) if prefix else ()
        self._file = Scratch()
        self._fresh = bytearray()
        self._settings, self._prefix = settings, prefix
        self._memos: dict[bool, Memo[bytes]] = {}

    def fill(self, records: Records, texts: list[str], ndn_names: bool) -> None:
        """Give each request the key, the name, the title and the piece of its text."""
        if ndn_names not in self._memos:
            namer = naming.Namer(self._settings, self._prefix, ndn_names)
            self._memos[ndn_names] = self._memo(namer)
        entries = np.frombuffer(b"".join(self._memos[ndn_names].each(texts)), _ENTRIES)
        self._file.append(bytes(self._fresh))
        self._fresh.clear()
        for field in _ENTRIES.names or ():
            records[field] = entries[field]

    def close(self) -> None:
        """No more names will be entered."""
        self._memos.clear()

    def names(self, references: NDArray[np.uint64]) -> list[bytes]:
        distinct, places = np.unique(references, return_inverse=True)
        read, start, mask = self._file.read, self.common_prefix, 2**_LENGTH_BITS - 1
        found = [start + read(one >> _LENGTH_BITS, one & mask) for one in distinct.tolist()]
        return list(map(found.__getitem__, places.tolist()))

    def _memo(self, namer: naming.Namer) -> Memo[bytes]:
        def entry(text: str) -> bytes:
            parent, last = namer.split(text)
            name = parent + last
            title = naming.title_of(parent, last)
            shared, piece = naming.marks(parent, last, title)
            if title and len(self.titles) < MAX_TITLES:
                self.titles[shared] = title
                if last[0] == tlv.SEGMENT:
                    self.videos.add(shared)
            if not (self.common_prefix or name.startswith(self.prefixes)):
                self._note_start(name[: tlv.read(name, 0, len(name))[2]])
            reference = (self._file.size + len(self._fresh)) << _LENGTH_BITS | len(name)
            self._fresh += name
            return _ENTRY.pack(naming.key_of(name), reference, shared, piece)

        return Memo(entry, 48)

    def _note_start(self, start: bytes) -> None:
        unroutable = start in (names.LOCALHOST, names.LOCALHOP) or len(start) > _MAX_PREFIX_BYTES
        if unroutable or len(self.prefixes) == MAX_PREFIXES:
            self.common_prefix, self.prefixes = COMMON_PREFIX, (COMMON_PREFIX,)
        else:
            self.prefixes = tuple(sorted((*self.prefixes, start)))
