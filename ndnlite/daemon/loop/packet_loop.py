"""The daemon's packet loop: frames in, through the router, frames out, and the one timer."""

import logging
import math
from heapq import heappop, heappush
from time import monotonic
from typing import Final, cast

from mypy_extensions import mypyc_attr

from ndnlite.daemon.faces.congestion import THRESHOLD_BYTES, Marker
from ndnlite.daemon.loop.event_loop import running_poller
from ndnlite.forwarder.face import Face
from ndnlite.node import schemes
from ndnlite.node.port import Port
from ndnlite.node.router import Router
from ndnlite.node.shaper import Shaper
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import Packet

_MAX_LOGGED_ERRORS: Final = 20
_MAX_BATCH_BYTES: Final = 192_000

_log: Final = logging.getLogger("ndnlite.daemon")


@mypyc_attr(allow_interpreted_subclasses=True)
class SocketFace(Face):
    """A face of the daemon. A `persistent` one was configured, and outlives its connection."""

    def __init__(self, uri: str, local: bool, neighbour: bool, port: Port) -> None:
        super().__init__(uri, local, neighbour)
        self.port = port
        self.local_uri = ""
        self.persistent = False
        self.user = -1  # Who is at the far end of a Unix socket.
        self.marker = Marker()
        self.shaper: Shaper | None = None
        self.delayed_bytes = 0
        self.bytes_in = 0
        self.bytes_out = 0
        self.batch: list[bytes] = []  # What `PacketLoop.hold` keeps for `write`.
        self.batch_bytes = 0

    def transmit(self, frame: bytes) -> None:
        raise NotImplementedError

    def write(self, frames: list[bytes]) -> None:
        """Send the frames that `transmit` has had the packet loop hold."""
        raise NotImplementedError

    def queued_bytes(self) -> int:
        return 0

    def close(self) -> None:
        """Release the socket, if the face has one of its own."""


@mypyc_attr(allow_interpreted_subclasses=True)
class Tap:
    """Sees what every face receives and sends."""

    def decode(
        self, face: SocketFace, frame: bytes, now: float
    ) -> tuple[Packet | None, Header | None]:
        """Takes the place of the port's own `decode`, which it must call."""
        raise NotImplementedError

    def on_send(self, face: SocketFace, packet: Packet, header: Header | None) -> None:
        raise NotImplementedError


class PacketLoop:
    """Feeds a router the frames that its sockets receive, and sends the frames that it makes."""

    def __init__(self, router: Router) -> None:
        self.router = router
        self.counters = router.forwarder.counters
        self.tap: Tap | None = None
        self.queue_bytes = router.config.limits.send_queue_bytes
        self.poller = running_poller()
        self.poller.on_timer = self._on_timer
        self._delayed: list[tuple[float, int, SocketFace, bytes]] = []
        self._order = 0
        self._holding: list[SocketFace] = []

    def receive(self, face: SocketFace, frame: bytes, now: float) -> None:
        """Take one frame. Call `flush` after the last of a batch."""
        face.bytes_in += len(frame)
        port = face.port
        tap = self.tap
        packet, header = port.decode(frame, now) if tap is None else tap.decode(face, frame, now)
        if packet is not None:
            try:
                self.router.receive(face, packet, header, now)
            except Exception as error:
                self._on_error(error)
        elif port.notice is not None:
            self._send_frame(face, port.notice, now)
            port.notice = None

    def _on_error(self, error: Exception) -> None:
        # A fault in a user's strategy costs one packet, not the router.
        self.counters.drop("internal_error")
        if self.counters.drops["internal_error"] <= _MAX_LOGGED_ERRORS:
            _log.error("a packet was dropped: %s", schemes.describe(error))

    def flush(self, now: float) -> None:
        """Send what the router has to send, and set the timer."""
        outbox = self.router.outbox
        at = 0
        while at < outbox.size:  # Management answers at once, which makes the list grow.
            item = outbox.queued[at]
            face, packet, header, kind = item.face, item.packet, item.header, item.kind
            at += 1
            try:
                if not self._send(cast(SocketFace, face), packet, header, now):
                    self.router.forwarder.out.on_link_drop(face, packet, kind)
            except Exception as error:  # A strategy's tag is encoded here, and its status read.
                self._on_error(error)
        outbox.clear()
        for holder in self._holding:
            self.release(holder)
        self._holding.clear()
        due = self.router.deadline()
        if self._delayed:
            due = min(due, self._delayed[0][0])
        if due < self.poller.timer_at:
            self.poller.set_timer(due)

    def hold(self, face: SocketFace, frame: bytes) -> None:
        """Keep a frame until the end of `flush`, so that a face's frames share system calls."""
        if not face.batch:
            self._holding.append(face)
        face.batch.append(frame)
        face.batch_bytes += len(frame)
        if face.batch_bytes >= _MAX_BATCH_BYTES:
            self.release(face)

    def release(self, face: SocketFace) -> None:
        """Write a face's held frames now."""
        frames = face.batch
        if frames:
            face.batch, face.batch_bytes = [], 0
            face.write(frames)

    def _send(self, face: SocketFace, packet: Packet, header: Header | None, now: float) -> bool:
        """False if the emulated link has dropped any of the packet's frames."""
        if face.bytes_out >= face.marker.next_look:
            header = face.marker.look(header, self._is_congested(face, now), face.bytes_out, now)
        if self.tap is not None:
            self.tap.on_send(face, packet, header)
        whole = True
        for frame in face.port.encode(packet, header):
            whole = self._send_frame(face, frame, now) and whole
        return whole

    def _is_congested(self, face: SocketFace, now: float) -> bool:
        threshold = min(THRESHOLD_BYTES, self.queue_bytes // 2)
        shaper = face.shaper
        if shaper is not None and shaper.is_congested(now, threshold):
            return True
        return face.queued_bytes() > threshold

    def _send_frame(self, face: SocketFace, frame: bytes, now: float) -> bool:
        face.bytes_out += len(frame)
        shaper = face.shaper
        due = now if shaper is None else shaper.arrival(len(frame), now, self.counters)
        if due == now:
            face.transmit(frame)
        elif due < now:
            return False  # The shaper has dropped and counted it.
        elif face.delayed_bytes + len(frame) > self.queue_bytes:
            self.counters.drop("send_queue_full")
            return False
        else:
            face.delayed_bytes += len(frame)
            self._order += 1
            heappush(self._delayed, (due, self._order, face, frame))
        return True

    def _on_timer(self) -> None:
        now = monotonic()
        while self._delayed and self._delayed[0][0] <= now:
            _, _, face, frame = heappop(self._delayed)
            face.delayed_bytes -= len(frame)
            face.transmit(frame)
        if self.router.deadline() <= now:
            try:
                self.router.on_timer(now)
            except Exception as error:
                self._on_error(error)
        self.flush(now)

    def stop(self) -> None:
        self.poller.set_timer(math.inf)
