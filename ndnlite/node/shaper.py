"""Delay, loss and a rate limit on one direction of a link, for kernels and clocks without them."""

from random import Random
from typing import Final

from mypy_extensions import mypyc_attr

from ndnlite.forwarder.counters import Counters

MAX_BACKLOG_S: Final = 0.5
DROPPED: Final = -1.0


@mypyc_attr(allow_interpreted_subclasses=True)
class Shaper:
    """Emulates a link's delay, loss and bandwidth for the frames that one face sends."""

    def __init__(self, delay_ms: float, loss: float, bandwidth_mbps: float, rng: Random) -> None:
        """A bandwidth of 0 means no limit."""
        self.delay_s = delay_ms / 1000
        self.loss = loss
        self._seconds_per_byte = 8e-6 / bandwidth_mbps if bandwidth_mbps else 0.0
        self._rng = rng
        self._busy_until = 0.0

    def arrival(self, size: int, now: float, counters: Counters) -> float:
        """When a frame sent now reaches the far end, or DROPPED."""
        if self.loss and self._rng.random() < self.loss:
            counters.drop("link_loss")
            return DROPPED
        if self._seconds_per_byte:
            if self._busy_until - now > MAX_BACKLOG_S:
                counters.drop("send_queue_full")
                return DROPPED
            now = self._busy_until = max(now, self._busy_until) + size * self._seconds_per_byte
        return now + self.delay_s

    def is_congested(self, now: float, threshold_bytes: int) -> bool:
        """Whether more than `threshold_bytes` wait for the link, or the queue is half full."""
        limit_s = min(threshold_bytes * self._seconds_per_byte, MAX_BACKLOG_S / 2)
        return self._busy_until - now > limit_s
