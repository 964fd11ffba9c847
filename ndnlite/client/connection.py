"""An application's connection to a forwarder, over UDP, TCP or a Unix socket."""

import asyncio
import os
import random
import socket
import time
from collections.abc import Callable
from typing import Final, Self, cast

import asyncio_dgram
from asyncio_dgram.aio import DatagramStream

from ndnlite.client.address import Address, allow_fragments, parse_address, widen_unix
from ndnlite.client.datagrams import Sender, can_segment
from ndnlite.client.outlet import Outlet
from ndnlite.errors import InputError, JobError
from ndnlite.protocol import names, nfd, tlv
from ndnlite.protocol.header import Header
from ndnlite.protocol.link import MAX_FRAME_BYTES, LinkService
from ndnlite.protocol.packets import Data, Interest, Nack, Packet, make_interest
from ndnlite.protocol.tlv import DecodeError

CONNECT_TIMEOUT_S: Final = 5.0
MAX_QUEUED_BYTES: Final = 16 << 20  # Past this, packets for a stalled router are dropped.
MAX_DATASET_BYTES: Final = 1 << 30
REQUEST_LIFETIME_MS: Final = 2000
REQUEST_RETRIES: Final = 2

_UDP_BUFFER_BYTES: Final = 4 << 20
_REFUSAL_CHECK_S: Final = 0.05
_BATCH: Final = 64
_LONE_GAP_S: Final = 0.0005
_READ_BYTES: Final = 256 << 10
_FLUSH_BYTES: Final = 192_000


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
    """Make one with `await Client.connect(uri)`.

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
        self.dropped = 0  # Frames that could not be sent or decoded.
        self._loop = asyncio.get_running_loop()
        self._link = LinkService()
        self._link.fragments = address.scheme == "udp"
        self._channel: _Stream | _Datagrams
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
                opener = _Datagrams if address.scheme == "udp" else _Stream
                client._channel = await opener.open(client)
        except OSError as error:
            raise NoRouter(_no_router(address, error)) from None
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
                self._channel.send(frame)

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

    async def _command(self, verb: str, prefix: bytes, cost: int | None = None) -> None:
        failed = f"cannot {verb} {names.to_uri(prefix)} at {self.address}"
        # NFD counts no UDP face as local, so it takes commands from one only under /localhop.
        scopes = [self._command_prefix] * (REQUEST_RETRIES + 1)
        if self.address.scheme != "unix":
            scopes.insert(1, nfd.LOCALHOP_PREFIX)
        cause = "the router does not answer; it may take commands from local faces only"
        for scope in scopes:
            # A validator refuses a timestamp that it has seen, so each attempt is signed anew.
            self._command_time_ms = max(self._command_time_ms + 1, int(time.time() * 1000))
            command = nfd.make_command(
                scope + names.generic("rib") + names.generic(verb),
                nfd.ControlParameters(prefix, cost=cost),
                random.getrandbits(64),
                self._command_time_ms,
                REQUEST_LIFETIME_MS,
            )
            try:
                response = nfd.ControlResponse.decode((await self.express(command)).content)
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

    async def fetch_dataset(self, name: bytes) -> bytes:
        """The current content of a status dataset, published as <name>/v=/seg=."""
        first = make_interest(name, new_nonce(), REQUEST_LIFETIME_MS, True, True)
        data = await self.express(first, REQUEST_RETRIES)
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

    def _receive(self, frame: bytes, now: float) -> None:
        try:
            packet, header = self._link.decode(frame, now)
        except DecodeError:
            self.dropped += 1
            return
        if packet is None or (self._pending and self._answer(packet)):
            return
        if self.on_packet is not None:
            self.on_packet(packet, header)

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
        self._channel.close()
        for answer in self._pending:
            if not answer.done():
                answer.set_exception(NoRouter(reason))
        return True

    def _lost(self, reason: str) -> None:
        if self._end(reason) and self.on_close is not None:
            self.on_close()


def _refuses(nack: Nack, interest: Interest) -> bool:
    return nack.interest.nonce == interest.nonce and nack.name == interest.name


def _no_router(address: Address, error: OSError) -> str:
    # asyncio puts its own words into strerror, and name lookups have negative numbers.
    known = error.errno is not None and error.errno > 0
    cause = os.strerror(error.errno or 0) if known else error.strerror or str(error) or "timeout"
    return f"no router at {address} ({cause}); start one with `ndnlite daemon`, or set --router"


class _Channel:
    """A lone frame leaves at once. Others leave together: after the packets that arrived together
    have been handled, at the end of the loop's turn, or once there are many."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._queue: list[bytes] = []
        self._queued_bytes = 0
        self._will_flush = False
        self._lone_after = 0.0

    def send(self, frame: bytes) -> None:
        self._queue.append(frame)
        self._queued_bytes += len(frame)
        if self._will_flush:
            if self._queued_bytes >= _FLUSH_BYTES or len(self._queue) >= _BATCH:
                self._write_queue()
        elif time.monotonic() > self._lone_after:
            self._write_queue()
            self._lone_after = time.monotonic() + _LONE_GAP_S
        else:
            self._will_flush = True
            self._client._loop.call_soon(self._flush)

    def _deliver(self, frames: list[bytes]) -> None:
        client, now = self._client, self._client._loop.time()
        self._will_flush = True
        try:
            for frame in frames:
                if not client.closed:
                    client._receive(frame, now)
            if frames and client.on_batch is not None:
                client.on_batch()
        finally:
            self._flush()

    def _flush(self) -> None:
        self._will_flush = False
        self._write_queue()

    def _write_queue(self) -> None:
        if self._queue:
            frames, self._queue, self._queued_bytes = self._queue, [], 0
            self._write(frames)

    def _write(self, frames: list[bytes]) -> None:
        raise NotImplementedError


class _Stream(_Channel, asyncio.BufferedProtocol):
    """TCP or Unix."""

    def __init__(self, client: Client) -> None:
        super().__init__(client)
        self._transport: asyncio.Transport
        self._unread = b""
        self._buffer = memoryview(bytearray(_READ_BYTES))  # asyncio would map one for each read.

    @classmethod
    async def open(cls, client: Client) -> Self:
        address, stream = client.address, cls(client)
        client._channel = stream  # The router may hang up before `open` returns.
        if address.scheme == "unix":
            await client._loop.create_unix_connection(lambda: stream, address.path)
        else:
            await client._loop.create_connection(
                lambda: stream, address.host, address.port, family=address.family
            )
        return stream

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._outlet = Outlet(self._transport)
        widen_unix(transport.get_extra_info("socket"))

    def connection_lost(self, exc: Exception | None) -> None:
        self._client._lost(f"the router at {self._client.address} closed the connection")

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        data = self._buffer[:nbytes]
        try:
            frames, self._unread = tlv.split_frames(self._unread + data, MAX_FRAME_BYTES)
        except DecodeError:
            return self._client._lost(f"{self._client.address} does not speak NDN")
        self._deliver(frames)

    def _write(self, frames: list[bytes]) -> None:
        if self._outlet.backlog() > MAX_QUEUED_BYTES:
            self._client.dropped += len(frames)
        else:
            self._outlet.write(frames)

    def close(self) -> None:
        self._write_queue()
        self._transport.close()


class _Datagrams(_Channel):
    """UDP. The stream waits for a datagram. Those behind it are read straight from the socket,
    because the stream takes two turns of the loop for each."""

    def __init__(self, client: Client, sock: socket.socket, stream: DatagramStream):
        super().__init__(client)
        self._socket = sock
        self._sender = Sender(sock, None, can_segment(sock))
        self._stream = stream
        self._check: asyncio.TimerHandle | None = None
        self._reader = asyncio.create_task(self._read())

    @classmethod
    async def open(cls, client: Client) -> Self:
        address = client.address
        found = await client._loop.getaddrinfo(
            address.host, address.port, family=address.family, type=socket.SOCK_DGRAM
        )
        # UDP cannot try one address after another, and routers listen on IPv4 by default.
        family, _, _, _, target = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        sock = socket.socket(family, socket.SOCK_DGRAM)
        try:
            sock.setblocking(False)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _UDP_BUFFER_BYTES)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _UDP_BUFFER_BYTES)
            allow_fragments(sock)
            sock.connect(target)
        except OSError:
            sock.close()
            raise
        return cls(client, sock, await asyncio_dgram.from_socket(sock))

    async def _read(self) -> None:
        client, receive = self._client, self._socket.recv
        while not client.closed:
            frames: list[bytes] = []
            failure = ""
            try:
                frames.append((await self._stream.recv())[0])
                while len(frames) < _BATCH:
                    frames.append(receive(MAX_FRAME_BYTES + 1))  # A longer one is malformed.
            except BlockingIOError:
                pass
            except OSError as error:
                failure = _no_router(client.address, error)
            except asyncio_dgram.TransportClosed:
                failure = f"the socket to {client.address} was closed"
            try:
                self._deliver(frames)
            except Exception:
                client._lost("the application failed to handle a packet")  # As streams do.
                raise
            if failure:
                client._lost(failure)

    def _write(self, frames: list[bytes]) -> None:
        for error in self._sender.send(frames):
            if isinstance(error, ConnectionError):
                return self._client._lost(_no_router(self._client.address, error))
            self._client.dropped += 1
        if self._check is None:
            self._check = self._client._loop.call_later(_REFUSAL_CHECK_S, self._check_refusal)

    def _check_refusal(self) -> None:
        # asyncio-dgram queues a socket's error without waking a waiting `recv`.
        self._check = None
        try:
            _ = self._stream.exception
        except OSError as error:
            self._client._lost(_no_router(self._client.address, error))

    def close(self) -> None:
        self._write_queue()
        if self._check is not None:
            self._check.cancel()
        self._reader.cancel()
        self._stream.close()
