"""Names and their URI form.

A name is plain `bytes`: its components' TLVs, joined. So `+` appends, `startswith` tests for a
prefix, `<` is NDN's canonical order, and a table can be keyed by the bytes that arrived.
"""

import re
from typing import Final
from urllib.parse import quote_from_bytes, unquote_to_bytes

from ndnlite.errors import InputError
from ndnlite.protocol import tlv

_NUMBER_TYPES: Final = {
    "seg": tlv.SEGMENT,
    "off": tlv.BYTE_OFFSET,
    "v": tlv.VERSION,
    "t": tlv.TIMESTAMP,
    "seq": tlv.SEQUENCE_NUMBER,
}
_DIGEST_TYPES: Final = {"sha256digest": tlv.IMPLICIT_DIGEST, "params-sha256": tlv.PARAMETERS_DIGEST}
_MARKERS: Final = {kind: marker for marker, kind in (_NUMBER_TYPES | _DIGEST_TYPES).items()}
_MAX_INDEX_DIGITS: Final = 18

LOCALHOST: Final = b"\x08\x09localhost"
LOCALHOP: Final = b"\x08\x08localhop"


def is_scoped(name: bytes) -> bool:
    """Whether a name is under /localhost or /localhop. One letter rules out most."""
    if len(name) < 3 or name[2] != 0x6C:
        return False
    return name.startswith(LOCALHOST) or name.startswith(LOCALHOP)


def generic(text: str) -> bytes:
    """One component that holds `text` as it is, whatever its characters."""
    return tlv.encode(tlv.GENERIC, text.encode())


def segment(number: int) -> bytes:
    return tlv.encode_integer(tlv.SEGMENT, number)


def version(number: int) -> bytes:
    return tlv.encode_integer(tlv.VERSION, number)


def check(name: bytes) -> int:
    """Validate every component, and return where the last one starts."""
    at = last = 0
    end = len(name)
    while at < end:
        last = at
        kind, start, at = tlv.read(name, at, end)
        if kind > 0xFFFF or (kind <= tlv.PARAMETERS_DIGEST and at - start != 32):
            raise tlv.DecodeError("a name component has a bad type or digest length")
    return last


def is_plain(name: bytes) -> bool:
    """Whether a name is surely valid and canonical and has no digest. Nearly every name is."""
    at = 0
    end = len(name)
    while at + 1 < end:
        kind = name[at]
        length = name[at + 1]
        if kind <= tlv.PARAMETERS_DIGEST or kind >= 253 or length >= 253:
            return False
        at += 2 + length
    return at == end


def canonical(name: bytes) -> bytes:
    """Validate a name from the network, and give each type and length its shortest form."""
    if is_plain(name):
        return name
    check(name)
    return b"".join([tlv.encode(kind, value) for kind, value in tlv.elements(name)])


def parameters_digests(name: bytes) -> list[bytes]:
    """The values of the params-sha256 components. Only the Interest that has those parameters may
    have one in its name, so a router cannot ask for such a name by itself."""
    if is_plain(name):
        return []
    return [value for kind, value in tlv.elements(name) if kind == tlv.PARAMETERS_DIGEST]


def split(name: bytes) -> list[bytes]:
    """The components, each a name of its own."""
    parts = []
    at = 0
    while at < len(name):
        end = tlv.read(name, at, len(name))[2]
        parts.append(name[at:end])
        at = end
    return parts


def parent(name: bytes) -> bytes:
    """The name without its last component."""
    return name[: check(name)]


def segment_index(name: bytes) -> int:
    """The `seg=` component, else the number that ends the last component, else -1."""
    index = -1
    at = last = kind = start = stop = 0
    while at < len(name):
        last, begin, at = tlv.read(name, at, len(name))
        if last == tlv.IMPLICIT_DIGEST:
            break
        kind, start, stop = last, begin, at
        if kind == tlv.SEGMENT and 0 < stop - start <= 8:
            index = tlv.read_big_endian(name, start, stop)
    if index >= 0 or kind != tlv.GENERIC:
        return index
    at, index, place = stop, 0, 1
    while at > start and stop - at < _MAX_INDEX_DIGITS and 48 <= name[at - 1] <= 57:
        at -= 1
        index += (name[at] - 48) * place
        place *= 10
    return index if at < stop else -1


def from_uri(uri: str) -> bytes:
    """Parse `/a/b/seg=3`, with or without `ndn:` or `ccnx:` in front."""
    path = re.sub(r"(?i)^(ndn|ccnx):", "", uri.strip())
    if path.startswith("//"):
        path = path[2:].partition("/")[2]  # The authority means nothing in NDN.
    try:
        name = b"".join([_parse_component(part) for part in path.split("/") if part])
    except ValueError as error:
        raise InputError(f"bad name {uri!r}: {error}") from None
    if len(name) > tlv.MAX_PACKET_BYTES:
        raise InputError(f"bad name {uri[:40]!r}...: it is longer than a packet")
    return name


def _parse_component(text: str) -> bytes:
    marker, equals, value = text.partition("=")
    if not equals:
        return tlv.encode(tlv.GENERIC, _unescape(text))
    if marker in _NUMBER_TYPES:
        if not re.fullmatch(r"[0-9]{1,20}", value) or int(value) >> 64:
            raise ValueError(f"{marker}= needs a whole number below 2^64")
        return tlv.encode_integer(_NUMBER_TYPES[marker], int(value))
    if marker in _DIGEST_TYPES:
        if not re.fullmatch(r"[0-9a-fA-F]{64}", value):
            raise ValueError(f"{marker}= needs 64 hexadecimal digits")
        return tlv.encode(_DIGEST_TYPES[marker], bytes.fromhex(value))
    if not re.fullmatch(r"[1-9][0-9]{0,4}", marker) or int(marker) > 0xFFFF:
        raise ValueError(f"{marker!r} is no component type; write a plain '=' as %3D")
    octets = _unescape(value)
    if int(marker) <= tlv.PARAMETERS_DIGEST and len(octets) != 32:
        raise ValueError("a digest component holds 32 bytes")
    return tlv.encode(int(marker), octets)


def _unescape(text: str) -> bytes:
    if re.search(r"%(?![0-9a-fA-F]{2})", text):
        raise ValueError("'%' needs two hexadecimal digits; write a plain one as %25")
    value = unquote_to_bytes(text)
    if value.strip(b"."):
        return value
    if 0 < len(value) < 3:
        raise ValueError("'.' and '..' are not components")
    return value[3:]


def to_uri(name: bytes) -> str:
    return "/" + "/".join([_format_component(kind, value) for kind, value in tlv.elements(name)])


def _format_component(kind: int, value: bytes) -> str:
    if kind <= tlv.PARAMETERS_DIGEST:
        return f"{_MARKERS[kind]}={value.hex()}"
    if kind in _MARKERS and len(value) <= 8:
        number = int.from_bytes(value, "big")
        if tlv.integer(number) == value:
            return f"{_MARKERS[kind]}={number}"
    text = quote_from_bytes(value, safe="") if value.strip(b".") else "." * (len(value) + 3)
    return text if kind == tlv.GENERIC else f"{kind}={text}"
