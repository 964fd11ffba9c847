"""What a long-running command needs of its process: room for sockets, and a way to stop."""

import asyncio
import contextlib
import gc
import os
import resource
import signal
import sys

from ndnlite.errors import InputError


def allow_open_files(wanted: int) -> None:
    """Raise the soft limit, as far as the hard one allows."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard != resource.RLIM_INFINITY:
        wanted = min(wanted, hard)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def tame_collector() -> None:
    """Packets make no cycles, and collecting a large store would stall forwarding. So the young
    generations stay small, and the old one waits until it has grown by 15 million objects."""
    gc.freeze()
    gc.set_threshold(5_000, 1, 1000)


def stop_event(until_stdin_closes: bool) -> asyncio.Event:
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
    return stop
