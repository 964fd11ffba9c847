"""Defaults and limits that both gateways, or their commands, need."""

from typing import Final

SPOOL_BYTES: Final = 10**9
MIN_SPOOL_BYTES: Final = 20_000_000  # Room for a body that is named by its content.
SERVER_TIMEOUT_S: Final = 20.0
EDGE_TIMEOUT_S: Final = 25.0  # Longer, so that the origin gateway can say what went wrong.
REPEAT_S: Final = 10.0  # How long an edge may go on asking for an answer that was lost.
LISTEN: Final = "127.0.0.1:8080"
