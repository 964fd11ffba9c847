"""Running a coroutine to its end from plain code, also in a notebook, with Ctrl-C."""

import asyncio
import concurrent.futures
import contextlib
import signal
import threading
from collections.abc import Coroutine
from typing import Any, Final, TypeVar

from ndnlite.daemon.loop import event_loop

T = TypeVar("T")

_SIGNAL_CHECK_S: Final = 0.2


def run_interruptibly(main: Coroutine[Any, Any, T]) -> T:
    """Ctrl-C, SIGTERM and SIGHUP cancel the coroutine once, and let it clean up."""
    started: concurrent.futures.Future[asyncio.Task[T]] = concurrent.futures.Future()
    finished: concurrent.futures.Future[T] = concurrent.futures.Future()
    go = threading.Event()

    async def guarded() -> T:
        task = asyncio.ensure_future(main)
        started.set_result(task)
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                    asyncio.get_running_loop().add_signal_handler(number, _cancel_once, task)
        return await task

    def in_a_thread() -> None:
        go.wait()  # Until the caller is where an interrupt makes it cancel the run.
        try:
            finished.set_result(event_loop.run(guarded()))
        except BaseException as error:
            finished.set_exception(error)

    try:
        if not _inside_a_loop():
            return event_loop.run(guarded())
        threading.Thread(target=in_a_thread, name="ndnlite run", daemon=True).start()
        try:
            go.set()
            # A signal that comes just before a wait, or to another thread, does not end the wait.
            while not finished.done():
                concurrent.futures.wait([finished], _SIGNAL_CHECK_S)
            return finished.result()
        finally:
            go.set()
            if not finished.done():
                task = started.result()
                with contextlib.suppress(RuntimeError):  # Its loop has just closed.
                    task.get_loop().call_soon_threadsafe(_cancel_once, task)
                concurrent.futures.wait([finished])
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None


def _cancel_once(task: asyncio.Task[Any]) -> None:
    if not task.cancelling():
        task.cancel()


def _inside_a_loop() -> bool:
    """A notebook's cell runs in an event loop, and one thread cannot run two."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
