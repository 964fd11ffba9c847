"""The origin gateway: answers Interests from a web server."""

import asyncio
import contextlib
import dataclasses
import json
import logging
import time
from typing import Final, Self

from cachetools import TTLCache

from ndnlite.client.attachment import Attachment
from ndnlite.errors import InputError, JobError
from ndnlite.gateway import limits
from ndnlite.gateway.origin.body import Body, ReaderPool
from ndnlite.gateway.origin.resources import ResourceTable
from ndnlite.gateway.origin.spool import MemorySpool, Spool
from ndnlite.gateway.origin.upstream import OriginCounters, Upstream
from ndnlite.gateway.rules import naming
from ndnlite.gateway.rules.messages import Head, Parameters
from ndnlite.gateway.rules.site import Site
from ndnlite.protocol import control, names, tlv
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import (
    CONTENT_TYPE_NACK,
    DIGEST_COMPONENT_BYTES,
    NACK_CONGESTION,
    NACK_NONE,
    Data,
    Interest,
    Nack,
    Packet,
    make_data,
)

MAX_LOOKUPS: Final = 512
UNSHARED_SPOOL_BYTES: Final = 270_000_000

_SEGMENT_FRESHNESS_MS: Final = 86_400_000  # A version's segments never change.
_LINK_HEADER_BYTES: Final = 64
_MAX_REPEATS: Final = 1024
_SWEEP_S: Final = 0.5

_log = logging.getLogger(__name__)


class HttpOrigin:
    """Serves what is under `url` as `name`, while it is entered with `async with`."""

    def __init__(
        self,
        name: str,
        url: str,
        router: str,
        spool_bytes: int = limits.SPOOL_BYTES,
        timeout_s: float = limits.SERVER_TIMEOUT_S,
    ) -> None:
        self.prefix = naming.prefix_of(name)
        self.site = Site(url)
        self.counters = OriginCounters()
        if spool_bytes < limits.MIN_SPOOL_BYTES:
            raise InputError(f"the spool needs at least {limits.MIN_SPOOL_BYTES // 10**6}MB")
        self._spool_bytes = spool_bytes
        self._timeout_s = timeout_s
        self._router = Attachment(router, self._on_packet, _log.warning, self.prefix)
        self._tokens: dict[bytes, bytes] = {}  # Of the heads that are being looked up.
        self._tasks: set[asyncio.Task[None]] = set()
        # An answer for one client, kept in case it is lost: asking the server again gives another.
        self._repeats: TTLCache[bytes, Data] = TTLCache(_MAX_REPEATS, limits.REPEAT_S)

    async def __aenter__(self) -> Self:
        async with contextlib.AsyncExitStack() as stack:
            try:
                spool = stack.enter_context(contextlib.closing(Spool(self._spool_bytes)))
            except OSError as error:
                raise JobError(f"cannot make the spool in TMPDIR: {error.strerror}") from None
            upstream = Upstream(self.site, self._timeout_s, self.counters)
            stack.push_async_callback(upstream.close)
            pool = ReaderPool(
                upstream, spool, MemorySpool(UNSHARED_SPOOL_BYTES), self._send_segment
            )
            self._resources = ResourceTable(self.prefix, pool)
            stack.push_async_callback(self._end_tasks)
            self._tasks.add(asyncio.create_task(self._sweep()))
            await stack.enter_async_context(self._router)
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def _end_tasks(self) -> None:
        tasks = [*self._tasks, *self._resources.tasks()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(_SWEEP_S)
            self._resources.sweep()
            self._repeats.expire()

    def _on_packet(self, packet: Packet, header: Header | None) -> None:
        if not isinstance(packet, Interest):
            return
        token = b"" if header is None else header.token
        try:
            known = packet.name.startswith(self.prefix) and self._on_interest(packet, token)
        except tlv.DecodeError:
            known = False
        if not known:
            self._router.send(Nack(packet, NACK_NONE), Header(token, None, ()))

    def _on_interest(self, interest: Interest, token: bytes) -> bool:
        """False for a name that no edge asks for."""
        name, parameters = interest.name, Parameters()
        if len(name) > naming.MAX_RESOURCE_BYTES + 2 * DIGEST_COMPONENT_BYTES:
            return False
        if interest.parameters is not None:
            name, parameters = names.parent(name), control.unpack(interest.parameters, Parameters)
        parent, number = naming.split_number(name, tlv.SEGMENT)
        last = name[len(parent) :]
        if not parent.startswith(self.prefix):
            return False
        if number >= 0 and interest.parameters is None:
            if body := self._resources.body(parent, True):
                body.want(number, token)
            else:
                self._refuse(name, token)
        elif last == naming.HEAD:
            return self._on_head(interest, parent, parameters, token)
        elif last == naming.HOLD:
            self._resources.hold(parent, parameters)
            self._send(make_data(interest.name, b""), token, False)
        elif name == self.prefix + naming.STATUS:
            status = {"time": time.time()} | dataclasses.asdict(self.counters)
            self._send(make_data(interest.name, json.dumps(status).encode()), token, False)
        else:
            return False
        return True

    def _on_head(
        self, interest: Interest, resource: bytes, parameters: Parameters, token: bytes
    ) -> bool:
        name = interest.name
        if parameters.target:
            target = naming.target_if_named(self.prefix, resource, parameters.target)
        else:
            target = naming.target_of(self.prefix, resource)
        if target is None:
            return False
        if repeat := self._repeats.get(name):
            self._send(repeat, token, False)
        elif name in self._tokens:
            self._tokens[name] = token
        elif len(self._tokens) >= MAX_LOOKUPS:
            self._router.send(Nack(interest, NACK_CONGESTION), Header(token, None, ()))
        else:
            self._tokens[name] = token
            task = asyncio.create_task(self._answer_head(name, resource, target, parameters))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        return True

    async def _answer_head(
        self, name: bytes, resource: bytes, target: str, parameters: Parameters
    ) -> None:
        try:
            head = await self._resources.head(resource, target, parameters)
        finally:
            token = self._tokens.pop(name)
        data = _head_packet(name, head, bool(parameters.nonce))
        if parameters.nonce:
            self._repeats[name] = data
        self.counters.heads += 1
        self._send(data, token, data.freshness_ms > 0)

    def _send_segment(self, body: Body, number: int, content: bytes | None, token: bytes) -> None:
        name = body.name + names.segment(number)
        if content is None:
            return self._refuse(name, token)
        self.counters.segments += 1
        self.counters.segment_bytes += len(content)
        final = names.segment(body.count - 1) if body.count else None
        freshness_ms = _SEGMENT_FRESHNESS_MS if body.worth_storing else 0
        self._send(make_data(name, content, freshness_ms, final), token, body.worth_storing)

    def _refuse(self, name: bytes, token: bytes) -> None:
        self._send(make_data(name, b"", content_type=CONTENT_TYPE_NACK), token, False)

    def _send(self, data: Data, token: bytes, storable: bool) -> None:
        plain = storable and not token
        self._router.send(data, None if plain else Header(token, None, (), not storable))


def _head_packet(name: bytes, head: Head, for_one_client: bool) -> Data:
    left_s = 0.0
    if head.is_cacheable and not for_one_client:
        left_s = max(0.0, head.lifetime_s - head.age_at(time.time()))
    with contextlib.suppress(InputError):
        data = make_data(name, control.pack(head), int(left_s * 1000))
        if len(data.wire) + _LINK_HEADER_BYTES <= tlv.MAX_PACKET_BYTES:
            return data
    return make_data(name, control.pack(Head(502, error="the server's header fields are too long")))
