"""Names with a meaning to the router, and who may use them."""

from typing import Final

from mypy_extensions import mypyc_attr

from ndnlite.forwarder import face as faces
from ndnlite.forwarder.face import Face
from ndnlite.protocol import names, tlv
from ndnlite.protocol.packets import Packet

LINK_CONTROL: Final = names.LOCALHOP + b"\x08\x07ndnlite"
PING: Final = b"\x08\x04ping"
LABEL: Final = b"\x08\x05label"


def may_cross(name: bytes, source: Face, target: Face) -> bool:
    """The /localhost and /localhop scopes, for an Interest about to leave by `target`."""
    if target.local or not names.is_scoped(name):
        return True
    return source.local and name.startswith(names.LOCALHOP)


@mypyc_attr(acyclic=True, free_list_len=1)
class Address:
    """The parts of `/<domain>/<router>/<message>`, and how it and its answer are counted."""

    __slots__ = ("answer_kind", "kind", "message", "router")

    def __init__(self, router: str, message: bytes) -> None:
        self.router = router
        self.message = message
        if message.startswith(LABEL):
            self.kind = self.answer_kind = faces.LABELS
        elif message.startswith(PING):
            self.kind, self.answer_kind = faces.INTEREST, faces.DATA
        else:
            self.kind, self.answer_kind = faces.C_INTEREST, faces.C_ACK


def address(packet: Packet, domain: bytes) -> Address:
    """The address of a packet under the domain's prefix. It is read once."""
    known = packet.address
    if isinstance(known, Address):
        return known
    name, start, end = packet.name, len(domain), len(domain)
    if len(name) > end:
        _, start, end = tlv.read(name, end, len(name))
    packet.address = found = Address(name[start:end].decode("utf-8", "replace"), name[end:])
    return found
