"""A local worker: takes runs from a pipe, and answers with progress and outcomes."""

import contextlib
import os
import sys
import threading
import time
from multiprocessing.connection import Connection
from typing import Final

from ndnlite.errors import JobError, NdnliteError
from ndnlite.lab.inputs.logs import cache
from ndnlite.lab.study.task import perform
from ndnlite.node import schemes

_PROGRESS_GAP_S: Final = 0.2


def _end_with_parent() -> None:
    """Standard input closes when the parent ends, however it ends."""
    os.read(0, 1)
    os._exit(1)


def serve(pipe: Connection) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    told_at = 0.0

    def progress(phase: str, share: float) -> None:
        nonlocal told_at
        if time.monotonic() - told_at >= _PROGRESS_GAP_S:
            told_at = time.monotonic()
            pipe.send((phase, share))

    cache.inherit(pipe.recv_bytes())
    while True:
        task = pipe.recv()
        try:
            pipe.send(perform(task, progress))
        except NdnliteError as error:
            pipe.send(error)
        except Exception as error:
            pipe.send(JobError(f"{task.title}: {schemes.describe(error)}"))


if __name__ == "__main__":
    with contextlib.suppress(EOFError, ConnectionError):
        serve(Connection(int(sys.argv[1])))
