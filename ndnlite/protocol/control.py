"""The contents of control messages: CBOR, checked against a type as they are read."""

from typing import TypeVar

import cbor2
import msgspec

from ndnlite.protocol.tlv import DecodeError

T = TypeVar("T")


def pack(message: object) -> bytes:
    return cbor2.dumps(msgspec.to_builtins(message, builtin_types=(bytes,)))


def unpack(content: bytes | None, into: type[T]) -> T:
    try:
        return msgspec.convert(cbor2.loads(content or b""), into, builtin_types=(bytes,))
    except Exception as error:  # CBOR tags run decoders that raise errors of many kinds.
        raise DecodeError(f"bad control message: {error}") from None
