"""A log once it is read: its requests in order of time, on disk, and what is known of them."""

import functools
import hashlib
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final

import numpy as np
from numpy.typing import NDArray

from ndnlite.apps.objects import PLAIN_OBJECT, ObjectInfo
from ndnlite.lab.inputs.logs import naming
from ndnlite.lab.inputs.logs.expiry import Unlimited
from ndnlite.lab.inputs.logs.ranges import Pieces, pieces_of
from ndnlite.lab.inputs.logs.storage.catalogue import Catalogue
from ndnlite.lab.inputs.logs.storage.objects import NOT_STORABLE, REFUSED, UNSAID, Objects
from ndnlite.lab.inputs.logs.storage.spool import Records, Spool
from ndnlite.notices import Notice
from ndnlite.objects.rules import UrlRules
from ndnlite.protocol import names
from ndnlite.protocol.titles import title_of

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
        ("lifetime", "<f4"),  # Seconds, as the row has them, or UNSAID, REFUSED or STORED.
        ("rule", "<u4"),  # For `Catalogue.ruled_urls`.
        ("verdict", "i1"),  # The logged cache's: 1 for a hit, 0 for a miss or a pass, -1 for none.
        ("ranged", "?"),  # Whether the object is a part of a file.
    ]
)

HitRatios = tuple[float | None, float | None]  # Of requests and of bytes; None if there are none.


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
    rules: UrlRules

    def __len__(self) -> int:
        return len(self.requests)

    def __getstate__(self) -> dict[str, object]:
        remade = ("_find", "_object_columns")
        return {key: value for key, value in vars(self).items() if key not in remade}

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
        return Objects(self.requests.blocks(OBJECT_BLOCK_ROWS), self._lifetime_s)

    def _lifetime_s(self, rule: int, said: float) -> float:
        storable = None if said == UNSAID else said != REFUSED
        lifetime_s = said if said >= 0 else None
        if urls := self.catalogue.ruled_urls:
            storable, lifetime_s = self.rules.caching(urls[rule], storable, lifetime_s)
        return NOT_STORABLE if storable is False else math.inf if lifetime_s is None else lifetime_s

    @property
    def expires(self) -> bool:
        """Whether any object may not be stored, or not for ever."""
        return self.objects.expiring > 0

    @cached_property
    def _find(self) -> Callable[[bytes], tuple[int, float] | None]:
        find, start = self.objects.find, len(self.catalogue.common_prefix)
        return functools.lru_cache(2**16)(lambda name: find(naming.key_of(name[start:])))

    def size_of(self, name: bytes) -> int | None:
        """An object's bytes by its name, or None if the log has no such object."""
        return found[0] if (found := self._find(name)) else None

    def object_of(self, name: bytes) -> ObjectInfo:
        """An empty object counts as one byte, so that a store holds only so many."""
        start, pieces = self.catalogue.common_prefix, self.pieces
        if not (found := self._find(name) or (pieces and pieces.described(name[len(start) :]))):
            return PLAIN_OBJECT
        size, lifetime_s = found
        size = max(size, 1) if self.objects.sized else -1
        own = tuple(start + piece for piece in pieces.of(name[len(start) :])) if pieces else ()
        return ObjectInfo(size, math.inf if lifetime_s < 0 else lifetime_s, lifetime_s >= 0, own)

    @cached_property
    def pieces(self) -> Pieces:
        """What the byte ranges that overlap have in common."""
        start = len(self.catalogue.common_prefix)
        has_ranges = self.objects.sized and any(block["ranged"].any() for block in self.blocks())
        return pieces_of(
            self.resolved if has_ranges else tuple,
            lambda rows: [name[start:] for name in self.names(rows)],
        )

    @cached_property
    def _object_columns(self) -> tuple[NDArray[np.uint64], NDArray[np.int64], NDArray[np.float32]]:
        """Every object's key, size and lifetime: 20 bytes of memory for each."""
        objects, start = self.objects, 0
        keys, sizes = np.empty(objects.count, np.uint64), np.empty(objects.count, np.int64)
        lifetimes_s = np.empty(objects.count, np.float32)
        for block in objects.blocks():
            own = slice(start, start := start + len(block))
            keys[own], lifetimes_s[own] = block["key"], block["lifetime"]
            known = np.where(block["size"] < 0, objects.median_bytes, block["size"])
            sizes[own] = np.maximum(known, objects.sized)
        return keys, sizes, lifetimes_s

    def resolved(self) -> Iterator[Records]:
        """As `blocks`, but with each object's own size and lifetime, as a run counts them.

        The size is 0 in a log without sizes. The lifetime may be infinite, or NOT_STORABLE.
        """
        return (block for block, _, _ in self._resolved())

    def _resolved(self) -> Iterator[tuple[Records, NDArray[np.intp], NDArray[np.float64]]]:
        """With the objects' numbers, and the seconds since the first request."""
        keys, sizes, lifetimes_s = self._object_columns
        first_s = self.requests.read(0, 1)["time"]
        for block in map(np.copy, self.blocks()):
            numbers = keys.searchsorted(block["key"])
            block["size"], block["lifetime"] = sizes[numbers], lifetimes_s[numbers]
            yield block, numbers, np.round(block["time"] - first_s, 6)

    def observed(self, from_s: float = 0.0) -> HitRatios:
        """What the logged caches hit, of the requests from this time on that have a verdict."""
        blocks = self._resolved() if "verdict" in self.columns else ()
        return _ratios(
            (block["size"], block["verdict"] == 1, (block["verdict"] >= 0) & (times_s >= from_s))
            for block, _, times_s in blocks
        )

    def ideal(self, from_s: float = 0.0) -> HitRatios:
        """What one cache without limit, empty at the log's start, hits from this time on."""
        objects = self.objects
        if not (
            self.expires or from_s or self.pieces
        ):  # All but the first request for each object.
            asked = objects.requested_bytes
            return _share(len(self) - objects.count, len(self)), _share(
                asked - objects.bytes, asked
            )
        cache, totals = Unlimited(objects.count + len(self.pieces)), np.zeros(4)
        for block, numbers, times_s in self._resolved():
            rows, owners, pieces = self.pieces.cut(block)
            numbers = np.where(pieces < 0, numbers[owners], objects.count + pieces)
            missed = cache.misses(numbers, times_s[owners], rows["lifetime"])
            counted, hit = times_s >= from_s, np.bincount(owners, missed) == 0
            sizes = rows["size"] * counted[owners].astype(float)
            totals += (hit & counted).sum(), counted.sum(), sizes[~missed].sum(), sizes.sum()
        hits, requests, hit_bytes, all_bytes = totals.tolist()
        return _share(hits, requests), _share(hit_bytes, all_bytes)

    @cached_property
    def _title_requests(self) -> Counter[int]:
        known, counts = self.catalogue.titles, Counter[int]()
        hashes = np.array(sorted(known), np.uint32)
        for block in self.blocks() if known else ():
            own = block["title"]
            counts.update(own[hashes.take(hashes.searchsorted(own), mode="clip") == own].tolist())
        return counts

    @property
    def titles(self) -> list[str]:
        """What has segments, as URIs, with the most requested first."""
        start, known = self.catalogue.common_prefix, self.catalogue.titles
        return [names.to_uri(start + known[one]) for one, _ in self._title_requests.most_common()]

    @property
    def videos(self) -> int:
        known = np.array(sorted(self.catalogue.videos), np.uint32)
        asked = np.zeros(len(known), np.bool_)
        for block in self.requests.blocks(OBJECT_BLOCK_ROWS) if len(known) else ():
            own = np.sort(block["title"])
            asked |= own.take(own.searchsorted(known), mode="clip") == known
        return int(asked.sum())

    def title(self, name: bytes) -> str | None:
        own = name[len(self.catalogue.common_prefix) :]
        parent = names.parent(own)
        title = title_of(parent, own[len(parent) :])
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


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _ratios(
    blocks: Iterable[tuple[NDArray[np.int64], NDArray[np.bool_], NDArray[np.bool_]]],
) -> HitRatios:
    """From the requests' sizes, which of them hit, and which of them count."""
    totals = np.zeros(4)
    for sizes, hit, counted in blocks:
        weights, hit = sizes.astype(float), hit & counted
        totals += hit.sum(), counted.sum(), weights[hit].sum(), weights[counted].sum()
    hits, requests, hit_bytes, all_bytes = totals.tolist()
    return _share(hits, requests), _share(hit_bytes, all_bytes)
