"""An event loop with its own poller for packets, and timers finer than a millisecond."""

import asyncio
import contextlib
import math
import selectors
from collections.abc import Coroutine
from pathlib import Path
from typing import Any, TypeVar

from ndnlite.daemon.loop.poller import FD_SETSIZE, Poller, SelectPoller

T = TypeVar("T")


class _Selector(selectors.DefaultSelector):
    """The poller waits instead: epoll rounds up to a millisecond, more than many links' delay."""

    poller: SelectPoller

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        has_event = self.poller.serve(math.inf if timeout is None else float(timeout))
        return super().select(0) if has_event else []


class _Loop(asyncio.SelectorEventLoop):
    def __init__(self, selector: _Selector) -> None:
        self.poller = selector.poller = SelectPoller(self, selector.fileno())
        super().__init__(selector)

    def call_soon(self, *arguments: Any, **options: Any) -> asyncio.Handle:  # type: ignore[override]
        self.poller.interrupted = True
        return super().call_soon(*arguments, **options)

    def call_at(self, *arguments: Any, **options: Any) -> asyncio.TimerHandle:  # type: ignore[override]
        self.poller.interrupted = True
        return super().call_at(*arguments, **options)


def _new_loop() -> asyncio.AbstractEventLoop:
    selector = _Selector()
    if selector.fileno() < FD_SETSIZE:
        return _Loop(selector)
    selector.close()
    return asyncio.SelectorEventLoop()


def running_poller() -> Poller:
    """The poller of the running loop, for the one router in it."""
    loop = asyncio.get_running_loop()
    return loop.poller if isinstance(loop, _Loop) else Poller(loop)


def sharpen_timers() -> None:
    """Linux lets a timer be 50 µs late, which every emulated link would add to its delay."""
    with contextlib.suppress(OSError):
        Path("/proc/self/timerslack_ns").write_text("1000")


def run(main: Coroutine[Any, Any, T]) -> T:
    with asyncio.Runner(loop_factory=_new_loop) as runner:
        return runner.run(main)
