"""What wakes the packet loop: its sockets and its one timer."""

import asyncio
import math
import select
from collections.abc import Callable
from time import monotonic
from typing import Final

FD_SETSIZE: Final = 1024
MAX_FAST_SOCKETS: Final = 16  # `select` looks at each in every call. Further ones go to asyncio.

_LONGEST_WAIT_S: Final = 60.0
_NONE: Final[list[int]] = []


class Poller:
    """Calls the packet loop when a socket is readable or its timer is due.

    Has asyncio do the waiting, so it works in any event loop.
    """

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.loop = loop
        self.timer_at = math.inf
        self.on_timer: Callable[[], None] = lambda: None
        self._handle: asyncio.TimerHandle | None = None

    def has_room(self, descriptor: int) -> bool:
        """Whether a reader of this socket would be called sooner than by asyncio."""
        return False

    def add_reader(self, descriptor: int, on_readable: Callable[[], None]) -> None:
        self.loop.add_reader(descriptor, on_readable)

    def remove_reader(self, descriptor: int) -> None:
        self.loop.remove_reader(descriptor)

    def set_timer(self, due: float) -> None:
        """Call `on_timer` then, instead of at `timer_at`. Infinity means never."""
        if self._handle is not None:
            self._handle.cancel()
        self.timer_at = due
        self._handle = self.loop.call_at(due, self.fire_timer) if due < math.inf else None

    def fire_timer(self) -> None:
        self.timer_at = math.inf
        self.on_timer()


class SelectPoller(Poller):
    """Serves the sockets and the timer while asyncio has nothing to do.

    A lightly loaded router wakes for each packet, and a turn of asyncio's loop costs more than
    forwarding one. The loop calls `serve` in place of waiting, and sets `interrupted` whenever it
    is given a callback.
    """

    def __init__(self, loop: asyncio.AbstractEventLoop, selector: int) -> None:
        """`selector` is the descriptor that is readable when asyncio has an event."""
        super().__init__(loop)
        self.interrupted = False
        self._selector = selector
        self._readers: dict[int, Callable[[], None]] = {}
        self._watched = [selector]

    def has_room(self, descriptor: int) -> bool:
        return descriptor < FD_SETSIZE and len(self._readers) < MAX_FAST_SOCKETS

    def add_reader(self, descriptor: int, on_readable: Callable[[], None]) -> None:
        if not self.has_room(descriptor):
            return super().add_reader(descriptor, on_readable)
        self._readers[descriptor] = on_readable
        self._watched.append(descriptor)

    def remove_reader(self, descriptor: int) -> None:
        if self._readers.pop(descriptor, None) is None:
            return super().remove_reader(descriptor)
        self._watched.remove(descriptor)

    def set_timer(self, due: float) -> None:
        self.timer_at = due

    def serve(self, timeout_s: float) -> bool:
        """Return when asyncio has work or the time is up. True if its selector has an event."""
        now = monotonic()
        end = now + min(timeout_s, _LONGEST_WAIT_S)
        self.interrupted = has_event = False
        while True:
            wait_s = max(0.0, min(end, self.timer_at) - now)
            ready: list[int] = select.select(self._watched, _NONE, _NONE, wait_s)[0]
            try:
                for descriptor in ready:
                    if descriptor == self._selector:
                        has_event = True
                    elif descriptor in self._readers:  # An earlier one may have closed it.
                        self._readers[descriptor]()
                now = monotonic()
                if self.timer_at <= now:
                    self.fire_timer()
                    now = monotonic()
            except Exception as error:
                context = {"message": "Exception in the packet loop", "exception": error}
                self.loop.call_exception_handler(context)
                return True
            if has_event or self.interrupted or now >= end:
                return has_event
