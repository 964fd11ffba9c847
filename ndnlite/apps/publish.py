"""One version of one object, served as <name>/v=<version>/seg=<n>."""

from collections.abc import Callable
from typing import Final

from ndnlite.apps import manifest, metadata
from ndnlite.errors import InputError
from ndnlite.protocol import names, tlv
from ndnlite.protocol.packets import (
    DIGEST_COMPONENT_BYTES,
    NACK_NONE,
    Data,
    Interest,
    Nack,
    make_data,
)

SEGMENT_BYTES: Final = 8000
FRESHNESS_MS: Final = 10_000
MAX_SIGNED_SEGMENTS: Final = 256  # A longer object is signed through manifests.

_MAX_PREPARED: Final = 1024
_DATA_OVERHEAD_BYTES: Final = 85  # A Data packet's other fields, with every number at its longest.


class Publication:
    """Makes each segment when it is asked for, from `read(offset, length)`.

    A `name` that ends in a version keeps it; any other gets `time_ms` as its version.
    With a `key`, that signs every packet but the segments that a manifest lists.
    """

    def __init__(
        self,
        name: bytes,
        time_ms: int,
        size_bytes: int,
        read: Callable[[int, int], bytes],
        segment_bytes: int | None = None,
        freshness_ms: int = FRESHNESS_MS,
        key: manifest.Signer | None = None,
    ) -> None:
        self.prefix = prefix_of(name)
        self.name = name if name != self.prefix else name + names.version(time_ms)
        room = tlv.MAX_PACKET_BYTES - _DATA_OVERHEAD_BYTES - len(self.name)
        if key is not None:
            room -= key.overhead_bytes
            # Metadata has the name twice, and a manifest has its digests.
            if room < max(len(self.name), manifest.SEGMENTS * manifest.DIGEST_BYTES) + 32:
                raise InputError("the name is too long to leave room for a signature")
        self.segment_bytes = min(SEGMENT_BYTES, room) if segment_bytes is None else segment_bytes
        if not 0 < self.segment_bytes <= room:
            raise InputError(f"a segment under this name holds 1 to {room} bytes")
        self.size_bytes = size_bytes
        self.segments = max(1, -(-size_bytes // self.segment_bytes))
        self._final = names.segment(self.segments - 1)
        self._read = read
        self._freshness_ms = freshness_ms
        self._key = key
        self._has_manifests = key is not None and self.segments > MAX_SIGNED_SEGMENTS
        self._prepared: dict[int, Data] = {}  # Made for a manifest, and about to be asked for.

    def answer(self, interest: Interest, time_ms: int) -> Data | Nack:
        name = interest.name[:-DIGEST_COMPONENT_BYTES] if interest.has_digest else interest.name
        if name == self.prefix + metadata.KEYWORD:
            data = self._signed(metadata.make_metadata(self.prefix, self.name, time_ms))
        elif self._has_manifests and name.startswith(self.name + manifest.KEYWORD):
            number = names.segment_index(name)
            if not 0 <= number * manifest.SEGMENTS < self.segments:
                return Nack(interest, NACK_NONE)
            data = self._manifest(number)
        else:
            number = 0 if name in (self.prefix, self.name) else names.segment_index(name)
            if not 0 <= number < self.segments:
                return Nack(interest, NACK_NONE)
            data = self._prepared.pop(number) if number in self._prepared else self._segment(number)
            if not number or not self._has_manifests:  # The first tells where the object ends.
                data = self._signed(data)
        return data if interest.matches(data) else Nack(interest, NACK_NONE)

    def _signed(self, data: Data) -> Data:
        return data if self._key is None else self._key.sign(data)

    def _manifest(self, number: int) -> Data:
        first, prepared = number * manifest.SEGMENTS, self._prepared
        digests = []
        for index in range(first, min(first + manifest.SEGMENTS, self.segments)):
            prepared[index] = segment = self._segment(index)
            digests.append(segment.wire[-manifest.DIGEST_BYTES :])
        for index in list(prepared)[:-_MAX_PREPARED]:
            del prepared[index]
        name = manifest.name_of(self.name, number)
        return self._signed(make_data(name, b"".join(digests), self._freshness_ms))

    def _segment(self, number: int) -> Data:
        offset = number * self.segment_bytes
        content = self._read(offset, min(self.segment_bytes, self.size_bytes - offset))
        name = self.name + names.segment(number)
        return make_data(name, content, self._freshness_ms, self._final)


def prefix_of(name: bytes) -> bytes:
    """An object's name without its version. Raises InputError if no object can have the name."""
    prefix = names.parent(name) if metadata.is_versioned(name) else name
    if not prefix:
        raise InputError("the name needs at least one component, as in /example/video")
    if len(prefix + names.version(1 << 63)) > metadata.MAX_NAME_BYTES:
        raise InputError(f"the name with its version is over {metadata.MAX_NAME_BYTES} bytes")
    if any(kind <= tlv.PARAMETERS_DIGEST for kind, _ in tlv.elements(prefix)):
        raise InputError("the name of a segmented object has no digest component")
    return prefix
