"""Version discovery as in ndn-tools: <name>/32=metadata is answered with the versioned name."""

from typing import Final

from ndnlite.protocol import names, tlv
from ndnlite.protocol.packets import Data, make_data
from ndnlite.protocol.tlv import DecodeError

KEYWORD: Final = tlv.encode(tlv.KEYWORD, b"metadata")
FRESHNESS_MS: Final = 10  # So that caches do not hide a newer version.
MAX_NAME_BYTES: Final = 4000  # The answer holds the name twice.


def is_versioned(name: bytes) -> bool:
    return bool(name) and name[names.check(name)] == tlv.VERSION


def make_metadata(prefix: bytes, versioned: bytes, time_ms: int) -> Data:
    name = prefix + KEYWORD + names.version(time_ms) + names.segment(0)
    return make_data(name, tlv.encode(tlv.NAME, versioned), FRESHNESS_MS)


def read_metadata(data: Data) -> bytes:
    """The versioned name that a metadata packet points to. Raises DecodeError."""
    tail = names.split(data.name)[-3:]
    if tail[:1] != [KEYWORD] or [part[0] for part in tail[1:]] != [tlv.VERSION, tlv.SEGMENT]:
        raise DecodeError("its name does not end in 32=metadata/v=/seg=")
    found = [value for kind, value in tlv.elements(data.content) if kind == tlv.NAME]
    if not found or len(found[0]) > MAX_NAME_BYTES or not is_versioned(found[0]):
        raise DecodeError("it holds no versioned name")
    return found[0]
