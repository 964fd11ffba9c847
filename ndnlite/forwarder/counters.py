"""What a router has done since it started."""

import logging
from typing import Final

from ndnlite.protocol import names

_log: Final = logging.getLogger("ndnlite.drops")


class Counters:
    """A router's totals of hits, misses and dropped packets.

    Hits and misses are those of consumers' Interests, not of what routers fetch for themselves.
    """

    def __init__(self) -> None:
        self.cs_hits = 0
        self.cs_misses = 0
        self.aggregated = 0
        self.retransmitted = 0
        self.satisfied = 0
        self.unsatisfied = 0
        self.drops: dict[str, int] = {}

    def drop(self, reason: str, name: bytes = b"") -> None:
        """Count a packet that went no further. `reason` is one of a fixed set of words."""
        self.drops[reason] = self.drops.get(reason, 0) + 1
        if _log.isEnabledFor(logging.DEBUG):
            _log.debug("dropped %s: %s", names.to_uri(name) if name else "a packet", reason)

    def as_dict(self) -> dict[str, int]:
        return {
            "cs_hits": self.cs_hits,
            "cs_misses": self.cs_misses,
            "aggregated": self.aggregated,
            "retransmitted": self.retransmitted,
            "satisfied": self.satisfied,
            "unsatisfied": self.unsatisfied,
        }
