"""A daemon's life: start, housekeeping, and a clean stop."""

import asyncio
import contextlib
import logging
import os
from random import Random
from time import monotonic
from typing import Final

from ndnlite.daemon.faces.down_neighbours import DownNeighbours
from ndnlite.daemon.faces.table import FaceTable
from ndnlite.daemon.loop.packet_loop import PacketLoop
from ndnlite.daemon.management.dispatcher import Management
from ndnlite.daemon.management.routes import RouteTable
from ndnlite.daemon.process import allow_open_files, stop_event, tame_collector
from ndnlite.daemon.reload import Configurator
from ndnlite.daemon.settings import Source, prepare
from ndnlite.node.config import RouterConfig
from ndnlite.node.router import Router

_HOUSEKEEPING_S: Final = 1.0
_SPARE_FILES: Final = 640  # For listeners, branches, and connections accepted only to be refused.

_log = logging.getLogger("ndnlite.daemon")


async def serve(
    config: RouterConfig, until_stdin_closes: bool = False, source: Source | None = None
) -> None:
    """Run a router until SIGINT, SIGTERM or SIGHUP. A reload reads `source` again."""
    settings = prepare(config)
    config = settings.config
    # The usual soft limit, 1,024, would be reached just before the limit on faces.
    allow_open_files(config.limits.faces + _SPARE_FILES)
    stop = stop_event(until_stdin_closes)
    packet_loop = PacketLoop(Router(config, Random(config.seed)))
    packet_loop.router.view.store.bound_evictions()
    # A seed repeats in every run, but neighbours tell a restart by this number.
    packet_loop.router.control.link_state.hello.boot = Random().getrandbits(62)
    faces = FaceTable(packet_loop)
    routes = RouteTable(packet_loop.router, faces)
    configurator = Configurator(packet_loop, faces, routes, source)
    down = DownNeighbours(packet_loop.router, faces)
    metrics = None
    try:
        management = Management(packet_loop, faces, routes, configurator)
        if settings.metrics is not None:
            from ndnlite.daemon.monitoring.exporter import Exporter
            from ndnlite.daemon.monitoring.metrics import families

            metrics = Exporter(settings.metrics, lambda: families(management.summary()))
        configurator.apply(settings)
        await faces.listeners.serve()
        listening = ", ".join(map(str, faces.listeners.addresses()))
        _log.info("router %r listens on %s", config.name, listening)
        if metrics is not None:
            await metrics.serve()
        if "NOTIFY_SOCKET" in os.environ:
            from ndnlite.daemon.systemd import notify_ready

            notify_ready(os.environ["NOTIFY_SOCKET"])
        tame_collector()
        while not stop.is_set():
            now = monotonic()
            faces.close_idle(now)
            routes.expire(now)
            down.check(now)
            packet_loop.flush(now)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), _HOUSEKEEPING_S)
        _log.info("stopping")
    finally:
        if metrics is not None:
            metrics.close()
        faces.close()
        await asyncio.sleep(0)  # Transports close on the loop's next turn.
        packet_loop.stop()
        if configurator.capture is not None:
            configurator.capture.close(wait=True)
