"""An application's connection to a forwarder, over UDP, TCP or a Unix socket."""

import asyncio
import random
import time
from collections.abc import Callable
from typing import Final, Self

from ndnlite.client.address import Address, parse_address
from ndnlite.client.channels import Datagrams, Stream, no_router
from ndnlite.errors import InputError, JobError
from ndnlite.protocol import names, nfd, tlv
from ndnlite.protocol.header import Header
from ndnlite.protocol.link import LinkService
from ndnlite.protocol.packets import Data, Interest, Nack, Packet, make_interest
from ndnlite.protocol.tlv import DecodeError

CONNECT_TIMEOUT_S: Final = 5.0
MAX_DATASET_BYTES: Final = 1 << 30
REQUEST_LIFETIME_MS: Final = 2000
REQUEST_RETRIES: Final = 2


class NackError(JobError):
    """An Interest came back as a Nack."""

    def __init__(self, nack: Nack) -> None:
        super().__init__(f"{names.to_uri(nack.name)}: Nack, reason {nack.reason_text}")
        self.nack = nack


class InterestTimeout(JobError):
    """Nothing answered an Interest within its lifetime."""


class NoRouter(JobError):
    """The router cannot be reached, or has gone."""


def new_nonce() -> int:
    return random.getrandbits(32)


class Client:
    """An application's connection to a router. Make one with `await Client.connect(uri)`.

    `on_packet(packet, header)` gets whatever no `express` awaits, and `on_batch()` follows the
    packets that arrived together. `on_close()` is called once if the router goes away, and not
    after `close()`. A UDP router has gone when its port refuses.
    """

    def __init__(self, address: Address) -> None:
        self.address = address
        self.on_packet: Callable[[Packet, Header | None], object] | None = None
        self.on_batch: Callable[[], object] | None = None
        self.on_close: Callable[[], object] | None = None
        self.closed = False
        self.close_reason = ""
        self._loop = asyncio.get_running_loop()
        self._link = LinkService()
        self._link.fragments = address.scheme == "udp"
        kind = Datagrams if address.scheme == "udp" else Stream
        self.channel = kind(address, self._receive, self._lost)
        self._pending: dict[asyncio.Future[Data], Interest] = {}
        self._command_time_ms = 0
        self._command_prefix = nfd.LOCALHOST_PREFIX

    @classmethod
    async def connect(cls, uri: str | Address) -> Self:
        address = parse_address(uri) if isinstance(uri, str) else uri
        if address.scheme == "ws":
            raise InputError(f"{address} is for browsers: use udp://, tcp:// or unix://")
        client = cls(address)
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                await client.channel.open()
        except OSError as error:
            raise NoRouter(no_router(address, error)) from None
        return client

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()
        await asyncio.sleep(0)  # A transport closes its socket on the loop's next turn.

    def close(self) -> None:
        self._end(f"the connection to {self.address} was closed")

    def send(self, packet: Packet, header: Header | None = None) -> None:
        """Send without waiting. Like a network, this may drop; after a close it always does."""
        if not self.closed:
            for frame in self._link.encode(packet, header):
                self.channel.send(frame)

    async def express(self, interest: Interest, retries: int = 0) -> Data:
        """The Data for an Interest, which is sent again after each of `retries` timeouts."""
        if self.closed:
            raise NoRouter(self.close_reason)
        answer: asyncio.Future[Data] = self._loop.create_future()
        timer: asyncio.TimerHandle | None = None

        def attempt(number: int) -> None:
            nonlocal timer
            if answer.done():
                return
            if number > retries:
                silence = f"no answer from {self.address} in {interest.lifetime_ms * number} ms"
                text = f"{names.to_uri(interest.name)}: timeout, {silence}"
                return answer.set_exception(InterestTimeout(text))
            self._pending[answer] = interest.with_nonce(new_nonce()) if number else interest
            self.send(self._pending[answer])
            timer = self._loop.call_later(interest.lifetime_ms / 1000, attempt, number + 1)

        try:
            attempt(0)
            return await answer
        finally:
            self._pending.pop(answer, None)
            if timer is not None:
                timer.cancel()

    async def register(self, prefix: bytes, cost: int = 0) -> None:
        """Have the router send Interests under `prefix` to `on_packet`."""
        await self._command("register", prefix, cost or None)

    async def unregister(self, prefix: bytes) -> None:
        await self._command("unregister", prefix)

    async def control(
        self, name: bytes, parameters: nfd.ControlParameters, lifetime_ms: int = REQUEST_LIFETIME_MS
    ) -> nfd.ControlResponse:
        """Give one of NFD's control commands, once."""
        # A validator refuses a timestamp that it has seen.
        self._command_time_ms = time_ms = max(self._command_time_ms + 1, int(time.time() * 1000))
        command = nfd.make_command(name, parameters, random.getrandbits(64), time_ms, lifetime_ms)
        return nfd.ControlResponse.decode((await self.express(command)).content)

    async def _command(self, verb: str, prefix: bytes, cost: int | None = None) -> None:
        failed = f"cannot {verb} {names.to_uri(prefix)} at {self.address}"
        # NFD counts no UDP face as local, so it takes commands from one only under /localhop.
        scopes = [self._command_prefix] * (REQUEST_RETRIES + 1)
        if self.address.scheme != "unix":
            scopes.insert(1, nfd.LOCALHOP_PREFIX)
        cause = "the router does not answer; it may take commands from local faces only"
        for scope in scopes:
            name = scope + names.generic("rib") + names.generic(verb)
            try:
                response = await self.control(name, nfd.ControlParameters(prefix, cost=cost))
            except InterestTimeout:
                continue
            except NackError as error:
                cause = f"Nack, reason {error.nack.reason_text}; is this a local face?"
                continue
            except DecodeError as error:
                raise JobError(f"{failed}: the answer is malformed: {error}") from None
            if response.code != nfd.OK:
                raise JobError(f"{failed}: {response.code} {response.text!r}")
            self._command_prefix = scope
            return
        raise JobError(f"{failed}: {cause}")

    async def fetch_dataset(self, name: bytes, retries: int = REQUEST_RETRIES) -> bytes:
        """The current content of a status dataset, published as <name>/v=/seg=."""
        first = make_interest(name, new_nonce(), REQUEST_LIFETIME_MS, True, True)
        data = await self.express(first, retries)
        versioned = names.parent(data.name)
        if data.name != versioned + names.segment(0):
            raise JobError(f"{names.to_uri(name)}: {self.address} does not serve this dataset")
        pieces = [data.content]
        while data.final_block != data.name[len(versioned) :]:
            if len(pieces) * tlv.MAX_PACKET_BYTES > MAX_DATASET_BYTES:
                raise JobError(f"{names.to_uri(name)}: the dataset is over 1 GiB")
            following = versioned + names.segment(len(pieces))
            interest = make_interest(following, new_nonce(), REQUEST_LIFETIME_MS)
            data = await self.express(interest, REQUEST_RETRIES)
            pieces.append(data.content)
        return b"".join(pieces)

    def _receive(self, frames: list[bytes]) -> None:
        now = self._loop.time()
        for frame in frames:
            if self.closed:
                break
            try:
                packet, header = self._link.decode(frame, now)
            except DecodeError:
                self.channel.dropped += 1
                continue
            if packet is None or (self._pending and self._answer(packet)):
                continue
            if self.on_packet is not None:
                self.on_packet(packet, header)
        if frames and self.on_batch is not None:
            self.on_batch()

    def _answer(self, packet: Packet) -> bool:
        awaited = False
        for answer, interest in self._pending.items():
            if answer.done():
                continue
            if isinstance(packet, Data) and interest.matches(packet):
                answer.set_result(packet)
            elif isinstance(packet, Nack) and _refuses(packet, interest):
                answer.set_exception(NackError(packet))
            awaited |= answer.done()
        return awaited

    def _end(self, reason: str) -> bool:
        if self.closed:
            return False
        self.closed = True
        self.close_reason = reason
        self.channel.close()
        for answer in self._pending:
            if not answer.done():
                answer.set_exception(NoRouter(reason))
        return True

    def _lost(self, reason: str) -> None:
        if self._end(reason) and self.on_close is not None:
            self.on_close()


def _refuses(nack: Nack, interest: Interest) -> bool:
    return nack.interest.nonce == interest.nonce and nack.name == interest.name
