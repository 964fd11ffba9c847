"""A scenario's workloads, read from their settings and run together."""

import copy
import heapq
import sys
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, combinations, product
from operator import itemgetter
from pathlib import Path
from typing import Any, Final

import msgspec

from ndnlite.apps.objects import PLAIN_OBJECT, ObjectInfo
from ndnlite.errors import InputError
from ndnlite.lab.inputs.logs.load import read_log
from ndnlite.lab.inputs.logs.storage.spool import Records
from ndnlite.lab.inputs.workloads.catchup import Catchup, CatchupSettings
from ndnlite.lab.inputs.workloads.own import Own, OwnSettings
from ndnlite.lab.inputs.workloads.stream import Keep, Stream, parse_prefix
from ndnlite.lab.inputs.workloads.trace import Trace, TraceSettings, default_edges, sites_of
from ndnlite.lab.inputs.workloads.vod import Vod, VodSettings
from ndnlite.lab.inputs.workloads.zipf import Zipf, ZipfSettings
from ndnlite.protocol import names

MAX_WORKLOADS: Final = 32

Settings = VodSettings | ZipfSettings | CatchupSettings | TraceSettings | OwnSettings
Request = tuple[float, int, bytes]


class Workload:
    """Requests with `warmup_s <= time < end_s` are the measured ones, and none comes later."""

    def __init__(self, streams: Sequence[Stream], settings: list[dict[str, Any]]) -> None:
        self._streams = streams
        self._keep: Keep | None = None
        self.settings = settings
        self.prefixes = tuple(prefix for stream in streams for prefix in stream.prefixes)
        self.warmup_s = max(stream.warmup_s for stream in streams)
        self.end_s = self.warmup_s + max(stream.measured_s for stream in streams)
        self.expected_requests = sum(stream.expected_requests for stream in streams)
        self.warnings = tuple(warning for stream in streams for warning in stream.warnings)

    @property
    def traces(self) -> list[Trace]:
        return [stream for stream in self._streams if isinstance(stream, Trace)]

    @property
    def sized(self) -> bool:
        return any(stream.sized for stream in self._streams)

    @property
    def expires(self) -> bool:
        """Whether any object has a lifetime, or may not be stored."""
        return any(stream.expires for stream in self._streams)

    def object_of(self, name: bytes) -> ObjectInfo:
        """What is known of the object that a request names."""
        for stream in self._streams:
            if (stream.sized or stream.expires) and name.startswith(stream.prefixes):
                return stream.object_of(name)
        return PLAIN_OBJECT

    @cached_property
    def catalogue(self) -> tuple[int, int]:
        """The number of distinct objects, and the bytes of those that have sizes."""
        each = [stream.catalogue() for stream in self._streams]
        return sum(objects for objects, _ in each), sum(size for _, size in each)

    def requests(self) -> Iterator[Request]:
        """(time in seconds, index into the edges, name) in order of time; the same on each call."""
        each = [self._requests(stream) for stream in self._streams]
        return each[0] if len(each) == 1 else iter(heapq.merge(*each, key=itemgetter(0)))

    def _requests(self, stream: Stream) -> Iterator[Request]:
        blocks = stream.blocks() if self._keep is None else stream.blocks_of(self._keep)
        return chain.from_iterable(
            zip((times + self.warmup_s).tolist(), edges, asked, strict=True)
            for times, edges, asked in blocks
        )

    def demand(self) -> Iterator[Records]:
        """Arrays of DEMAND, with one record for each object that is asked for."""
        return chain.from_iterable(stream.demand() for stream in self._streams)

    def key_of(self, name: bytes) -> bytes:
        """Eight bytes, as in DEMAND."""
        own = next((s for s in self._streams[1:] if name.startswith(s.prefixes)), self._streams[0])
        return own.key_of(name)

    def only(self, keep: Keep, requests: int) -> "Workload":
        """The `requests` for some objects, at their times and edges. The catalogue stays whole."""
        part = copy.copy(self)
        part._keep, part.expected_requests = keep, requests
        return part

    def group(self, name: bytes) -> str | None:
        """The video or channel that a name belongs to, as a URI such as /vod/video_3."""
        return next(filter(None, (stream.group(name) for stream in self._streams)), None)

    def group_order(self, group: str) -> int:
        """The group's popularity rank from 1, before any shift. Unknown groups sort last."""
        ranks = (stream.group_order(group) for stream in self._streams)
        return next(filter(None, ranks), sys.maxsize)


def _tables(given: Settings | Sequence[Settings], source: str) -> dict[str, Settings]:
    """Each workload's settings, under its key in the scenario."""
    if isinstance(given, Sequence):
        tables = {f"workload[{index}]": table for index, table in enumerate(given)}
    else:
        tables = {"workload": given}
    if not 1 <= len(tables) <= MAX_WORKLOADS:
        raise InputError(f"{source}: workload: give from 1 to {MAX_WORKLOADS} workloads")
    for key, settings in tables.items():
        try:
            if settings.prefix is not None:
                parse_prefix(settings.prefix)
        except (ValueError, InputError) as error:
            raise InputError(f"{source}: {key}.prefix: {error}") from None
    return tables


def wanted_edges(
    given: Settings | Sequence[Settings],
    source: str,
    base: Path,
    routers: Sequence[str],
    usual: Sequence[str],
) -> list[str]:
    """The edges of a scenario that lists none: the `usual` ones, or the routers that logs name."""
    wanted: set[str] = set()
    for table in _tables(given, source).values():
        if isinstance(table, TraceSettings):
            wanted |= default_edges(table, base, routers, usual)
        else:
            wanted.update(usual)
    return [router for router in dict.fromkeys([*usual, *routers]) if router in wanted]


def logged_sites(
    given: Settings | Sequence[Settings], source: str, base: Path
) -> tuple[list[str], str]:
    """The sites that a scenario's logs name, and what to call those logs in a message."""
    tables = _tables(given, source).values()
    logs = [read_log(table, base) for table in tables if isinstance(table, TraceSettings)]
    if not logs:
        raise InputError(
            f'{source}: topology: "sites" are those of a log, but no workload is a trace'
        )
    return list(dict.fromkeys(site for log in logs for site in sites_of(log))), logs[0].label


def load_workload(
    given: Settings | Sequence[Settings],
    source: str,
    base: Path,
    edges: Sequence[str],
    seed: int,
    routers: Sequence[str] | None = None,
) -> Workload:
    """Build the `workload` of the scenario file `source`: one table, or a list of them.

    `routers` are all those of the map, or none if the map was made from the log.
    """
    tables = _tables(given, source)
    if not edges:
        raise InputError(f"{source}: workload: there is no edge router to make requests from")
    streams: dict[str, Stream] = {}
    resolved = []
    for key, settings in tables.items():
        streams[key] = _stream(settings, base, edges, seed, edges if routers is None else routers)
        fields = msgspec.to_builtins(settings)
        if isinstance(fields.get("clients"), dict):  # Results hold no client's address.
            fields["clients"] = f"{len(fields['clients'])} prefixes"
        resolved.append({name: value for name, value in fields.items() if value is not None})
    for (key, stream), (later_key, later) in combinations(streams.items(), 2):
        for one, other in product(stream.prefixes, later.prefixes):
            if one.startswith(other) or other.startswith(one):
                raise InputError(
                    f"{source}: {later_key}.prefix: {names.to_uri(other)} overlaps "
                    f"{names.to_uri(one)} of {key}; give each workload a prefix of its own"
                )
    return Workload(list(streams.values()), resolved)


def _stream(
    settings: Settings, base: Path, edges: Sequence[str], seed: int, routers: Sequence[str]
) -> Stream:
    match settings:
        case VodSettings():
            return Vod(settings, len(edges), seed)
        case ZipfSettings():
            return Zipf(settings, len(edges), seed)
        case CatchupSettings():
            return Catchup(settings, len(edges), seed)
        case OwnSettings():
            return Own(settings, base, list(edges), seed)
        case TraceSettings():
            return Trace(settings, base, edges, seed, routers)
