"""How a strategy's message, which is any bytes, travels at the end of an Interest's name."""

from typing import Final

from ndnlite.forwarder import scopes
from ndnlite.node.surveys import SURVEY
from ndnlite.protocol import names, tlv

MAX_BYTES: Final = 5000  # Leaves room for the domain and the router in front.

_WRAPPED: Final = b"\x08\x05bytes"


def is_name(value: bytes) -> bool:
    try:
        if not names.is_plain(value):
            names.check(value)
    except tlv.DecodeError:
        return False
    return len(value) > 0


def as_name(message: bytes) -> bytes:
    """Name components travel as they are. Anything else is wrapped in one."""
    # A digest would ask for one exact reply.
    ends_in_digest = len(message) >= 34 and message[-34] == 1 and message[-33] == 32
    reserved = (
        message.startswith(scopes.LABEL)
        or message.startswith(scopes.PING)
        or message.startswith(SURVEY)
        or message.startswith(_WRAPPED)
    )
    if is_name(message) and not reserved and not ends_in_digest:
        return message
    return _WRAPPED + tlv.encode(tlv.GENERIC, message)


def as_told(name: bytes) -> bytes:
    """The message that `as_name` was given. Raises DecodeError."""
    if not name.startswith(_WRAPPED):
        return name
    _, start, end = tlv.read(name, len(_WRAPPED), len(name))
    return name[start:end]
