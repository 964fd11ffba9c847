"""An edge's side of NDN: one connection to a router, shared by all requests."""

import asyncio
import contextlib
import json
import logging
import math
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final, Self

from ndnlite.apps.fetch import NO_ROUTE_GRACE_S
from ndnlite.client.attachment import Attachment
from ndnlite.client.connection import new_nonce
from ndnlite.gateway.rules import naming
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.messages import Parameters
from ndnlite.protocol import control, names
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import (
    DIGEST_SHA256,
    NACK_CONGESTION,
    NACK_DUPLICATE,
    Data,
    Interest,
    Nack,
    Packet,
    make_interest,
)

_FIRST_WAIT_S: Final = 0.5
_MAX_WAIT_S: Final = 2.0
_NACK_PAUSE_S: Final = 0.1
_NO_ROUTER_GRACE_S: Final = 5.0
_CLOCK_S: Final = 30.0
_CLOCK_RETRY_S: Final = 2.0
_CLOCK_PATIENCE_S: Final = 1.0

_Listener = Callable[[Packet, Header | None], None]
_log = logging.getLogger(__name__)


@dataclass
class EdgeCounters:
    """What an edge has served and fetched since it started."""

    requests: int = 0
    failed: int = 0  # Answered with an error of a gateway's own, or broken off by the edge.
    body_bytes: int = 0
    segments: int = 0
    segment_bytes: int = 0
    retransmissions: int = 0


class VersionLost(HttpError):
    """The origin gateway says that it cannot supply a segment."""


def unique() -> int:
    return secrets.randbits(62) + 1


class Consumer:
    """Sends an edge's Interests, and hands each answer to the requests that wait for it."""

    def __init__(
        self, prefix: bytes, router: str, timeout_s: float, counters: EdgeCounters
    ) -> None:
        self.prefix = prefix
        self.timeout_s = timeout_s
        self.counters = counters
        # One for each transfer, called when a router is back that has forgotten every Interest.
        self.resumers: set[Callable[[], None]] = set()
        self.router = Attachment(router, self._on_packet, _log.warning, on_return=self._on_return)
        self._listeners: dict[bytes, list[_Listener]] = {}
        self._clock_offset_s = 0.0
        self._clock_was_asked = asyncio.Event()

    async def __aenter__(self) -> Self:
        await self.router.__aenter__()
        self._clock = asyncio.create_task(self._follow_clock())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._clock.cancel()
        await self.router.__aexit__()

    def origin_time(self) -> float:
        """The origin gateway's clock, by which the age of a head is told."""
        return time.time() + self._clock_offset_s

    async def wait_for_clock(self) -> None:
        await self._clock_was_asked.wait()

    async def _follow_clock(self) -> None:
        while True:
            pause_s, before = _CLOCK_RETRY_S, time.time()
            with contextlib.suppress(HttpError, ValueError, LookupError, TypeError):
                name = self.prefix + naming.STATUS
                data = await self.ask(name, Parameters(unique()), _CLOCK_PATIENCE_S)
                theirs = float(json.loads(data.content)["time"])
                if math.isfinite(theirs):
                    # The least correction that puts their reading between our two.
                    self._clock_offset_s = theirs - min(max(theirs, before), time.time())
                    pause_s = _CLOCK_S
            self._clock_was_asked.set()
            await asyncio.sleep(pause_s)

    def express(self, interest: Interest, listener: _Listener) -> None:
        """`listener` gets Nacks for the name until Data comes, or until it calls `forget`."""
        listeners = self._listeners.setdefault(interest.name, [])
        if listener not in listeners:
            listeners.append(listener)
        self.router.send(interest)

    def forget(self, name: bytes, listener: _Listener) -> None:
        listeners = self._listeners.get(name, [])
        if listener in listeners:
            listeners.remove(listener)
            if not listeners:
                del self._listeners[name]

    def _on_packet(self, packet: Packet, header: Header | None) -> None:
        if isinstance(packet, Data):
            for listener in self._listeners.pop(packet.name, ()):
                listener(packet, header)
        elif isinstance(packet, Nack):
            for listener in list(self._listeners.get(packet.name, ())):
                listener(packet, header)

    def _on_return(self) -> None:
        for resume in self.resumers:
            resume()

    async def ask(self, name: bytes, ask: Parameters | None, patience_s: float) -> Data:
        """One fresh packet. Raises HttpError."""
        loop = asyncio.get_running_loop()
        parameters = None if ask is None else control.pack(ask)
        interest = make_interest(name, 0, must_be_fresh=True, parameters=parameters)
        started = routed_at = loop.time()
        wait_s = _FIRST_WAIT_S
        while (left_s := started + patience_s - loop.time()) > 0:
            answer = await self._attempt(interest.with_nonce(new_nonce()), min(wait_s, left_s))
            if isinstance(answer, Data):
                if answer.signature_type != DIGEST_SHA256 or answer.digest_holds():
                    return answer
            elif answer is None and self.router.is_up:
                routed_at, wait_s = loop.time(), min(2 * wait_s, _MAX_WAIT_S)
            elif answer is None:
                if loop.time() - routed_at > _NO_ROUTER_GRACE_S:
                    raise HttpError(503, "the edge has lost its router")
            elif (
                answer.reason not in (NACK_CONGESTION, NACK_DUPLICATE)
                and loop.time() - routed_at > NO_ROUTE_GRACE_S
            ):
                raise HttpError(502, f"no http-origin serves {names.to_uri(self.prefix)}")
            if answer is not None:
                await asyncio.sleep(_NACK_PAUSE_S)
        raise HttpError(504, f"the routers gave no answer in {patience_s:g} s")

    async def _attempt(self, interest: Interest, wait_s: float) -> Data | Nack | None:
        answer: asyncio.Future[Data | Nack] = asyncio.get_running_loop().create_future()

        def listener(packet: Packet, _: Header | None) -> None:
            if isinstance(packet, Data | Nack) and not answer.done():
                answer.set_result(packet)

        self.express(interest, listener)
        try:
            await asyncio.wait([answer], timeout=wait_s)
        finally:
            self.forget(interest.name, listener)
        return answer.result() if answer.done() else None

    def hold(self, versioned: bytes, segment: int, leaving: bool) -> None:
        """Tell the origin gateway whether to keep its connection to the server."""
        parameters = control.pack(Parameters(unique(), segment=segment, leaving=leaving))
        self.router.send(make_interest(versioned + naming.HOLD, new_nonce(), parameters=parameters))
