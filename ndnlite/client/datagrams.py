"""Sending many UDP datagrams to one far end with few system calls.

Linux cuts one large send into datagrams of a given size (UDP_SEGMENT), and so walks its network
stack once for them all. The far end gets the same datagrams in the same order.
"""

import errno
import os
import socket
import sys
from typing import Any, Final

SWITCH: Final = "NDNLITE_NO_UDP_SEGMENT"
MAX_BUNDLE_FRAMES: Final = 64  # The kernel's limit.
MAX_BUNDLE_BYTES: Final = 65_000  # A bundle must fit one IP packet.
RETRY_AFTER_FRAMES: Final = 10_000  # A path's MTU may rise again.

_SOL_UDP: Final = 17
_UDP_SEGMENT: Final = 103
# Frames larger than the path's MTU, or a device that cannot compute their checksums.
_UNFIT: Final = (errno.EINVAL, errno.EMSGSIZE, errno.EIO)


def can_segment(sock: socket.socket) -> bool:
    if sys.platform != "linux" or os.environ.get(SWITCH):
        return False
    try:
        sock.getsockopt(_SOL_UDP, _UDP_SEGMENT)  # An old kernel would send a bundle uncut.
    except OSError:
        return False
    return True


class Sender:
    """Sends frames to one UDP address, several in a system call where the kernel allows.

    `remote` is None if the socket is connected.
    """

    def __init__(self, sock: socket.socket, remote: Any, segment: bool) -> None:
        self._socket = sock
        self._remote = remote
        self._segment = segment
        self._unfit_bytes = MAX_BUNDLE_BYTES  # Frames of this size and above go singly.
        self._until_retry = 0

    def send(self, frames: list[bytes]) -> list[OSError]:
        """Send in order, and return the error of each frame that did not leave."""
        errors: list[OSError] = []
        start = 0
        while start < len(frames):
            end = self._end_of_bundle(frames, start)
            if end == start + 1 or not self._send_bundle(frames[start:end], errors):
                for at in range(start, end):
                    self._send_one(frames[at], errors)
            start = end
        return errors

    def _end_of_bundle(self, frames: list[bytes], start: int) -> int:
        """The frames of a bundle have one size, but the last may be shorter."""
        size = len(frames[start])
        end = start + 1
        if end == len(frames) or not self._segment or not size:
            return end
        if size >= self._unfit_bytes:
            self._until_retry -= 1
            if self._until_retry <= 0:
                self._unfit_bytes = MAX_BUNDLE_BYTES
            return end
        limit = min(len(frames), start + min(MAX_BUNDLE_FRAMES, MAX_BUNDLE_BYTES // size))
        while end < limit and len(frames[end]) == size:
            end += 1
        return end + 1 if end < limit and 0 < len(frames[end]) < size else end

    def _send_bundle(self, frames: list[bytes], errors: list[OSError]) -> bool:
        """False if the frames are still to be sent."""
        size = len(frames[0])
        option = [(_SOL_UDP, _UDP_SEGMENT, size.to_bytes(2, sys.byteorder))]
        try:
            self._socket.sendmsg(frames, option, 0, self._remote)
        except OSError as error:
            if error.errno in _UNFIT:
                self._unfit_bytes, self._until_retry = size, RETRY_AFTER_FRAMES
            elif self._remote is None and isinstance(error, ConnectionError):
                errors.extend([error] * len(frames))
                return True
            return False
        return True

    def _send_one(self, frame: bytes, errors: list[OSError]) -> None:
        try:
            if self._remote is None:
                self._socket.send(frame)
                return
            try:
                self._socket.sendto(frame, self._remote)
            except OSError:
                # The error may be one that an earlier packet, to someone else, left on the socket.
                self._socket.sendto(frame, self._remote)
        except OSError as error:
            errors.append(error.with_traceback(None))
