"""Writing a folder of results, so that the earlier ones stay until the new ones are whole.

New files collect in a hidden folder beside the earlier results. When all are there, a manifest
is added to them, and they are renamed into place. Whoever next opens the folder finishes a
renaming that was cut short, and throws away new files that have no manifest.
"""

import contextlib
import csv
import fcntl
import io
import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Final

import msgspec

from ndnlite.errors import InputError, JobError, writing
from ndnlite.lab.results.files import FORMAT, MANIFEST, SUMMARY, is_result
from ndnlite.reading.table import protect

STAGING: Final = ".ndnlite-new"
_MANIFEST_TITLE: Final = f"# format {FORMAT}: files that ndnlite wrote here, and may replace"


class Folder:
    """Lists the files that it writes, so that it replaces and removes no others later."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._staging = path / STAGING
        self.discards = False  # Set it for a run whose caller wants only the figures.
        self._new: set[str] = set()
        self._install()
        self._own = _listed(path)

    def refuse_others(self, wanted: Iterable[str]) -> None:
        for name in wanted:
            path = self.path / name
            parents = [self.path / parent for parent in Path(name).parents[:-1]]
            blocking = [one for one in parents if os.path.lexists(one) and not one.is_dir()]
            if path.is_dir() or (name not in self._own and os.path.lexists(path)):
                blocking.append(path)
            if blocking:
                raise InputError(
                    f"{blocking[0]} is in the way, and {MANIFEST} does not list it as "
                    "a result; move it, or choose another --out"
                )

    def locate(self, name: str) -> Path:
        """Where the newest version of a file is, before or after `commit`."""
        return (self._staging if name in self._new else self.path) / name

    def write(self, name: str, content: str | bytes) -> None:
        if self.discards:
            return
        self.refuse_others([name])
        self._stage(name, content)
        self._new.add(name)

    @property
    def scratch(self) -> Path:
        """A folder for large files on their way here. What is left in it is dropped."""
        return self._staging

    def adopt(self, name: str, path: Path) -> None:
        """Like `write`, for a file in `scratch`."""
        if self.discards:
            return
        self.write(name, b"")
        (self._staging / name).unlink()
        try:
            os.link(path, self._staging / name)
        except OSError:  # Not every file system has links.
            shutil.copyfile(path, self._staging / name)

    def earlier(self) -> set[str]:
        """The results that are in place."""
        return set(self._own)

    def write_json(self, name: str, value: object) -> None:
        text = json.dumps(value, ensure_ascii=False)  # With an indent, it encodes in plain Python.
        try:
            text = msgspec.json.format(text, indent=1)
        except (msgspec.DecodeError, UnicodeError):  # It holds NaN, or half of a surrogate pair.
            text = json.dumps(value, indent=1, ensure_ascii=False)
        self.write(name, text + "\n")

    def write_csv(self, name: str, rows: Sequence[dict[str, Any]]) -> None:
        self.write(name, csv_text(rows))

    def publish(self, name: str) -> None:
        """Add one new file to the earlier results at once, so that it outlives a failure."""
        if self.discards:
            return
        path = self.path / MANIFEST
        with writing(path), path.open("a", encoding="utf-8") as manifest:
            manifest.write(f"{name}\n" if manifest.tell() else f"{_MANIFEST_TITLE}\n{name}\n")
        self._own.add(name)
        _move(self._staging / name, self.path / name)
        self._new.remove(name)

    def commit(self, keep: Callable[[str], bool] = lambda name: False) -> None:
        """Put the new files in place of the earlier results, but for those to `keep`."""
        own = self._new | set(filter(keep, self._own))
        for parent in {Path(name).parent for name in self._new}:
            (self.path / parent).mkdir(parents=True, exist_ok=True)  # On a full disk, fail now.
        self._stage("next", "\n".join([_MANIFEST_TITLE, *sorted(own), ""]))
        (self._staging / "next").replace(self._staging / MANIFEST)
        self._install()
        self._own, self._new = own, set()

    def close(self) -> None:
        self._install()

    def _stage(self, name: str, content: str | bytes) -> None:
        path = self._staging / name
        data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
        except OSError as error:
            raise JobError(
                f"cannot write {self.path / name}: {error.strerror}; "
                "earlier results there are as they were"
            ) from None

    def _install(self) -> None:
        """Move whole new results into place, or drop others. Safe to repeat at any point."""
        if (self._staging / MANIFEST).exists():
            wanted = _listed(self._staging)
            new = [name for name in wanted if (self._staging / name).exists()]
            stale = _listed(self.path) - wanted
            # The summary vouches for the rest, so it leaves first and arrives last.
            for name in [*({SUMMARY} & set(new)), *stale]:
                (self.path / name).unlink(missing_ok=True)
            for name in sorted(new, key=lambda name: name == SUMMARY):
                _move(self._staging / name, self.path / name)
            parents = {parent for name in stale for parent in Path(name).parents[:-1]}
            for parent in sorted(parents, reverse=True):
                with contextlib.suppress(OSError):  # It holds something else.
                    (self.path / parent).rmdir()
            (self._staging / MANIFEST).replace(self.path / MANIFEST)
        shutil.rmtree(self._staging, ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(source, target)


def _listed(folder: Path) -> set[str]:
    try:
        lines = (folder / MANIFEST).read_text(encoding="utf-8", errors="replace").splitlines()
    except FileNotFoundError:
        return set()
    if lines and lines[0] != _MANIFEST_TITLE:
        raise InputError(f"{folder / MANIFEST} is not a list of results of format {FORMAT}")
    return set(filter(is_result, lines))


def csv_text(rows: Sequence[dict[str, Any]]) -> str:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, list | dict | bool):
        value = json.dumps(value, ensure_ascii=False)
    return protect(value) if isinstance(value, str) else value


@contextlib.contextmanager
def open_folder(path: Path) -> Iterator[Folder]:
    """Take a folder for this process alone. What was not committed by the end is dropped."""
    with contextlib.ExitStack() as stack:
        try:
            path.mkdir(parents=True, exist_ok=True)
            lock = os.open(path, os.O_RDONLY)
            stack.callback(os.close, lock)
            _lock(lock, path)
            folder = stack.enter_context(contextlib.closing(Folder(path)))
            (path / STAGING).mkdir()  # Finds a folder that takes no files, before a long run.
        except OSError as error:
            raise InputError(f"cannot write results to {path}: {error.strerror}") from None
        yield folder


def _lock(descriptor: int, path: Path) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise JobError(f"another ndnlite is writing to {path}") from None
    except OSError:
        pass  # Some network file systems have no locks.
