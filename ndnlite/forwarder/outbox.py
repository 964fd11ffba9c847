"""The packets that a router has to send."""

from collections.abc import Iterator
from typing import Final

from ndnlite.forwarder.face import Face
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import Packet

_MAX_SPARE: Final = 128


class QueuedPacket:
    """A packet that waits to be sent, with its face and its link header."""

    __slots__ = ("face", "header", "kind", "packet")

    def __init__(self, face: Face, packet: Packet, header: Header | None, kind: int) -> None:
        self.face = face
        self.packet = packet
        self.header = header
        self.kind = kind  # One of MESSAGE_KINDS.


class Outbox:
    """The packets that a router has for its driver to send.

    The first `size` of `queued` wait. The rest are kept, to spare each packet an allocation.
    """

    def __init__(self) -> None:
        self.size = 0
        self.queued: list[QueuedPacket] = []

    def add(self, face: Face, packet: Packet, header: Header | None, kind: int) -> None:
        if self.size == len(self.queued):
            self.queued.append(QueuedPacket(face, packet, header, kind))
        else:
            item = self.queued[self.size]
            item.face, item.packet, item.header, item.kind = face, packet, header, kind
        self.size += 1

    def __iter__(self) -> Iterator[tuple[Face, Packet, Header | None]]:
        return iter([(own.face, own.packet, own.header) for own in self.queued[: self.size]])

    def clear(self) -> None:
        self.size = 0
        if len(self.queued) > _MAX_SPARE:
            del self.queued[_MAX_SPARE:]
