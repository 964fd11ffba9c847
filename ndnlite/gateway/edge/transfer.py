"""An edge's fetching of a body, at the pace of the client that reads it."""

import asyncio
import math
from random import Random
from typing import Final, Self

from ndnlite.apps.fetch import BadCopies, Fetch, FetchOptions, Refused
from ndnlite.apps.window import MAX_WINDOW
from ndnlite.client.connection import new_nonce
from ndnlite.errors import JobError
from ndnlite.gateway.edge.consumer import Consumer, VersionLost, is_from_store
from ndnlite.gateway.rules import naming
from ndnlite.gateway.rules.answers import Span
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.naming import SEGMENT_BYTES
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import NACK_NONE, Data, Nack, Packet

SHARED_SEGMENTS: Final = 1024  # In flight or waiting for their clients, over all transfers...
MIN_SEGMENTS: Final = 4  # ...but each transfer may have this many.
FIRST_WINDOW: Final = 64  # A player starts a new transfer every few seconds.
STREAM_WINDOW: Final = 16  # Where the length is open, most of a larger one would ask for nothing.
HOLD_S: Final = 2.0

_READ_SEGMENTS: Final = 32  # What a stalled client is being sent exists in several copies.


class Transfer:
    """A span of one version of a body. It runs only a bounded way ahead of `read`."""

    def __init__(self, consumer: Consumer, name: bytes, span: Span, length: int | None) -> None:
        self._consumer = consumer
        self._name = name
        self._span = span
        self._length = length
        self._loop = asyncio.get_running_loop()
        self._taken = span.start // SEGMENT_BYTES  # The segment that `read` gives next.
        stop = None if span.stop is None else naming.segment_count(span.stop)
        timeout_ms = int(consumer.timeout_s * 1000)
        options = FetchOptions(
            timeout_ms=timeout_ms,
            discover=False,
            one_path=False,
            trust=consumer.trust,
            manifests=False,
        )
        self._fetch = Fetch(name, Random(new_nonce()), options, self._taken, stop)
        self._fetch.window.size = float(STREAM_WINDOW if length is None else FIRST_WINDOW)
        self.is_from_origin = False  # Whether any segment has come from no store.
        self._polling: asyncio.Handle | None = None
        self._asked: set[bytes] = set()
        self._ready: list[bytes] = []
        self._failure: HttpError | None = None
        self._changed = asyncio.Event()
        self._timer: asyncio.TimerHandle | None = None

    def __enter__(self) -> Self:
        self._consumer.resumers.add(self._resume)
        self._holder = self._loop.call_later(HOLD_S, self._hold)
        return self

    async def read(self) -> bytes:
        """The next bytes, or none at the end. Raises HttpError."""
        share = SHARED_SEGMENTS // len(self._consumer.resumers)
        self._fetch.horizon = self._taken + min(max(share, MIN_SEGMENTS), MAX_WINDOW)
        self._poll()
        while not self._ready:
            if self._failure is not None:
                raise self._failure
            if self._fetch.done:
                return b""
            self._changed.clear()
            await self._changed.wait()
        segments, self._ready = self._ready[:_READ_SEGMENTS], self._ready[_READ_SEGMENTS:]
        content, offset = b"".join(segments), self._taken * SEGMENT_BYTES
        self._taken += len(segments)
        self._consumer.counters.segments += len(segments)
        self._consumer.counters.segment_bytes += len(content)
        if self._length is None:
            return content or await self.read()
        if offset + len(content) != min(self._taken * SEGMENT_BYTES, self._length):
            raise HttpError(502, "the segments do not add up to the body's length")
        return content[max(0, self._span.start - offset) : (self._span.stop or 0) - offset]

    def _on_packet(self, packet: Packet, header: Header | None) -> None:
        if isinstance(packet, Data):
            self._asked.discard(packet.name)
            self.is_from_origin |= not is_from_store(header)
        # Unlike a router that has no route, every origin gateway has said no.
        is_refused = isinstance(packet, Nack) and packet.reason == NACK_NONE
        if is_refused and packet.segment_index() == self._fetch.delivered_segments:
            self._fail(Refused())
        if self._failure is not None:
            return
        try:
            marked = header is not None and header.mark > 0
            self._ready += self._fetch.receive(packet, self._loop.time(), marked)
        except JobError as error:
            return self._fail(error)
        if self._ready:
            self._changed.set()
        if self._polling is None:  # Once for the packets that arrive together.
            self._polling = self._loop.call_soon(self._poll)

    def _poll(self) -> None:
        if self._polling is not None:
            self._polling.cancel()
            self._polling = None
        if self._failure is not None:
            return
        try:
            for interest in self._fetch.poll(self._loop.time()):
                self._asked.add(interest.name)
                self._consumer.express(interest, self._on_packet)
        except JobError as error:
            return self._fail(error)
        deadline, timer = self._fetch.deadline(), self._timer
        # A timer that fires too early costs less than a new one for every packet.
        if deadline < (math.inf if timer is None else timer.when()):
            if timer is not None:
                timer.cancel()
            self._timer = self._loop.call_at(deadline, self._on_timer)

    def _on_timer(self) -> None:
        self._timer = None
        self._poll()

    def _fail(self, error: JobError) -> None:
        if isinstance(error, Refused):
            self._failure = VersionLost(502, "the origin can no longer supply this version")
        else:
            self._failure = HttpError(502 if isinstance(error, BadCopies) else 504, str(error))
        self._changed.set()

    def _resume(self) -> None:
        self._fetch.probe(self._loop.time())
        self._fetch.resume(self._loop.time())
        self._poll()

    def _hold(self) -> None:
        self._consumer.hold(self._name, self._taken, False)
        self._holder = self._loop.call_later(HOLD_S, self._hold)

    def __exit__(self, *_: object) -> None:
        self._consumer.resumers.remove(self._resume)
        self._consumer.counters.retransmissions += self._fetch.retransmissions
        self._holder.cancel()
        for handle in (self._timer, self._polling):
            if handle is not None:
                handle.cancel()
        for name in self._asked:
            self._consumer.forget(name, self._on_packet)
