"""A daemon's life: start, housekeeping, and a clean stop."""

import asyncio
import contextlib
import gc
import logging
import os
import resource
import signal
import socket
import sys
from pathlib import Path
from random import Random
from time import monotonic
from typing import Final

from msgspec.structs import replace

from ndnlite.client.address import DEFAULT_ROUTER, parse_address
from ndnlite.daemon.faces import FaceTable
from ndnlite.daemon.management import Management
from ndnlite.daemon.pump import Pump
from ndnlite.errors import InputError
from ndnlite.node.config import RouterConfig
from ndnlite.node.router import Router

MIN_KEY_BYTES: Final = 16
MAX_KEY_BYTES: Final = 4096
_HOUSEKEEPING_S: Final = 1.0
_SPARE_FILES: Final = 256  # For listeners, and for connections accepted only to be refused.

_log = logging.getLogger("ndnlite.daemon")


def read_key(path: str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            key = file.read(MAX_KEY_BYTES + 1).removeprefix(b"\xef\xbb\xbf").strip()
    except OSError as error:
        # The value is left out, in case someone has put the key itself there.
        raise InputError(f"key_file: cannot read the file: {error.strerror}") from None
    if not MIN_KEY_BYTES <= len(key) <= MAX_KEY_BYTES:
        raise InputError(f"key_file: {path} should hold {MIN_KEY_BYTES} to {MAX_KEY_BYTES} bytes")
    return key


def _with_defaults(config: RouterConfig) -> RouterConfig:
    listen = config.listen or [DEFAULT_ROUTER]
    first = parse_address(listen[0])
    default_name = f"{socket.gethostname()}-{first.port or Path(first.path).stem}"[:100]
    return replace(config, listen=listen, name=config.name or default_name)


def _allow_open_files(faces: int) -> None:
    """The usual soft limit, 1,024, would be reached just before the limit on faces."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = faces + _SPARE_FILES
    if hard != resource.RLIM_INFINITY:
        wanted = min(wanted, hard)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


async def serve(config: RouterConfig, until_stdin_closes: bool = False) -> None:
    """Run a router until SIGINT, SIGTERM or SIGHUP."""
    config = _with_defaults(config)
    key = None if config.key_file is None else read_key(config.key_file)
    _allow_open_files(config.limits.faces)
    stop = asyncio.Event()
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # As by nohup.
            loop.add_signal_handler(number, stop.set)
    if until_stdin_closes:
        stdin = sys.stdin.fileno()
        try:
            loop.add_reader(stdin, lambda: None if os.read(stdin, 4096) else stop.set())
        except OSError:
            raise InputError("--until-stdin-closes needs a pipe or a terminal") from None
    pump = Pump(Router(config, Random(config.seed)))
    # A seed repeats in every run, but neighbours tell a restart by this number.
    pump.router.control.link_state.hello.boot = Random().getrandbits(62)
    faces = FaceTable(pump, key)
    try:
        management = Management(pump, faces)
        # UDP and its neighbours come before any wait, or a neighbour's first hello would be
        # taken for a stranger's.
        for uri in config.listen:
            if parse_address(uri).scheme == "udp":
                await faces.listen(uri)
        for neighbour in config.neighbour:
            faces.connect(neighbour)
        for route in config.route:
            management.add_static_route(route)
        for uri in config.listen:
            if parse_address(uri).scheme != "udp":
                await faces.listen(uri)
        _log.info("router %r listens on %s", config.name, ", ".join(faces.listening))
        # Packets make no cycles, and a full collection over a large store stalls forwarding.
        gc.freeze()
        gc.set_threshold(50_000, 20, 100)
        while not stop.is_set():
            now = monotonic()
            faces.close_idle(now)
            management.expire_routes(now)
            pump.flush(now)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), _HOUSEKEEPING_S)
        _log.info("stopping")
    finally:
        faces.close()
        await asyncio.sleep(0)  # Transports close on the loop's next turn.
        pump.stop()
