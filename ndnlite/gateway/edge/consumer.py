"""An edge's side of NDN: one connection to a router, shared by all requests."""

import asyncio
import logging
import secrets
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Final, NamedTuple, Self

from ndnlite.apps.fetch import MAX_BAD_COPIES, NO_ROUTE_GRACE_S
from ndnlite.apps.manifest import Verifier
from ndnlite.client.attachment import Attachment
from ndnlite.client.connection import new_nonce
from ndnlite.gateway.rules import naming
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.gateway.rules.messages import Parameters
from ndnlite.gateway.rules.outcomes import Outcome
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
_TELL_THE_AGE: Final = Header(b"", None, (), age_ms=1)
_MAX_INTEREST_BYTES: Final = 8600  # Leaves room for its other fields, and for the link header.

_Listener = Callable[[Packet, Header | None], None]
_log = logging.getLogger(__name__)


@dataclass
class EdgeCounters:
    """What an edge has served and fetched since it started."""

    requests: int = 0
    failed: int = 0  # Answered with an error of a gateway's own, or broken off by the edge.
    incomplete: int = 0
    segments: int = 0
    segment_bytes: int = 0
    retransmissions: int = 0
    requests_by_outcome: Counter[Outcome] = field(default_factory=Counter)
    body_bytes_by_outcome: Counter[Outcome] = field(default_factory=Counter)

    def count(self, outcome: Outcome, body_bytes: int, is_complete: bool) -> None:
        self.requests_by_outcome[outcome] += 1
        self.body_bytes_by_outcome[outcome] += body_bytes
        self.incomplete += not is_complete


class VersionLost(HttpError):
    """The origin gateway says that it cannot supply a segment."""


class Declined(HttpError):
    """No origin gateway would answer a request that had these parameters."""

    def __init__(self, parameters: Parameters) -> None:
        super().__init__(502, "every http-origin has declined")
        self.parameters = parameters


class TooLong(Exception):
    """A request's parameters do not fit in an Interest."""


class Received(NamedTuple):
    """A packet, and whether a router's store supplied it."""

    data: Data
    is_from_store: bool


def is_from_store(header: Header | None) -> bool:
    return header is not None and header.age_ms > 0


def unique() -> int:
    return secrets.randbits(62) + 1


class Consumer:
    """Sends an edge's Interests, and hands each answer to the requests that wait for it."""

    def __init__(
        self, router: str, timeout_s: float, counters: EdgeCounters, trust: Verifier | None
    ) -> None:
        self.trust = trust
        self.prefixes: set[bytes] = set()  # Of the sites, for messages.
        self.timeout_s = timeout_s
        self.counters = counters
        # One for each transfer, called when a router is back that has forgotten every Interest.
        self.resumers: set[Callable[[], None]] = set()
        self.router = Attachment(router, self._on_packet, _log.warning, on_return=self._on_return)
        self._listeners: dict[bytes, list[_Listener]] = {}

    async def __aenter__(self) -> Self:
        await self.router.__aenter__()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.router.__aexit__()

    def express(self, interest: Interest, listener: _Listener) -> None:
        """`listener` gets Nacks for the name until Data comes, or until it calls `forget`."""
        listeners = self._listeners.setdefault(interest.name, [])
        if listener not in listeners:
            listeners.append(listener)
        self.router.send(interest, _TELL_THE_AGE)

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

    async def ask(
        self,
        name: bytes,
        parameters: Parameters | None,
        patience_s: float,
        hint: tuple[bytes, ...] = (),
        must_be_fresh: bool = True,
        declining: Parameters | None = None,
    ) -> Received:
        """One packet. Raises TooLong or HttpError: with `declining`, Declined at the first Nack."""
        loop = asyncio.get_running_loop()
        packed = None if parameters is None else control.pack(parameters)
        if len(name) + len(packed or b"") + sum(map(len, hint)) > _MAX_INTEREST_BYTES:
            raise TooLong
        interest = make_interest(name, 0, must_be_fresh=must_be_fresh, hint=hint, parameters=packed)
        started = routed_at = loop.time()
        wait_s, bad_copies = _FIRST_WAIT_S, 0
        while (left_s := started + patience_s - loop.time()) > 0:
            answer = await self._attempt(interest.with_nonce(new_nonce()), min(wait_s, left_s))
            if isinstance(answer, Received):
                if self._is_sound(answer.data):
                    return answer
                if (bad_copies := bad_copies + 1) == MAX_BAD_COPIES:
                    raise HttpError(502, "the answer is damaged, or not signed by the trusted key")
                interest = interest if packed else interest.rejecting(answer.data)
            elif answer is None and self.router.is_up:
                routed_at, wait_s = loop.time(), min(2 * wait_s, _MAX_WAIT_S)
            elif answer is None:
                if loop.time() - routed_at > _NO_ROUTER_GRACE_S:
                    raise HttpError(503, "the edge has lost its router")
            else:
                if answer.reason not in (NACK_CONGESTION, NACK_DUPLICATE):
                    if declining is not None:
                        raise Declined(declining)
                    if loop.time() - routed_at > NO_ROUTE_GRACE_S:
                        site = max(filter(name.startswith, self.prefixes), key=len)
                        raise HttpError(502, f"no http-origin serves {names.to_uri(site)}")
                await asyncio.sleep(_NACK_PAUSE_S)
        raise HttpError(504, f"the routers gave no answer in {patience_s:g} s")

    def _is_sound(self, data: Data) -> bool:
        if self.trust is not None:
            return self.trust.verifies(data)
        return data.signature_type != DIGEST_SHA256 or data.digest_holds()

    async def _attempt(self, interest: Interest, wait_s: float) -> Received | Nack | None:
        loop = asyncio.get_running_loop()
        answer: asyncio.Future[Received | Nack | None] = loop.create_future()

        def settle(result: Received | Nack | None) -> None:
            if not answer.done():
                answer.set_result(result)

        def listener(packet: Packet, header: Header | None) -> None:
            if isinstance(packet, Data):
                settle(Received(packet, is_from_store(header)))
            elif isinstance(packet, Nack) and packet.interest.nonce == interest.nonce:
                settle(packet)

        self.express(interest, listener)
        timer = loop.call_later(wait_s, settle, None)
        try:
            return await answer
        finally:
            timer.cancel()
            self.forget(interest.name, listener)

    def hold(self, versioned: bytes, segment: int, leaving: bool) -> None:
        """Tell the origin gateway whether to keep its connection to the server."""
        parameters = control.pack(Parameters(nonce=unique(), segment=segment, leaving=leaving))
        self.router.send(make_interest(versioned + naming.HOLD, new_nonce(), parameters=parameters))
