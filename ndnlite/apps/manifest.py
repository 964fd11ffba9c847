"""Manifests: one signature for many segments.

<name>/v=<version>/32=manifest/seg=<m> is signed with the publisher's key. It lists, for SEGMENTS
segments from m * SEGMENTS on, the SHA-256 that is each one's DigestSha256 signature.
"""

from typing import Final, Protocol

from ndnlite.protocol import names, tlv
from ndnlite.protocol.packets import Data

KEYWORD: Final = tlv.encode(tlv.KEYWORD, b"manifest")
SEGMENTS: Final = 128
DIGEST_BYTES: Final = 32


class Signer(Protocol):
    """A private key, as a publisher needs it."""

    overhead_bytes: int

    def sign(self, data: Data) -> Data: ...


class Verifier(Protocol):
    """A trusted certificate, as a consumer needs it."""

    key_name: bytes

    def verifies(self, data: Data) -> bool: ...


def name_of(versioned: bytes, number: int) -> bytes:
    return versioned + KEYWORD + names.segment(number)


def digest_of(manifest: bytes, segment: int) -> bytes:
    """What the content of a segment's manifest lists for it."""
    at = segment % SEGMENTS * DIGEST_BYTES
    return manifest[at : at + DIGEST_BYTES]
