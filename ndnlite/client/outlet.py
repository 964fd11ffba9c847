"""Writing frames to a TCP or Unix connection."""

import asyncio
import os
from typing import Final

_MAX_PIECES: Final = 64  # More frames than this are small ones, and cheaper to join.


class Outlet:
    """The sending side of a TCP or Unix connection.

    Writes straight to the socket while the transport has nothing waiting, which saves a copy and
    the transport's own work. All writes to the transport must come through here.
    """

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._descriptor: int = transport.get_extra_info("socket").fileno()
        self._backlog = 0

    def backlog(self) -> int:
        """The bytes that the kernel has not taken yet."""
        if self._backlog:
            self._backlog = self._transport.get_write_buffer_size()
        return self._backlog

    def write(self, frames: list[bytes]) -> bool:
        """False if the connection is closing."""
        if self._transport.is_closing():  # Its descriptor may be another file's by now.
            return False
        if len(frames) > _MAX_PIECES:
            frames = [b"".join(frames)]
        taken = 0
        if not self.backlog():
            try:
                taken = os.writev(self._descriptor, frames)
            except OSError:
                taken = 0  # The transport waits for room, or meets the error too and closes.
        for at, frame in enumerate(frames):
            if taken < len(frame):
                self._transport.write(b"".join([frame[taken:], *frames[at + 1 :]]))
                self._backlog = self._transport.get_write_buffer_size()
                break
            taken -= len(frame)
        return True
