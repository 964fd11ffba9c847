"""Drawing the report in a second process, which loads matplotlib while the simulation runs."""

import contextlib
import gc
import os
import signal
import sys
import threading
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Final, NoReturn

from ndnlite.lab.results.folder import Folder
from ndnlite.lab.results.stored import load

_PAGE: Final = f"{__package__}.page"
_MAX_FORKED_BYTES: Final = 200_000_000  # A copy of a larger process would cost more than it saves.


def _is_small() -> bool:
    try:
        pages = int(Path("/proc/self/statm").read_text().split()[1])
    except OSError:
        return False
    return pages * os.sysconf("SC_PAGE_SIZE") < _MAX_FORKED_BYTES


def _serve(pipe: Connection, cores: int) -> NoReturn:
    try:
        os.setpgid(0, 0)  # Ctrl-C reaches the parent alone, which ends this group.
        gc.disable()  # It ends before its rubbish matters.
        from ndnlite.lab.results.report import page
        from ndnlite.lab.results.report.charts.catalogue import warm_up

        warm_up()
        pipe.send(page.draw_report(pipe.recv(), cores))
    finally:
        os._exit(0)  # After a failure the parent draws the report, and meets the error itself.


def _write_here(folder: Folder) -> None:
    was_collecting = gc.isenabled()
    gc.disable()  # The figures are few, and looking for their rubbish takes an eighth of the time.
    try:
        from ndnlite.lab.results.report import page  # matplotlib loads slowly.

        page.write_report(folder)
    finally:
        if was_collecting:
            gc.enable()


class Painter:
    """Open it before anything that a child must not inherit, such as a lock or a socket."""

    def __init__(self, cores: int) -> None:
        self._child: tuple[int, Connection] | None = None
        self._cores = cores

    def __enter__(self) -> "Painter":
        if (
            self._cores > 1
            and sys.platform == "linux"
            and threading.active_count() == 1
            and _PAGE not in sys.modules
            and _is_small()
        ):
            ours, theirs = Pipe()
            with theirs, contextlib.suppress(OSError):
                if not (pid := os.fork()):
                    ours.close()
                    _serve(theirs, self._cores)
                self._child = pid, ours
                os.setpgid(pid, pid)
        return self

    def write_report(self, folder: Folder) -> None:
        files: dict[str, bytes] = {}
        if self._child is not None:
            stored, pipe = load(folder.locate), self._child[1]
            with contextlib.suppress(EOFError, OSError):
                pipe.send(stored)
                files = pipe.recv()
        for name, content in files.items():
            folder.write(name, content)
        if not files:
            _write_here(folder)

    def __exit__(self, *_: object) -> None:
        if self._child is not None:
            pid, pipe = self._child
            pipe.close()
            with contextlib.suppress(ProcessLookupError, ChildProcessError):
                os.killpg(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
