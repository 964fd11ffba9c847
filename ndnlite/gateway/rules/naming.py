"""The names of HTTP resources.

For `GET /films/a.mp4?x=1` the resource is NAME/films/a.mp4/32=%3Fx%3D1, and under it

    32=head                  the status and the header fields, and which version is current
    32=head/32=<digest>      the same for another variant, if the response depends on the request
    32=upload                a piece of a request that is sent ahead
    v=<version>/seg=<n>      the body, from byte n * SEGMENT_BYTES
    v=<version>/32=hold      an edge's word that a client is still reading, or has left

A target that is too long for a name is replaced by its digest, and travels in the parameters of the
Interest for its head.
"""

import re
from hashlib import sha256
from typing import Final
from urllib.parse import quote_from_bytes, unquote_to_bytes

from ndnlite.errors import InputError
from ndnlite.gateway.rules.errors import HttpError
from ndnlite.objects import tokens
from ndnlite.protocol import names, tlv

SEGMENT_BYTES: Final = 8000
MAX_PREFIX_BYTES: Final = 300
MAX_RESOURCE_BYTES: Final = 600  # Leaves room for a full segment and its link header.
MAX_TARGET_BYTES: Final = 8000  # What RFC 9110, section 4.1, asks everyone to support.

HEAD: Final = tlv.encode(tlv.KEYWORD, b"head")
HOLD: Final = tlv.encode(tlv.KEYWORD, b"hold")
UPLOAD: Final = tlv.encode(tlv.KEYWORD, b"upload")
STATUS: Final = tlv.encode(tlv.KEYWORD, b"status")

# A version's lowest two bits say what it was made from, and so whether it can be had again.
BY_VALIDATORS: Final = 0
BY_CONTENT: Final = 1
BY_CHANCE: Final = 2

_PRINTABLE: Final = bytes(range(0x21, 0x7F)).replace(b"#", b"")
_CLIMBS: Final = re.compile(rb"(?:^|[/\\])\.\.\s*(?:[/\\;?#]|\Z)|\x00")
_MAX_DECODINGS: Final = 4


def prefix_of(uri: str) -> bytes:
    """The NAME of a gateway. Raises InputError."""
    prefix = names.from_uri(uri)
    if not prefix:
        raise InputError("the name needs at least one component, as in /example/tv")
    if len(prefix) > MAX_PREFIX_BYTES:
        raise InputError(f"the name is over {MAX_PREFIX_BYTES} bytes")
    if any(kind <= tlv.PARAMETERS_DIGEST for kind, _ in tlv.elements(prefix)):
        raise InputError("the name of a gateway has no digest component")
    return prefix


def clean_target(raw: bytes) -> str:
    """A path and query as the server will get them. Raises HttpError.

    Escapes stay as they are, since only the server knows which of them matter.
    """
    target = quote_from_bytes(raw, _PRINTABLE)
    if len(target) > MAX_TARGET_BYTES:
        raise HttpError(414, f"the URL is over {MAX_TARGET_BYTES} bytes")
    if not target.startswith("/"):
        raise HttpError(400, "the URL's path must start with /")
    # Servers differ in what they decode, and how often, before they resolve "..".
    path = target.partition("?")[0].encode()
    for _ in range(_MAX_DECODINGS):
        if _CLIMBS.search(path):
            break
        if path == (path := unquote_to_bytes(path)):
            return target
    raise HttpError(400, "the URL's path has '..' or a NUL in it, or is escaped too often")


def resource_name(prefix: bytes, target: str) -> bytes:
    path, mark, query = target.partition("?")
    name = prefix + b"".join([names.generic(part) for part in path[1:].split("/")])
    if mark:
        name += tlv.encode(tlv.KEYWORD, (mark + query).encode())
    if len(name) <= MAX_RESOURCE_BYTES:
        return name
    return prefix + tlv.encode(tlv.KEYWORD, b"#" + sha256(target.encode()).hexdigest().encode())


def target_of(prefix: bytes, resource: bytes) -> str | None:
    """What `resource_name` was given; None for a digest, or a name that it cannot have made."""
    parts = tlv.elements(resource[len(prefix) :])
    raw = b"".join([b"/" + value if kind == tlv.GENERIC else value for kind, value in parts])
    return target_if_named(prefix, resource, raw)


def target_if_named(prefix: bytes, resource: bytes, raw: bytes) -> str | None:
    """The target, if it is sound and `resource` is its name."""
    try:
        target = clean_target(raw)
    except HttpError:
        return None
    return target if resource_name(prefix, target) == resource else None


def is_key_of(key: str, target: str) -> bool:
    """Whether some rules for names could make this key of the target."""
    (path, _, query), (whole_path, _, whole_query) = key.partition("?"), target.partition("?")
    is_same_path = path in (whole_path, tokens.IN_PATH.sub("", whole_path))
    return is_same_path and set(query.split("&")) <= {"", *whole_query.split("&")}


def head_name(resource: bytes, variant: bytes | None = None) -> bytes:
    return resource + HEAD + (b"" if variant is None else tlv.encode(tlv.KEYWORD, variant))


def resource_of_head(name: bytes) -> bytes | None:
    """What `head_name` was given."""
    for head in (name, names.parent(name)):
        if head and head[(at := names.check(head)) :] == HEAD:
            return head[:at]
    return None


def purges_head(prefix: bytes, resource: bytes) -> bool:
    """Whether a purge of the prefix takes any head of the resource."""
    return (resource + HEAD).startswith(prefix) or prefix.startswith(resource + HEAD)


def hint_with(resource: bytes, parameters: bytes) -> tuple[bytes, ...]:
    """A forwarding hint that leads where the resource's name does."""
    return (resource + tlv.encode(tlv.KEYWORD, parameters),)


def parameters_in(hint: tuple[bytes, ...]) -> bytes:
    return tlv.elements(hint[0])[-1][1] if hint[0] else b""


def make_version(source: int, digest: bytes) -> int:
    return int.from_bytes(digest[:8], "big") & ~3 | source


def source_of(version: int) -> int:
    return version & 3


def split_number(name: bytes, kind: int) -> tuple[bytes, int]:
    """The parent and the number of a name that ends in a number of this type; else -1 for it."""
    at = names.check(name)
    value = name[at + 2 :]
    number = int.from_bytes(value[:8], "big")
    found = name[at:] == tlv.encode_integer(kind, number)
    return name[:at], number if found else -1


def segment_count(length: int) -> int:
    return -(-length // SEGMENT_BYTES)
