"""The outgoing pipelines: an Interest to an upstream, and Data or a Nack to a downstream."""

from ndnlite.forwarder import face as faces
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.mistakes import shown, tag_fault
from ndnlite.forwarder.outbox import Outbox
from ndnlite.forwarder.request import OWN_FACE, Request
from ndnlite.forwarder.strategy import RouterView
from ndnlite.protocol.header import MAX_AGE_MS, PROBE, VIA, Header, Leg
from ndnlite.protocol.packets import UNDATED, Data, Interest, Nack, Packet


class Outgoing:
    """Gives each packet that a router sends its link header, and counts it.

    Packets to send collect in `outbox`, and those for the router's own protocols in `inbox`.
    """

    def __init__(self, view: RouterView) -> None:
        self.own_face = Face(OWN_FACE, True, False)
        self.outbox = Outbox()
        self.inbox: list[tuple[Face, Packet]] = []
        self._view = view

    def interest(self, request: Request, face: Face, leg: Leg | None, kind: int) -> None:
        tag: tuple[int, ...] = ()
        if not face.neighbour:
            leg = None
        elif len(request.tag):
            tag = self._carried(request.tag)
        hops = request.hops + 1 if request.hops and face.neighbour else 0
        plain = leg is None and not len(tag) and not request.mark and not hops
        header = None if plain else Header(b"", leg, tag, False, request.mark, 0, 0, hops)
        self.send(face, request.interest, header, kind)

    def copy(self, request: Request, data: Data, now: float) -> None:
        """Answer with a packet that this router holds."""
        age_ms = 0
        if request.wants_age and data.born_at != UNDATED:
            age_ms = min(int((now - data.born_at) * 1000) + 1, MAX_AGE_MS)
        self._data(request, data, request.reply_tag, False, 0, age_ms, faces.DATA)

    def data(
        self, request: Request, data: Data, tag: tuple[int, ...], came: Header | None, kind: int
    ) -> None:
        """Pass on a packet that has just arrived, with the header `came`."""
        if came is None:
            return self._data(request, data, tag, False, 0, 0, kind)
        age_ms = came.age_ms if request.wants_age else 0
        self._data(request, data, tag, came.no_cache, came.mark, age_ms, kind)

    def _data(
        self,
        request: Request,
        data: Data,
        tag: tuple[int, ...],
        no_cache: bool,
        mark: int,
        age_ms: int,
        kind: int,
    ) -> None:
        face = request.face
        if len(tag):
            tag = self._carried(tag) if face.neighbour else ()
        stamp = self._view.store.purged.stamp if face.neighbour else 0
        header: Header | None = None
        if no_cache or mark or age_ms or stamp or request.hops or len(request.token) or len(tag):
            header = Header(request.token, None, tag, no_cache, mark, age_ms, stamp, request.hops)
        self.send(face, data, header, kind)

    def nack(self, request: Request, reason: int, mark: int) -> None:
        leg = request.leg
        # The Nack of a detour takes the strategy's tag back, as Data would.
        steered = leg is not None and leg.kind in (VIA, PROBE)
        tag = self._carried(request.reply_tag) if steered and request.reply_tag else ()
        plain = leg is None and not request.token and not mark and not request.hops
        header = None if plain else Header(request.token, leg, tag, False, mark, 0, 0, request.hops)
        self.send(request.face, Nack(request.interest, reason), header, faces.NACK)

    def _carried(self, tag: tuple[int, ...]) -> tuple[int, ...]:
        """The tag, if a link can carry it. The simulator has no frames that would refuse it."""
        fault = tag_fault(tag)
        if not fault:
            return tag
        text = f"the strategy's tag {shown(tag)} was left off its packet, since {fault}"
        self._view.mistakes.add(fault, text)
        return ()

    def send(self, face: Face, packet: Packet, header: Header | None, kind: int) -> None:
        if face is self.own_face:
            return self.inbox.append((face, packet))
        if isinstance(packet, Data):
            face.data_out += 1
        elif isinstance(packet, Interest):
            face.interests_out += 1
        else:
            face.nacks_out += 1
        if face.neighbour:
            face.sent_bytes += self._bytes_of(packet)
        face.count_sent(kind)
        self.outbox.add(face, packet, header, kind)

    def _bytes_of(self, packet: Packet) -> int:
        return self._view.store.size_of(packet) if isinstance(packet, Data) else len(packet.wire)

    def on_link_drop(self, face: Face, packet: Packet, kind: int) -> None:
        """The driver says that the link has dropped a packet that was sent, or a part of it."""
        face.dropped[kind] += 1
        face.dropped_bytes += self._bytes_of(packet)
