"""One version of a body at the origin gateway: read from the server as far as it is wanted."""

import asyncio
import contextlib
import logging
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Final, NamedTuple

from ndnlite.apps.window import MAX_WINDOW
from ndnlite.gateway.origin.spool import BLOCK_SEGMENTS, BlockMap, Spool
from ndnlite.gateway.origin.upstream import Reply, ServerRequest, Upstream
from ndnlite.gateway.rules import caching, naming
from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules.caching import CachePolicy, Freshness
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.messages import MAX_INLINE_BYTES
from ndnlite.gateway.rules.naming import BY_CHANCE, BY_CONTENT, BY_VALIDATORS, SEGMENT_BYTES
from ndnlite.protocol import names
from ndnlite.protocol.packets import Interest

MAX_READERS: Final = 256
MAX_WAITING: Final = 2048  # Interests for one body.
IDLE_S: Final = 30.0  # A connection that nobody has needed for this long is closed...
LEFT_S: Final = 5.0  # ...or for this long, after a client has left. Others renew their hold sooner.
SETTLE_S: Final = 0.5
QUEUE_S: Final = 4.0  # How long a new body may wait for room.
MAX_DIGEST_SEGMENTS: Final = 2048
MAX_RANGES: Final = 8  # That are read of one body at a time.
STREAM_S: Final = 0.05  # A body without a length that all but stops for this long is a live one.

_AHEAD: Final = 256  # Segments that are read beyond the last one asked for.
_AHEAD_UNSHARED: Final = 64
_UNSHARED_BLOCKS: Final = 8  # Those, and one read from the socket beyond them.
_REACH: Final = 512  # A shorter gap is read through, rather than skipped by a new request.
_GATHER_S: Final = 0.01  # Interests come out of order, so a new request waits for their neighbours.
_STREAM_SEGMENTS: Final = 8
_RETRY_PAUSES_S: Final = (0.0, 0.5, 1.5)
_TRICKLE_S: Final = 0.01  # How long a live stream's bytes wait for more to fill their segment.
_QUEUE_POLL_S: Final = 0.05

_log = logging.getLogger(__name__)


class _Changed(HttpError):
    def __init__(self) -> None:
        super().__init__(502, "the server no longer has this version")


class Asker(NamedTuple):
    """An Interest that awaits its answer, and the PIT token that goes back with that."""

    interest: Interest
    token: bytes


@dataclass(eq=False)
class Reader:
    """One connection on which a body is read. It is at segment `position`, and pauses after `goal`.

    With a `stop`, it has asked the server only for the segments before that one.
    """

    position: int
    goal: int
    can_resume: bool
    stop: int | None = None
    expires: float = field(default_factory=lambda: time.monotonic() + IDLE_S)
    moved: asyncio.Event = field(default_factory=asyncio.Event)
    task: asyncio.Task[bool] = field(init=False)

    def can_yield(self, now: float) -> bool:
        """Whether closing it breaks no transfer."""
        is_deserted = self.expires - now < LEFT_S / 2
        return is_deserted or (self.can_resume and self.position > self.goal)


@dataclass
class ReaderPool:
    """What all bodies share: the connections to the server, and the spools.

    `answer(body, number, content, asker)` gets None for a refusal.
    """

    upstream: Upstream
    spool: Spool
    unshared_spool: Spool
    answer: Callable[["Body", int, bytes | None, Asker], None]
    defer: Callable[[Asker], None]  # Has the routers try another origin, or else the edge again.
    policy: CachePolicy
    readers: set[Reader] = field(default_factory=set)

    def freshness(self, key: str, status: int, fields: f.Fields, reply: Reply) -> Freshness | None:
        """None if a response may not be stored."""
        url, asked = self.upstream.site.host + key, f.by_name(reply.request.fields)
        return self.policy.freshness(url, asked, status, fields, reply.received_at)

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

    def __init__(
        self, pool: ReaderPool, resource: bytes, request: ServerRequest, shared: bool
    ) -> None:
        self.resource = resource
        self.request = request  # By which to read it again.
        self.shared = shared
        self.worth_storing = shared
        self.name = b""
        self.version = 0
        self.length: int | None = None
        self.count: int | None = None  # Of segments.
        self.digest = b""  # Of its content, if that was read in one piece.
        self.expires = time.monotonic() + IDLE_S
        self._pool = pool
        self._spool = pool.spool if shared else pool.unshared_spool
        self._ahead = _AHEAD if shared else _AHEAD_UNSHARED
        self._block_map = BlockMap()
        self._readers: list[Reader] = []
        self._waiting: dict[int, Asker] = {}  # By segment.
        self._validated: int | None = None  # What the validators of a later response must give.
        self._has_ranges: bool | None = None  # Unknown until the server was asked for one.
        self._gathering: asyncio.TimerHandle | None = None
        self._unchecked = False  # It is being read again, and may turn out to differ.
        self._gone = False
        self._failure: HttpError | None = None
        self._wanted = 0
        # While the server fails: the segments for which other origins have had their turn.
        self._deferred: set[int] | None = None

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
        if by_content or self.length is None or self.length <= MAX_INLINE_BYTES:
            await self._settle(reader)
            if self._failure is not None:
                self.close()
                raise self._failure
            reader.goal = self._ahead
        if by_content and self.digest:
            version = naming.make_version(BY_CONTENT, self.digest)
        elif version is None or not self.shared:
            version = naming.make_version(BY_CHANCE, secrets.token_bytes(8))
        self._name_it(version)

    async def _settle(self, reader: Reader) -> None:
        deadline = time.monotonic() + SETTLE_S
        while not reader.task.done() and (left_s := deadline - time.monotonic()) > 0:
            position = reader.position
            await asyncio.wait([reader.task], timeout=min(left_s, STREAM_S))
            if self.length is None and reader.position - position < _STREAM_SEGMENTS:
                break

    def small_content(self) -> bytes | None:
        """All of it, if it is here and may go along with its head."""
        if self.length is None or self.length > MAX_INLINE_BYTES or self._unchecked:
            return None
        return self._spool.get(self._block_map, 0)

    def named_by_content(self) -> "Body | None":
        """Of a stream that has ended: a copy in full segments, with a length and a lasting name."""
        count = self.count or 0
        if naming.source_of(self.version) != BY_CHANCE or count > MAX_DIGEST_SEGMENTS:
            return None
        if not self.digest or self._readers or self._block_map.has_lost:
            return None
        content = b"".join([self._spool.get(self._block_map, n) or b"" for n in range(count)])
        copy = Body(self._pool, self.resource, self.request, True)
        copy.digest = self.digest
        copy._name_it(naming.make_version(BY_CONTENT, self.digest))
        copy._set_length(len(content))
        with contextlib.suppress(OSError):  # What the spool lacks is read again.
            for number, at in enumerate(range(0, len(content), SEGMENT_BYTES)):
                self._spool.put(copy._block_map, number, content[at : at + SEGMENT_BYTES])
        return copy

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

    def want(self, number: int, asker: Asker) -> None:
        """Answer an Interest, now or once the segment has been read."""
        if self.count is not None and number >= self.count:
            return self._pool.answer(self, number, None, asker)
        content = None if self._unchecked else self._spool.get(self._block_map, number)
        if content is None:
            if number not in self._waiting and len(self._waiting) >= MAX_WAITING:
                return  # The edge asks again.
            self._waiting[number] = asker
        reader = self._reader_for(number, content is not None)
        if reader is not None:
            self._wanted = number
            self._read_ahead(reader, number, content is None)
        self._renew(reader, IDLE_S)
        if content is not None:
            self._pool.answer(self, number, content, asker)
        elif reader is None or number > reader.goal:
            self._gather()
        self._defer([number])

    def _defer(self, numbers: list[int]) -> None:
        if self._deferred is not None:
            for number in self._waiting.keys() & set(numbers) - self._deferred:
                self._deferred.add(number)
                self._pool.defer(self._waiting.pop(number))

    def _can_skip(self) -> bool:
        return self._validated is not None and self._has_ranges is not False

    def _is_sequential(self, number: int) -> bool:
        """Whether most segments before this one were asked for too. If not, the routers hold
        the others, and reading ahead would fetch what nobody lacks."""
        start = max(0, number - _AHEAD)
        waiting = sum([n in self._waiting for n in range(start, number + 1)])
        return 2 * (waiting + self._block_map.asked_between(start, number + 1)) > number - start

    def _read_ahead(self, reader: Reader, number: int, is_missing: bool) -> None:
        last = (self.count or 1 << 62) - 1
        goal = min(number + self._ahead, last)
        if reader.stop is not None or goal <= reader.goal:
            return
        if not is_missing and goal in self._block_map:
            return
        is_due = goal == last or goal - reader.goal >= min(BLOCK_SEGMENTS, self._ahead)
        if not self._can_skip() or (is_due and self._is_sequential(number)):
            reader.goal = goal
            reader.moved.set()

    def _gather(self) -> None:
        if self._gathering is None:
            self._gathering = asyncio.get_running_loop().call_later(_GATHER_S, self._read_missing)

    def _unread(self) -> list[int]:
        """The segments that are waited for, and that no reader is going to read."""
        readers = [(reader.position, reader.goal) for reader in self._readers]
        found = [n for n in self._waiting if not any(at <= n <= goal for at, goal in readers)]
        return [] if self._unchecked else sorted(found)

    def _read_missing(self) -> None:
        self._gathering = None
        for number in self._unread()[-1:]:
            if reader := self._reader_for(number, False):
                self._read_ahead(reader, number, True)
        if not self._can_be_read_again():
            return self._answer_unread()
        most = MAX_RANGES if self._has_ranges else 1
        while missing := self._unread():
            ranges = sum([reader.stop is not None for reader in self._readers])
            if ranges >= most or not self._pool.make_room():
                return  # Until a reader ends, or the edge asks again.
            if self._validated is None:
                self._unchecked = True
                self._start(0, MAX_DIGEST_SEGMENTS + 1, None)
            elif self._has_ranges is False:
                self._start(0, missing[-1] + self._ahead, None)
            else:
                start = missing[0]
                last = max([n for at, n in enumerate(missing) if n - at == start])
                if last - start >= BLOCK_SEGMENTS - 1 and self._is_sequential(last):
                    self._start(start, last + self._ahead, None)
                else:
                    self._start(start, last, None).stop = last + 1

    def _answer_unread(self) -> None:
        for number in self._unread():
            content = self._spool.get(self._block_map, number)
            self._pool.answer(self, number, content, self._waiting.pop(number))

    def hold(self, number: int, leaving: bool) -> None:
        """A client is at this segment, but may ask for nothing for a while."""
        self._renew(self._reader_for(number, True), LEFT_S if leaving else IDLE_S)

    def _renew(self, reader: Reader | None, for_s: float) -> None:
        self.expires = time.monotonic() + for_s
        if reader is not None:
            reader.expires = self.expires

    def _reader_for(self, number: int, may_have_passed: bool) -> Reader | None:
        """The reader that gets to a segment first; or else one that has just been there."""
        can_skip = self._can_skip()
        coming = passed = None
        for reader in self._readers:
            gap = number - reader.position
            if reader.stop is not None and not 0 <= gap < reader.stop - reader.position:
                continue
            if self._unchecked or (gap >= 0 and (gap < _REACH or not can_skip)):
                if coming is None or reader.position > coming.position:
                    coming = reader
            elif may_have_passed and gap < 0 and (-gap <= 2 * _REACH or not can_skip):
                passed = reader
        return passed or coming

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
        self._deferred = None
        if self._unchecked:
            self._unchecked = False
            self._spool.clear(self._block_map)
        if self._validated is None and not self.digest and not self._can_be_read_again():
            self._gone = True
        has_failed = not reader.task.cancelled() and not reader.task.result()
        for number in self._unread():
            content = self._spool.get(self._block_map, number)
            if content is not None or has_failed:
                self._pool.answer(self, number, content, self._waiting.pop(number))
        if self._waiting and not reader.task.cancelled():
            self._read_missing()

    async def _read(self, reader: Reader, reply: Reply | None) -> bool:
        """False if it failed."""
        failures = 0
        while True:
            reached = reader.position
            try:
                with contextlib.closing(reply or await self._ask_again(reader)) as source:
                    await self._copy(source, reader)
                return True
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
                if failures:
                    self._deferred = self._deferred or set()
                    self._defer(list(self._waiting))
            reply = None
            await asyncio.sleep(_RETRY_PAUSES_S[failures])
        _log.warning("%.200s: %s", self.request.target.partition("?")[0], self._failure)
        return False

    async def _ask_again(self, reader: Reader) -> Reply:
        """A response that continues this version. Its own validators must show that it does."""
        offset = reader.position * SEGMENT_BYTES
        last = "" if reader.stop is None else reader.stop * SEGMENT_BYTES - 1
        is_range = bool(offset or last) and self._has_ranges is not False
        fields = [("Range", f"bytes={offset}-{last}")] if is_range else []
        reply = await self._pool.upstream.send(self.request, *fields)
        try:
            if reply.status >= 500 or reply.status == 429:
                raise HttpError(502, f"the server answered with status {reply.status}")
            if self.shared and not self._pool.freshness(
                self.request.target, 200, reply.fields, reply
            ):
                raise _Changed
            if self._validated is not None:
                if version_of(reply) != self._validated or reply.offset not in (0, offset):
                    raise _Changed
                self._set_length(reply.length)
        except HttpError:
            reply.close()
            raise
        self._deferred = None
        if is_range:
            self._has_ranges = reply.status == 206 and reply.offset == offset
            if self._has_ranges:
                self._gather()  # The other ranges have waited to see this.
            elif reader.stop is not None:
                reader.position, reader.stop = 0, None
                reader.goal = max(self._waiting, default=reader.goal)
        return reply

    async def _copy(self, reply: Reply, reader: Reader) -> None:
        is_whole = not reply.offset and reader.stop is None
        is_small = (self.count or 0) <= MAX_DIGEST_SEGMENTS
        digest = sha256() if self._validated is None or (is_whole and is_small) else None
        number, size, rest = reply.offset // SEGMENT_BYTES, reply.offset, b""
        flush_at = 0.0
        while reader.stop is None or number < reader.stop:
            # A stream whose length the head left open has no ranges, so its segments may be short.
            is_live = self.length is None and not self._unchecked and self._validated is None
            is_open = is_live and bool(self.name)
            if not rest or not is_live:
                chunk = await reply.read()
                flush_at = time.monotonic() + _TRICKLE_S
            elif (left_s := flush_at - time.monotonic()) > 0 or not is_open:
                chunk = await reply.read(left_s if is_open else _TRICKLE_S)
            else:
                chunk = None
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
            while number > reader.goal and size != self.length and reader.stop is None:
                if self._unchecked:
                    raise _Changed
                reader.moved.clear()
                await reader.moved.wait()
        if self._validated is None and digest is not None:
            self._end_unvalidated(digest.digest(), size, number)
        elif size != self.length:
            if number >= (reader.stop or 1 << 62):
                return
            raise HttpError(502, "the server sent only a part of the body")
        elif digest is not None:
            self.digest = digest.digest()
        if number + 1 == self.count:
            self._store(reader, number, rest)
        self._unchecked = False

    def _end_unvalidated(self, digest: bytes, size: int, number: int) -> None:
        if self._unchecked and naming.make_version(BY_CONTENT, digest) != self.version:
            raise _Changed
        self.digest = digest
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
        if self._gathering is not None:
            self._gathering.cancel()
        for reader in self._readers:
            reader.task.cancel()
        self._spool.clear(self._block_map)


def version_of(reply: Reply) -> int | None:
    """The version that a response's validators give, if they vouch for its bytes."""
    found = caching.identity(reply.fields, reply.length, f.by_name(reply.request.fields))
    return (
        naming.make_version(BY_VALIDATORS, found) if found and reply.status in (200, 206) else None
    )
