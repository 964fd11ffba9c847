"""What every kind of workload provides, and the parts that several share."""

import math
import re
import struct
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import compress, islice
from typing import Annotated, Any, Final

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from ndnlite.apps.objects import ObjectInfo
from ndnlite.lab.inputs.logs import naming
from ndnlite.lab.inputs.logs.storage.objects import by_key
from ndnlite.lab.inputs.logs.storage.spool import Records
from ndnlite.lab.inputs.popularity import zipf_weights
from ndnlite.lab.inputs.workloads.media import MediaSettings, Sizes
from ndnlite.lab.inputs.workloads.replay import FETCH, Flags, Replay
from ndnlite.notices import Notice
from ndnlite.objects.rules import RuleSettings, UrlRules
from ndnlite.protocol import names, tlv
from ndnlite.protocol.titles import title_of

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
# Times in seconds from the start of the measured period (negative before it), edges and names.
Block = tuple[Floats, list[int], list[bytes]]
Keep = Callable[[NDArray[np.uint64]], NDArray[np.bool_]]  # From objects' keys.

# An object with its requests, and how many of those are measured. See `naming` for the hashes.
# Of the measured ones, `forced` miss even in one cache without limit, and `renewed` more would
# with such a cache at each edge. Those are counted only for an object that expires often.
DEMAND: Final = np.dtype(
    [("key", "<u8"), ("title", "<u4"), ("piece", "<u4")]
    + [("size", "<i8"), ("requests", "<i8"), ("measured", "<i8")]
    + [("forced", "<i8"), ("forced_bytes", "<i8"), ("renewed", "<i8")]
)
_COUNTS: Final = ("requests", "measured", "forced", "forced_bytes", "renewed")
_DEMAND: Final = struct.Struct("<8sIIqq32x")
_JOINED_BLOCKS: Final = 16
_OFTEN: Final = 4  # Lifetimes in a run.
_REMEMBERED_NAMES: Final = 2**17

MAX_ITEMS: Final = 10**7
MAX_PERIOD_S: Final = 10**9
MAX_PREFIX_BYTES: Final = 1000
# No request is closer than this to the end of its period, so rounding never moves one across.
MARGIN_S: Final = 1e-6
_HALF_LIVES: Final = 30  # An object that has faded for so long is asked for no more.

Items = Annotated[int, Meta(ge=1, le=MAX_ITEMS)]
Alpha = Annotated[float, Meta(ge=0, le=10)]
Plateau = Annotated[float, Meta(ge=0, le=MAX_ITEMS)]
HalfLife = Annotated[float, Meta(ge=1e-4, le=10**6)]
Shifts = Annotated[list[Annotated[float, Meta(gt=0, lt=1)]], Meta(max_length=1000)]


class Stream(ABC):
    """The requests of one workload."""

    prefixes: tuple[bytes, ...]
    warmup_s: float
    measured_s: float
    expected_requests: int
    warnings: tuple[Notice, ...] = ()
    sized = False  # Whether its objects have sizes.
    expires = False  # Whether any of them has a lifetime, or may not be stored.

    @abstractmethod
    def blocks(self) -> Iterator[Block]:
        """All requests in order of time, the same on every call."""

    def size_of(self, name: bytes) -> int:
        """The bytes of an object of a `sized` stream, the same on every call; 0 for other names."""
        return 0

    def object_of(self, name: bytes) -> ObjectInfo:
        """All that is known of an object of this stream."""
        return ObjectInfo(self.size_of(name) if self.sized else -1)

    def catalogue(self) -> tuple[int, int]:
        """How many distinct objects there are to ask for, and their bytes if they have sizes."""
        objects = {name for _, _, asked in self.blocks() for name in asked}
        return len(objects), sum(map(self.size_of, objects))

    def key_of(self, name: bytes) -> bytes:
        return naming.key_of(name)

    def demand(self) -> Iterator[Records]:
        """Arrays of DEMAND, with one record for each object that is asked for."""
        if self.needs_replay:
            both = zip(self._rows(), self.replayed(), strict=True)
            rows = (self._with_misses(own, *replayed) for own, replayed in both)
            yield from by_key(_joined(rows), DEMAND, _COUNTS)
            return
        for objects in by_key(_joined(self._rows()), DEMAND, _COUNTS):
            objects["forced"] = objects["requests"] == objects["measured"]  # The first request.
            objects["forced_bytes"] = objects["forced"] * objects["size"]
            yield objects

    @property
    def needs_replay(self) -> bool:
        """Whether a cache without limit would miss other than each object's first request."""
        return self.expires

    def replayed(self) -> Iterator[tuple[Records, Flags, Flags]]:
        """Arrays of FETCH, with those that miss in one cache without limit, and in one per edge."""
        return iter(Replay(self._fetches()))

    def _with_misses(
        self, rows: Records, fetches: Records, anywhere: Flags, at_edge: Flags
    ) -> Records:
        def summed(amounts: NDArray[Any]) -> Floats:
            return np.bincount(fetches["request"], amounts, len(rows)).astype(np.float64)

        measured = fetches["time"] >= 0
        anywhere, at_edge = anywhere & measured, at_edge & measured
        often = fetches["lifetime"] * _OFTEN < self.warmup_s + self.measured_s
        rows["forced"] = summed(anywhere) > 0
        rows["renewed"] = summed(often * (1 * at_edge - anywhere)).clip(-1, 1)
        if self.sized:
            rows["size"] = summed(fetches["size"])
            rows["forced_bytes"] = summed(anywhere * fetches["size"])
        else:
            rows["size"] = 0
        return rows

    def _rows(self) -> Iterator[Records]:
        """For each block, a record of DEMAND for each request."""

        @lru_cache(_REMEMBERED_NAMES)
        def described(name: bytes) -> bytes:
            parent = names.parent(name)
            last = name[len(parent) :]
            marks = naming.marks(parent, last, title_of(parent, last))
            return _DEMAND.pack(self.key_of(name), *marks, self.size_of(name), 1)

        for times, _, asked in self.blocks():
            rows = np.frombuffer(bytearray().join(map(described, asked)), DEMAND)
            rows["measured"] = times >= 0
            yield rows

    def _fetches(self) -> Iterator[Records]:
        lifetime_s = lru_cache(_REMEMBERED_NAMES)(lambda name: self.object_of(name).usable_s())
        for rows, (times, edges, asked) in zip(self._rows(), self.blocks(), strict=True):
            fetches = np.zeros(len(rows), FETCH)
            fetches["time"], fetches["edge"], fetches["request"] = times, edges, range(len(rows))
            fetches["key"], fetches["size"] = rows["key"], rows["size"]
            fetches["lifetime"] = list(map(lifetime_s, asked))
            yield fetches

    def blocks_of(self, keep: Keep) -> Iterator[Block]:
        """The requests for the objects whose keys are kept."""
        key_of = lru_cache(_REMEMBERED_NAMES)(self.key_of)
        for times, edges, asked in self.blocks():
            chosen = keep(np.frombuffer(b"".join(map(key_of, asked)), "<u8"))
            flags = chosen.tolist()
            yield times[chosen], list(compress(edges, flags)), list(compress(asked, flags))

    def group(self, name: bytes) -> str | None:
        return None

    def group_order(self, group: str) -> int | None:
        return None


def _joined(blocks: Iterator[Records]) -> Iterator[Records]:
    """In longer blocks, more requests for an object are added up before they go to disk."""
    while some := list(islice(blocks, _JOINED_BLOCKS)):
        yield np.frombuffer(b"".join(block.tobytes() for block in some), DEMAND)


class Synthetic(Stream):
    """A generated workload under one prefix."""

    group_word = ""  # As in video_12, the component after the prefix that names a group.

    def __init__(self, prefix: str, media: MediaSettings, edges: int, seed: int) -> None:
        self.prefix = parse_prefix(prefix)
        self.prefixes = (self.prefix,)
        self.edges = edges
        self._seed = seed % 2**64
        self.sizes = Sizes(media, self._seed)
        self.sized = bool(self.sizes.means)
        self.expires = bool(media.rule) or media.lifetime_s is not None
        self._lifetime_s = math.inf if media.lifetime_s is None else media.lifetime_s
        self._rules = UrlRules(RuleSettings(rule=media.rule)) if media.rule else None
        self._group_start = f"{names.to_uri(self.prefix)}/{self.group_word}_"

    def generator(self, purpose: int) -> np.random.Generator:
        """Seeded by the prefix too, so that adding a workload leaves the others as they were."""
        return np.random.default_rng([self._seed, zlib.crc32(self.prefix), purpose])

    def size_of(self, name: bytes) -> int:
        if not self.sized or not name.startswith(self.prefix):
            return 0
        means = self.sizes.means
        return self.sizes.around(means[self.rate_of(name) if len(means) > 1 else 0], name)

    def object_of(self, name: bytes) -> ObjectInfo:
        info = super().object_of(name)
        storable, lifetime_s = (
            self._rules.caching(names.to_uri(name)) if self._rules else (None, None)
        )
        info.storable = storable is not False
        info.lifetime_s = self._lifetime_s if lifetime_s is None else lifetime_s
        return info

    @abstractmethod
    def rate_of(self, name: bytes) -> int:
        """Which of several bit rates the object has."""

    def group(self, name: bytes) -> str | None:
        if not self.group_word or not name.startswith(self.prefix) or name == self.prefix:
            return None
        _, start, stop = tlv.read(name, len(self.prefix), len(name))
        match = re.fullmatch(rb"%b_([0-9]{1,9})" % self.group_word.encode(), name[start:stop])
        return self._group_start + match[1].decode() if match else None

    def group_order(self, group: str) -> int | None:
        rank = group.removeprefix(self._group_start)
        return int(rank) if rank != group and rank.isdecimal() else None


def parse_prefix(uri: str) -> bytes:
    prefix = names.from_uri(uri)
    if not 0 < len(prefix) <= MAX_PREFIX_BYTES:
        raise ValueError(f"a prefix needs a component, and at most {MAX_PREFIX_BYTES} bytes")
    if names.is_scoped(prefix):
        raise ValueError("routers do not forward names under /localhost or /localhop")
    return prefix


def numbered(word: bytes, number: int) -> bytes:
    """The generic component `<word>_<number>`, for a short word."""
    text = b"%b_%d" % (word, number)
    return b"%c%c%b" % (tlv.GENERIC, len(text), text)


class Choice:
    """Draws indices in proportion to weights."""

    def __init__(self, weights: Floats) -> None:
        self._cumulative = np.cumsum(weights)
        self._cumulative /= self._cumulative[-1]

    def draw(self, rng: np.random.Generator, count: int) -> Integers:
        return self._cumulative.searchsorted(rng.random(count), side="right")


def zipf(count: int, alpha: float, plateau: float | None = None) -> Choice:
    return Choice(zipf_weights(count, alpha, plateau))


class Births:
    """Objects that are born and fade, a shot-noise model (Traverso et al., 2013).

    Each popularity rank gets a new object once in every half-life, at a moment of its own. An
    object starts with its rank's weight, which then decays. Times are in the half-life's unit.
    """

    def __init__(
        self, count: int, half_life: float, earliest: float, rng: np.random.Generator
    ) -> None:
        self._half_life = half_life
        self._offsets = rng.random(count) + _HALF_LIVES + np.ceil(-earliest / half_life)

    def draw(
        self, popularity: Choice, rng: np.random.Generator, times: Floats | Integers
    ) -> tuple[Integers, Integers]:
        """For each time a rank, and which of that rank's objects, counted from 0."""
        ranks, newest = np.zeros((2, len(times)), dtype=np.int64)
        rows = np.arange(len(times))
        while len(rows):
            # All objects of a rank fade together, so their sum falls as the newest does.
            ranks[rows] = popularity.draw(rng, len(rows))
            newest[rows], ages = np.divmod(
                times[rows] / self._half_life + self._offsets[ranks[rows]], 1
            )
            rows = rows[rng.random(len(rows)) >= 0.5**ages]
        return ranks, newest - np.minimum(rng.geometric(0.5, len(times)) - 1, _HALF_LIVES)


class Ranking:
    """Which item holds each popularity rank. It is reshuffled at the given times."""

    def __init__(self, items: Integers, shifts: Sequence[float], rng: np.random.Generator) -> None:
        self._items = items
        self._shifts = sorted(shifts, reverse=True)
        self._rng = rng

    def items(self, ranks: Integers, times: Floats | Integers) -> Integers:
        """Times must not fall back across a shift, within a call or between calls."""
        items = self._items[ranks]
        while self._shifts and times[-1] >= self._shifts[-1]:
            later = times >= self._shifts.pop()
            self._rng.shuffle(self._items)
            items[later] = self._items[ranks[later]]
        return items
