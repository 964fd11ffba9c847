"""The fields of Interest and Data that hold other elements, checked as ndn-cxx checks them."""

from typing import Final

from ndnlite.protocol import names, tlv
from ndnlite.protocol.tlv import DecodeError

_MAX_CONTENT_TYPE: Final = 0xFFFFFFFF
_MAX_SIGNATURE_TYPE: Final = 0xFFFF


def decode_hint(value: bytes) -> tuple[bytes, ...]:
    hint = []
    for kind, name in tlv.elements(value):
        if kind == tlv.NAME:
            hint.append(names.canonical(name))
        elif kind == tlv.DELEGATION:  # The format before 2021: a preference and a name.
            inner = [value for kind, value in tlv.elements(name) if kind == tlv.NAME]
            if not inner:
                raise DecodeError("a delegation has no name")
            hint.append(names.canonical(inner[0]))
        else:
            tlv.skip_unknown(kind)
    return tuple(hint)


def decode_meta_info(wire: bytes, at: int, end: int) -> int:
    """The FreshnessPeriod. The three standard fields have consecutive type numbers, and count
    only at the start and in their order; the rest is the application's."""
    freshness_ms = 0
    reached = tlv.CONTENT_TYPE - 1
    while at < end:
        kind, start, at = tlv.read(wire, at, end)
        if kind <= reached or kind > tlv.FINAL_BLOCK_ID:
            reached = tlv.FINAL_BLOCK_ID
            continue
        reached = kind
        if kind == tlv.FRESHNESS_PERIOD:
            freshness_ms = tlv.read_integer(wire, start, at)
        elif kind == tlv.CONTENT_TYPE:
            if tlv.read_integer(wire, start, at) > _MAX_CONTENT_TYPE:
                raise DecodeError("the ContentType is too large")
        elif start == at or names.check(wire[start:at]):
            raise DecodeError("the FinalBlockId is not one name component")
    return freshness_ms


def has_signature_type(wire: bytes, at: int, end: int) -> bool:
    """Validate the fields of a SignatureInfo."""
    typed = located = False
    while at < end:
        kind, start, at = tlv.read(wire, at, end)
        if kind == tlv.SIGNATURE_TYPE and not typed and not located:
            typed = True
            if tlv.read_integer(wire, start, at) > _MAX_SIGNATURE_TYPE:
                raise DecodeError("the SignatureType is too large")
        elif kind == tlv.KEY_LOCATOR and not located:
            located = True
            inner = tlv.elements(wire[start:at])
            if inner and inner[0][0] == tlv.NAME:
                names.check(inner[0][1])
        elif kind == tlv.SIGNATURE_NONCE and start == at:
            raise DecodeError("the SignatureNonce is empty")
        elif kind != tlv.VALIDITY_PERIOD:
            tlv.skip_unknown(kind)
    return typed
