"""The files and sockets behind sendchunks and catchchunks."""

import asyncio
import contextlib
import io
import math
import os
import secrets
import shutil
import signal
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, Final

from ndnlite.apps.fetch import Fetch
from ndnlite.apps.publish import Publication
from ndnlite.client.attachment import START_RETRY_S, Attachment
from ndnlite.client.connection import Client, NoRouter
from ndnlite.errors import InputError, JobError, writing
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import Interest, Packet

_BLOCK_BYTES: Final = 128_000
_WRITE_BACK_BYTES: Final = 8 << 20
_ESTABLISHED_S: Final = 0.5  # A connection that lasts this long has had a router at its end.


class Source:
    """An open file that is read on demand, and must stay as it was."""

    def __init__(self, file: IO[bytes], label: str) -> None:
        self._descriptor = file.fileno()
        self._label = label
        self._stamp = self._stat()
        self.size_bytes = self._stamp[0]
        self._block = b""
        self._block_at = 0
        self._next = -1  # Where the latest read ended.

    def _stat(self) -> tuple[int, int]:
        status = os.fstat(self._descriptor)
        return status.st_size, status.st_mtime_ns

    def read(self, offset: int, length: int) -> bytes:
        """While each read follows the one before, the file is read ahead in blocks."""
        follows, end = offset == self._next, offset + length
        if not follows or end > self._block_at + len(self._block):
            ahead = min(_BLOCK_BYTES, self.size_bytes - offset) if follows else 0
            self._block, self._block_at = self._read(offset, max(length, ahead)), offset
        self._next = end
        return self._block[offset - self._block_at : end - self._block_at]

    def _read(self, offset: int, length: int) -> bytes:
        content = os.pread(self._descriptor, length, offset)
        # Checked after the read, so that no changed byte leaves under the old version.
        if len(content) != length or self._stat() != self._stamp:
            raise JobError(f"{self._label} changed while it was served; publish it again")
        return content


@contextlib.contextmanager
def open_source(path: Path | None, standard_input: IO[bytes]) -> Iterator[Source]:
    """A file, or standard input. What cannot be read twice is copied to a temporary file."""
    with contextlib.ExitStack() as stack:
        try:
            file = standard_input if path is None else stack.enter_context(path.open("rb"))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        status = None if path is None else os.fstat(file.fileno())
        # Files under /proc are regular and claim to be empty.
        if status is None or not stat.S_ISREG(status.st_mode) or not status.st_size:
            spool = stack.enter_context(tempfile.TemporaryFile(prefix="ndnlite-"))
            with writing(f"a temporary file in {tempfile.gettempdir()}"):
                shutil.copyfileobj(file, spool)
                spool.flush()
            file = spool
        yield Source(file, str(path or "standard input"))


class _Output(io.BufferedWriter):
    """Has the disk start on what was written, so that the final `fsync` finds little left."""

    _written = _advised = 0

    def write(self, content: Any) -> int:
        count = super().write(content)
        self._written += count
        if self._written - self._advised >= _WRITE_BACK_BYTES and sys.platform == "linux":
            start, self._advised = self._advised, self._written
            with contextlib.suppress(OSError):  # Linux writes dirty pages out on this advice.
                os.posix_fadvise(self.fileno(), start, 0, os.POSIX_FADV_DONTNEED)
        return count


@contextlib.contextmanager
def open_output(path: Path) -> Iterator[IO[bytes]]:
    """A file that appears under its name only if the block ends without an error."""
    special = path.exists() and not path.is_file()  # A pipe or a device cannot be replaced.
    target = path if special else Path(os.path.realpath(path))
    partial = target.parent / f".ndnlite-{secrets.token_hex(6)}.part"
    try:
        file = target.open("wb") if special else _Output(io.FileIO(partial, "xb"))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if special:
        with writing(path), file:
            yield file
        return
    try:
        with writing(path), file:
            if target.exists():
                shutil.copymode(target, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


@contextlib.contextmanager
def stop_signals() -> Iterator[asyncio.Future[None]]:
    """A future that SIGINT, SIGTERM or SIGHUP completes."""
    loop = asyncio.get_running_loop()
    stop: asyncio.Future[None] = loop.create_future()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # Respect nohup.
        numbers.append(signal.SIGHUP)
    for number in numbers:
        loop.add_signal_handler(number, _settle, stop)
    try:
        yield stop
    finally:
        for number in numbers:
            loop.remove_signal_handler(number)


def _settle(future: asyncio.Future[None], error: Exception | None = None) -> None:
    if future.done():
        return
    if error is None:
        future.set_result(None)
    else:
        future.set_exception(error)


class Publisher:
    """Serves a publication through a router, and keeps its prefix registered there."""

    def __init__(self, publication: Publication, router: str, log: Callable[[str], None]) -> None:
        self._publication = publication
        self._router = Attachment(router, self._on_packet, log, publication.prefix)
        self._failed: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    async def run(self, on_ready: Callable[[], None], stop: asyncio.Future[None]) -> None:
        """Serve until `stop` completes. Only the first registration has to succeed."""
        keeper = asyncio.create_task(self._keep_registered(on_ready))
        try:
            waits = [keeper, self._failed, stop]
            for ended in (await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED))[0]:
                ended.result()
        finally:
            keeper.cancel()
            await asyncio.wait([keeper])

    async def _keep_registered(self, on_ready: Callable[[], None]) -> None:
        async with self._router:
            on_ready()
            await asyncio.Event().wait()

    def _on_packet(self, packet: Packet, header: Header | None) -> None:
        if not isinstance(packet, Interest):
            return
        try:
            answer = self._publication.answer(packet, int(time.time() * 1000))
        except (JobError, OSError) as error:
            _settle(self._failed, error)
        else:
            self._router.send(answer, header and Header(header.token, None, ()))


async def run_fetch(
    fetch: Fetch, router: str, write: Callable[[bytes], object], stop: asyncio.Future[None]
) -> None:
    """Drive a fetch to its end, giving `write` the content in order. `stop` interrupts it.

    NoRouter means that the router was never there, so nothing was written. A router that goes
    away later is dialled again for as long as the fetch's timeout allows.
    """
    await _Download(fetch, await Client.connect(router), write).run(stop)


class _Download:
    def __init__(self, fetch: Fetch, client: Client, write: Callable[[bytes], object]) -> None:
        self._fetch = fetch
        self._client = client
        self._write = write
        self._loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[None] = self._loop.create_future()
        self._timer: asyncio.TimerHandle | None = None
        self._arrived: list[tuple[Packet, bool]] = []  # With whether it has a congestion mark.
        self._heard = False
        self._outage = False  # The router was lost, and has not been heard since.

    async def run(self, stop: asyncio.Future[None]) -> None:
        keeper = asyncio.create_task(self._keep_connected())
        try:
            await asyncio.wait([self._ended, keeper, stop], return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._ended.cancel()
            keeper.cancel()
            if self._timer is not None:
                self._timer.cancel()
            await self._client.__aexit__()
        if not self._ended.cancelled():
            return self._ended.result()
        if keeper.done() and not keeper.cancelled():
            keeper.result()
        raise JobError("interrupted")

    async def _keep_connected(self) -> None:
        started = self._loop.time()
        while True:
            lost = asyncio.Event()
            self._client.on_packet, self._client.on_batch = self._on_packet, self._step
            self._client.on_close = lost.set
            self._step()
            if not self._client.closed:
                await lost.wait()
            if not self._heard and self._loop.time() - started < _ESTABLISHED_S:
                raise NoRouter(self._client.close_reason)
            self._outage = True
            while self._client.closed:
                await asyncio.sleep(START_RETRY_S)
                with contextlib.suppress(NoRouter):
                    self._client = await Client.connect(self._client.address)
            self._fetch.probe(self._loop.time())

    def _on_packet(self, packet: Packet, header: Header | None) -> None:
        self._arrived.append((packet, header is not None and header.mark > 0))

    def _step(self) -> None:
        fetch, loop = self._fetch, self._loop
        arrived, self._arrived = self._arrived, []
        if self._ended.done():
            return
        try:
            if arrived:
                self._receive(arrived)
            for interest in fetch.poll(loop.time()):
                self._client.send(interest)
        except (JobError, OSError) as error:
            if self._outage and not arrived:
                gone = f"the router at {self._client.address} went away"
                return _settle(
                    self._ended, JobError(f"{gone}, and nothing came within the timeout")
                )
            return _settle(self._ended, error)
        if fetch.done:
            return _settle(self._ended)
        deadline, timer = fetch.deadline(), self._timer
        # A timer that fires too early costs less than a new one for every batch.
        if deadline < math.inf and (timer is None or not arrived or deadline < timer.when()):
            if timer is not None:
                timer.cancel()
            self._timer = loop.call_at(deadline, self._step)

    def _receive(self, arrived: list[tuple[Packet, bool]]) -> None:
        fetch, now = self._fetch, self._loop.time()
        self._heard = True
        ready: list[bytes] = []
        try:
            for packet, marked in arrived:
                ready += fetch.receive(packet, now, marked)
        finally:
            if ready:
                self._write(b"".join(ready))
        if self._outage:
            self._outage = False
            fetch.resume(self._loop.time())
