"""NDNLPv2: packets to frames and back, with fragmentation and reassembly."""

from typing import Final

from ndnlite.protocol import names, tlv
from ndnlite.protocol.header import (
    ANNOUNCER,
    MAX_AGE_MS,
    MAX_HOPS,
    MAX_TAG_NUMBERS,
    ONWARD,
    VIA,
    Header,
    Leg,
)
from ndnlite.protocol.packets import (
    NACK_CONGESTION,
    NACK_DUPLICATE,
    NACK_NO_ROUTE,
    NACK_NONE,
    Data,
    Interest,
    Nack,
    Packet,
    decode,
)
from ndnlite.protocol.tlv import DecodeError

LP_PACKET: Final = 100
FRAGMENT: Final = 80
SEQUENCE: Final = 81
FRAG_INDEX: Final = 82
FRAG_COUNT: Final = 83
PIT_TOKEN: Final = 98
NACK: Final = 800
NACK_REASON: Final = 801
NEXT_HOP_FACE_ID: Final = 816
CACHE_POLICY: Final = 820
CACHE_POLICY_TYPE: Final = 821
CONGESTION_MARK: Final = 832
ACK: Final = 836
NON_DISCOVERY: Final = 844
PREFIX_ANNOUNCEMENT: Final = 848
# Our own fields take numbers that NDNLPv2 tells other forwarders to ignore.
HOPS: Final = 936
PURGE_STAMP: Final = 940
AGE: Final = 944
LEG: Final = 948
TAG: Final = 952

MIN_MTU: Final = 256
MAX_FRAME_BYTES: Final = 9400  # A full packet with every header field.
MAX_FRAGMENTS: Final = 400  # As in NFD.
MAX_PARTIAL_PACKETS: Final = 32
REASSEMBLY_S: Final = 0.5
MAX_TOKEN_BYTES: Final = 32
MAX_ROUTER_NAME_BYTES: Final = 128

_FRAGMENT_OVERHEAD: Final = 28
_CCS_INCONSISTENT: Final = b"\x08\x10CCS_inconsistent"
_NO_CACHE: Final = 1
_NO_CACHE_FIELD: Final = tlv.encode(CACHE_POLICY, tlv.encode_integer(CACHE_POLICY_TYPE, _NO_CACHE))
_HAS_RARE_FIELD: Final = 0  # A key among a frame's fields, which spares most frames the checks.
_MAX_NACK_REASON: Final = 0x7FFFFFFF

# The standard fields that make a packet of each type invalid. NextHopFaceId needs a face with
# local fields enabled, and we have none.
_NOT_ON_INTEREST: Final = [NEXT_HOP_FACE_ID, CACHE_POLICY, PREFIX_ANNOUNCEMENT]
_NOT_ON_DATA: Final = [NEXT_HOP_FACE_ID, NON_DISCOVERY]
_NOT_ON_NACK: Final = [*_NOT_ON_INTEREST, NON_DISCOVERY]


class _Partial:
    def __init__(self, count: int, expires: float) -> None:
        self.count = count
        self.expires = expires
        self.size = 0
        self.pieces: dict[int, bytes] = {}
        self.fields: dict[int, bytes] = {}


class LinkService:
    """The framing state of one face.

    `domain` is given on links between neighbours, where a p-interest travels under the thesis'
    name. Everywhere else in the router it is the plain Interest with an ONWARD leg. A link that
    `fragments` cuts frames to its MTU; one over a byte stream never does.
    """

    def __init__(self, mtu: int = tlv.MAX_PACKET_BYTES, domain: bytes = b"") -> None:
        self.mtu = mtu
        self.fragments = True
        self.abandoned = 0
        self._domain = domain
        self._sequence = 0
        self._partials: dict[int, _Partial] = {}

    def encode(self, packet: Packet, header: Header | None = None) -> list[bytes]:
        """The frames that carry a packet: none, if the far end could not read it."""
        wire = packet.wire
        before = after = b""  # NDNLPv2 wants fields in the order of their type numbers.
        if header is not None:
            if header.token:
                before = tlv.encode(PIT_TOKEN, header.token)
            if header.no_cache and isinstance(packet, Data):
                after = _NO_CACHE_FIELD
            if header.mark:
                after += tlv.encode_integer(CONGESTION_MARK, header.mark)
            if header.hops:
                after += tlv.encode_integer(HOPS, header.hops)
            if header.purge_stamp:
                after += tlv.encode_integer(PURGE_STAMP, header.purge_stamp)
            if header.age_ms:
                after += tlv.encode_integer(AGE, header.age_ms)
            leg = header.leg
            if leg is not None:
                renamed = self._as_p_interest(packet, leg)
                if renamed:
                    wire = renamed
                else:
                    after += tlv.encode(LEG, bytes([leg.kind]) + leg.router.encode())
            if header.tag:
                numbers = [number.to_bytes(8, "big", signed=True) for number in header.tag]
                after += tlv.encode(TAG, b"".join(numbers))
        if isinstance(packet, Nack):
            before += tlv.encode(NACK, tlv.encode_integer(NACK_REASON, packet.reason))
        fields = before + after
        frame = tlv.encode(LP_PACKET, fields + tlv.encode(FRAGMENT, wire)) if fields else wire
        if len(frame) <= self.mtu:
            return [frame]
        if self.fragments and (self._domain or self.mtu < tlv.MAX_PACKET_BYTES):
            return self._fragment(wire, fields)
        # The far end may be an application: few reassemble, and ndn-cxx throws on a frame of
        # over 8,800 bytes. So what is only advice is left out first.
        if header is not None and (header.mark or header.age_ms or header.hops):
            return self.encode(
                packet, Header(header.token, header.leg, header.tag, header.no_cache)
            )
        if header is not None and header.no_cache:
            return self.encode(packet, Header(header.token, header.leg, header.tag))
        if self.fragments:
            return self._fragment(wire, fields)
        asked_for = header is not None and bool(header.token)
        return [frame] if asked_for or len(frame) <= tlv.MAX_PACKET_BYTES else []

    def _as_p_interest(self, packet: Packet, leg: Leg) -> bytes:
        if leg.kind != ONWARD or not leg.router:
            return b""
        prefix = self._domain + names.generic(leg.router) + _CCS_INCONSISTENT
        if len(packet.wire) + len(prefix) + 4 > tlv.MAX_PACKET_BYTES:
            return b""
        interest = packet.interest if isinstance(packet, Nack) else packet
        assert isinstance(interest, Interest)
        return interest.with_name(prefix + interest.name).wire

    def _fragment(self, wire: bytes, fields: bytes) -> list[bytes]:
        room = self.mtu - _FRAGMENT_OVERHEAD
        first = max(1, room - len(fields))  # Fields cannot be cut: a tiny MTU may be exceeded.
        pieces = [wire[:first]] + [wire[at : at + room] for at in range(first, len(wire), room)]
        frames = []
        for index, piece in enumerate(pieces):
            self._sequence += 1
            body = (
                tlv.encode(SEQUENCE, self._sequence.to_bytes(8, "big"))
                + tlv.encode_integer(FRAG_INDEX, index)
                + tlv.encode_integer(FRAG_COUNT, len(pieces))
                + (b"" if index else fields)
                + tlv.encode(FRAGMENT, piece)
            )
            frames.append(tlv.encode(LP_PACKET, body))
        return frames

    def decode(self, frame: bytes, now: float) -> tuple[Packet | None, Header | None]:
        """The packet that a frame completes, if any. Raises DecodeError."""
        packet: Packet | None
        header: Header | None = None
        if tlv.first_type(frame) == LP_PACKET:
            packet, header = self._decode_lp(_read_fields(frame), now)
        else:
            packet = decode(frame)
        if self._domain and packet is not None and packet.name.startswith(self._domain):
            return self._from_p_interest(packet, header)
        return packet, header

    def _decode_lp(
        self, fields: dict[int, bytes], now: float
    ) -> tuple[Packet | None, Header | None]:
        if FRAGMENT not in fields:
            return None, None  # An IDLE packet.
        if FRAG_COUNT in fields or FRAG_INDEX in fields:
            fields = self._reassemble(fields, now)
            if not fields:
                return None, None
        wire = fields[FRAGMENT]
        end = tlv.read(wire, 0, len(wire))[2]
        packet = decode(wire if end == len(wire) else wire[:end])  # ndn-cxx allows padding.
        token = fields.get(PIT_TOKEN)
        if NACK in fields:
            if not isinstance(packet, Interest):
                raise DecodeError("a Nack carries no Interest")
            packet = Nack(packet, _decode_nack_reason(fields[NACK]))
        elif token is not None and not 0 < len(token) <= MAX_TOKEN_BYTES:
            if isinstance(packet, Interest):
                raise DecodeError("a PIT token is empty or too long")
            token = None
        leg = _decode_leg(fields[LEG]) if LEG in fields else None
        tag = _decode_tag(fields[TAG]) if TAG in fields else ()
        age_ms = min(tlv.decode_integer(fields[AGE]), MAX_AGE_MS) if AGE in fields else 0
        stamp = tlv.decode_integer(fields[PURGE_STAMP]) if PURGE_STAMP in fields else 0
        hops = min(tlv.decode_integer(fields[HOPS]), MAX_HOPS) if HOPS in fields else 0
        header = Header(token or b"", leg, tag, False, 0, age_ms, stamp, hops)
        if _HAS_RARE_FIELD in fields:
            return packet, _with_rare_fields(header, packet, fields)
        return packet, header if token or leg or tag or age_ms or stamp or hops else None

    def _from_p_interest(
        self, packet: Packet, header: Header | None
    ) -> tuple[Packet | None, Header | None]:
        interest = packet.interest if isinstance(packet, Nack) else packet
        name = packet.name
        if not isinstance(interest, Interest) or name == self._domain:
            return packet, header
        _, start, end = tlv.read(name, len(self._domain), len(name))
        if not name[end:].startswith(_CCS_INCONSISTENT):
            return packet, header
        plain = interest.with_name(name[end + len(_CCS_INCONSISTENT) :])
        leg = Leg(ONWARD, router_name(name[start:end]))
        header = header or Header(b"", None, ())
        header.leg = leg
        return Nack(plain, packet.reason) if isinstance(packet, Nack) else plain, header

    def _reassemble(self, fields: dict[int, bytes], now: float) -> dict[int, bytes]:
        """The first fragment's fields with the whole packet, or nothing while pieces lack."""
        index = tlv.decode_integer(fields.get(FRAG_INDEX, b"\0"))
        count = tlv.decode_integer(fields.get(FRAG_COUNT, b"\1"))
        if index >= count or count > MAX_FRAGMENTS:
            raise DecodeError("a fragment has a bad index or count")
        if count == 1:
            return fields
        sequence = fields.get(SEQUENCE, b"")
        if len(sequence) != 8:
            raise DecodeError("a fragment has no sequence number of 8 bytes")
        key = (tlv.decode_integer(sequence) - index) % (1 << 64)
        partials = self._partials
        for old in [old for old, partial in partials.items() if partial.expires <= now]:
            self._abandon(old)
        if key not in partials:
            if len(partials) >= MAX_PARTIAL_PACKETS:
                self._abandon(next(iter(partials)))
            partials[key] = _Partial(count, now + REASSEMBLY_S)
        partial = partials[key]
        if count != partial.count:
            raise DecodeError("fragments disagree on their count")
        if index in partial.pieces:
            return {}
        partial.expires = now + REASSEMBLY_S  # As in NFD, each new fragment starts it again.
        partial.pieces[index] = fields[FRAGMENT]
        partial.size += len(fields[FRAGMENT])
        if partial.size > tlv.MAX_PACKET_BYTES:
            del partials[key]
            raise DecodeError("fragments add up to too much")
        if index == 0:
            partial.fields = fields
        if len(partial.pieces) < count:
            return {}
        del partials[key]
        partial.fields[FRAGMENT] = b"".join([partial.pieces[at] for at in range(count)])
        return partial.fields

    def _abandon(self, key: int) -> None:
        del self._partials[key]
        self.abandoned += 1


def _read_fields(frame: bytes) -> dict[int, bytes]:
    _, at, end = tlv.read(frame, 0, len(frame))
    if end != len(frame) or end > MAX_FRAME_BYTES:
        raise DecodeError("a frame has the wrong size")
    fields: dict[int, bytes] = {}
    previous = 0
    while at < end:
        kind, start, at = tlv.read(frame, at, end)
        known = FRAGMENT <= kind <= FRAG_COUNT or kind == PIT_TOKEN
        if not known and not (800 <= kind <= 959 and kind % 4 == 0):
            raise DecodeError(f"link field {kind} is unknown and may not be ignored")
        if kind == FRAGMENT:
            if at != end or start == end:
                raise DecodeError("the fragment is empty, or is not the last field")
        elif kind < previous or (kind == previous and kind != ACK):
            raise DecodeError(f"link field {kind} is repeated or out of order")
        elif NEXT_HOP_FACE_ID <= kind <= PREFIX_ANNOUNCEMENT:
            fields[_HAS_RARE_FIELD] = b""
        previous = kind
        fields[kind] = frame[start:at]
    return fields


def _with_rare_fields(header: Header, packet: Packet, fields: dict[int, bytes]) -> Header:
    banned = _NOT_ON_DATA if isinstance(packet, Data) else _NOT_ON_INTEREST
    for kind in _NOT_ON_NACK if isinstance(packet, Nack) else banned:
        if kind in fields:
            raise DecodeError(f"link field {kind} may not go with this packet")
    if fields.get(NON_DISCOVERY):
        raise DecodeError("NonDiscovery is not empty")
    if CACHE_POLICY in fields:
        if _first_number(fields[CACHE_POLICY], CACHE_POLICY_TYPE) != _NO_CACHE:
            raise DecodeError("the cache policy is unknown")
        header.no_cache = True
    if CONGESTION_MARK in fields:
        header.mark = tlv.decode_integer(fields[CONGESTION_MARK])
    return header


def _first_number(value: bytes, expected: int) -> int:
    """The number that a field holds as its first element."""
    inner = tlv.elements(value)
    if not inner or inner[0][0] != expected:
        raise DecodeError(f"a link field lacks element {expected}")
    return tlv.decode_integer(inner[0][1])


def _decode_nack_reason(value: bytes) -> int:
    reason = _first_number(value, NACK_REASON) if value else NACK_NONE
    if reason > _MAX_NACK_REASON:
        raise DecodeError("a Nack's reason is too large")
    return reason if reason in (NACK_CONGESTION, NACK_DUPLICATE, NACK_NO_ROUTE) else NACK_NONE


def router_name(value: bytes) -> str:
    """A router's name as read from a packet."""
    if len(value) <= MAX_ROUTER_NAME_BYTES:
        try:
            return value.decode()
        except UnicodeDecodeError:
            pass
    raise DecodeError("a router's name is too long or not UTF-8")


def _decode_leg(value: bytes) -> Leg:
    if not value or not VIA <= value[0] <= ANNOUNCER:
        raise DecodeError("unknown leg")
    return Leg(value[0], router_name(value[1:]))


def _decode_tag(value: bytes) -> tuple[int, ...]:
    if len(value) % 8 or len(value) > 8 * MAX_TAG_NUMBERS:
        raise DecodeError("a tag has the wrong length")
    starts = range(0, len(value), 8)
    return tuple([int.from_bytes(value[at : at + 8], "big", signed=True) for at in starts])
