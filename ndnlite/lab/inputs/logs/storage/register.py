"""Giving a log's rows their names and storing them, which for a long log a second process does.

Naming is about half of the work of reading, and needs nothing of a row but its URL.
"""

import contextlib
import fcntl
import os
import pickle
import subprocess
import sys
from typing import Any, Final

from ndnlite.errors import JobError, NdnliteError
from ndnlite.lab import processes
from ndnlite.lab.inputs.logs.storage import spool
from ndnlite.lab.inputs.logs.storage.catalogue import Catalogue
from ndnlite.lab.inputs.logs.storage.spool import Records, Spool

ALONE_ROWS: Final = 200_000  # A shorter log is read before a second process would be of use.

_PIPE_BYTES: Final = 2**20


class Register:
    """`requests` and `catalogue` are complete once it is closed."""

    def __init__(self, requests: Spool, catalogue: Catalogue) -> None:
        self.requests = requests
        self.catalogue = catalogue
        self._assistant: subprocess.Popen[bytes] | None = None
        self._may_ask = processes.cores() > 1

    def add(self, records: Records, urls: list[str], ndn_names: bool, until_s: float) -> None:
        """Requests after `until_s` are left out."""
        if self._may_ask and len(self.requests) >= ALONE_ROWS:
            self._may_ask = False
            self._start_assistant()
        if self._assistant is None:
            _enter(self.requests, self.catalogue, records, urls, ndn_names, until_s)
        else:
            self._send((records, urls, ndn_names, until_s))

    def close(self) -> None:
        if self._assistant is not None:
            self._send(None)
            self._collect()
        self.catalogue.close()

    def abandon(self) -> None:
        if self._assistant is not None:
            with contextlib.suppress(OSError), self._assistant:
                self._assistant.kill()
            self._assistant = None

    def _start_assistant(self) -> None:
        packed, descriptors = spool.pack((self.requests, self.catalogue))
        try:
            self._assistant = processes.start(__name__, [], descriptors, subprocess.PIPE)
        except OSError:
            return  # This process can do it all.
        assert self._assistant.stdin is not None
        with contextlib.suppress(OSError, AttributeError):  # Slack lets neither wait for the other.
            fcntl.fcntl(self._assistant.stdin, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self._send(packed)

    def _send(self, message: object) -> None:
        assert self._assistant is not None and self._assistant.stdin is not None
        try:
            self._assistant.stdin.write(pickle.dumps(message))
            self._assistant.stdin.flush()
        except OSError:
            self._collect()  # It has ended early, and this raises the cause.

    def _collect(self) -> None:
        assert self._assistant is not None and self._assistant.stdout is not None
        answer = self._assistant.stdout.read()
        if status := self._assistant.wait():
            raise JobError(f"the process that names the log's objects {processes.ending(status)}")
        found = spool.unpack(answer)
        if isinstance(found, NdnliteError):
            raise found
        self.requests, self.catalogue = found


def _enter(
    requests: Spool,
    catalogue: Catalogue,
    records: Records,
    urls: list[str],
    ndn: bool,
    until_s: float,
) -> None:
    catalogue.fill(records, urls, ndn)
    requests.append(records[records["time"] <= until_s])


def _assist() -> None:
    """Ends when its input does, and so with the parent."""
    answer: Any
    answer = requests, catalogue = spool.unpack(pickle.load(sys.stdin.buffer))
    try:
        while batch := pickle.load(sys.stdin.buffer):
            _enter(requests, catalogue, *batch)
    except NdnliteError as error:
        answer = error
    sys.stdout.buffer.write(spool.pack(answer)[0])
    sys.stdout.buffer.flush()
    os._exit(0)  # Freeing what it remembers would only make the parent wait.


if __name__ == "__main__":
    with contextlib.suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):
        _assist()
