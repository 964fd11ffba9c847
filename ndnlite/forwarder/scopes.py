"""Names with a meaning to the router, and who may use them."""

from typing import Final

from ndnlite.forwarder import face as faces
from ndnlite.forwarder.face import Face
from ndnlite.protocol import names, tlv

LINK_CONTROL: Final = names.LOCALHOP + b"\x08\x07ndnlite"
PING: Final = b"\x08\x04ping"
LABEL: Final = b"\x08\x05label"


def may_cross(name: bytes, source: Face, target: Face) -> bool:
    """The /localhost and /localhop scopes, for an Interest about to leave by `target`."""
    if target.local:
        return True
    return not name.startswith(names.LOCALHOST) and (
        source.local or not name.startswith(names.LOCALHOP)
    )


def addressee(name: bytes, domain: bytes) -> tuple[str, bytes]:
    """Split `/<domain>/<router>/<message>` into the router and the message."""
    if len(name) == len(domain):
        return "", b""
    _, start, end = tlv.read(name, len(domain), len(name))
    return name[start:end].decode("utf-8", "replace"), name[end:]


def message_kind(message: bytes, is_reply: bool) -> int:
    """How a message between two routers is counted."""
    if message.startswith(LABEL):
        return faces.LABELS
    if message.startswith(PING):
        return faces.DATA if is_reply else faces.INTEREST
    return faces.C_ACK if is_reply else faces.C_INTEREST
