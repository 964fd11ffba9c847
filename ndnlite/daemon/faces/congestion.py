"""Congestion marks on the packets of a face whose send queue stays long."""

import fcntl
import math
import sys
from typing import Final

from ndnlite.protocol.header import Header

# NFD's defaults.
THRESHOLD_BYTES: Final = 64 << 10
INTERVAL_S: Final = 0.1

# Measuring a queue takes a system call, so it is done once for this much traffic.
_CALM_STEP_BYTES: Final = 32 << 10
_CONGESTED_STEP_BYTES: Final = 4 << 10

_LINUX: Final = sys.platform == "linux"
_SIOCOUTQ: Final = 0x5411
_SIOCOUTQNSD: Final = 0x894B  # Leaves out what TCP has sent and still keeps for retransmission.


class Marker:
    """Decides which packets of a face get a congestion mark.

    CoDel's schedule, as in NFD: the first mark comes once the queue has been long for one interval,
    and the n-th comes 1/sqrt(n) intervals after the one before.

    Call `look` for a packet once the face has sent `next_look` bytes in all.
    """

    def __init__(self) -> None:
        self.next_look = 0
        self.marked = 0
        self._next_mark = math.inf
        self._streak = 0

    def look(
        self, header: Header | None, congested: bool, bytes_out: int, now: float
    ) -> Header | None:
        """The header that the packet leaves with."""
        self.next_look = bytes_out + (_CONGESTED_STEP_BYTES if congested else _CALM_STEP_BYTES)
        if not congested:
            self._next_mark, self._streak = math.inf, 0
        elif self._next_mark == math.inf:
            self._next_mark = now + INTERVAL_S
        elif now >= self._next_mark:
            self.marked += 1
            self._streak += 1
            self._next_mark = now + INTERVAL_S / math.sqrt(self._streak + 1)
            plain = header or Header(b"", None, ())
            return plain.with_mark(plain.mark or 1)
        return header


def unsent_bytes(descriptor: int, tcp: bool = False) -> int:
    """What the kernel holds for a socket and has not sent yet; 0 where it does not tell."""
    if not _LINUX or descriptor < 0:
        return 0
    try:
        answer = fcntl.ioctl(descriptor, _SIOCOUTQNSD if tcp else _SIOCOUTQ, bytes(4))
    except OSError:
        return 0
    return int.from_bytes(answer, sys.byteorder)
