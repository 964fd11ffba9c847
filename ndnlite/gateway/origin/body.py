"""One version of a body at the origin gateway: read from the server as far as it is wanted."""

import asyncio
import contextlib
import logging
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Final

from ndnlite.apps.window import MAX_WINDOW
from ndnlite.gateway.origin.spool import BLOCK_SEGMENTS, BlockMap, Spool
from ndnlite.gateway.origin.upstream import Reply, Upstream
from ndnlite.gateway.rules import caching, naming
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.naming import BY_CHANCE, BY_CONTENT, BY_VALIDATORS, SEGMENT_BYTES
from ndnlite.protocol import names

MAX_READERS: Final = 256
MAX_WAITING: Final = 2048  # Interests for one body.
IDLE_S: Final = 30.0  # A connection that nobody has needed for this long is closed...
LEFT_S: Final = 5.0  # ...or for this long, after a client has left. Others renew their hold sooner.
SETTLE_S: Final = 0.5
QUEUE_S: Final = 4.0  # How long a new body may wait for room.
MAX_DIGEST_SEGMENTS: Final = 2048

_AHEAD: Final = 256  # Segments that are read beyond the last one asked for.
_AHEAD_UNSHARED: Final = 64
_UNSHARED_BLOCKS: Final = 8  # Those, and one read from the socket beyond them.
_REACH: Final = 512  # A shorter gap is read through, rather than skipped by a new request.
_ALIGN: Final = 128  # Interests come out of order, so a new request starts a little early.
_RETRY_PAUSES_S: Final = (0.0, 0.5, 1.5)
_TRICKLE_S: Final = 0.05
_QUEUE_POLL_S: Final = 0.05

_log = logging.getLogger(__name__)


class _Changed(HttpError):
    def __init__(self) -> None:
        super().__init__(502, "the server no longer has this version")


@dataclass(eq=False)
class Reader:
    """One connection on which a body is read. It is at segment `position`, and stops at `goal`."""

    position: int
    goal: int
    can_resume: bool
    expires: float = field(default_factory=lambda: time.monotonic() + IDLE_S)
    moved: asyncio.Event = field(default_factory=asyncio.Event)
    task: asyncio.Task[None] = field(init=False)

    def can_yield(self, now: float) -> bool:
        """Whether closing it breaks no transfer."""
        is_deserted = self.expires - now < LEFT_S / 2
        return is_deserted or (self.can_resume and self.position > self.goal)


@dataclass
class ReaderPool:
    """What all bodies share: the connections to the server, and the spools.

    `answer(body, number, content, token)` gets None for a refusal.
    """

    upstream: Upstream
    spool: Spool
    unshared_spool: Spool
    answer: Callable[["Body", int, bytes | None, bytes], None]
    readers: set[Reader] = field(default_factory=set)

    def close_idle(self) -> None:
        now = time.monotonic()
        for reader in [reader for reader in self.readers if reader.expires <= now]:
            reader.task.cancel()

    def make_room(self) -> bool:
        """Whether another reader may start now."""
        if len(self.readers) < MAX_READERS:
            return True
        now = time.monotonic()
        spare = [reader for reader in self.readers if reader.can_yield(now)]
        if spare:
            idlest = min(spare, key=lambda reader: reader.expires)
            self.readers.remove(idlest)
            idlest.task.cancel()
        return bool(spare)


class Body:
    """One version of a body, which answers the Interests for its segments.

    Give it a response with `begin`, or a version to fetch again with `expect`.
    """

    def __init__(self, pool: ReaderPool, resource: bytes, target: str, shared: bool) -> None:
        self.resource = resource
        self.shared = shared
        self.worth_storing = shared
        self.name = b""
        self.version = 0
        self.length: int | None = None
        self.count: int | None = None  # Of segments.
        self.expires = time.monotonic() + IDLE_S
        self._pool = pool
        self._target = target
        self._spool = pool.spool if shared else pool.unshared_spool
        self._ahead = _AHEAD if shared else _AHEAD_UNSHARED
        self._block_map = BlockMap()
        self._readers: list[Reader] = []
        self._waiting: dict[int, bytes] = {}  # The PIT token, by segment.
        self._validated: int | None = None  # What the validators of a later response must give.
        self._digest = b""
        self._has_ranges = True
        self._unchecked = False  # It is being read again, and may turn out to differ.
        self._gone = False
        self._failure: HttpError | None = None
        self._wanted = 0

    @property
    def is_usable(self) -> bool:
        """Whether a new client can expect to get all of it."""
        return not self._gone and (self._can_be_read_again() or not self._block_map.has_lost)

    def _can_be_read_again(self) -> bool:
        by_content = naming.source_of(self.version) == BY_CONTENT
        return not self._gone and (self._validated is not None or by_content)

    def expect(self, version: int) -> None:
        self._name_it(version)
        if naming.source_of(version) == BY_VALIDATORS:
            self._validated = version

    async def begin(self, reply: Reply, version: int | None) -> None:
        """Start to read, and take a name. `version` is that of the validators, if they give one.

        Without one, the body is awaited for a moment. If it ends by then, its content names it,
        so that the same bytes get the same names again. Raises HttpError.
        """
        self._validated = version
        self._set_length(reply.length)
        try:
            await self._wait_for_room()
        except BaseException:
            reply.close()
            raise
        by_content = self.shared and version is None and (self.count or 0) <= MAX_DIGEST_SEGMENTS
        reader = self._start(0, MAX_DIGEST_SEGMENTS if by_content else self._ahead, reply)
        if by_content or self.length is None:
            await asyncio.wait([reader.task], timeout=SETTLE_S)
            if self._failure is not None:
                self.close()
                raise self._failure
            reader.goal = self._ahead
        if by_content and self._digest:
            version = naming.make_version(BY_CONTENT, self._digest)
        elif version is None or not self.shared:
            version = naming.make_version(BY_CHANCE, secrets.token_bytes(8))
        self._name_it(version)

    async def _wait_for_room(self) -> None:
        """Transfers under way come first. Raises HttpError."""
        blocks = 0 if self.shared else _UNSHARED_BLOCKS
        if self.count is not None:
            blocks = min(blocks, self.count // BLOCK_SEGMENTS + 1)
        deadline = time.monotonic() + QUEUE_S
        while not (self._spool.can_promise(blocks) and self._pool.make_room()):
            if time.monotonic() >= deadline:
                raise HttpError(503, "the origin gateway has too many transfers under way")
            await asyncio.sleep(_QUEUE_POLL_S)
        self._spool.promise(self._block_map, blocks)

    def _name_it(self, version: int) -> None:
        self.version = version
        self.name = self.resource + names.version(version)

    def _set_length(self, length: int | None) -> None:
        if length is not None:
            self.length, self.count = length, naming.segment_count(length)

    def want(self, number: int, token: bytes) -> None:
        """Answer an Interest, now or once the segment has been read."""
        if self.count is not None and number >= self.count:
            return self._pool.answer(self, number, None, token)
        content = None if self._unchecked else self._spool.get(self._block_map, number)
        reader = self._reader_for(number, content is not None)
        if reader is None and content is None and self._can_be_read_again():
            if not self._pool.make_room():
                return  # The edge asks again.
            reader = self._read_again(number)
        if reader is not None:
            self._wanted = number
            goal = min(number + self._ahead, (self.count or 1 << 62) - 1)
            if goal > reader.goal and (content is None or goal not in self._block_map):
                reader.goal = goal
                reader.moved.set()
        self._renew(reader, IDLE_S)
        if content is not None or reader is None:
            self._pool.answer(self, number, content, token)
        elif len(self._waiting) < MAX_WAITING:
            self._waiting[number] = token

    def hold(self, number: int, leaving: bool) -> None:
        """A client is at this segment, but may ask for nothing for a while."""
        self._renew(self._reader_for(number, True), LEFT_S if leaving else IDLE_S)

    def _renew(self, reader: Reader | None, for_s: float) -> None:
        self.expires = time.monotonic() + for_s
        if reader is not None:
            reader.expires = self.expires

    def _reader_for(self, number: int, may_have_passed: bool) -> Reader | None:
        """The reader that gets to a segment first; or else one that has just been there."""
        can_skip = self._validated is not None and self._has_ranges
        coming = passed = None
        for reader in self._readers:
            gap = number - reader.position
            if self._unchecked or (gap >= 0 and (gap < _REACH or not can_skip)):
                if coming is None or reader.position > coming.position:
                    coming = reader
            elif may_have_passed and gap < 0 and (-gap <= 2 * _REACH or not can_skip):
                passed = reader
        return passed or coming

    def _read_again(self, number: int) -> Reader:
        if self._validated is None:
            self._unchecked = True
            return self._start(0, MAX_DIGEST_SEGMENTS + 1, None)
        return self._start(number - number % _ALIGN if self._has_ranges else 0, number, None)

    def _start(self, position: int, goal: int, reply: Reply | None) -> Reader:
        reader = Reader(position, goal, self._validated is not None)
        reader.task = asyncio.create_task(self._read(reader, reply))
        reader.task.add_done_callback(lambda _: self._on_reader_end(reader, reply))
        self._readers.append(reader)
        self._pool.readers.add(reader)
        return reader

    def _on_reader_end(self, reader: Reader, reply: Reply | None) -> None:
        if reply is not None:
            reply.close()  # A task that is cancelled before its first step runs no `finally`.
        self._pool.readers.discard(reader)
        self._readers.remove(reader)
        if self._unchecked:
            self._unchecked = False
            self._spool.clear(self._block_map)
        if self._validated is None and not self._digest and not self._can_be_read_again():
            self._gone = True
        for number in [n for n in self._waiting if self._reader_for(n, False) is None]:
            content = self._spool.get(self._block_map, number)
            self._pool.answer(self, number, content, self._waiting.pop(number))

    async def _read(self, reader: Reader, reply: Reply | None) -> None:
        failures = 0
        while True:
            reached = reader.position
            try:
                with contextlib.closing(reply or await self._ask_again(reader)) as source:
                    return await self._copy(source, reader)
            except OSError as error:
                self._failure = HttpError(
                    502, f"the gateway cannot spool the body: {error.strerror}"
                )
                break
            except HttpError as error:
                failures = 0 if reader.position > reached else failures + 1
                self._gone |= isinstance(error, _Changed)
                if self._gone or self._validated is None or failures >= len(_RETRY_PAUSES_S):
                    self._failure = error
                    break
            reply = None
            await asyncio.sleep(_RETRY_PAUSES_S[failures])
        _log.warning("%.200s: %s", self._target, self._failure)

    async def _ask_again(self, reader: Reader) -> Reply:
        """A response that continues this version. Its own validators must show that it does."""
        offset = reader.position * SEGMENT_BYTES
        fields = {"Range": f"bytes={offset}-"} if offset and self._has_ranges else {}
        reply = await self._pool.upstream.get(self._target, fields)
        try:
            if reply.status >= 500 or reply.status == 429:
                raise HttpError(502, f"the server answered with status {reply.status}")
            if self.shared and not caching.is_storable(200, reply.fields):
                raise _Changed
            if self._validated is not None:
                if version_of(reply) != self._validated or reply.offset not in (0, offset):
                    raise _Changed
                self._set_length(reply.length)
        except HttpError:
            reply.close()
            raise
        if reply.offset != offset:
            self._has_ranges = False
        return reply

    async def _copy(self, reply: Reply, reader: Reader) -> None:
        digest = sha256() if self._validated is None else None
        number, size, rest = reply.offset // SEGMENT_BYTES, reply.offset, b""
        while True:
            # A stream whose length the head left open has no ranges, so its segments may be short.
            is_open = bool(self.name) and self.length is None and not self._unchecked
            chunk = await reply.read(_TRICKLE_S if rest and (is_open or not self.name) else None)
            if chunk == b"":
                break
            if chunk is None and not is_open:
                continue
            size += len(chunk or b"")
            if self._validated is not None and size > (self.length or 0):
                raise _Changed
            if digest is not None and chunk:
                digest.update(chunk)
            rest += chunk or b""
            whole = len(rest) - len(rest) % SEGMENT_BYTES if chunk else len(rest)
            for at in range(0, whole, SEGMENT_BYTES):
                self._store(reader, number, rest[at : at + SEGMENT_BYTES])
                number += 1
            rest, chunk = rest[whole:], None  # Many readers may be waiting, so each holds little.
            while number > reader.goal and size != self.length:
                if self._unchecked:
                    raise _Changed
                reader.moved.clear()
                await reader.moved.wait()
        if digest is None:
            if size != self.length:
                raise HttpError(502, "the server sent only a part of the body")
        else:
            self._end_unvalidated(digest.digest(), size, number)
        if number + 1 == self.count:
            self._store(reader, number, rest)
        self._unchecked = False

    def _end_unvalidated(self, digest: bytes, size: int, number: int) -> None:
        if self._unchecked and naming.make_version(BY_CONTENT, digest) != self.version:
            raise _Changed
        self._digest = digest
        if self.name and self.length is None and not self._unchecked:
            self.count = number + 1  # The last segment says that it is the last, even if empty.
        else:
            self._set_length(size)

    def _store(self, reader: Reader, number: int, content: bytes) -> None:
        if number < reader.position:
            return  # A server without ranges has started from the beginning.
        if not self.shared and number % BLOCK_SEGMENTS == 0:
            # Its one client has all that lies more than a window before what it asks for.
            self._spool.clear_before(self._block_map, self._wanted - MAX_WINDOW)
        self._spool.put(self._block_map, number, content, not self.shared)
        reader.position = number + 1
        if number in self._waiting and not self._unchecked:
            content = self._spool.get(self._block_map, number) or content  # Counts as read.
            self._pool.answer(self, number, content, self._waiting.pop(number))

    def close(self) -> None:
        self._gone = True
        self._waiting.clear()
        for reader in self._readers:
            reader.task.cancel()
        self._spool.clear(self._block_map)


def version_of(reply: Reply) -> int | None:
    """The version that a response's validators give, if they vouch for its bytes."""
    found = caching.identity(reply.fields, reply.length) if reply.status in (200, 206) else b""
    return naming.make_version(BY_VALIDATORS, found) if found else None
