"""The origin gateway: answers Interests from a web server."""

import asyncio
import contextlib
import dataclasses
import functools
import json
import logging
import time
from collections.abc import Coroutine
from pathlib import Path
from typing import Any, Final, Self

from cachetools import TTLCache
from msgspec.structs import replace

from ndnlite.client import key_files, purges
from ndnlite.client.attachment import Attachment
from ndnlite.client.connection import Client
from ndnlite.errors import InputError, JobError, NdnliteError
from ndnlite.gateway import limits
from ndnlite.gateway.origin.body import Asker, Body, ReaderPool
from ndnlite.gateway.origin.resources import Lookup, ResourceTable
from ndnlite.gateway.origin.spool import MemorySpool, Spool
from ndnlite.gateway.origin.uploads import Uploads
from ndnlite.gateway.origin.upstream import OriginCounters, ServerRequest, Upstream
from ndnlite.gateway.rules import fields as f
from ndnlite.gateway.rules import naming
from ndnlite.gateway.rules.caching import CachePolicy
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.messages import Head, Parameters
from ndnlite.gateway.settings import OriginSettings
from ndnlite.objects.rules import UrlRules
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

MAX_LOOKUPS: Final = 2048
UNSHARED_SPOOL_BYTES: Final = 270_000_000
WITHDRAW_S: Final = 1.0  # How long an answer waits for the routers to drop the one before.
QUIET_S: Final = 3.0  # An edge that still reads a body is heard from more often.

_SEGMENT_FRESHNESS_MS: Final = 86_400_000  # A version's segments never change.
_LINK_HEADER_BYTES: Final = 64
_MAX_ANSWERED: Final = 8192
_MAX_REMEMBERED_NAMES: Final = 4096
_SWEEP_S: Final = 0.5
_DRAIN_POLL_S: Final = 0.05

_log = logging.getLogger(__name__)

_RequestId = tuple[bytes, int]  # The resource, and the nonce of the parameters.


class HttpOrigin:
    """Serves a web server's folder under a name, while it is entered with `async with`."""

    def __init__(self, settings: OriginSettings) -> None:
        self.prefix = naming.prefix_of(settings.name or "")
        self.site = settings.site()
        self.counters = OriginCounters()
        self._settings = settings
        self._key = None if settings.key is None else key_files.read_key(Path(settings.key))
        self._router = Attachment(settings.router, self._on_packet, _log.warning, self.prefix)
        self._uploads = Uploads()
        self._tasks: set[asyncio.Task[Any]] = set()
        self._askers: dict[tuple[bytes, int], Asker] = {}  # By the Interest's name and request.
        # An edge asks again if an answer is slow or lost. The server is not asked again for that.
        self._answering: dict[_RequestId, tuple[Lookup, asyncio.Task[Head]]] = {}
        self._answered: TTLCache[_RequestId, tuple[Lookup, asyncio.Task[Head]]] = TTLCache(
            _MAX_ANSWERED, limits.REPEAT_S
        )
        self._own_purges: TTLCache[bytes, int] = TTLCache(_MAX_REMEMBERED_NAMES, limits.REPEAT_S)
        self._being_read: TTLCache[bytes, bool] = TTLCache(_MAX_REMEMBERED_NAMES, QUIET_S)
        self._is_draining = False

    async def __aenter__(self) -> Self:
        settings = self._settings
        async with contextlib.AsyncExitStack() as stack:
            try:
                spool = stack.enter_context(contextlib.closing(Spool(settings.spool_bytes())))
            except OSError as error:
                raise JobError(f"cannot make the spool in TMPDIR: {error.strerror}") from None
            self._upstream = Upstream(self.site, settings.timeout_s, self.counters)
            stack.callback(self._upstream.close_idle, 0)
            unshared_spool = MemorySpool(UNSHARED_SPOOL_BYTES)
            policy = CachePolicy(
                UrlRules(settings), settings.stale_while_revalidate_s, settings.stale_if_error_s
            )
            defer = functools.partial(self._nack, reason=NACK_CONGESTION)
            pool = ReaderPool(
                self._upstream, spool, unshared_spool, self._send_segment, defer, policy
            )
            self._resources = ResourceTable(self.prefix, pool, self._withdraw)
            stack.push_async_callback(self._end_tasks)
            self._start(self._sweep())
            await stack.enter_async_context(self._router)
            self._start(purges.follow_purges(settings.router, self._on_purge))
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def drain(self) -> None:
        """Leave new requests to other origins, and return when the bodies under way are sent."""
        self._is_draining = True
        while self._askers or len(self._being_read):
            await asyncio.sleep(_DRAIN_POLL_S)

    def _start(self, job: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
        task = asyncio.create_task(job)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _end_tasks(self) -> None:
        tasks = [*self._tasks, *self._resources.tasks()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(_SWEEP_S)
            self._resources.sweep()
            self._upstream.close_idle()
            self._answered.expire()

    async def _withdraw(self, prefix: bytes) -> None:
        self._own_purges[prefix] = self._own_purges.get(prefix, 0) + 1
        try:
            async with asyncio.timeout(2 * WITHDRAW_S):
                async with await Client.connect(self._settings.router) as client:
                    await purges.purge(client, prefix, WITHDRAW_S)
        except (NdnliteError, TimeoutError) as error:
            _log.warning("routers may keep the outdated %s: %s", names.to_uri(prefix), error)

    def _on_purge(self, prefix: bytes) -> None:
        if self._own_purges.get(prefix):
            self._own_purges[prefix] -= 1
            return
        self._resources.purge(prefix)
        for request_id, (lookup, _) in list(self._answered.items()):
            if not lookup.parameters.method and naming.purges_head(prefix, lookup.resource):
                self._answered.pop(request_id, None)

    def _on_packet(self, packet: Packet, header: Header | None) -> None:
        if not isinstance(packet, Interest):
            return
        asker = Asker(packet, b"" if header is None else header.token)
        try:
            known = packet.name.startswith(self.prefix) and self._on_interest(asker)
        except tlv.DecodeError:
            known = False
        if not known:
            self._nack(asker)

    def _on_interest(self, asker: Asker) -> bool:
        """False for what is not to be had here."""
        interest = asker.interest
        name, packed = interest.name, interest.parameters
        if len(name) > naming.MAX_RESOURCE_BYTES + 2 * DIGEST_COMPONENT_BYTES:
            return False
        if packed is not None:
            name = names.parent(name)
        parent, number = naming.split_number(name, tlv.SEGMENT)
        if not parent.startswith(self.prefix):
            return False
        if number >= 0 and packed is None:
            body = self._resources.body(parent, True)
            if body is not None:
                self._being_read[parent] = True
                body.want(number, asker)
            return body is not None
        parameters = Parameters() if packed is None else control.unpack(packed, Parameters)
        last = name[len(parent) :]
        if resource := naming.resource_of_head(name):
            is_alone = bool(parameters.nonce)
            if interest.hint and not is_alone:
                hinted = control.unpack(naming.parameters_in(interest.hint), Parameters)
                parameters = replace(hinted, target=parameters.target, method="", upload=0)
            return self._on_head(asker, resource, parameters, is_alone)
        if last == naming.UPLOAD:
            return self._on_upload(asker, parameters)
        if last == naming.HOLD:
            return self._on_hold(asker, parent, parameters)
        if name == self.prefix + naming.STATUS:
            status = {"time": time.time(), "rules": self._settings.rules_digest()}
            content = json.dumps(status | dataclasses.asdict(self.counters)).encode()
            self._send(make_data(interest.name, content), asker)
            return True
        return False

    def _on_hold(self, asker: Asker, versioned: bytes, parameters: Parameters) -> bool:
        if self._resources.body(versioned, False) is None:
            return False
        self._resources.hold(versioned, parameters)
        if parameters.leaving:
            self._being_read.pop(versioned, None)
        else:
            self._being_read[versioned] = True
        self._send(make_data(asker.interest.name, b""), asker)
        return True

    def _on_upload(self, asker: Asker, piece: Parameters) -> bool:
        async def begin() -> None:
            try:
                await self._upstream.connect_ahead()
                head = Head(status=200, ticket=self._uploads.begin(piece))
            except HttpError as error:
                head = Head(status=error.status, error=str(error))
            latest = self._askers.pop(asking)
            if head.is_failure and piece.failover:
                self._nack(latest)
            else:
                self._send(make_data(latest.interest.name, control.pack(head)), latest)

        if piece.upload:
            if is_here := self._uploads.add(piece):
                self._send(make_data(asker.interest.name, b""), asker)
            return is_here
        asking = (asker.interest.name, piece.nonce)
        if self._is_draining and piece.failover:
            return False
        if self._is_first(asking, asker):
            self._start(begin())
        return True

    def _is_first(self, asking: tuple[bytes, int], asker: Asker) -> bool:
        """Note whom to answer. False if an answer is being made already, or there is no room."""
        is_first = asking not in self._askers
        if is_first and len(self._askers) >= MAX_LOOKUPS:
            self._nack(asker, NACK_CONGESTION)
            return False
        self._askers[asking] = asker
        return is_first

    def _on_head(
        self, asker: Asker, resource: bytes, parameters: Parameters, is_alone: bool
    ) -> bool:
        request_id = (resource, parameters.nonce)
        earlier = self._answering.get(request_id) or self._answered.get(request_id)
        if earlier is None and self._is_draining and parameters.failover:
            return False
        lookup = earlier[0] if earlier else self._lookup_for(resource, parameters)
        if lookup is None:
            return False
        asking = (asker.interest.name, parameters.nonce)
        if self._is_first(asking, asker):
            task = earlier[1] if earlier else self._start(self._look_up(request_id, lookup))
            if earlier is None and parameters.nonce:
                self._answering[request_id] = (lookup, task)
            self._start(self._answer(asking, lookup, task, parameters.failover, is_alone))
        return True

    def _lookup_for(self, resource: bytes, parameters: Parameters) -> Lookup | None:
        """None for a request that no edge would make, or whose upload is with another origin."""
        asked = self._uploads.take(parameters.upload) if parameters.upload else parameters
        if asked is None:
            return None
        if asked.target:
            key = naming.target_if_named(self.prefix, resource, asked.target)
        else:
            key = naming.target_of(self.prefix, resource)
        try:
            target = naming.clean_target(asked.url) if asked.url else key
        except HttpError:
            return None
        if key is None or target is None or not naming.is_key_of(key, target):
            return None
        if not asked.method:
            request = ServerRequest(
                target, f.without(f.end_to_end(asked.fields), f.NOT_FOR_A_CACHE)
            )
        elif f.TOKEN.fullmatch(asked.method) and asked.method not in f.REFUSED_METHODS:
            fields = f.without(f.end_to_end(asked.fields), ["host", "expect"])
            request = ServerRequest(target, fields, asked.method, asked.content)
        else:
            return None
        return Lookup(resource, key, request, replace(asked, content=b""))

    async def _look_up(self, request_id: _RequestId, lookup: Lookup) -> Head:
        try:
            if self._settings.read_only and lookup.request.method not in f.SAFE_METHODS:
                return Head(status=405, error="the origin gateway is read-only")
            return await self._resources.head(lookup)
        finally:
            if lookup.request.body:
                lookup.request = dataclasses.replace(lookup.request, body=b"")
            if request_id in self._answering:
                self._answered[request_id] = self._answering.pop(request_id)

    async def _answer(
        self,
        asking: tuple[bytes, int],
        lookup: Lookup,
        task: asyncio.Task[Head],
        failover: bool,
        is_alone: bool,
    ) -> None:
        try:
            head = await asyncio.shield(task)
        finally:
            asker = self._askers.pop(asking)
        is_unstored = lookup.parameters.only_if_cached and bool(head.error)
        if head.is_failure and not head.shared and not is_unstored:
            if failover:
                return self._nack(asker)
            head = self._resources.stand_in(lookup) or head
        if not (is_alone or head.shared or (head.error and not is_unstored)):
            head = Head(status=200, ticket=1)  # Other requests may be waiting for this name.
        self._send_head(asker, lookup.resource, head, is_alone)

    def _send_head(self, asker: Asker, resource: bytes, head: Head, is_alone: bool) -> None:
        left_s = 0.0
        if head.is_cacheable and not is_alone:
            left_s = max(0.0, head.lifetime_s - head.age_at(time.time()))
        body = self._resources.body(resource + names.version(head.version), False)
        choices = [head, Head(status=502, error="the server's header fields are too long")]
        if body is not None and (content := body.small_content()) is not None:
            choices.insert(0, replace(head, content=content))
        room = tlv.MAX_PACKET_BYTES - _LINK_HEADER_BYTES
        room -= 0 if self._key is None else self._key.overhead_bytes
        for choice in choices:
            with contextlib.suppress(InputError):
                freshness_ms = 0 if choice.error else int(left_s * 1000)
                data = make_data(asker.interest.name, control.pack(choice), freshness_ms)
                if len(data.wire) <= room:
                    self.counters.heads += 1
                    self.counters.segments += bool(choice.content)
                    self.counters.segment_bytes += len(choice.content or b"")
                    return self._send(data, asker)

    def _send_segment(self, body: Body, number: int, content: bytes | None, asker: Asker) -> None:
        name = asker.interest.name
        if content is None and body.count is not None and number >= body.count:
            return self._send(make_data(name, b"", content_type=CONTENT_TYPE_NACK), asker)
        if content is None:
            return self._nack(asker)
        self.counters.segments += 1
        self.counters.segment_bytes += len(content)
        if number + 1 == body.count:
            self._being_read.pop(body.name, None)
        final = names.segment(body.count - 1) if body.count else None
        freshness_ms = _SEGMENT_FRESHNESS_MS if body.worth_storing else 0
        self._send(make_data(name, content, freshness_ms, final), asker)

    def _nack(self, asker: Asker, reason: int = NACK_NONE) -> None:
        """The routers then try the name's other origins."""
        self._router.send(Nack(asker.interest, reason), Header(asker.token, None, ()))

    def _send(self, data: Data, asker: Asker) -> None:
        """What is never fresh is marked as not to be stored."""
        storable = data.freshness_ms > 0
        header = (
            None if storable and not asker.token else Header(asker.token, None, (), not storable)
        )
        self._router.send(data if self._key is None else self._key.sign(data), header)
