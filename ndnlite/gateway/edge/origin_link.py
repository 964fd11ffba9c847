"""An edge's Interests for heads, and its reading of the origin gateway's clock."""

import asyncio
import contextlib
import json
import logging
import math
import time
from typing import Final

from msgspec.structs import replace

from ndnlite.gateway.edge.consumer import Consumer, Received, TooLong, unique
from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules import naming
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.messages import UPLOAD_PIECE_BYTES, Head, Parameters
from ndnlite.protocol import control, names
from ndnlite.protocol.tlv import DecodeError

_CLOCK_S: Final = 30.0
_CLOCK_RETRY_S: Final = 2.0
_CLOCK_PATIENCE_S: Final = 1.0
_UPLOAD_WINDOW: Final = 32

_log = logging.getLogger(__name__)


class OriginLink:
    """Carries requests for heads to the stores and the origin gateways of one name."""

    def __init__(self, consumer: Consumer, prefix: bytes) -> None:
        self.prefix = prefix
        self.clock_was_asked = asyncio.Event()
        self._consumer = consumer
        self._clock_offset_s = 0.0
        self._asking: dict[bytes, asyncio.Task[tuple[Head, Received]]] = {}
        consumer.prefixes.add(prefix)

    def origin_time(self) -> float:
        """The origin gateway's clock, by which the age of a head is told."""
        return time.time() + self._clock_offset_s

    async def follow(self, rules_digest: str) -> None:
        """Keep reading the origin gateway's clock, and see that it has the edge's rules."""
        their_rules = rules_digest
        try:
            while True:
                pause_s, before = _CLOCK_RETRY_S, time.time()
                with contextlib.suppress(HttpError, ValueError, LookupError, TypeError):
                    name, parameters = self.prefix + naming.STATUS, Parameters(nonce=unique())
                    received = await self._consumer.ask(name, parameters, _CLOCK_PATIENCE_S)
                    status = json.loads(received.data.content)
                    if math.isfinite(theirs := float(status["time"])):
                        # The least correction that puts their reading between our two.
                        self._clock_offset_s = theirs - min(max(theirs, before), time.time())
                        pause_s = _CLOCK_S
                    if status["rules"] not in (rules_digest, their_rules):
                        their_rules = status["rules"]
                        _log.warning(
                            "the http-origin of %s has other rules than this edge: the edge's "
                            "count for names, and the origin's for lifetimes",
                            names.to_uri(self.prefix),
                        )
                self.clock_was_asked.set()
                await asyncio.sleep(pause_s)
        finally:
            for task in self._asking.values():
                task.cancel()

    def on_purge(self, prefix: bytes) -> None:
        """An answer that is on its way may be older than the purge, so nobody else joins it."""
        for name in [name for name in self._asking if name.startswith(prefix)]:
            del self._asking[name]

    async def ask_together(
        self, name: bytes, resource: bytes, asked: Parameters, patience_s: float
    ) -> tuple[Head, Received]:
        """Requests for one name share an Interest."""

        def on_done(task: asyncio.Task[tuple[Head, Received]]) -> None:
            if self._asking.get(name) is task:
                del self._asking[name]
            if not task.cancelled():
                task.exception()  # Its clients may all have left.

        if asked.min_fresh_s:  # Those who are content with a stale head must not wait for this.
            return await self.ask_stores(name, resource, asked, patience_s)
        if name not in self._asking:
            job = self.ask_stores(name, resource, asked, patience_s)
            self._asking[name] = asyncio.create_task(job)
            self._asking[name].add_done_callback(on_done)
        return await asyncio.shield(self._asking[name])

    async def ask_stores(
        self,
        name: bytes,
        resource: bytes,
        asked: Parameters,
        patience_s: float,
        may_be_stale: bool = False,
    ) -> tuple[Head, Received]:
        """Raises TooLong if the parameters do not fit."""
        parameters = Parameters(target=asked.target) if asked.target else None
        hint = naming.hint_with(resource, control.pack(replace(asked, target=b"")))
        received = await self._consumer.ask(
            name, parameters, patience_s, hint, must_be_fresh=not may_be_stale, declining=asked
        )
        return _head_in(received), received

    async def ask_alone(self, resource: bytes, asked: Parameters, patience_s: float) -> Head:
        """Under a name that no store or other request has."""
        name = naming.head_name(resource)
        if not asked.method or asked.method in f.SAFE_METHODS:
            with contextlib.suppress(TooLong):
                declining = asked if asked.failover else None
                return _head_in(
                    await self._consumer.ask(name, asked, patience_s, declining=declining)
                )
        head = await self._upload(resource, asked, patience_s)
        if head.error:
            return head
        return _head_in(
            await self._consumer.ask(
                name, Parameters(nonce=unique(), upload=head.ticket), patience_s
            )
        )

    async def _upload(self, resource: bytes, asked: Parameters, patience_s: float) -> Head:
        """Send the parameters ahead. The answer's ticket is the upload's number."""
        whole, name = control.pack(asked), resource + naming.UPLOAD
        size = UPLOAD_PIECE_BYTES
        first = Parameters(
            nonce=unique(), length=len(whole), content=whole[:size], failover=asked.failover
        )
        declining = asked if asked.failover else None
        head = _head_in(await self._consumer.ask(name, first, patience_s, declining=declining))
        numbers = iter(range(1, 0 if head.error else -(-len(whole) // size)))

        async def send_pieces() -> None:
            for n in numbers:
                piece = Parameters(upload=head.ticket, segment=n, content=whole[n * size :][:size])
                await self._consumer.ask(name, piece, patience_s)

        try:
            async with asyncio.TaskGroup() as group:
                for _ in range(min(_UPLOAD_WINDOW, len(whole) // size)):
                    group.create_task(send_pieces())
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None
        return head


def _head_in(received: Received) -> Head:
    try:
        head = control.unpack(received.data.content, Head)
        if max(head.version, head.ticket, head.length or 0) >> 64:
            raise DecodeError("a number is too large")
        if head.content is not None and len(head.content) != head.length:
            raise DecodeError("the body has the wrong length")
    except DecodeError:
        raise HttpError(502, "what serves this name is no http-origin") from None
    return replace(head, fields=f.end_to_end(head.fields))
