"""The logs that this process has read, and handing them to others without a second parse."""

import contextlib
import zlib
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Final, NamedTuple

from cachetools import LRUCache

from ndnlite.lab.inputs.logs.log import Log
from ndnlite.lab.inputs.logs.storage import spool

MAX_CACHED_LOGS: Final = 64  # Each holds three open files.
MAX_EXPORTED_BYTES: Final = 2**30

_Key = tuple[Hashable, tuple[Path, ...]]  # How a log was read, and from which files.
Alias = tuple[Hashable, str]  # How it was read, and its `file` setting.


class _Entry(NamedTuple):
    state: object  # Of its files.
    log: Log
    spellings: set[tuple[Path, str]]  # The folders that it was asked for from, with `file`.


_cached: LRUCache[_Key, _Entry] = LRUCache(MAX_CACHED_LOGS)
_inherited: dict[_Key, Log] = {}
_received: ContextVar[Mapping[Alias, Log] | None] = ContextVar("received", default=None)


def once(
    ways: Sequence[Hashable],
    files: list[Path],
    spelling: tuple[Path, str],
    parse: Callable[[], tuple[Hashable, Log]],
) -> Log:
    """The log as read in one of these ways. `parse` gives the way that it took, and the log. It is
    called only if the files are new or have changed."""
    paths, received = tuple(map(_resolved, files)), _received.get() or {}
    for way in ways:  # Another process' log stands, whatever a server has added to the files since.
        if (log := received.get((way, spelling[1]), _inherited.get((way, paths)))) is not None:
            return log
    state = tuple(map(_state, files))
    earlier = (entry for way in ways if (entry := _cached.get((way, paths))))
    entry = next((entry for entry in earlier if entry.state == state), None)
    if entry is None:
        for way in ways:
            _cached.pop((way, paths), None)
        way, log = parse()
        entry = _cached[way, paths] = _Entry(state, log, set())
    entry.spellings.add((_resolved(spelling[0]), spelling[1]))
    return entry.log


def _resolved(path: Path) -> Path:
    try:
        return path.resolve()
    except (OSError, RuntimeError, ValueError):
        return path  # Reading it will say what is wrong.


def _state(path: Path) -> object:
    """What changes when the file does. Its start is there because clocks tick slowly."""
    try:
        with path.open("rb") as file:
            status, start = path.stat(), zlib.crc32(file.read(2**16))
    except (OSError, ValueError):
        return object()
    return status.st_size, status.st_mtime_ns, start


def pack_for_child() -> tuple[bytes, list[int]]:
    """What a child process gives to `inherit`, and the descriptors that it must be started with."""
    return spool.pack({key: entry.log for key, entry in _cached.items()})


def inherit(packed: bytes) -> None:
    _inherited.update(spool.unpack(packed))


def export(base: Path, files: set[Path]) -> spool.Exported | None:
    """For another machine, the logs of these files that were asked for from `base`.

    None if they take more than MAX_EXPORTED_BYTES, compressed.
    """
    wanted = set(map(_resolved, files))
    logs = {
        (way, file): entry.log
        for (way, paths), entry in _cached.items()
        for folder, file in entry.spellings
        if folder == _resolved(base) and paths[0] in wanted
    }
    return spool.export(logs, MAX_EXPORTED_BYTES)


@contextlib.contextmanager
def using(logs: Mapping[Alias, Log]) -> Iterator[None]:
    """Within this, and in this thread, logs that were exported stand in for their files."""
    token = _received.set(logs)
    try:
        yield
    finally:
        _received.reset(token)
