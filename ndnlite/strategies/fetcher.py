"""Fetching a list of packets for the router itself, paced and for as long as it takes."""

import math
from collections import OrderedDict
from typing import Final

from ndnlite.forwarder.strategy import RouterView
from ndnlite.strategies.shares import ORIGIN

WINDOW: Final = 64
_TICK_S: Final = 0.02
_FIRST_PATIENCE_S: Final = 2.0
_LAST_PATIENCE_S: Final = 16.0


class Fetcher:
    """A packet is asked of a peer at most once, and then of the origin until it comes."""

    def __init__(self, router: RouterView, per_s: float) -> None:
        self.peer_fetches = 0
        self.origin_fetches = 0
        self.deadline = math.inf
        self._router = router
        self._per_s = per_s
        self._queue: OrderedDict[bytes, str] = OrderedDict()  # With whom to ask.
        self._asked: dict[bytes, tuple[str, float]] = {}  # With whom, and until when.
        self._patience_s = _FIRST_PATIENCE_S
        self._next_at = -math.inf

    def __len__(self) -> int:
        return len(self._queue) + len(self._asked)

    def restart(self, sources: dict[bytes, str]) -> None:
        self._queue, self._asked = OrderedDict(sources), {}
        self._wake()

    def on_arrival(self, name: bytes) -> None:
        if self._asked.pop(name, None) is not None or self._queue.pop(name, None) is not None:
            self._wake()

    def on_new_routes(self) -> None:
        """What was refused for want of a route need not wait out its time."""
        for name in [name for name in self._asked if not self._router.is_pending(name)]:
            self._again(name)
        self._wake()

    def _wake(self) -> None:
        self._patience_s = _FIRST_PATIENCE_S
        self.deadline = max(self._router.now, self._next_at) if len(self) else math.inf

    def _again(self, name: bytes) -> None:
        # At the back, so that names which nobody answers do not keep the others waiting.
        del self._asked[name]
        self._queue[name] = ORIGIN

    def on_timer(self) -> None:
        router, now = self._router, self._router.now
        for name, (source, until) in list(self._asked.items()):
            # A strategy is not told of a Nack, but the PIT entry goes with it.
            if until <= now or (source != ORIGIN and not router.is_pending(name)):
                self._again(name)
                if source == ORIGIN:
                    self._patience_s = min(2 * self._patience_s, _LAST_PATIENCE_S)
        if self._next_at <= now:
            self._send(now)
        waits = [
            until if source == ORIGIN else now + _TICK_S for source, until in self._asked.values()
        ]
        if self._queue and len(self._asked) < WINDOW:
            waits.append(self._next_at)
        self.deadline = min(waits, default=math.inf)

    def _send(self, now: float) -> None:
        count = min(math.ceil(self._per_s * _TICK_S), WINDOW - len(self._asked), len(self._queue))
        for _ in range(count):
            name, source = self._queue.popitem(last=False)
            self._asked[name] = source, now + self._patience_s
            self._router.fetch(name, source)
            if source == ORIGIN:
                self.origin_fetches += 1
            else:
                self.peer_fetches += 1
        self._next_at = now + count / self._per_s
