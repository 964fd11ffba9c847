"""The names and the statistics of a ping, in the format of ndnping."""

import math
from typing import Final

from ndnlite.protocol import names

INTERVAL_MS: Final = 1000


def ping_name(prefix: bytes, identifier: str, sequence: int) -> bytes:
    middle = names.generic(identifier) if identifier else b""
    return prefix + names.generic("ping") + middle + names.generic(str(sequence))


class PingStatistics:
    """Counts pings once they have ended. Its size does not grow with their number."""

    def __init__(self) -> None:
        self.received = self.nacked = self.lost = 0
        self._min_ms = math.inf
        self._max_ms = self._sum_ms = self._squares = 0.0

    @property
    def sent(self) -> int:
        return self.received + self.nacked + self.lost

    def add_reply(self, rtt_ms: float) -> None:
        self.received += 1
        self._min_ms = min(self._min_ms, rtt_ms)
        self._max_ms = max(self._max_ms, rtt_ms)
        self._sum_ms += rtt_ms
        self._squares += rtt_ms * rtt_ms

    def interim(self) -> str:
        text = f"{self.received}/{self.sent} packets{self._shares()}"
        return f"{text}, {self._round_trips()}" if self.received else text

    def final(self) -> str:
        text = (
            f"{self.sent} packets transmitted, {self.received} received, {self.nacked} nacked"
            f"{self._shares()}, time {self._sum_ms:g} ms"
        )
        return f"{text}\nrtt {self._round_trips()}" if self.received else text

    def _shares(self) -> str:
        if not self.sent:
            return ""
        return f", {100 * self.lost / self.sent:g}% lost, {100 * self.nacked / self.sent:g}% nacked"

    def _round_trips(self) -> str:
        mean_ms = self._sum_ms / self.received
        deviation_ms = math.sqrt(max(0.0, self._squares / self.received - mean_ms * mean_ms))
        figures = (self._min_ms, mean_ms, self._max_ms, deviation_ms)
        return "min/avg/max/mdev = " + "/".join(f"{figure:g}" for figure in figures) + " ms"
