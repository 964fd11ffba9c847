"""The sockets and timers behind peek and ping."""

import asyncio
import contextlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Final

from ndnlite.client.connection import Client, InterestTimeout, NackError
from ndnlite.errors import NdnliteError
from ndnlite.protocol.packets import Data, Interest, Nack

MAX_OUTSTANDING_PINGS: Final = 1024  # Past this, the next ping waits for one to end.


@dataclass(frozen=True)
class Reply:
    """What became of one Interest. `packet` is None after a timeout."""

    packet: Data | Nack | None
    rtt_ms: float


async def probe(client: Client, interest: Interest, timeout_ms: int | None = None) -> Reply:
    """Send an Interest once. Raises NoRouter."""
    loop = asyncio.get_running_loop()
    started = loop.time()
    packet: Data | Nack | None = None
    try:
        with contextlib.suppress(InterestTimeout, TimeoutError):
            async with asyncio.timeout(None if timeout_ms is None else timeout_ms / 1000):
                packet = await client.express(interest)
    except NackError as error:
        packet = error.nack
    return Reply(packet, (loop.time() - started) * 1000)


async def peek(router: str, interest: Interest, timeout_ms: int | None) -> Reply:
    async with await Client.connect(router) as client:
        return await probe(client, interest, timeout_ms)


async def ping(
    router: str,
    interests: Iterable[tuple[int, Interest]],
    interval_ms: int,
    report: Callable[[int, Reply], None],
    stop: asyncio.Future[None],
) -> None:
    """Send numbered Interests at an interval, until all have ended or `stop` completes."""
    room = asyncio.Semaphore(MAX_OUTSTANDING_PINGS)

    async def one(client: Client, sequence: int, interest: Interest) -> None:
        report(sequence, await probe(client, interest))
        room.release()

    async def every(client: Client) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                for index, (sequence, interest) in enumerate(interests):
                    await asyncio.sleep(interval_ms / 1000 if index else 0)
                    await room.acquire()
                    group.create_task(one(client, sequence, interest))
        except* (NdnliteError, OSError) as errors:
            raise errors.exceptions[0] from None

    async with await Client.connect(router) as client:
        pings = asyncio.create_task(every(client))
        await asyncio.wait([pings, stop], return_when=asyncio.FIRST_COMPLETED)
        pings.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await pings
