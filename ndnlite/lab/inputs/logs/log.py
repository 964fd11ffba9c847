"""A log once it is read: its requests in order of time, on disk, and what is known of them."""

import functools
import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final

import numpy as np
from numpy.typing import NDArray

from ndnlite.lab.inputs.logs import naming
from ndnlite.lab.inputs.logs.storage.catalogue import Catalogue
from ndnlite.lab.inputs.logs.storage.objects import Objects
from ndnlite.lab.inputs.logs.storage.spool import Records, Spool
from ndnlite.notices import Notice
from ndnlite.protocol import names

OBJECT_BLOCK_ROWS: Final = 2**16
REQUEST: Final = np.dtype(
    [
        ("time", "<f8"),  # Seconds: since 1970 if the log has dates, else as the log counts.
        ("key", "<u8"),  # A hash of the object.
        ("name", "<u8"),  # For `Log.names`.
        ("title", "<u4"),  # A hash of the video that it is a segment of, or else of the object.
        ("piece", "<u4"),  # See `naming.marks`.
        ("size", "<i8"),  # As the row has it, or UNKNOWN_SIZE. `Log.size_of` has the object's.
        ("place", "<i8"),  # See `places`.
        ("duration", "<f4"),  # Seconds, or NaN.
    ]
)


@dataclass(frozen=True, eq=False)
class Log:
    """A request log that has been read, whatever its format was."""

    label: str  # The file, or the first of several, for messages.
    files: int
    format: str
    columns: dict[str, str]  # The heading that was used for each role.
    skipped: dict[str, int]  # Rows, by reason.
    notes: tuple[Notice, ...]
    routers: dict[str, str]  # In the order of their places, each with where it is first named.
    routers_may_be_clients: bool
    requests: Spool
    catalogue: Catalogue

    def __len__(self) -> int:
        return len(self.requests)

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "size_of"}

    def blocks(self) -> Iterator[Records]:
        """Arrays of REQUEST, in order of time."""
        return self.requests.blocks()

    def names(self, block: Records) -> list[bytes]:
        return self.catalogue.names(block["name"])

    def time_s(self, index: int) -> float:
        """Seconds from the first request to this one. Rounding removes the noise of Unix times."""
        first, own = (self.requests.read(at, at + 1)["time"][0] for at in (0, index))
        return float(np.round(own - first, 6))

    @property
    def duration_s(self) -> float:
        return self.time_s(len(self) - 1) if len(self) else 0.0

    @cached_property
    def objects(self) -> Objects:
        return Objects(self.requests.blocks(OBJECT_BLOCK_ROWS))

    @cached_property
    def size_of(self) -> Callable[[bytes], int | None]:
        """An object's bytes by its name, or None if the log has no such object."""
        lookup, start = self.objects.size_of, len(self.catalogue.common_prefix)
        return functools.lru_cache(2**16)(lambda name: lookup(naming.key_of(name[start:])))

    @cached_property
    def _title_requests(self) -> Counter[int]:
        known, counts = self.catalogue.titles, Counter[int]()
        hashes = np.fromiter(known, np.uint32, len(known))
        for block in self.blocks() if known else ():
            counts.update(block["title"][np.isin(block["title"], hashes)].tolist())
        return counts

    @property
    def titles(self) -> list[str]:
        """What has segments, as URIs, with the most requested first."""
        start, known = self.catalogue.common_prefix, self.catalogue.titles
        return [names.to_uri(start + known[one]) for one, _ in self._title_requests.most_common()]

    @property
    def videos(self) -> int:
        return len(self.catalogue.videos & self._title_requests.keys())

    def title(self, name: bytes) -> str | None:
        own = name[len(self.catalogue.common_prefix) :]
        parent = names.parent(own)
        title = naming.title_of(parent, own[len(parent) :])
        return names.to_uri(self.catalogue.common_prefix + title) if title else None

    @cached_property
    def digest(self) -> str:
        """Of the requests as they were read, whatever has been added to the files since."""
        digest = hashlib.sha256(repr(list(self.routers)).encode())
        for block in self.blocks():
            own = block.copy()
            own["name"] = 0  # Where a name was stored depends on the cores; its key stands for it.
            digest.update(own.tobytes())
        return digest.hexdigest()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(str, self.notices))

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The `notes` from reading, and what the objects show."""
        found = list(self.notes)
        if "size" in self.columns and self.objects.sized and self.objects.unsized:
            found.append(
                Notice(
                    "median-size",
                    "{log}: objects without a size in any row, given the median of "
                    "{median:,} bytes: {objects:,}",
                    log=self.label,
                    median=self.objects.median_bytes,
                    objects=self.objects.unsized,
                )
            )
        return tuple(found)

    def only(self, keep: Callable[[Records], NDArray[np.bool_]]) -> "Log":
        """The log of the requests for which `keep` is true."""
        chosen = Spool(REQUEST)
        for block in self.blocks():
            chosen.append(block[keep(block)])
        return replace(self, requests=chosen)
