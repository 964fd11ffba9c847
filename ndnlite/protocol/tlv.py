"""Type-length-value encoding and the type numbers of NDN packet format 0.3."""

from typing import Final

MAX_PACKET_BYTES: Final = 8800

IMPLICIT_DIGEST: Final = 1
PARAMETERS_DIGEST: Final = 2
INTEREST: Final = 5
DATA: Final = 6
NAME: Final = 7
GENERIC: Final = 8
NONCE: Final = 10
INTEREST_LIFETIME: Final = 12
MUST_BE_FRESH: Final = 18
META_INFO: Final = 20
CONTENT: Final = 21
SIGNATURE_INFO: Final = 22
SIGNATURE_VALUE: Final = 23
CONTENT_TYPE: Final = 24
FRESHNESS_PERIOD: Final = 25
FINAL_BLOCK_ID: Final = 26
SIGNATURE_TYPE: Final = 27
KEY_LOCATOR: Final = 28
FORWARDING_HINT: Final = 30
DELEGATION: Final = 31
KEYWORD: Final = 32
CAN_BE_PREFIX: Final = 33
HOP_LIMIT: Final = 34
APPLICATION_PARAMETERS: Final = 36
SIGNATURE_NONCE: Final = 38
INTEREST_SIGNATURE_INFO: Final = 44
INTEREST_SIGNATURE_VALUE: Final = 46
SEGMENT: Final = 50
BYTE_OFFSET: Final = 52
VERSION: Final = 54
TIMESTAMP: Final = 56
SEQUENCE_NUMBER: Final = 58
STANDS_FOR: Final = 200  # Ours, in the part of MetaInfo that is left to applications.
REJECTS: Final = 204  # Ours, in an Interest. Other forwarders pass it on unread.
OWN_FETCH: Final = 202  # Ours, in an Interest. Others ignore an even type above 31.
VALIDITY_PERIOD: Final = 253

_OCTETS: Final = [bytes([value]) for value in range(256)]
_SHORT_HEADS: Final = [value.to_bytes(2, "big") for value in range(NAME + 1 << 8)]


class DecodeError(Exception):
    """Bytes from the network are not a valid packet."""


def var_number(value: int) -> bytes:
    if value < 253:
        return _OCTETS[value]
    if value <= 0xFFFF:
        return b"\xfd" + value.to_bytes(2, "big")
    if value <= 0xFFFFFFFF:
        return b"\xfe" + value.to_bytes(4, "big")
    return b"\xff" + value.to_bytes(8, "big")


def head(kind: int, length: int) -> bytes:
    """What stands before a value."""
    if kind <= NAME and length < 253:
        return _SHORT_HEADS[kind << 8 | length]
    return var_number(kind) + var_number(length)


def encode(kind: int, value: bytes) -> bytes:
    return head(kind, len(value)) + value


def integer(value: int) -> bytes:
    """A NonNegativeInteger, without type and length."""
    if value <= 0xFF:
        return _OCTETS[value]
    return value.to_bytes(2 if value <= 0xFFFF else 4 if value <= 0xFFFFFFFF else 8, "big")


def encode_integer(kind: int, value: int) -> bytes:
    return encode(kind, integer(value))


def read_big_endian(wire: bytes, start: int, end: int) -> int:
    value = 0
    while start < end:
        value = value * 256 + wire[start]
        start += 1
    return value


def read_integer(wire: bytes, start: int, end: int) -> int:
    size = end - start
    if size != 1 and size != 2 and size != 4 and size != 8:
        raise DecodeError("an integer is not 1, 2, 4 or 8 bytes long")
    return read_big_endian(wire, start, end)


def decode_integer(value: bytes) -> int:
    return read_integer(value, 0, len(value))


def _read_var_number(wire: bytes, at: int, end: int) -> tuple[int, int]:
    if at >= end:
        raise DecodeError("an element is cut short")
    first = wire[at]
    if first < 253:
        return first, at + 1
    # The format wants the shortest form, but ndn-cxx reads any, and so do we.
    after = at + (3 if first == 253 else 5 if first == 254 else 9)
    if after > end:
        raise DecodeError("an element is cut short")
    value = read_big_endian(wire, at + 1, after)
    if value > 0xFFFFFFFF:
        raise DecodeError("a type or a length is far too large")
    return value, after


def read(wire: bytes, at: int, end: int) -> tuple[int, int, int]:
    """The element at `at`, which must stop by `end`: its type, and where its value lies."""
    if at + 2 > end:
        raise DecodeError("an element is cut short")
    kind = wire[at]
    length = wire[at + 1]
    start = at + 2
    if kind >= 253 or length >= 253:
        kind, start = _read_var_number(wire, at, end)
        length, start = _read_var_number(wire, start, end)
    if kind == 0 or start + length > end:
        raise DecodeError("an element has type 0 or runs past its container")
    return kind, start, start + length


def first_type(wire: bytes) -> int:
    """The type of the element that `wire` starts with."""
    if len(wire) and wire[0] < 253:
        return wire[0]
    return _read_var_number(wire, 0, len(wire))[0]


def elements(wire: bytes) -> list[tuple[int, bytes]]:
    """The type and value of each element in a sequence."""
    found = []
    at = 0
    while at < len(wire):
        kind, start, at = read(wire, at, len(wire))
        found.append((kind, wire[start:at]))
    return found


def skip_unknown(kind: int) -> None:
    """Apply the evolvability rule to an element that is unknown or out of order."""
    if kind < 32 or kind & 1:
        raise DecodeError(f"critical element {kind} is unknown or out of order")


def frame_size(stream: bytes, at: int) -> int:
    """The size of the element that starts at `at` in a stream; 0 until its header has arrived."""
    end = len(stream)
    start = at
    length = 0
    for _ in range(2):
        if start >= end:
            return 0
        if stream[start] >= 253 and start + 1 + (2 << (stream[start] - 253)) > end:
            return 0
        length, start = _read_var_number(stream, start, end)
    return start - at + length


def split_frames(stream: bytes, max_bytes: int) -> tuple[list[bytes], bytes]:
    """The whole elements at the start of a byte stream, and the rest."""
    frames: list[bytes] = []
    at = 0
    while True:
        size = frame_size(stream, at)
        if size > max_bytes:
            raise DecodeError("a frame is too long")
        if not size or at + size > len(stream):
            return frames, stream[at:]
        frames.append(stream[at : at + size])
        at += size
