"""Capturing the packets of all faces to a file. Imported only when that is asked for."""

import asyncio
import contextlib
import logging
import os
import queue
import threading
import time
from pathlib import Path
from typing import Any, Final

from cachetools import LRUCache

from ndnlite.daemon.loop.packet_loop import PacketLoop, SocketFace, Tap
from ndnlite.daemon.monitoring import pcap
from ndnlite.errors import InputError
from ndnlite.forwarder.request import OWN_FACE
from ndnlite.protocol.header import Header
from ndnlite.protocol.link import LinkService
from ndnlite.protocol.packets import Packet

MAX_UNWRITTEN_BYTES: Final = 32 << 20
_WRITE_AFTER_S: Final = 0.05
_CLOSE_PATIENCE_S: Final = 3.0
_LARGEST_FRAME: Final = 60_000

_log = logging.getLogger("ndnlite.daemon")


def check_target(path: Path) -> None:
    """Only an earlier capture is overwritten."""
    try:
        if "\0" in str(path) or path.is_dir() or not path.parent.is_dir():
            raise InputError(f"pcap: {path} is not a file in a folder that exists")
        if path.is_file():
            with path.open("rb") as file:
                if file.read(len(pcap.MAGIC)) not in (b"", pcap.MAGIC):
                    raise InputError(f"pcap: {path} exists and is not a capture")
    except OSError as error:
        raise InputError(f"pcap: {path}: {error.strerror}") from None


class _Writer(threading.Thread):
    """Writes in the background, so that a slow disk costs records and not packets."""

    def __init__(self, path: Path) -> None:
        super().__init__(daemon=True)
        self.written_bytes = 0
        self.failed = False
        self.chunks: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._path = path
        # O_NONBLOCK, or a named pipe without a reader would hold the router for ever.
        flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_NONBLOCK
        try:
            self._descriptor = os.open(path, flags, 0o600)
        except OSError as error:
            cause = "nothing reads this pipe" if path.is_fifo() else error.strerror
            raise InputError(f"pcap: cannot write {path}: {cause}") from None
        os.set_blocking(self._descriptor, True)

    def run(self) -> None:
        try:
            while (chunk := self.chunks.get()) is not None:
                rest = memoryview(chunk)
                while rest:
                    rest = rest[os.write(self._descriptor, rest) :]
                self.written_bytes += len(chunk)
        except OSError as error:
            self.failed = True
            _log.error("the capture has stopped: %s: %s", self._path, error.strerror)
            with contextlib.suppress(OSError):
                os.ftruncate(self._descriptor, self.written_bytes)  # To the last whole record.
        finally:
            os.close(self._descriptor)


class Capture(Tap):
    """Records whole packets with their link headers, without the fragments and seals that would
    hide their names. A frame that is refused is recorded as it came."""

    def __init__(self, path: Path, limit_bytes: int, packet_loop: PacketLoop) -> None:
        check_target(path)
        self.path = path
        self.limit_bytes = limit_bytes
        self._drops = packet_loop.counters.drops
        self._link = LinkService(_LARGEST_FRAME)
        self._flows: LRUCache[int, pcap.Flow] = LRUCache(packet_loop.router.config.limits.faces)
        self._records: list[bytes] = []
        self._bytes = len(pcap.FILE_HEADER)
        self._packets = self._missed = 0
        self._full_at = -1  # The limit that was reached. A reload may raise it.
        self._writer = _Writer(path)
        self._writer.chunks.put(pcap.FILE_HEADER)
        self._writer.start()

    def decode(
        self, face: SocketFace, frame: bytes, now: float
    ) -> tuple[Packet | None, Header | None]:
        refused = self._refused()
        packet, header = face.port.decode(frame, now)
        if packet is not None:
            self._on_packet(face, packet, header, False)
        elif self._refused() != refused and self._is_recording():
            self._record(face, frame, False)
        return packet, header

    def _refused(self) -> int:
        return self._drops.get("malformed", 0) + self._drops.get("forged", 0)

    def on_send(self, face: SocketFace, packet: Packet, header: Header | None) -> None:
        if face.uri != OWN_FACE:  # Commands are seen on the face that they came by.
            self._on_packet(face, packet, header, True)

    def _on_packet(
        self, face: SocketFace, packet: Packet, header: Header | None, outgoing: bool
    ) -> None:
        if self._is_recording():
            for frame in self._link.encode(packet, header):
                self._record(face, frame, outgoing)

    def _is_recording(self) -> bool:
        writer = self._writer
        behind = self._bytes - writer.written_bytes > MAX_UNWRITTEN_BYTES
        if behind or writer.failed or self._full_at == self.limit_bytes:
            self._missed += 1
            return False
        return True

    def _record(self, face: SocketFace, frame: bytes, outgoing: bool) -> None:
        flow = self._flows.get(face.id)
        if flow is None or flow.local_uri != face.local_uri:
            flow = self._flows[face.id] = pcap.Flow(face.id, face.uri, face.local_uri)
        record = flow.record(frame, outgoing, time.time_ns() // 1000)
        if self._bytes + len(record) > self.limit_bytes:
            self._full_at = self.limit_bytes
            self._missed += 1
            _log.warning("the capture has stopped: %s has reached pcap_max_bytes", self.path)
            return
        if not self._records:
            asyncio.get_running_loop().call_later(_WRITE_AFTER_S, self._hand_over)
        self._records.append(record)
        self._bytes += len(record)
        self._packets += 1

    def _hand_over(self) -> None:
        self._writer.chunks.put(b"".join(self._records))
        self._records.clear()

    def status(self) -> dict[str, Any]:
        return {
            "file": str(self.path),
            "bytes": self._bytes,
            "packets": self._packets,
            "missed": self._missed,
        }

    def close(self, wait: bool = False) -> None:
        self._hand_over()
        self._writer.chunks.put(None)
        if wait:
            self._writer.join(_CLOSE_PATIENCE_S)
