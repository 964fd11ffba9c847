"""Between a face's frames and the router's packets."""

from typing import Final

from ndnlite.forwarder.counters import Counters
from ndnlite.protocol import seal
from ndnlite.protocol.header import Header
from ndnlite.protocol.link import MIN_MTU, LinkService
from ndnlite.protocol.packets import Packet
from ndnlite.protocol.tlv import MAX_PACKET_BYTES, DecodeError

_NOTICE_GAP_S: Final = 0.02


class Port:
    """Turns one face's packets into frames, and its frames into packets.

    Frames, and on a link between neighbours with a domain key, seals. Counts what it drops.
    """

    def __init__(
        self, counters: Counters, mtu: int, domain: bytes = b"", sealer: seal.Seal | None = None
    ) -> None:
        assert mtu >= MIN_MTU
        self.mtu = mtu
        self.notice: bytes | None = None  # A frame for the driver to send back and clear.
        self._counters = counters
        self._link = LinkService(mtu if sealer is None else mtu - seal.OVERHEAD, domain)
        self._sealer = sealer
        self._next_notice = 0.0

    def never_fragment(self) -> None:
        """For a byte stream, which has no MTU."""
        self._link.fragments = False
        self.mtu = self._link.mtu = MAX_PACKET_BYTES

    def lower_mtu(self, mtu: int) -> None:
        if mtu < self.mtu and self._link.fragments:
            self._link.mtu -= self.mtu - mtu
            self.mtu = mtu

    def encode(self, packet: Packet, header: Header | None) -> list[bytes]:
        frames = self._link.encode(packet, header)
        if not frames:
            self._counters.drop("too_large")
        sealer = self._sealer
        return frames if sealer is None else [sealer.wrap(frame) for frame in frames]

    def decode(self, frame: bytes, now: float) -> tuple[Packet | None, Header | None]:
        if self._sealer is not None:
            frame = self._unseal(self._sealer, frame, now)
            if not frame:
                return None, None
        try:
            packet, header = self._link.decode(frame, now)
        except DecodeError:
            self._counters.drop("malformed")
            return None, None
        while self._link.abandoned:
            self._link.abandoned -= 1
            self._counters.drop("reassembly")
        return packet, header

    def _unseal(self, sealer: seal.Seal, frame: bytes, now: float) -> bytes:
        try:
            inner, notice = sealer.unwrap(frame)
        except DecodeError:
            self._counters.drop("forged")
            return b""
        if notice is not None and now >= self._next_notice:
            self.notice, self._next_notice = notice, now + _NOTICE_GAP_S
        if inner is None:
            self._counters.drop("stale")
        return inner or b""
