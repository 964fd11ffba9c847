"""The gateways as processes: signals, workers on one port, and the metrics endpoint."""

import asyncio
import contextlib
import logging
import mmap
import multiprocessing
import os
import resource
import signal
import socket
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Final

from prometheus_client.metrics_core import Metric

from ndnlite.daemon.monitoring.exporter import Exporter
from ndnlite.daemon.process import allow_open_files, stop_event
from ndnlite.errors import JobError, NdnliteError
from ndnlite.gateway import metrics
from ndnlite.gateway.edge import connection
from ndnlite.gateway.edge.access_log import AccessLog
from ndnlite.gateway.edge.listener import bind
from ndnlite.gateway.edge.server import HttpEdge
from ndnlite.gateway.origin.producer import HttpOrigin
from ndnlite.gateway.settings import EdgeSettings, GatewaySettings, OriginSettings, tcp_address

_OPEN_FILES: Final = 8192  # A burst of clients is accepted before those over the limit are closed.
_OWN_FILES: Final = 64
_SHARE_S: Final = 0.25  # How often a worker shows its counters to the first.
_EXIT_S: Final = 5.0

_log = logging.getLogger(__name__)


class _Signals:
    """`stop` is set by any signal to end. `hurry` is too, except by a first SIGTERM."""

    def __init__(self, until_stdin_closes: bool) -> None:
        self.hurry = stop_event(until_stdin_closes)
        self.stop = asyncio.Event()
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, self._on_sigterm)

    def _on_sigterm(self) -> None:
        (self.hurry if self.stop.is_set() else self.stop).set()

    async def serve(self, drain: Callable[[], Awaitable[None]], drain_s: float) -> None:
        async def until_drained() -> None:
            await self.stop.wait()
            try:
                await asyncio.wait_for(drain(), drain_s)
            except TimeoutError:
                _log.warning("transfers that are still under way after %g s end here", drain_s)

        waits = [asyncio.create_task(until_drained()), asyncio.create_task(self.hurry.wait())]
        await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
        for task in waits:
            task.cancel()


@contextlib.asynccontextmanager
async def _exporting(
    settings: GatewaySettings, collect: Callable[[], Iterable[Metric]]
) -> AsyncIterator[None]:
    with contextlib.ExitStack() as stack:
        if settings.metrics is not None:
            exporter = Exporter(tcp_address("metrics", settings.metrics), collect)
            await stack.enter_context(contextlib.closing(exporter)).serve()
        yield


def run_origin(
    settings: OriginSettings, on_ready: Callable[[HttpOrigin], None], until_stdin_closes: bool
) -> None:
    async def run() -> None:
        signals, origin = _Signals(until_stdin_closes), HttpOrigin(settings)

        def collect() -> Iterable[Metric]:
            return metrics.families(metrics.ORIGIN, metrics.origin_values(origin))

        async with origin, _exporting(settings, collect):
            on_ready(origin)
            await signals.serve(origin.drain, settings.drain_s)

    allow_open_files(_OPEN_FILES)
    asyncio.run(run())


class _Workers:
    """An edge's further processes. They end with the first one, and it with any of them."""

    def __init__(self, settings: EdgeSettings, log: AccessLog) -> None:
        self._settings = settings
        self._log = log
        self._processes: list[BaseProcess] = []
        self._values = memoryview(mmap.mmap(-1, 8 * metrics.EDGE_VALUES * settings.workers)).cast(
            "d"
        )

    def start(self, sockets: list[socket.socket]) -> None:
        """One for each socket but the first."""
        self._lifeline = os.pipe()
        for number in range(1, len(sockets)):
            context = multiprocessing.get_context("fork")
            self._processes.append(context.Process(target=self._work, args=(number, sockets)))
            self._processes[-1].start()
        for sock in sockets[1:]:
            sock.close()

    def _work(self, number: int, sockets: list[socket.socket]) -> None:
        async def run() -> None:
            signals, loop = _Signals(False), asyncio.get_running_loop()
            # A service manager signals every process, and the first passes its signal on too.
            loop.add_signal_handler(signal.SIGTERM, signals.stop.set)
            loop.add_reader(self._lifeline[0], signals.hurry.set)
            async with HttpEdge(self._settings, self._log.add, sockets[number]) as edge:
                sharing = asyncio.create_task(self._keep_sharing(number, edge))
                await signals.serve(edge.drain, self._settings.drain_s)
                sharing.cancel()

        os.close(self._lifeline[1])
        for sock in sockets[:number] + sockets[number + 1 :]:
            sock.close()
        try:
            with contextlib.closing(self._log):
                asyncio.run(run())
        except NdnliteError as error:
            _log.error("%s", error)
            sys.exit(1)

    async def _keep_sharing(self, number: int, edge: HttpEdge) -> None:
        while True:
            self.share(number, edge)
            await asyncio.sleep(_SHARE_S)

    def share(self, number: int, edge: HttpEdge) -> None:
        for at, value in enumerate(metrics.edge_values(edge), number * metrics.EDGE_VALUES):
            self._values[at] = value

    def totals(self) -> list[float]:
        step = metrics.EDGE_VALUES
        return [sum(self._values[at::step]) for at in range(step)]

    def watch(self, on_exit: Callable[[], None]) -> None:
        def on_sentinel(sentinel: int) -> None:
            loop.remove_reader(sentinel)
            on_exit()

        loop = asyncio.get_running_loop()
        for process in self._processes:
            loop.add_reader(process.sentinel, on_sentinel, process.sentinel)

    async def drain(self) -> None:
        for process in self._processes:
            process.terminate()
        while any(process.is_alive() for process in self._processes):
            await asyncio.sleep(_SHARE_S / 10)

    def close(self) -> None:
        """Raises JobError if one has failed."""
        os.close(self._lifeline[1])
        os.close(self._lifeline[0])
        for process in self._processes:
            process.join(_EXIT_S)
            process.kill()
        if any(process.exitcode for process in self._processes):
            raise JobError("a worker of the edge has failed")


def run_edge(
    settings: EdgeSettings, on_ready: Callable[[HttpEdge], None], until_stdin_closes: bool
) -> None:
    async def run() -> None:
        signals = _Signals(until_stdin_closes)

        def collect() -> Iterable[Metric]:
            workers.share(0, edge)
            return metrics.families(metrics.EDGE, workers.totals())

        async def drain() -> None:
            await asyncio.gather(edge.drain(), workers.drain())

        async with edge, _exporting(settings, collect):
            workers.watch(signals.stop.set)
            on_ready(edge)
            await signals.serve(drain, settings.drain_s)

    allow_open_files(_OPEN_FILES)
    room = resource.getrlimit(resource.RLIMIT_NOFILE)[0] - _OWN_FILES
    if 0 < room < connection.MAX_CONNECTIONS:
        _log.warning("the hard limit on open files leaves room for only %d connections", room)
    path = None if settings.access_log == "-" else Path(settings.access_log)
    with contextlib.closing(AccessLog(path)) as log:
        sockets = bind(settings.address(), settings.workers)
        edge = HttpEdge(settings, log.add, sockets[0])
        with contextlib.closing(_Workers(settings, log)) as workers:
            workers.start(sockets)
            asyncio.run(run())
