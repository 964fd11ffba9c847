"""An edge's access log: the combined format, and then the range that was sent."""

import contextlib
import logging
import os
import queue
import re
import threading
import time
from dataclasses import dataclass
from email.utils import formatdate
from pathlib import Path
from typing import Final

from ndnlite.errors import InputError

MAX_QUEUED_LINES: Final = 4096
_MAX_FIELD_BYTES: Final = 512
_MAX_REQUEST_BYTES: Final = 12_000
_CLOSE_S: Final = 2.0
_UNSAFE: Final = re.compile(rb'[^ -~]|["\\]')

_log = logging.getLogger(__name__)


@dataclass
class Record:
    """One request and its answer, as the access log shows them."""

    client: str
    request_line: str
    referer: str
    agent: str
    started: float
    status: int = 499  # As in nginx: the client left before there was an answer.
    body_bytes: int = 0
    content_range: str = ""

    def line(self) -> bytes:
        _, day, month, year, clock, _ = formatdate(self.started).split()
        request = _escaped(self.request_line)[:_MAX_REQUEST_BYTES]
        extras = [self.referer, self.agent, self.content_range]
        quoted = " ".join([f'"{_escaped(text[:_MAX_FIELD_BYTES]) or "-"}"' for text in extras])
        return (
            f"{self.client or '-'} - - [{day}/{month}/{year}:{clock} +0000] "
            f'"{request}" {self.status} {self.body_bytes} {quoted}\n'
        ).encode()


def _escaped(text: str) -> str:
    raw = text.encode(errors="surrogateescape")
    return _UNSAFE.sub(lambda match: b"\\x%02X" % match[0][0], raw).decode()


class AccessLog:
    """The log's file. A thread writes it, so that a full disk or pipe stalls no viewer."""

    def __init__(self, path: Path | None) -> None:
        """None stands for standard output."""
        flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT
        try:
            self._descriptor = os.dup(1) if path is None else os.open(path, flags, 0o640)
        except OSError as error:
            raise InputError(f"cannot write {path or 'the log'}: {error.strerror}") from None
        self._lines: queue.Queue[bytes] = queue.Queue(MAX_QUEUED_LINES)
        self._dropped = 0
        self._thread = threading.Thread(target=self._write_lines, daemon=True)
        self._thread.start()

    def add(self, record: Record) -> None:
        try:
            self._lines.put_nowait(record.line())
        except queue.Full:
            self._drop("it is not being read fast enough")

    def _write_lines(self) -> None:
        while line := self._lines.get():
            try:
                while line:
                    line = line[os.write(self._descriptor, line) :]
            except OSError as error:
                self._drop(error.strerror)
        os.close(self._descriptor)

    def _drop(self, cause: str | None) -> None:
        if not self._dropped:
            _log.warning("the access log is losing lines: %s", cause)
        self._dropped += 1

    def close(self) -> None:
        deadline = time.monotonic() + _CLOSE_S
        with contextlib.suppress(queue.Full):
            self._lines.put(b"", timeout=_CLOSE_S)
        self._thread.join(max(0.0, deadline - time.monotonic()))
        if lost := self._dropped + max(0, self._lines.qsize() - 1):
            _log.warning("the access log lacks %d lines", lost)
