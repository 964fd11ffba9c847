"""How a strategy's message, which is any bytes, travels at the end of an Interest's name."""

from typing import Final

from ndnlite.forwarder import scopes
from ndnlite.protocol import names, tlv

MAX_BYTES: Final = 5000  # Leaves room for the domain and the router in front.

_WRAPPED: Final = b"\x08\x05bytes"


def is_name(value: bytes) -> bool:
    try:
        names.check(value)
    except tlv.DecodeError:
        return False
    return len(value) > 0


def as_name(message: bytes) -> bytes:
    """Name components travel as they are. Anything else is wrapped in one."""
    ends_in_digest = message[-34:-32] == b"\x01\x20"  # That would ask for one exact reply.
    reserved = message.startswith((scopes.LABEL, scopes.PING, _WRAPPED))
    if is_name(message) and not reserved and not ends_in_digest:
        return message
    return _WRAPPED + tlv.encode(tlv.GENERIC, message)


def as_told(name: bytes) -> bytes:
    """The message that `as_name` was given. Raises DecodeError."""
    if not name.startswith(_WRAPPED):
        return name
    _, start, end = tlv.read(name, len(_WRAPPED), len(name))
    return name[start:end]
