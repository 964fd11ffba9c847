"""Taking a run's input files to a Dask worker on another machine."""

import dataclasses
import os
import tempfile
import threading
from pathlib import Path
from typing import Any, Final

from ndnlite._version import VERSION
from ndnlite.errors import InputError, JobError
from ndnlite.lab.backends.contract import Outcome
from ndnlite.lab.inputs.logs import cache
from ndnlite.lab.study.task import Task, perform

MAX_SHIPPED_BYTES: Final = 64 * 2**20


class Parcel:
    """What a Dask worker needs for these tasks: their files, and their logs as parsed here.

    Being no list or dict, it also keeps Dask from looking into it for tasks.
    """

    _unpacking = threading.Lock()

    def __init__(self, tasks: list[Task]) -> None:
        self.files = pack(tasks)
        self._exported = {
            base: cache.export(base, set(self.files)) for base in {task.base for task in tasks}
        }
        self._logs: dict[Path, Any] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_logs": {}}  # Temporary files do not travel.

    def perform(self, task: Task) -> Outcome:
        with self._unpacking:
            if task.base not in self._logs:
                exported = self._exported[task.base]
                self._logs[task.base] = exported.restore() if exported else {}
        with cache.using(self._logs[task.base]):
            return perform_elsewhere(task, self.files)


def pack(tasks: list[Task]) -> dict[Path, bytes | None]:
    """The input files for other machines, smallest first. None is for one that is too large."""
    paths = {Path(os.path.abspath(path)) for task in tasks for path in task.files}
    packed: dict[Path, bytes | None] = {}
    total = 0
    for size, path in sorted((path.stat().st_size, path) for path in paths):
        total += size
        packed[path] = path.read_bytes() if total <= MAX_SHIPPED_BYTES else None
    return packed


def _is_here(path: Path, content: bytes | None) -> bool:
    try:
        return content is None or path.read_bytes() == content
    except OSError:
        return False


def perform_elsewhere(task: Task, packed: dict[Path, bytes | None]) -> Outcome:
    """On a Dask worker, which may or may not see the same files."""
    if task.identity["version"] != VERSION:
        raise JobError(f"a Dask worker has ndnlite {VERSION}, not {task.identity['version']}")
    try:
        if task.base.is_dir() and all(_is_here(*entry) for entry in packed.items()):
            return perform(task, lambda phase, share: None)
        with tempfile.TemporaryDirectory(prefix="ndnlite-") as folder:
            root = Path(folder).resolve()
            base = root.joinpath(*task.base.parts[1:])
            base.mkdir(parents=True, exist_ok=True)
            for path, content in packed.items():
                copy = root.joinpath(*path.parts[1:])
                copy.parent.mkdir(parents=True, exist_ok=True)
                if content is None:
                    copy.symlink_to(path)
                else:
                    copy.write_bytes(content)
            return perform(dataclasses.replace(task, base=base), lambda phase, share: None)
    except InputError as error:
        raise JobError(
            f"on a Dask worker: {error}. Workers must have their own copies of packages, of files "
            f"named by absolute paths, and of files beyond {MAX_SHIPPED_BYTES >> 20} MB"
        ) from None
