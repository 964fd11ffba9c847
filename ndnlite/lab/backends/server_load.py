"""The accesses to each server, and how long the users who caused them waited."""

from collections import Counter
from collections.abc import Sequence
from random import Random
from typing import Any

from ndnlite.apps.load import Consumers
from ndnlite.protocol.packets import Data, Interest, Packet


class EdgeNonces(Random):
    """Nonces that leave their edge's index when divided by the number of edges.

    Routers pass a nonce on, so a server can tell whose Interest it has.
    """

    def __init__(self, rng: Random, edge: int, edges: int) -> None:
        super().__init__()
        self._rng, self._edge, self._edges = rng, edge, edges

    def getrandbits(self, k: int, /) -> int:
        return self._rng.randrange((1 << k) // self._edges) * self._edges + self._edge


class ServerLoad:
    """Times the requests that reach each origin server, as CCNxProSimu's result files need."""

    def __init__(self, consumers: Sequence[Consumers]) -> None:
        self._consumers = consumers
        # For each edge, the server that a waiting name has reached, and since when it waits.
        self._reached: list[dict[bytes, tuple[str, float]]] = [{} for _ in consumers]
        self._timed: Counter[str] = Counter()
        self._total_s: dict[str, float] = {}

    def on_access(self, server: str, interest: Interest) -> None:
        edge = (interest.nonce or 0) % len(self._consumers)
        if wait := self._consumers[edge].waiting.get(interest.name):
            self._reached[edge][interest.name] = server, wait.since

    def on_answer(self, edge: int, packet: Packet, now: float) -> None:
        """Call before the edge's consumers see the packet."""
        if isinstance(packet, Data) and packet.name in self._reached[edge]:
            server, since = self._reached[edge].pop(packet.name)
            wait = self._consumers[edge].waiting.get(packet.name)
            if wait and wait.since == since:  # Or that request has been given up.
                self._timed[server] += 1
                self._total_s[server] = self._total_s.get(server, 0.0) + max(0.0, now - since)

    def figures(self, server: str, accesses: int) -> dict[str, Any]:
        timed = self._timed[server]
        mean_ms = round(1000 * self._total_s[server] / timed, 4) if timed else None
        return {"accesses": accesses, "timed": timed, "mean_delay_ms": mean_ms}
