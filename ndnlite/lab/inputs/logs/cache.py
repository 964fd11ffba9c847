"""The logs that this process has read, and handing them to its children without a second parse."""

import zlib
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Final

from cachetools import LRUCache

from ndnlite.lab.inputs.logs.log import Log
from ndnlite.lab.inputs.logs.storage import spool

MAX_CACHED_LOGS: Final = 4

_Key = tuple[Hashable, tuple[Path, ...]]  # How a log was read, and from which files.

_cached: LRUCache[_Key, tuple[object, Log]] = LRUCache(MAX_CACHED_LOGS)  # With its files' state.
_inherited: dict[_Key, Log] = {}


def once(how: Hashable, files: list[Path], parse: Callable[[], Log]) -> Log:
    """What `parse` gives, which is called only if the files are new or have changed."""
    key = how, tuple(map(_resolved, files))
    if key in _inherited:  # The parent's stands, whatever a server has added to the files since.
        return _inherited[key]
    state = tuple(map(_state, files))
    earlier, log = _cached.pop(key, (None, None))
    if log is None or earlier != state:
        log = parse()
    _cached[key] = state, log
    return log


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
    return spool.pack({key: log for key, (_, log) in _cached.items()})


def inherit(packed: bytes) -> None:
    _inherited.update(spool.unpack(packed))
