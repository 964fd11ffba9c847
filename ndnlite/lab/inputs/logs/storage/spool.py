"""Arrays that live in temporary files, and sorting them in bounded memory.

The files have no name, so nothing is left behind however the process ends. They are read with
pread, and not mapped, so that they never count as the process' memory and a child can share them.
"""

import functools
import io
import os
import pickle
import tempfile
import weakref
import zlib
from collections.abc import Callable, Iterator
from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ndnlite.errors import JobError

RUN_ROWS: Final = 2**18  # Sorted in memory at once.
MAX_MERGED: Final = 64
BLOCK_ROWS: Final = 2**14
_PIECE_BYTES: Final = 2**22

Records = NDArray[Any]


class Scratch:
    """Bytes that are added to the end, and read from anywhere."""

    def __init__(self, inherited: int | None = None, size: int = 0) -> None:
        """`inherited` is the descriptor of a parent process' file, of `size` bytes."""
        self.size = size
        self.descriptor = _open_nameless() if inherited is None else inherited
        weakref.finalize(self, os.close, self.descriptor)

    def append(self, data: bytes | memoryview) -> None:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[os.write(self.descriptor, rest) :]
        except OSError as error:
            raise no_room(error) from None
        self.size += len(data)

    def read(self, start: int, count: int) -> bytes:
        return os.pread(self.descriptor, count, start)


def _open_nameless() -> int:
    try:
        with tempfile.TemporaryFile(buffering=0, prefix="ndnlite-") as file:
            return os.dup(file.fileno())
    except OSError as error:
        raise no_room(error) from None


def _dumps(value: object, stand_in: Callable[[Scratch], object]) -> bytes:
    class _Pickler(pickle.Pickler):
        def persistent_id(self, part: Any) -> object:
            return stand_in(part) if isinstance(part, Scratch) else None

    packed = io.BytesIO()
    _Pickler(packed).dump(value)
    return packed.getvalue()


def _loads(packed: bytes, scratch_of: Callable[[Any], Scratch]) -> Any:
    opened = functools.cache(scratch_of)  # Logs may share a file, which is to be closed once.

    class _Unpickler(pickle.Unpickler):
        def persistent_load(self, stand_in: Any) -> Scratch:
            return opened(stand_in)

    return _Unpickler(io.BytesIO(packed)).load()


def pack(value: object) -> tuple[bytes, list[int]]:
    """For a child process, with the descriptors that it must inherit."""
    sizes: dict[int, int] = {}
    packed = _dumps(value, lambda one: (one.descriptor, sizes.setdefault(one.descriptor, one.size)))
    return packed, list(sizes)


def unpack(packed: bytes) -> Any:
    return _loads(packed, lambda place: Scratch(*place))


class Exported(NamedTuple):
    """A value on its way to another machine, with its files' bytes in compressed pieces."""

    value: bytes
    files: list[list[bytes]]

    def restore(self) -> Any:
        def scratch_of(number: int) -> Scratch:
            scratch = Scratch()
            for piece in self.files[number]:
                scratch.append(zlib.decompress(piece))
            return scratch

        return _loads(self.value, scratch_of)


def export(value: object, max_bytes: int) -> Exported | None:
    """None if it would take more than `max_bytes`."""
    numbers: dict[Scratch, int] = {}
    exported = Exported(_dumps(value, lambda one: numbers.setdefault(one, len(numbers))), [])
    for scratch in numbers:
        exported.files.append(pieces := [])
        for start in range(0, scratch.size, _PIECE_BYTES):
            pieces.append(zlib.compress(scratch.read(start, _PIECE_BYTES), 1))
            if (max_bytes := max_bytes - len(pieces[-1])) < 0:
                return None
    return exported


def no_room(error: OSError) -> JobError:
    return JobError(
        f"cannot keep a log's rows in a temporary file in {tempfile.tempdir or 'any folder'}: "
        f"{error.strerror or error}; set TMPDIR to a folder with room"
    )


class Spool:
    """Records of one type, in the order in which they were added."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.dtype = dtype
        self._scratch = Scratch()

    def __len__(self) -> int:
        return self._scratch.size // self.dtype.itemsize

    def append(self, records: Records) -> None:
        self._scratch.append(np.ascontiguousarray(records).view(np.uint8).data)

    def raw(self, start: int, stop: int) -> bytes:
        width = self.dtype.itemsize
        return self._scratch.read(start * width, (stop - start) * width)

    def read(self, start: int, stop: int) -> Records:
        return np.frombuffer(self.raw(start, stop), self.dtype)

    def blocks(self, rows: int = BLOCK_ROWS) -> Iterator[Records]:
        for start in range(0, len(self), rows):
            yield self.read(start, start + rows)

    def sorted_by(self, field: str) -> "Spool":
        """A merge sort. Equal records keep their order."""
        runs = Spool(self.dtype)
        for block in self.blocks(RUN_ROWS):
            runs.append(_sorted(block, field))
        length = RUN_ROWS
        while length < len(runs):
            merged, span = Spool(self.dtype), length * MAX_MERGED
            for start in range(0, len(runs), span):
                starts = range(start, min(start + span, len(runs)), length)
                bounds = [(at, min(at + length, len(runs))) for at in starts]
                for block in runs._merged(bounds, field):
                    merged.append(block)
            runs, length = merged, span
        return runs

    def _merged(self, bounds: list[tuple[int, int]], field: str) -> Iterator[Records]:
        rows = max(2, RUN_ROWS // len(bounds))
        places = [start for start, _ in bounds]
        held = [self.read(0, 0)] * len(bounds)
        while True:
            limits = []
            for run, (_, stop) in enumerate(bounds):
                if len(held[run]) <= rows // 2:
                    held[run] = self.read(places[run], min(places[run] + rows, stop))
                if places[run] + len(held[run]) < stop:
                    limits.append((held[run][field][-1], run))
            if not limits:
                yield _sorted(_joined(held), field)
                return
            # What is still on disk comes no earlier than this value, in this run or a later one.
            limit, first = min(limits)
            ready = []
            for run, records in enumerate(held):
                count = int(records[field].searchsorted(limit, "right" if run <= first else "left"))
                ready.append(records[:count])
                held[run] = records[count:]
                places[run] += count
            yield _sorted(_joined(ready), field)


def _joined(parts: list[Records]) -> Records:
    """As bytes, since numpy would copy them a field at a time."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)


def _sorted(records: Records, field: str) -> Records:
    return records.take(records[field].argsort(kind="stable"))
