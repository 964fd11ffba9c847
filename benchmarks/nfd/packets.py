"""Seeded packets for `compare.py`: trees of elements, and ways to damage them."""

from dataclasses import dataclass
from hashlib import sha256

from ndnlite.protocol import link, tlv

# Every type with a meaning somewhere, and critical and non-critical strangers.
PACKET_TYPES = [1, 2, 7, 8, 9, 10, 12, 18, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33]
PACKET_TYPES += [34, 36, 38, 40, 44, 46, 50, 128, 129, 253, 254, 65535, 65536, 1 << 32]
LINK_TYPES = [80, 81, 82, 83, 84, 98, 99, 800, 801, 812, 816, 820, 821, 832, 836, 840, 844, 848]
LINK_TYPES += [852, 853, 960]
NUMBERS = [0, 1, 2, 3, 200, 0xFFFF, 0x10000, (1 << 31) - 1, 1 << 31, 1 << 32, (1 << 64) - 1]


@dataclass
class Element:
    kind: int
    value: bytes | list = b""
    fixed: bool = False  # Its type and value say which sequence the packet belongs to.
    type_bytes: int = 0  # 2, 4 or 8 for a longer form than the shortest.
    length_bytes: int = 0

    def encode(self):
        value = self.value
        if isinstance(value, list):
            value = b"".join(element.encode() for element in value)
        return _number(self.kind, self.type_bytes) + _number(len(value), self.length_bytes) + value

    def containers(self):
        if isinstance(self.value, list):
            yield self
            for element in self.value:
                yield from element.containers()


def _number(value, size):
    if not size or value >> 8 * size:
        return tlv.var_number(value)
    return bytes([{2: 253, 4: 254, 8: 255}[size]]) + value.to_bytes(size, "big")


def has_long_form(packet):
    names = [container for container in packet.containers() if container.kind == tlv.NAME]
    return any(part.type_bytes or part.length_bytes for name in names for part in name.value)


def integer(kind, value):
    return Element(kind, tlv.integer(value))


def name(encoded, fixed=False):
    return Element(tlv.NAME, [Element(*part, fixed) for part in tlv.elements(encoded)], fixed)


def interest(
    encoded_name, nonce, lifetime_ms, prefix=False, fresh=False, hops=None, hint=b"", signed=False
):
    fields = [name(encoded_name, True)]
    fields += [Element(tlv.CAN_BE_PREFIX)] * prefix + [Element(tlv.MUST_BE_FRESH)] * fresh
    if hint:
        fields.append(Element(tlv.FORWARDING_HINT, [name(hint)]))
    if nonce is not None:
        fields.append(Element(tlv.NONCE, nonce.to_bytes(4, "big")))
    fields.append(integer(tlv.INTEREST_LIFETIME, lifetime_ms))
    if hops is not None:
        fields.append(Element(tlv.HOP_LIMIT, bytes([hops])))
    packet = Element(tlv.INTEREST, fields)
    if signed:
        fields[0].value.append(Element(tlv.PARAMETERS_DIGEST))
        info = [integer(tlv.SIGNATURE_TYPE, 0), Element(tlv.SIGNATURE_NONCE, b"n")]
        fields.append(Element(tlv.APPLICATION_PARAMETERS, b"p"))
        fields.append(Element(tlv.INTEREST_SIGNATURE_INFO, info))
        fields.append(Element(tlv.INTEREST_SIGNATURE_VALUE, b"s"))
        mend_digest(packet)
    return packet


def mend_digest(packet):
    """Make the name's digest that of everything from the parameters on."""
    kinds = [field.kind for field in packet.value]
    if tlv.APPLICATION_PARAMETERS in kinds and isinstance(packet.value[0].value, list):
        covered = packet.value[kinds.index(tlv.APPLICATION_PARAMETERS) :]
        for component in packet.value[0].value:
            if component.kind == tlv.PARAMETERS_DIGEST:
                component.value = sha256(b"".join(field.encode() for field in covered)).digest()


def data(encoded_name, freshness_ms):
    """Forwarders verify no signature, so any will do."""
    meta = [integer(tlv.CONTENT_TYPE, 0), integer(tlv.FRESHNESS_PERIOD, freshness_ms)]
    meta.append(Element(tlv.FINAL_BLOCK_ID, [integer(tlv.SEGMENT, 9)]))
    info = [integer(tlv.SIGNATURE_TYPE, 3), Element(tlv.KEY_LOCATOR, [name(b"\x08\x01k")])]
    fields = [name(encoded_name, True), Element(tlv.META_INFO, meta), Element(tlv.CONTENT, b"c")]
    fields += [Element(tlv.SIGNATURE_INFO, info), Element(tlv.SIGNATURE_VALUE, b"s")]
    return Element(tlv.DATA, fields)


def framed(packet, token=b"", nack=None, no_cache=False, mark=0):
    """An LpPacket."""
    fields = [Element(link.PIT_TOKEN, token)] if token else []
    if nack is not None:
        fields.append(Element(link.NACK, [integer(link.NACK_REASON, nack)] if nack else []))
    if no_cache:
        fields.append(Element(link.CACHE_POLICY, [integer(link.CACHE_POLICY_TYPE, 1)]))
    if mark:
        fields.append(integer(link.CONGESTION_MARK, mark))
    return Element(link.LP_PACKET, [*fields, Element(link.FRAGMENT, packet.encode(), True)])


def damage(packet, rng):
    """Change one or two things. The outermost length stays true, or a stream would be lost."""
    kinds = LINK_TYPES if packet.kind == link.LP_PACKET else PACKET_TYPES
    for _ in range(rng.choice([1, 1, 2])):
        container = rng.choice([packet, *packet.containers()])
        elements = container.value
        first = sum(element.fixed for element in elements) if container.kind == tlv.NAME else 0
        place = rng.randint(first, len(elements))
        chosen = rng.choice(elements) if elements else None
        how = rng.choice(["insert", "insert", "pad", "remove", "move", "repeat", "value", "type"])
        if how == "pad":
            setattr(rng.choice([container, chosen or container]), *_padding(rng))
        elif how == "insert" or chosen is None or chosen.fixed:
            elements.insert(place, Element(rng.choice(kinds), _value(rng)))
        elif how == "value":
            chosen.value = _value(rng)
        elif how == "type":
            chosen.kind = rng.choice(kinds)
        else:
            if how != "repeat":
                elements.remove(chosen)
            if how != "remove":
                elements.insert(place, Element(**vars(chosen)))
    if packet.kind == tlv.INTEREST and rng.random() < 0.7:
        mend_digest(packet)
    return packet


def _padding(rng):
    return rng.choice(["type_bytes", "length_bytes"]), rng.choice([2, 4, 8])


def _value(rng):
    return rng.choice(
        [
            b"",
            tlv.integer(rng.choice(NUMBERS)),
            tlv.integer(rng.choice(NUMBERS)),
            rng.randbytes(rng.choice([1, 2, 3, 4, 8, 32, 33])),
            name(b"\x08\x01x").encode(),
            b"\x08\x01x" * rng.choice([1, 2]),
            tlv.encode(rng.choice(PACKET_TYPES + LINK_TYPES), tlv.integer(rng.choice(NUMBERS))),
        ]
    )
