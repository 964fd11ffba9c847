"""Defaults and limits that both gateways, or their commands, need."""

from typing import Final

SPOOL: Final = "1GB"
MIN_SPOOL_BYTES: Final = 20_000_000  # Room for a body that is named by its content.
MEMORY: Final = "128MB"
MAX_REQUEST_BODY_BYTES: Final = 16_000_000
MAX_LINE_BYTES: Final = 16_000  # Of a request line or a field...
MAX_HEADER_BYTES: Final = 64_000  # ...and of all together.
SERVER_TIMEOUT_S: Final = 20.0
EDGE_TIMEOUT_S: Final = 25.0  # Longer, so that the origin gateway can say what went wrong.
REPEAT_S: Final = 10.0  # How long an edge may go on asking for an answer that was lost.
DRAIN_S: Final = 30.0
LISTEN: Final = "127.0.0.1:8080"
