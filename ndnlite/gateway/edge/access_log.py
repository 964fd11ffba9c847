"""An edge's access log: the combined format, the range that was sent, and then named values."""

import functools
import logging
import os
import re
import select
import threading
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from email.utils import formatdate
from pathlib import Path
from typing import Final

from ndnlite.errors import InputError
from ndnlite.gateway.rules.outcomes import Outcome

MAX_QUEUED_BYTES: Final = 8_000_000
_MAX_FIELD_BYTES: Final = 512
_MAX_REQUEST_BYTES: Final = 12_000
_BATCH_S: Final = 0.02
_CLOSE_S: Final = 2.0
_UNSAFE: Final = re.compile(r'[^ -~]|["\\]')

_log = logging.getLogger(__name__)


@dataclass(slots=True)
class Record:
    """One request and its answer, as the access log shows them."""

    client: str
    request_line: str  # With a character for each byte, as the fields have.
    fields: Mapping[str, str]  # The request's, by their names in lower case.
    site: str
    started: float
    status: int = 499  # As in nginx: the client left before there was an answer.
    body_bytes: int = 0
    content_range: str = ""
    outcome: Outcome = Outcome.NONE
    taken_s: float = 0.0
    size: int | None = None  # Of the whole object.
    lifetime_s: float | None = None  # None if it may not be stored.
    is_complete: bool = False

    def line(self) -> bytes:
        get = self.fields.get
        size = "-" if self.size is None else self.size
        ttl = "-" if self.lifetime_s is None else int(self.lifetime_s)
        return (
            f"{self.client or '-'} - - [{_clock(int(self.started))}] "
            f'"{_escaped(self.request_line, _MAX_REQUEST_BYTES)}" {self.status} {self.body_bytes} '
            f'"{_escaped(get("referer"))}" "{_escaped(get("user-agent"))}" '
            f'"{_escaped(self.content_range)}" host="{_escaped(get("host"))}" '
            f'site="{_site(self.site)}" cache={self.outcome} '
            f'forwarded="{_escaped(get("x-forwarded-for"))}" time={self.taken_s:.3f} '
            f"size={size} ttl={ttl} complete={int(self.is_complete)}\n"
        ).encode(errors="surrogateescape")


@functools.lru_cache(maxsize=4)
def _clock(second: int) -> str:
    _, day, month, year, clock, _ = formatdate(second).split()
    return f"{day}/{month}/{year}:{clock} +0000"


@functools.lru_cache(maxsize=4)
def _site(name: str) -> str:
    """The operator's own word stays in UTF-8, so that it matches the name on a map."""
    return re.sub(r'[\x00-\x1f"\\\x7f]', _escape, name[:_MAX_FIELD_BYTES]) or "-"


def _escaped(text: str | None, limit: int = _MAX_FIELD_BYTES) -> str:
    return _UNSAFE.sub(_escape, text[:limit]) if text else "-"


def _escape(match: re.Match[str]) -> str:
    return f"\\x{ord(match[0]):02X}"


class AccessLog:
    """The log's file. A thread writes it, so that a full disk or pipe stalls no viewer.

    Several processes may share it, since each write is of whole lines.
    """

    def __init__(self, path: Path | None) -> None:
        """None stands for standard output."""
        flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT
        try:
            self._descriptor = os.dup(1) if path is None else os.open(path, flags, 0o640)
        except OSError as error:
            raise InputError(f"cannot write {path or 'the log'}: {error.strerror}") from None
        self._lines: deque[bytes] = deque()
        self._added_bytes = self._taken_bytes = 0  # Each is changed by one thread only.
        self._dropped = 0
        self._is_closing = False
        self._has_lines = threading.Event()
        # It starts with the first line, since a thread would not follow into a forked worker.
        self._thread: threading.Thread | None = None

    def add(self, record: Record) -> None:
        if self._added_bytes - self._taken_bytes > MAX_QUEUED_BYTES:
            return self._drop(1, "it is not being read fast enough")
        line = record.line()
        self._added_bytes += len(line)
        self._lines.append(line)
        if not self._has_lines.is_set():
            self._has_lines.set()
            if self._thread is None:
                self._thread = threading.Thread(target=self._write_lines, daemon=True)
                self._thread.start()

    def _write_lines(self) -> None:
        lines = self._lines
        while lines or not self._is_closing:
            self._has_lines.wait()
            time.sleep(_BATCH_S)  # A write for each line would cost as much as a hit.
            self._has_lines.clear()
            while lines:
                batch = lines.popleft()
                while lines and len(batch) + len(lines[0]) <= select.PIPE_BUF:
                    batch += lines.popleft()
                self._taken_bytes += len(batch)
                try:
                    while batch:
                        batch = batch[os.write(self._descriptor, batch) :]
                except OSError as error:
                    self._drop(batch.count(b"\n"), error.strerror)

    def _drop(self, count: int, cause: str | None) -> None:
        if not self._dropped:
            _log.warning("the access log is losing lines: %s", cause)
        self._dropped += count

    def close(self) -> None:
        self._is_closing = True
        self._has_lines.set()
        if self._thread is not None:
            self._thread.join(_CLOSE_S)
        if self._thread is None or not self._thread.is_alive():
            os.close(self._descriptor)
        if lost := self._dropped + len(self._lines):
            _log.warning("the access log lacks %d lines", lost)
