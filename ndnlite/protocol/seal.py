"""Authenticating the frames between two neighbours with the domain key.

Each end draws a challenge when it starts. A frame carries both ends' challenges, a sequence
number and an HMAC over all of it. It is accepted once, and only by the run of the router whose
challenge it names; so a recorded frame is useless later, on another link, or after a restart.
No clocks are compared and nothing is kept on disk.
"""

import hmac
import struct
from typing import Final

from ndnlite.protocol import tlv
from ndnlite.protocol.link import FRAGMENT, LP_PACKET

SEAL: Final = 956
WINDOW: Final = 1024
OVERHEAD: Final = 60

_FIELDS: Final = struct.Struct(">8s8sQQ")  # Sender's and receiver's challenge, sequence, floor.
_MAC_BYTES: Final = 16
_RESTART_GAP: Final = 1 << 24


class Seal:
    """Authenticates the frames of one link to a neighbour, and refuses those that are replayed."""

    def __init__(self, key: bytes, challenge: bytes) -> None:
        self._key = key
        self._mine = challenge
        self._theirs = bytes(8)
        self._sent = 0
        self._highest = 0
        self._seen = 0  # Bit i: the frame numbered `_highest - i` has been accepted.

    def wrap(self, frame: bytes) -> bytes:
        return self._wrap(frame, self._theirs, 0)

    def _wrap(self, frame: bytes, theirs: bytes, floor: int) -> bytes:
        self._sent += 1
        fields = _FIELDS.pack(self._mine, theirs, self._sent, floor)
        seal = tlv.encode(SEAL, fields + self._mac(fields + frame))
        return tlv.encode(LP_PACKET, seal + tlv.encode(FRAGMENT, frame))

    def _mac(self, signed: bytes) -> bytes:
        return hmac.digest(self._key, signed, "sha256")[:_MAC_BYTES]

    def unwrap(self, sealed: bytes) -> tuple[bytes | None, bytes | None]:
        """The frame inside, or None if it is stale; and a frame to send back, if one is due.

        Raises DecodeError for a frame that the key did not seal.
        """
        kind, start, end = tlv.read(sealed, 0, len(sealed))
        parts = tlv.elements(sealed[start:end]) if kind == LP_PACKET else []
        if [part[0] for part in parts] != [SEAL, FRAGMENT]:
            raise tlv.DecodeError("the frame has no seal")
        fields, mac, frame = parts[0][1][: _FIELDS.size], parts[0][1][_FIELDS.size :], parts[1][1]
        if not hmac.compare_digest(mac, self._mac(fields + frame)):
            raise tlv.DecodeError("the seal is wrong")
        sender, receiver, sequence, floor = _FIELDS.unpack(fields)
        if sender == self._mine:
            return None, None  # One of our own, reflected.
        if receiver == self._mine and self._is_new(sequence):
            self._theirs = sender
            self._sent = max(self._sent, floor)
            return frame, None
        # The sender may have restarted. Tell it our challenge, and where to count from. Such a
        # notice is not itself answered, or two stale ends would never stop.
        return None, None if floor else self._wrap(b"", sender, self._highest + _RESTART_GAP)

    def _is_new(self, sequence: int) -> bool:
        ahead = sequence - self._highest
        if ahead > 0:
            self._seen = (self._seen << min(ahead, WINDOW) | 1) & ((1 << WINDOW) - 1)
            self._highest = sequence
            return True
        if -ahead >= WINDOW or self._seen >> -ahead & 1:
            return False
        self._seen |= 1 << -ahead
        return True
