"""Spreading names over routers, the same way in every process."""

from zlib import crc32


def bucket(name: bytes, buckets: int) -> int:
    # A CRC alone is linear, so names that differ in one digit would spread unevenly.
    code: int = crc32(name)
    return ((code ^ code >> 15) * 0x2C1B3C6D >> 13 & 0xFFFFFF) % buckets
