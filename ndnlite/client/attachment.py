"""A long-running application's tie to its router, which outlasts the router's restarts."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable
from typing import Final, Self

from ndnlite.client.address import parse_address
from ndnlite.client.connection import Client, InterestTimeout, NackError, NoRouter, new_nonce
from ndnlite.errors import JobError
from ndnlite.protocol import names
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import Packet, make_interest

# Nothing tells a UDP producer that its router has restarted and forgotten the route. This is
# short enough for a consumer's default timeout.
REFRESH_S: Final = 5.0
UNREGISTER_TIMEOUT_S: Final = 1.0
START_GRACE_S: Final = 3.0  # After `ndnlite daemon &`, the next command may be up first.
START_RETRY_S: Final = 0.1
REDIAL_S: Final = 0.25
_NOBODY: Final = names.LOCALHOST + names.generic("nobody")
_PROBE_MS: Final = 200


async def once_router_is_up(attempt: Callable[[], Awaitable[None]]) -> None:
    """Repeat `attempt` while it finds no router, for as long as one may need to start."""
    deadline = time.monotonic() + START_GRACE_S
    while True:
        try:
            return await attempt()
        except NoRouter:
            if time.monotonic() >= deadline:
                raise
        await asyncio.sleep(START_RETRY_S)


class Attachment:
    """Keeps an application connected to its router, through the router's restarts.

    Entering it with `async with` fails if there is no router. After that it dials again whenever
    the router goes, registers `prefix` again, and calls `on_return`.
    """

    def __init__(
        self,
        router: str,
        on_packet: Callable[[Packet, Header | None], object],
        log: Callable[[str], object],
        prefix: bytes | None = None,
        on_return: Callable[[], object] = lambda: None,
    ) -> None:
        self.is_up = False
        self._address = parse_address(router)
        self._on_packet = on_packet
        self._log = log
        self._prefix = prefix
        self._on_return = on_return
        self._client: Client | None = None
        self._lost = asyncio.Event()

    async def __aenter__(self) -> Self:
        try:
            await once_router_is_up(self._attach)
        except BaseException:
            if self._client is not None:
                self._client.close()
            raise
        self.is_up = True
        self._keeper = asyncio.create_task(self._keep())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._keeper.cancel()
        assert self._client is not None
        async with self._client as client:
            if self._prefix is not None:
                with contextlib.suppress(JobError, TimeoutError):
                    await asyncio.wait_for(client.unregister(self._prefix), UNREGISTER_TIMEOUT_S)

    def send(self, packet: Packet, header: Header | None = None) -> None:
        if self._client is not None:
            self._client.send(packet, header)

    async def _attach(self) -> None:
        if self._client is None or self._client.closed:
            self._lost.clear()
            self._client = await Client.connect(self._address)
            self._client.on_packet = self._on_packet
            self._client.on_close = self._lost.set
        if self._prefix is not None:
            await self._client.register(self._prefix)
        elif not self.is_up and self._address.scheme == "udp":
            # Only a packet shows whether a UDP port is open. Silence is no refusal.
            with contextlib.suppress(NackError, InterestTimeout):
                await self._client.express(make_interest(_NOBODY, new_nonce(), _PROBE_MS))

    async def _keep(self) -> None:
        while True:
            if self.is_up:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(REFRESH_S):
                        await self._lost.wait()
            if self._lost.is_set():
                self._go_down(f"lost the router at {self._address}")
            if not self.is_up:
                await asyncio.sleep(REDIAL_S)
            try:
                await self._attach()
            except JobError as error:
                self._go_down(str(error))
                continue
            if not self.is_up:
                self.is_up = True
                self._log(
                    f"{'registered' if self._prefix else 'connected'} again at {self._address}"
                )
                self._on_return()

    def _go_down(self, cause: str) -> None:
        if self.is_up:
            self._log(f"{cause} (still trying)")
        self.is_up = False
