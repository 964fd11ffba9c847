"""A workload that a user's class generates."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path
from random import Random
from typing import Annotated, Any, Final

import numpy as np
from msgspec import Meta, Struct

from ndnlite.errors import InputError
from ndnlite.lab.inputs.workloads import stream
from ndnlite.lab.inputs.workloads.stream import Block
from ndnlite.node import schemes
from ndnlite.protocol import names, tlv
from ndnlite.reading.values import shown

MAX_PREFIXES: Final = 1000
MAX_UNTIMED_REQUESTS: Final = 50_000_000  # Without `duration_s`, so that an endless class is found.
_BLOCK: Final = 8192
_MAX_NAME_BYTES: Final = 2000

_Seconds = Annotated[float, Meta(ge=0, le=stream.MAX_PERIOD_S)]


class Workload:
    """The base of a workload of one's own. Each pass over the requests gets a new instance.

    A subclass may define `setup`, whose keyword arguments are its parameters, and `size(name)`.
    """

    def __init__(self, edges: list[str], rng: Random) -> None:
        self.edges = edges
        self.rng = rng

    def requests(self) -> Iterable[tuple[float, str, str | bytes]]:
        """(seconds from the start, edge router, name), in order of time."""
        raise NotImplementedError("a workload needs a method `requests`")


class OwnSettings(Struct, kw_only=True, tag="class", tag_field="kind"):
    """The keys of a workload that a class generates."""

    workload: str  # The class.
    parameters: dict[str, Any] = {}
    prefix: str | None = None  # By default, the first component of each name.
    warmup_s: _Seconds = 0.0
    duration_s: _Seconds | None = None  # Of the measured period; by default to the last request.


class Own(stream.Stream):
    """Runs the class once to check its requests, and again whenever they are played."""

    def __init__(self, settings: OwnSettings, base: Path, edges: list[str], seed: int) -> None:
        self._settings, self._edges, self._seed = settings, edges, seed
        self._class = schemes.absolute(settings.workload, base)
        self._sizes = self._instance()
        self.sized = hasattr(self._sizes, "size")
        self.warmup_s = settings.warmup_s
        self.expected_requests, last_s = 0, -math.inf
        prefixes = {stream.parse_prefix(settings.prefix)} if settings.prefix else set()
        for times, _, asked in self.blocks():
            self.expected_requests, last_s = self.expected_requests + len(times), times[-1]
            for name in asked:
                if not settings.prefix:
                    prefixes.add(name[: tlv.read(name, 0, len(name))[2]])
                elif not name.startswith(next(iter(prefixes))):
                    raise self._error(f"{names.to_uri(name)} is not under {settings.prefix}")
            if len(prefixes) > MAX_PREFIXES:
                raise self._error(
                    f"its names start in over {MAX_PREFIXES} ways; give them a prefix"
                )
            if settings.duration_s is None and self.expected_requests > MAX_UNTIMED_REQUESTS:
                raise self._error("its requests do not seem to end; give duration_s")
        if last_s < 0:
            raise self._error("it makes no request after warmup_s")
        self.prefixes = tuple(sorted(prefixes))
        self.measured_s = settings.duration_s or float(last_s) + 2 * stream.MARGIN_S

    def _error(self, cause: str) -> InputError:
        return InputError(f"workload {self._settings.workload!r}: {cause}")

    def _instance(self) -> Any:
        rng = Random(f"{self._seed} {self._settings.prefix}")
        made = schemes.create("workload", self._class, list(self._edges), rng)
        schemes.set_up(made, "workload", self._settings.workload, self._settings.parameters)
        return made

    def _checked(self) -> Iterator[tuple[float, int, bytes]]:
        places = {edge: at for at, edge in enumerate(self._edges)}
        end_s = self.warmup_s + (self._settings.duration_s or math.inf) - stream.MARGIN_S
        name_of, latest = lru_cache(1 << 16)(_name), 0.0
        for number, (time_s, edge, name) in enumerate(self._instance().requests(), 1):
            if not latest <= time_s <= stream.MAX_PERIOD_S:
                raise self._error(f"request {number}: the time {time_s} is not from {latest} on")
            if edge not in places:
                raise self._error(f"request {number}: {shown(str(edge))} is not in self.edges")
            if time_s >= end_s:
                return
            latest = time_s
            yield time_s - self.warmup_s, places[edge], name_of(name)

    def blocks(self) -> Iterator[Block]:
        checked = self._checked()
        try:
            while block := list(islice(checked, _BLOCK)):
                times, edges, asked = zip(*block, strict=True)
                yield np.array(times, np.float64), list(edges), list(asked)
        except InputError:
            raise
        except Exception as error:
            raise self._error(schemes.describe(error)) from None

    def size_of(self, name: bytes) -> int:
        return max(1, int(self._sizes.size(name))) if self.sized else 0


def _name(given: str | bytes) -> bytes:
    name = names.from_uri(given) if isinstance(given, str) else given
    names.check(name)
    if not 0 < len(name) <= _MAX_NAME_BYTES or names.is_scoped(name):
        raise ValueError(f"{shown(str(given))} is empty, local, or over {_MAX_NAME_BYTES} bytes")
    return name
