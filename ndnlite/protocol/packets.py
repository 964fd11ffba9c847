"""Interest, Data and Nack.

A packet keeps the bytes that it arrived as, and holds beside them only what forwarding needs.
Those bytes never change, so they may travel many hops in the simulator without being decoded.

The decoders accept just what ndn-cxx's accept. That library throws on a packet that it refuses,
which ends most applications, so no such packet may be passed on.
"""

import math
from hashlib import sha256
from typing import Final

from mypy_extensions import mypyc_attr

from ndnlite.errors import InputError
from ndnlite.protocol import fields, names, tlv
from ndnlite.protocol.tlv import DecodeError

DEFAULT_LIFETIME_MS: Final = 4000
DIGEST_SHA256: Final = 0
DIGEST_COMPONENT_BYTES: Final = 34

NACK_NONE: Final = 0
NACK_CONGESTION: Final = 50
NACK_DUPLICATE: Final = 100
NACK_NO_ROUTE: Final = 150
_NACK_WORDS: Final = {
    NACK_CONGESTION: "Congestion",
    NACK_DUPLICATE: "Duplicate",
    NACK_NO_ROUTE: "NoRoute",
}

CONTENT_TYPE_NACK: Final = 3
UNDATED: Final = -math.inf

_sha256: Final = sha256  # Compiled code finds a constant without a lookup by name.
_MAX_LIFETIME_GROWTH: Final = 10
_DIGEST_SIGNATURE_VALUE_BYTES: Final = 34
_DIGEST_SIGNATURE_INFO: Final = b"\x16\x03\x1b\x01\x00"


@mypyc_attr(acyclic=True)
class Packet:
    """What the three packet types share."""

    __slots__ = ("_segment", "address", "name", "wire")

    def __init__(self, wire: bytes, name: bytes) -> None:
        self.wire = wire
        self.name = name
        self._segment = -2
        self.address: object = None  # For the forwarder to keep what it has read from the name.

    def segment_index(self) -> int:
        """The segment index in the name, or -1."""
        if self._segment == -2:
            self._segment = names.segment_index(self.name)
        return self._segment


@mypyc_attr(acyclic=True)
class Interest(Packet):
    """A request for named Data. `nonce` and `hop_limit` are -1 where it has none.

    `rejects` is the SHA-256 of a copy that the consumer found to be bad, or empty.
    """

    __slots__ = (
        "can_be_prefix",
        "has_digest",
        "hint",
        "hop_limit",
        "is_fetch",
        "lifetime_ms",
        "must_be_fresh",
        "nonce",
        "parameters",
        "rejects",
    )

    def __init__(self, wire: bytes, name: bytes, has_digest: bool) -> None:
        super().__init__(wire, name)
        self.has_digest = has_digest
        self.can_be_prefix = False
        self.must_be_fresh = False
        self.is_fetch = False  # A router asks for itself, and no consumer for it.
        self.nonce = -1
        self.lifetime_ms = DEFAULT_LIFETIME_MS
        self.hop_limit = -1
        self.hint: tuple[bytes, ...] = ()
        self.parameters: bytes | None = None
        self.rejects = b""

    def matches(self, data: "Data") -> bool:
        """Whether the name of `data` answers this Interest. Freshness is the store's concern."""
        if self.has_digest and self.name == data.full_name():
            return True
        return data.name.startswith(self.name) if self.can_be_prefix else data.name == self.name

    def with_name(self, name: bytes) -> "Interest":
        return self._with(tlv.NAME, name)

    def with_nonce(self, nonce: int) -> "Interest":
        return self._with(tlv.NONCE, nonce.to_bytes(4, "big"))

    def with_hop_limit(self, hop_limit: int) -> "Interest":
        return self._with(tlv.HOP_LIMIT, bytes([hop_limit]))

    def with_lifetime(self, lifetime_ms: int) -> "Interest":
        """The Interest as it is, if the field might not fit."""
        if len(self.wire) + _MAX_LIFETIME_GROWTH > tlv.MAX_PACKET_BYTES:
            return self
        return self._with(tlv.INTEREST_LIFETIME, tlv.integer(lifetime_ms))

    def without_hint(self) -> "Interest":
        return self._with(tlv.FORWARDING_HINT, None)

    def rejecting(self, bad: "Data") -> "Interest":
        """The Interest, asking stores not to answer with this copy. It must have no parameters,
        whose digest would cover the new field."""
        body = tlv.read(self.wire, 0, len(self.wire))[1]
        end = len(self.wire) - (len(tlv.encode(tlv.REJECTS, self.rejects)) if self.rejects else 0)
        changed = self.wire[body:end] + tlv.encode(tlv.REJECTS, bad.digest())
        return decode_interest(_fitting(tlv.encode(tlv.INTEREST, changed)))

    def _with(self, field: int, value: bytes | None) -> "Interest":
        """A copy with one field set or removed. Every other byte stays, known or not."""
        wire = self.wire
        _, body, end = tlv.read(wire, 0, len(wire))
        at = resume = body
        while at < end:
            kind, _, after = tlv.read(wire, at, end)
            if _interest_rank(kind) >= _interest_rank(field):
                resume = after if kind == field else at
                break
            at = resume = after
        changed = wire[body:at] + (b"" if value is None else tlv.encode(field, value))
        changed += wire[resume:]
        return decode_interest(tlv.encode(tlv.INTEREST, changed))


@mypyc_attr(acyclic=True)
class Data(Packet):
    """A named, signed piece of content.

    Each router has an object of its own for a packet. There, `born_at` is when the packet left its
    producer, by that router's clock, and `purge_serial` is the last purge that it is known to
    have survived.
    """

    __slots__ = ("_stands_for", "born_at", "freshness_ms", "purge_serial")

    def __init__(self, wire: bytes, name: bytes, freshness_ms: int) -> None:
        super().__init__(wire, name)
        self.freshness_ms = freshness_ms
        self.born_at = UNDATED
        self.purge_serial = 0
        self._stands_for = -2

    def dated(self, born_at: float, purge_serial: int) -> "Data":
        """A router's own object for the packet: this one, unless another router has it."""
        own = self
        if self.born_at != UNDATED:
            own = Data(self.wire, self.name, self.freshness_ms)
            own._segment, own._stands_for, own.address = (
                self._segment,
                self._stands_for,
                self.address,
            )
        own.born_at, own.purge_serial = born_at, purge_serial
        return own

    def fresh_until(self) -> float:
        return self.born_at + float(self.freshness_ms) / 1000

    def stands_for(self) -> int:
        """The bytes of the object for which this packet claims to stand in an experiment, or -1."""
        if self._stands_for == -2:
            size = self._inner(tlv.META_INFO, tlv.STANDS_FOR)
            valid = size is not None and 0 < len(size) <= 6
            self._stands_for = int.from_bytes(size or b"", "big") if valid else -1
        return self._stands_for

    def _span(self, field: int) -> tuple[int, int]:
        _, at, end = tlv.read(self.wire, 0, len(self.wire))
        while at < end:
            kind, start, at = tlv.read(self.wire, at, end)
            if kind == field:
                return start, at
        return 0, 0

    def _inner(self, container: int, field: int) -> bytes | None:
        at, end = self._span(container)
        while at < end:
            kind, start, at = tlv.read(self.wire, at, end)
            if kind == field:
                return self.wire[start:at]
        return None

    def _meta(self, field: int) -> bytes | None:
        """A standard field of MetaInfo. Those after the first stranger are the application's."""
        at, end = self._span(tlv.META_INFO)
        reached = tlv.CONTENT_TYPE - 1
        while at < end:
            kind, start, at = tlv.read(self.wire, at, end)
            if kind <= reached or kind > field:
                break
            if kind == field:
                return self.wire[start:at]
            reached = kind
        return None

    @property
    def content(self) -> bytes:
        start, end = self._span(tlv.CONTENT)
        return self.wire[start:end]

    @property
    def content_type(self) -> int:
        return tlv.decode_integer(self._meta(tlv.CONTENT_TYPE) or b"\0")

    @property
    def final_block(self) -> bytes | None:
        """The FinalBlockId, as one name component."""
        component = self._meta(tlv.FINAL_BLOCK_ID)
        return None if component is None else names.canonical(component)

    @property
    def signature_type(self) -> int:
        return tlv.decode_integer(self._inner(tlv.SIGNATURE_INFO, tlv.SIGNATURE_TYPE) or b"\0")

    @property
    def signature(self) -> bytes:
        start, end = self._span(tlv.SIGNATURE_VALUE)
        return self.wire[start:end]

    @property
    def signed_part(self) -> memoryview:
        """What the signature covers: all from the name to the SignatureInfo."""
        body = tlv.read(self.wire, 0, len(self.wire))[1]
        return memoryview(self.wire)[body : self._span(tlv.SIGNATURE_INFO)[1]]

    def digest_holds(self) -> bool:
        """Whether the signature value is the SHA-256 of the signed part."""
        return sha256(self.signed_part).digest() == self.signature

    def is_damaged(self) -> bool:
        """Whether the packet itself shows that it was changed. Only a key could tell of others."""
        return self.signature_type == DIGEST_SHA256 and not self.digest_holds()

    def digest(self) -> bytes:
        """The implicit digest, which tells this packet from any other of the same name."""
        return sha256(self.wire).digest()

    def full_name(self) -> bytes:
        """The name with its implicit digest."""
        return self.name + b"\x01\x20" + self.digest()


@mypyc_attr(acyclic=True)
class Nack(Packet):
    """An Interest sent back with the reason why it cannot be served."""

    __slots__ = ("interest", "reason")

    def __init__(self, interest: Interest, reason: int) -> None:
        super().__init__(interest.wire, interest.name)
        self.interest = interest
        self.reason = reason

    @property
    def reason_text(self) -> str:
        return _NACK_WORDS.get(self.reason, "None")


def make_interest(
    name: bytes,
    nonce: int,
    lifetime_ms: int = DEFAULT_LIFETIME_MS,
    can_be_prefix: bool = False,
    must_be_fresh: bool = False,
    hop_limit: int = -1,
    hint: tuple[bytes, ...] = (),
    parameters: bytes | None = None,
    is_fetch: bool = False,
) -> Interest:
    """Encode an Interest. With `parameters`, their digest is appended to the name."""
    body = b""
    if can_be_prefix:
        body += b"\x21\x00"
    if must_be_fresh:
        body += b"\x12\x00"
    if len(hint):
        body += tlv.encode(tlv.FORWARDING_HINT, b"".join([tlv.encode(tlv.NAME, n) for n in hint]))
    body = b"%b\x0a\x04%b" % (body, nonce.to_bytes(4, "big"))
    if lifetime_ms != DEFAULT_LIFETIME_MS:
        body += tlv.encode_integer(tlv.INTEREST_LIFETIME, lifetime_ms)
    if hop_limit >= 0:
        body += tlv.encode(tlv.HOP_LIMIT, bytes([hop_limit]))
    if is_fetch:
        body += tlv.encode(tlv.OWN_FETCH, b"")
    plain = names.is_plain(name)
    if not plain and names.parameters_digests(name):
        raise InputError("leave params-sha256 out of the name: it is made from the parameters")
    if parameters is not None:
        block = tlv.encode(tlv.APPLICATION_PARAMETERS, parameters)
        name += tlv.encode(tlv.PARAMETERS_DIGEST, sha256(block).digest())
        body += block
    if not len(name):
        raise InputError("an Interest's name needs at least one component")
    before = tlv.head(tlv.NAME, len(name))
    outer = tlv.head(tlv.INTEREST, len(before) + len(name) + len(body))
    wire = _fitting(b"%b%b%b%b" % (outer, before, name, body))
    interest = Interest(wire, name, not plain and name[names.check(name)] == tlv.IMPLICIT_DIGEST)
    interest.can_be_prefix = can_be_prefix
    interest.must_be_fresh = must_be_fresh
    interest.is_fetch = is_fetch
    interest.nonce = nonce
    interest.lifetime_ms = lifetime_ms
    interest.hop_limit = hop_limit
    interest.hint = hint
    interest.parameters = parameters
    return interest


def make_data(
    name: bytes,
    content: bytes,
    freshness_ms: int = 0,
    final_block: bytes | None = None,
    stands_for: int = -1,
    content_type: int = 0,
) -> Data:
    """Encode a Data packet, signed with DigestSha256."""
    meta = tlv.encode_integer(tlv.CONTENT_TYPE, content_type) if content_type else b""
    if freshness_ms:
        meta += tlv.encode_integer(tlv.FRESHNESS_PERIOD, freshness_ms)
    if final_block is not None:
        meta += tlv.encode(tlv.FINAL_BLOCK_ID, final_block)
    if stands_for >= 0:
        meta += tlv.encode(tlv.STANDS_FOR, stands_for.to_bytes(6, "big"))
    if len(meta):
        meta = tlv.encode(tlv.META_INFO, meta)
    before, size = tlv.head(tlv.NAME, len(name)), tlv.var_number(len(content))
    signed = b"%b%b%b\x15%b%b%b" % (before, name, meta, size, content, _DIGEST_SIGNATURE_INFO)
    outer = tlv.head(tlv.DATA, len(signed) + _DIGEST_SIGNATURE_VALUE_BYTES)
    wire = b"%b%b\x17\x20%b" % (outer, signed, _sha256(signed).digest())
    return Data(_fitting(wire), name, freshness_ms)


def _fitting(wire: bytes) -> bytes:
    if len(wire) > tlv.MAX_PACKET_BYTES:
        raise InputError(f"a packet of {len(wire)} bytes is over {tlv.MAX_PACKET_BYTES} bytes")
    return wire


def _open(wire: bytes, expected: int) -> tuple[bytes, int]:
    """Check the outer element, and return the name and the place of the field after it."""
    size = len(wire)
    kind, at, end = tlv.read(wire, 0, size)
    if kind != expected or end != size or size > tlv.MAX_PACKET_BYTES:
        raise DecodeError("the packet has the wrong type or size")
    kind, start, at = tlv.read(wire, at, end)
    if kind != tlv.NAME:
        raise DecodeError("the packet does not start with a name")
    return wire[start:at], at


def _interest_rank(kind: int) -> int:
    """A field's place in an Interest, or 0 if it is unknown."""
    if kind == tlv.NONCE:
        return 5
    if kind == tlv.INTEREST_LIFETIME:
        return 6
    return _OTHER_INTEREST_RANKS.get(kind, 0)


_OTHER_INTEREST_RANKS: Final = {
    tlv.NAME: 1,
    tlv.CAN_BE_PREFIX: 2,
    tlv.MUST_BE_FRESH: 3,
    tlv.FORWARDING_HINT: 4,
    tlv.HOP_LIMIT: 7,
    tlv.APPLICATION_PARAMETERS: 8,
}


def decode_interest(wire: bytes) -> Interest:
    name, at = _open(wire, tlv.INTEREST)
    if not len(name):
        raise DecodeError("the Interest's name is empty")
    plain = names.is_plain(name)
    if not plain:
        name = names.canonical(name)
    interest = Interest(wire, name, not plain and name[names.check(name)] == tlv.IMPLICIT_DIGEST)
    end = len(wire)
    reached = 1
    parameters_at = 0
    while at < end:
        field = at
        kind, start, at = tlv.read(wire, at, end)
        rank = _interest_rank(kind)
        if rank <= reached:
            tlv.skip_unknown(kind)
            if kind == tlv.OWN_FETCH:
                interest.is_fetch = True
            if kind == tlv.REJECTS and at - start == 32:
                interest.rejects = wire[start:at]
            continue
        reached = rank
        if kind == tlv.NONCE and at - start == 4:
            interest.nonce = tlv.read_big_endian(wire, start, at)
        elif kind == tlv.INTEREST_LIFETIME:
            interest.lifetime_ms = tlv.read_integer(wire, start, at)
        elif kind == tlv.CAN_BE_PREFIX and at == start:
            interest.can_be_prefix = True
        elif kind == tlv.MUST_BE_FRESH and at == start:
            interest.must_be_fresh = True
        elif kind == tlv.HOP_LIMIT and at - start == 1:
            interest.hop_limit = wire[start]
        elif kind == tlv.FORWARDING_HINT:
            interest.hint = fields.decode_hint(wire[start:at])
        elif kind == tlv.APPLICATION_PARAMETERS:
            parameters_at = field
            interest.parameters = wire[start:at]
        else:
            raise DecodeError(f"element {kind} has the wrong length")
    if parameters_at:
        if names.parameters_digests(name) != [_digest_of_parameters(wire, parameters_at)]:
            raise DecodeError("the name does not have the one digest of the parameters")
    elif not plain and names.parameters_digests(name):
        raise DecodeError("the name has a digest of parameters that are absent")
    return interest


def _digest_of_parameters(wire: bytes, first: int) -> bytes:
    """It covers the parameters and all that follows, but for a misplaced field of the Interest."""
    digest = sha256()
    at = first
    while at < len(wire):
        field = at
        kind, _, at = tlv.read(wire, at, len(wire))
        if field == first or not _interest_rank(kind):
            digest.update(wire[field:at])
    return digest.digest()


def decode_data(wire: bytes) -> Data:
    name, at = _open(wire, tlv.DATA)
    name = names.canonical(name)
    end = len(wire)
    freshness_ms = 0
    reached = 0
    signed = False
    while at < end:
        kind, start, at = tlv.read(wire, at, end)
        # The four fields after the name have consecutive type numbers, in their order.
        if kind < tlv.META_INFO or kind > tlv.SIGNATURE_VALUE or kind <= reached:
            tlv.skip_unknown(kind)
            continue
        reached = kind
        if kind == tlv.META_INFO:
            freshness_ms = fields.decode_meta_info(wire, start, at)
        elif kind == tlv.SIGNATURE_INFO:
            signed = fields.has_signature_type(wire, start, at)
    if not signed or reached != tlv.SIGNATURE_VALUE:
        raise DecodeError("the Data has no signature")
    return Data(wire, name, freshness_ms)


def decode(wire: bytes) -> Packet:
    """Decode a bare Interest or Data. Raises DecodeError."""
    if tlv.first_type(wire) == tlv.INTEREST:
        return decode_interest(wire)
    return decode_data(wire)
