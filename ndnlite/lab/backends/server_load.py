"""The accesses to each server, and how long the users who caused them waited."""

from collections import Counter
from typing import Any

from ndnlite.apps.load import Tally, Wait
from ndnlite.protocol.packets import Data, Interest, Packet


class ServerLoad:
    """Times the requests that reach each origin server, as CCNxProSimu's result files need."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._reached: dict[Wait, str] = {}  # The server that each waiting request has reached.
        self._timed: Counter[str] = Counter()
        self._total_s: dict[str, float] = {}

    def on_access(self, server: str, interest: Interest) -> None:
        if wait := self._tally.request_behind(interest):
            self._reached[wait] = server

    def on_answer(self, edge: int, packet: Packet, now: float) -> None:
        """Call before the edge's consumers see the packet."""
        wait = self._tally.edges[edge].waiting.get(packet.name)
        if wait and isinstance(packet, Data) and (server := self._reached.pop(wait, None)):
            self._timed[server] += 1
            self._total_s[server] = self._total_s.get(server, 0.0) + max(0.0, now - wait.since)

    def figures(self, server: str, accesses: int) -> dict[str, Any]:
        timed = self._timed[server]
        mean_ms = round(1000 * self._total_s[server] / timed, 4) if timed else None
        return {"accesses": accesses, "timed": timed, "mean_delay_ms": mean_ms}
