"""A request log as a workload: its requests, each at an edge router."""

import copy
import math
import re
import unicodedata
import zlib
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Final, Literal
from weakref import WeakKeyDictionary

import numpy as np
from msgspec import Meta

from ndnlite.apps.objects import PLAIN_OBJECT, ObjectInfo
from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs import naming
from ndnlite.lab.inputs.logs.columns import places
from ndnlite.lab.inputs.logs.files import find_files
from ndnlite.lab.inputs.logs.load import read_log
from ndnlite.lab.inputs.logs.log import Log
from ndnlite.lab.inputs.logs.settings import LogSettings
from ndnlite.lab.inputs.logs.storage.spool import Records
from ndnlite.lab.inputs.logs.summary import columns_text, skipped_text
from ndnlite.lab.inputs.maps.topology import router_name
from ndnlite.lab.inputs.workloads import stream
from ndnlite.lab.inputs.workloads.replay import FETCH, Flags, Replay
from ndnlite.notices import Notice
from ndnlite.reading.settings import suggest
from ndnlite.reading.values import shown

_SKIPPED: Final = -1
_MAX_HELD_REQUESTS: Final = 500_000
# Each log's latest replay, with what placed its requests. `advise` loads a log several times.
_replays: WeakKeyDictionary[Log, tuple[object, Replay]] = WeakKeyDictionary()
_Period = Annotated[float, Meta(ge=0, le=stream.MAX_PERIOD_S)]


class TraceSettings(LogSettings, tag="trace", tag_field="kind"):
    """The keys of a workload that replays a request log."""

    warmup_s: _Period | None = None
    warmup_minutes: _Period | None = None
    unknown_routers: Literal["error", "skip", "spread"] = "error"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.warmup_s is not None and self.warmup_minutes is not None:
            raise ValueError("give warmup_s or warmup_minutes, not both")
        if self.warmup_s is None:
            self.warmup_s, self.warmup_minutes = 60.0 * (self.warmup_minutes or 0), None


def _folded(router: str) -> str:
    return unicodedata.normalize("NFC", router).casefold()


def among(named: Collection[str], routers: Sequence[str]) -> list[int | None]:
    """Where each name is among the routers, in any letter case, and with 1.0 for 1."""
    exact = {router: index for index, router in enumerate(routers)}
    alike: dict[str, int | None] = {}
    for router, index in exact.items():
        alike[_folded(router)] = None if _folded(router) in alike else index
    return [exact.get(name, alike.get(_folded(router_name(name)))) for name in named]


def sites_of(log: Log) -> list[str]:
    """Each once, in whatever letter case. A column that may name clients gives none."""
    return (
        []
        if log.routers_may_be_clients
        else list({_folded(site): site for site in log.routers}.values())
    )


def default_edges(
    settings: TraceSettings, base: Path, routers: Sequence[str], usual: Collection[str]
) -> set[str]:
    """The map's routers that the log names, and the `usual` edges if it leaves any choice to us."""
    log = read_log(settings, base, routers)
    found = among(log.routers, routers)
    named = {routers[index] for index in found if index is not None}
    if None in found and settings.unknown_routers == "spread":
        return {*named, *usual}
    if None in found and settings.unknown_routers == "error" and log.routers_may_be_clients:
        return {*usual}
    return named or {*usual}


class Trace(stream.Stream):
    """Replays a log's requests, each from the edge router that its row names or implies."""

    def __init__(
        self,
        settings: TraceSettings,
        base: Path,
        edges: Sequence[str],
        seed: int,
        routers: Sequence[str],
    ) -> None:
        self._arguments = settings, base.absolute(), list(edges), seed, list(routers)
        self._edge_count, self._seed = len(edges), seed % 2**64
        self.files = find_files(settings.file, base)
        self.log = read_log(settings, base, routers)
        notes = list(self.log.notices)
        notes += self._place_routers(settings, edges)
        log = self.log
        self.warmup_s = settings.warmup_s or 0.0
        self._check()
        plain = all(re.match(rf"(?i){role}\b", own) for role, own in log.columns.items())
        if log.format != "table" or not plain:
            wording, columns = "read as {format}, with {columns}", columns_text(log.columns)
            notes.append(self._notice("read-as", wording, format=log.format, columns=columns))
        self.prefixes = log.catalogue.prefixes
        self.measured_s = log.duration_s - self.warmup_s + stream.MARGIN_S
        self.expected_requests = len(log)
        self.sized = "size" in log.columns and log.objects.sized
        self.expires = log.expires
        self.warnings = tuple(notes)
        self._end_s = math.inf  # From the log's start.
        self._sampled: tuple[stream.Keep, list[stream.Block]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Temporary files do not travel, so another process reads the log for itself."""
        return Trace, self._arguments

    def blocks(self) -> Iterator[stream.Block]:
        for block, times, edges in self._placed(self.log.blocks()):
            yield times, edges.tolist(), self.log.names(block)

    def blocks_of(self, keep: stream.Keep) -> Iterator[stream.Block]:
        """A small sample stays in memory, so that the next variant need not search the log."""
        if self._sampled is not None and self._sampled[0] == keep:
            yield from self._sampled[1]
            return
        found, count = [], 0
        for block, times, edges in self._placed(self.log.blocks()):
            chosen = np.flatnonzero(keep(block["key"]))
            own = times[chosen], edges[chosen].tolist(), self.log.names(block.take(chosen))
            if (count := count + len(chosen)) <= _MAX_HELD_REQUESTS:
                found.append(own)
            yield own
        self._sampled = (keep, found) if count <= _MAX_HELD_REQUESTS else None

    def _placed(
        self, blocks: Iterator[Records]
    ) -> Iterator[tuple[Records, stream.Floats, stream.Integers]]:
        """The log's blocks, with each request's time and edge."""
        rng = np.random.default_rng([self._seed, zlib.crc32(b"".join(self.prefixes))])
        for block in blocks:
            place, times = block["place"], self._times(block)
            edges = (places.FIRST_HASH - place) % self._edge_count
            edges[place >= 0] = self._edge_of[place[place >= 0]]
            nowhere = place == places.NOWHERE
            edges[nowhere] = rng.integers(self._edge_count, size=int(nowhere.sum()))
            count = times.searchsorted(self._end_s - self.warmup_s)
            yield block[:count], times[:count], edges[:count]
            if count < len(block):
                return

    def part(self, from_s: float, to_s: float) -> "Trace":
        """The trace that warms up until `from_s`, and ends before `to_s` if the log is longer."""
        part = copy.copy(self)
        part.warmup_s, part._end_s, part._sampled = from_s, to_s, None
        part.measured_s = min(to_s, self.log.duration_s + stream.MARGIN_S) - from_s
        part.expected_requests = bisect_left(range(len(self.log)), to_s, key=self.log.time_s)
        return part

    def __copy__(self) -> "Trace":
        twin = object.__new__(Trace)
        vars(twin).update(vars(self))
        return twin

    def replayed(self) -> Iterator[tuple[Records, Flags, Flags]]:
        """In a log without sizes, every size is 1."""
        placing = self._edge_count, self._seed, self._edge_of.tobytes()
        if _replays.get(self.log, (None,))[0] != placing:
            _replays[self.log] = placing, Replay(self.part(0, math.inf)._fetches())
        for fetches, anywhere, at_edge in _replays[self.log][1]:
            count = fetches["time"].searchsorted(self._end_s)
            own = np.frombuffer(bytearray(fetches[:count]), FETCH)
            own["time"] -= self.warmup_s
            yield own, anywhere[:count], at_edge[:count]
            if count < len(fetches):
                return

    def _times(self, block: Records) -> stream.Floats:
        first_s = self.log.requests.read(0, 1)["time"][0]
        # Rounding to microseconds removes the noise that large Unix times leave.
        times: stream.Floats = np.round(block["time"] - first_s, 6) - self.warmup_s
        return times

    def key_of(self, name: bytes) -> bytes:
        return naming.key_of(name[len(self.log.catalogue.common_prefix) :])

    @property
    def needs_replay(self) -> bool:
        return self.expires or bool(self.log.pieces)

    def _rows(self) -> Iterator[Records]:
        pieces = self.log.pieces
        blocks = (
            self.log.blocks() if self.needs_replay else self.log.resolved()
        )  # A replay has sizes.
        for block, times, _ in self._placed(blocks):
            rows = np.zeros(len(block), stream.DEMAND)
            for field in ("key", "title", "piece", "size"):
                rows[field] = block[field]
            rows["requests"], rows["measured"] = 1, times >= 0
            if pieces:  # Ranges that share bytes are sampled together.
                sharing, files = pieces.files(block["key"])
                rows["title"][sharing] = rows["piece"][sharing] = files.astype(np.uint32)
            yield rows

    def _fetches(self) -> Iterator[Records]:
        for block, times, edges in self._placed(self.log.resolved()):
            fetches = np.empty(len(block), FETCH)
            for field in ("key", "name", "lifetime"):
                fetches[field] = block[field]
            fetches["time"], fetches["edge"] = times, edges
            fetches["size"] = block["size"] if self.sized else 1
            fetches, owners, _ = self.log.pieces.cut(fetches)
            fetches["request"], fetches["share"] = owners, 1 / np.bincount(owners)[owners]
            yield fetches

    def object_of(self, name: bytes) -> ObjectInfo:
        info = self.log.object_of(name)
        return ObjectInfo(0) if info is PLAIN_OBJECT and self.sized else info

    def size_of(self, name: bytes) -> int:
        """An empty object counts as one byte, so that a store holds only so many."""
        size = self.log.size_of(name) if self.sized else None
        return 0 if size is None else max(size, 1)

    def catalogue(self) -> tuple[int, int]:
        return self.log.objects.count, self.log.objects.bytes

    def group(self, name: bytes) -> str | None:
        return self.log.title(name) if name.startswith(self.prefixes) else None

    def group_order(self, group: str) -> int | None:
        return self._ranks.get(group)

    @cached_property
    def _ranks(self) -> dict[str, int]:
        return {title: rank for rank, title in enumerate(self.log.titles, 1)}

    def _notice(self, code: str, wording: str, **values: object) -> Notice:
        return Notice(code, "{log}: " + wording, log=self.log.label, **values)

    def _place_routers(self, settings: TraceSettings, edges: Sequence[str]) -> list[Notice]:
        """Give each router that the log names an edge, and return what to tell the user."""
        log, rule = self.log, settings.unknown_routers
        found = among(log.routers, edges)
        self._edge_of = np.array([_SKIPPED if at is None else at for at in found], np.int64)
        unknown = np.flatnonzero(self._edge_of == _SKIPPED)
        if not len(unknown):
            return []
        named = list(log.routers)
        if rule == "error" and not log.routers_may_be_clients:
            router = named[unknown[0]]
            raise InputError(
                f"{log.routers[router]}: {shown(router)} is not one of the edge routers "
                f"{shown(list(edges))}{suggest(router, edges)}; list it in topology.edges, "
                'or set unknown_routers = "skip" or "spread"'
            )
        if rule == "skip":
            self.log = log.only(lambda block: ~np.isin(block["place"], unknown))
            wording = "rows skipped because their router is no edge: {rows:,}"
            return [self._notice("no-edge-skipped", wording, rows=len(log) - len(self.log))]
        if rule == "error":  # They are clients, even those whose id is the name of a router.
            unknown = np.arange(len(named))
        self._edge_of[unknown] = [places.hash_of(_folded(named[at])) % len(edges) for at in unknown]
        if rule == "error":
            wording = "not all of {column} are edges, so they were taken for clients"
            return [self._notice("taken-for-clients", wording, column=shown(log.columns["router"]))]
        rows = sum(int(np.isin(block["place"], unknown).sum()) for block in log.blocks())
        wording = "rows whose router is no edge, spread over the edges: {rows:,}"
        return [self._notice("no-edge-spread", wording, rows=rows)]

    def _check(self) -> None:
        log = self.log
        check_log(log)
        if log.duration_s < self.warmup_s:
            raise InputError(
                f"{log.label}: it lasts {log.duration_s:g} s, "
                f"so a warm-up of {self.warmup_s:g} s leaves nothing to measure"
            )


def check_log(log: Log) -> None:
    """Refuse one that no run could replay."""
    if not len(log):
        skipped = f"; rows skipped: {skipped_text(log.skipped)}" if log.skipped else ""
        raise InputError(f"{log.label}: there are no requests from the edges in it{skipped}")
    if log.duration_s > stream.MAX_PERIOD_S:
        raise InputError(
            f"{log.label}: its times span more than {stream.MAX_PERIOD_S:,} s; if they are "
            "not seconds, set time_unit (--time-unit), or head the column as in time_ms"
        )
