"""The running daemons of one variant, and this process' connections to them."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable
from typing import Final, TypeVar

from ndnlite.client import commands, remote
from ndnlite.client.connection import Client, NoRouter
from ndnlite.errors import JobError
from ndnlite.lab.backends.contract import Status
from ndnlite.lab.backends.convergence import converged
from ndnlite.lab.backends.real.testbed import Testbed
from ndnlite.node.config import RouterConfig

T = TypeVar("T")

START_LIMIT_S: Final = 120.0
CONVERGE_LIMIT_S: Final = 180.0


class Fleet:
    """The daemons of one run, with a management connection to each."""

    def __init__(self, testbed: Testbed, configs: dict[str, RouterConfig]) -> None:
        self.testbed = testbed
        self.clients: dict[str, Client] = {}  # For management, to the routers that are up.
        self._configs = configs
        self._loss: dict[tuple[str, str], float] = {}

    async def start(self, router: str) -> None:
        await self.testbed.start(self._configs[router])
        deadline = time.monotonic() + START_LIMIT_S
        while router not in self.clients:
            try:
                self.clients[router] = await Client.connect(self.testbed.control_uri(router))
            except NoRouter:
                if self.testbed.has_exited(router) or time.monotonic() > deadline:
                    raise await self.failure(router, "did not start") from None
                await asyncio.sleep(0.1)
        for ends in self._loss:
            if ends[0] == router:
                await self._send_loss(*ends)

    async def start_all(self) -> None:
        await gather(self.start(router) for router in self._configs)

    async def failure(self, router: str, what: str) -> JobError:
        lines = (await self.testbed.log(router)).strip().splitlines()
        return JobError(f"router {router!r} {what}" + (f": {lines[-1]}" if lines else ""))

    async def kill(self, router: str) -> None:
        self.clients.pop(router).close()
        await self.testbed.kill(router)

    async def set_loss(self, a: str, b: str, loss: float) -> None:
        for ends in ((a, b), (b, a)):
            self._loss[ends] = loss
            if ends[0] in self.clients:
                await self._send_loss(*ends)

    async def _send_loss(self, a: str, b: str) -> None:
        change = commands.LossChange(self.testbed.neighbour_uri(a, b), self._loss[a, b])
        await remote.command(self.clients[a], commands.SET_LOSS, change)

    async def _each(self, ask: Callable[[Client], Awaitable[T]]) -> dict[str, T]:
        async def one(router: str) -> T:
            try:
                return await ask(self.clients[router])
            except JobError as error:
                raise await self.failure(router, f"has stopped answering ({error})") from None

        routers = [router for router in self._configs if router in self.clients]
        return dict(zip(routers, await gather(map(one, routers)), strict=True))

    async def statuses(self) -> dict[str, Status]:
        return await self._each(remote.status)

    async def stored_names(self) -> dict[str, list[bytes]]:
        return await self._each(remote.stored_names)

    async def converge(self, prefixes: list[str], limit_s: float = CONVERGE_LIMIT_S) -> bool:
        deadline = time.monotonic() + limit_s
        while not converged(list((await self.statuses()).values()), prefixes, len(self.clients)):
            if time.monotonic() > deadline:
                return False
            await asyncio.sleep(0.25)
        return True

    def disconnect(self) -> None:
        for client in self.clients.values():
            client.close()


async def gather(jobs: Iterable[Awaitable[T]]) -> list[T]:
    """As `asyncio.gather`, but the first failure ends the other jobs."""
    tasks = [asyncio.ensure_future(job) for job in jobs]
    try:
        return await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
