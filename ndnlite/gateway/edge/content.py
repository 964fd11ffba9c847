"""The body of one answer, from the edge's memory or from the routers."""

import contextlib
from collections.abc import AsyncGenerator
from dataclasses import replace
from typing import Final

from ndnlite.gateway.edge.consumer import Consumer, VersionLost
from ndnlite.gateway.edge.heads import Heads, Query
from ndnlite.gateway.edge.memory import HotBodies
from ndnlite.gateway.edge.transfer import Transfer
from ndnlite.gateway.rules.answers import Span
from ndnlite.gateway.rules.caching import RequestDirectives
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.messages import Head
from ndnlite.gateway.rules.naming import SEGMENT_BYTES
from ndnlite.protocol import names

_PIECE_BYTES: Final = 256 << 10  # What a stalled client is being sent exists in a second copy.


class Content:
    """The bytes of one version of a body, and where they have come from so far."""

    def __init__(
        self, consumer: Consumer, heads: Heads, hot: HotBodies, query: Query, head: Head
    ) -> None:
        self.is_from_memory = False
        self.is_from_routers = False
        self.is_from_origin = False
        self._consumer = consumer
        self._heads = heads
        self._hot = hot
        self._query = query
        self._head = head
        self._name = query.resource + names.version(head.version)
        self._position = 0
        self._has_started = False

    async def pieces(self, parts: list[bytes | Span]) -> AsyncGenerator[bytes | memoryview, None]:
        """Raises HttpError. The first piece has bytes of the body, so it can show a failure."""
        head = self._head
        whole = self._hot.get(self._name) if head.content is None else head.content
        self.is_from_memory = whole is not None and head.content is None
        collects = whole is None and head.is_cacheable and parts == [Span(0, head.length)]
        collects = (
            collects and head.length is not None and self._hot.expect(self._name, head.length)
        )
        collected: list[bytes] = []
        text, is_finished = b"", False
        try:
            for part in parts:
                if isinstance(part, bytes):
                    text += part
                elif whole is not None:
                    view = memoryview(whole)[part.start : part.stop]
                    for at in range(0, len(view), _PIECE_BYTES):
                        piece = view[at : at + _PIECE_BYTES]
                        yield text + piece if text else piece
                        text = b""
                else:
                    async with contextlib.aclosing(self._fetched(part)) as chunks:
                        async for chunk in chunks:
                            if collects:
                                collected.append(chunk)
                                if self._position == head.length:
                                    # Now, since a client that has it all may ask again at once.
                                    self._hot.settle(self._name, collected)
                                    collects, collected = False, []
                            yield text + chunk
                            text = b""
            is_finished = True
            if text:
                yield text
        finally:
            if collects:
                self._hot.settle(self._name, [])
            if not head.shared or (whole is None and not is_finished):
                self._consumer.hold(self._name, self._position // SEGMENT_BYTES, True)

    async def _fetched(self, span: Span) -> AsyncGenerator[bytes, None]:
        self._position, failed_at = span.start, -1
        self.is_from_routers = True
        while self._position != span.stop:
            rest = Span(self._position, span.stop)
            try:
                with Transfer(self._consumer, self._name, rest, self._head.length) as transfer:
                    while chunk := await transfer.read():
                        self._position += len(chunk)
                        self._has_started = True
                        self.is_from_origin |= transfer.is_from_origin
                        yield chunk
            except VersionLost:
                if not self._head.shared:
                    raise
                self._heads.lose(self._query, self._head)
                if not self._has_started or self._position == failed_at:
                    raise
                await self._confirm()
                failed_at = self._position
                continue
            if span.stop is None:
                return
            if self._position != span.stop:
                raise HttpError(502, "the body ended before its length")

    async def _confirm(self) -> None:
        """After a restart, the origin gateway must be told a long URL or a token again."""
        if self._head.length is not None:
            again = replace(self._query, directives=RequestDirectives(max_age_s=0))
            if (await self._heads.find(again)).head.version == self._head.version:
                return
        raise VersionLost(502, "the resource changed, or its server failed, in mid-body")
