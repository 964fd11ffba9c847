"""The messages of NFD's management protocol: control commands and status datasets."""

from collections.abc import Iterable
from dataclasses import dataclass
from hashlib import sha256
from typing import Any, Final

from ndnlite.errors import InputError
from ndnlite.protocol import names, tlv
from ndnlite.protocol.packets import DIGEST_SHA256, Interest, decode_interest
from ndnlite.protocol.tlv import DecodeError

LOCALHOST_PREFIX: Final = names.LOCALHOST + names.generic("nfd")
LOCALHOP_PREFIX: Final = names.LOCALHOP + names.generic("nfd")
LOCALHOP_RIB: Final = LOCALHOP_PREFIX + names.generic("rib")
STRATEGIES: Final = LOCALHOST_PREFIX + names.generic("strategy")

OK: Final = 200
CHILD_INHERIT: Final = 1
CAPTURE: Final = 2
PERSISTENT: Final = 0
ON_DEMAND: Final = 1
PERMANENT: Final = 2
POINT_TO_POINT: Final = 0
CONGESTION_MARKING: Final = 4  # A face's flag.
CS_ADMIT: Final = 1
CS_SERVE: Final = 2

CONTROL_RESPONSE: Final = 101
STATUS_CODE: Final = 102
STATUS_TEXT: Final = 103
CONTROL_PARAMETERS: Final = 104
FACE_ID: Final = 105
COST: Final = 106
STRATEGY: Final = 107
FLAGS: Final = 108
EXPIRATION_PERIOD: Final = 109
ORIGIN: Final = 111
MASK: Final = 112
URI: Final = 114
FACE_QUERY_FILTER: Final = 150

# Numbers from 128 on mean something else in each dataset.
_ENTRY: Final = 128
_NEXT_HOP: Final = 129
_LOCAL_URI: Final = 129
_CHANNEL_STATUS: Final = 130
_URI_SCHEME: Final = 131
_CAPACITY: Final = 131
_COUNT: Final = 132
_FACE_SCOPE: Final = 132
_FACE_PERSISTENCY: Final = 133
_LINK_TYPE: Final = 134
_MTU: Final = 137
_SIGNATURE_TIME: Final = 40

# Clients read each record's fields in exactly these orders.
_PACKET_COUNTERS: Final = {
    "interests_in": 144,
    "data_in": 145,
    "nacks_in": 151,
    "interests_out": 146,
    "data_out": 147,
    "nacks_out": 152,
}
FACE_COUNTERS: Final = _PACKET_COUNTERS | {"bytes_in": 148, "bytes_out": 149}
_GENERAL_NUMBERS: Final = (
    {"started_ms": 129, "now_ms": 130}
    | {"name_tree": 131, "fib": 132, "pit": 133, "measurements": 134, "cs": 135}
    | _PACKET_COUNTERS
    | {"satisfied": 153, "unsatisfied": 154}
)
_CS_NUMBERS: Final = {"capacity": 131, "flags": FLAGS, "entries": 135, "hits": 129, "misses": 130}
# In python-ndn's order, which it insists on. ndn-cxx reads any.
_PARAMETERS: Final = {
    "name": tlv.NAME,
    "face_id": FACE_ID,
    "uri": URI,
    "local_uri": _LOCAL_URI,
    "origin": ORIGIN,
    "cost": COST,
    "capacity": _CAPACITY,
    "count": _COUNT,
    "mtu": _MTU,
    "flags": FLAGS,
    "mask": MASK,
    "strategy": STRATEGY,
    "expiration_ms": EXPIRATION_PERIOD,
    "persistency": _FACE_PERSISTENCY,
}


@dataclass(frozen=True)
class ControlParameters:
    """The parameters of a command or of its response. None stands for an absent field."""

    name: bytes | None = None
    face_id: int | None = None
    origin: int | None = None
    cost: int | None = None
    flags: int | None = None
    expiration_ms: int | None = None
    mask: int | None = None
    uri: str | None = None
    local_uri: str | None = None
    persistency: int | None = None
    mtu: int | None = None
    capacity: int | None = None
    count: int | None = None
    strategy: bytes | None = None

    def flag(self, bit: int) -> bool | None:
        """What Flags and Mask ask of one bit: None to leave it."""
        return bool((self.flags or 0) & bit) if (self.mask or 0) & bit else None

    def encode(self) -> bytes:
        body = b""
        for field, kind in _PARAMETERS.items():
            value = getattr(self, field)
            if isinstance(value, int):
                body += tlv.encode_integer(kind, value)
            elif isinstance(value, str):
                body += tlv.encode(kind, value.encode(errors="replace"))
            elif value is not None:
                body += tlv.encode(kind, tlv.encode(tlv.NAME, value) if kind == STRATEGY else value)
        return tlv.encode(CONTROL_PARAMETERS, body)

    @classmethod
    def decode(cls, wire: bytes) -> "ControlParameters":
        return cls._from_fields(_fields(wire, CONTROL_PARAMETERS))

    @classmethod
    def _from_fields(cls, fields: dict[int, bytes]) -> "ControlParameters":
        present = {field: kind for field, kind in _PARAMETERS.items() if kind in fields}
        return cls(**{field: _parameter(kind, fields[kind]) for field, kind in present.items()})


def _parameter(kind: int, value: bytes) -> Any:
    if kind in (URI, _LOCAL_URI):
        return value.decode(errors="replace")
    if kind == STRATEGY:
        kind, start, end = tlv.read(value, 0, len(value))
        if kind != tlv.NAME:
            raise DecodeError("the strategy is not a name")
        value = value[start:end]
    return names.canonical(value) if kind == tlv.NAME else tlv.decode_integer(value)


@dataclass(frozen=True)
class ControlResponse:
    """A forwarder's answer to a control command: a status code, a text, and what was applied."""

    code: int
    text: str
    body: ControlParameters | None = None

    def encode(self) -> bytes:
        value = tlv.encode_integer(STATUS_CODE, self.code)
        value += tlv.encode(STATUS_TEXT, self.text.encode())
        # python-ndn cannot read a response without a body, so a refusal has an empty one.
        return tlv.encode(CONTROL_RESPONSE, value + (self.body or ControlParameters()).encode())

    @classmethod
    def decode(cls, wire: bytes) -> "ControlResponse":
        fields = _fields(wire, CONTROL_RESPONSE)
        body = None
        if CONTROL_PARAMETERS in fields:
            body = ControlParameters._from_fields(dict(tlv.elements(fields[CONTROL_PARAMETERS])))
        text = fields.get(STATUS_TEXT, b"").decode(errors="replace")
        return cls(tlv.decode_integer(fields.get(STATUS_CODE, b"")), text, body)


@dataclass(frozen=True)
class FaceStatus:
    """One record of faces/list. `counters` has the keys of FACE_COUNTERS."""

    face_id: int
    uri: str
    local_uri: str
    local: bool
    persistency: int
    mtu: int
    counters: dict[str, int]

    def _properties(self) -> dict[int, int]:
        return {
            _FACE_SCOPE: int(self.local),
            _FACE_PERSISTENCY: self.persistency,
            _LINK_TYPE: POINT_TO_POINT,
        }

    def encode(self) -> bytes:
        counters = {kind: self.counters[key] for key, kind in FACE_COUNTERS.items()}
        return tlv.encode(
            _ENTRY,
            tlv.encode_integer(FACE_ID, self.face_id)
            + tlv.encode(URI, self.uri.encode(errors="replace"))
            + tlv.encode(_LOCAL_URI, self.local_uri.encode(errors="replace"))
            + _numbers(self._properties() | {_MTU: self.mtu} | counters)
            + tlv.encode_integer(FLAGS, CONGESTION_MARKING),
        )

    def passes(self, query: dict[int, bytes]) -> bool:
        """Whether the face meets every condition of a decoded FaceQueryFilter."""
        numbers = self._properties() | {FACE_ID: self.face_id}
        texts = {
            URI: [self.uri],
            _LOCAL_URI: [self.local_uri],
            _URI_SCHEME: [uri.partition(":")[0] for uri in (self.uri, self.local_uri)],
        }
        for kind, value in query.items():
            if kind in numbers and tlv.decode_integer(value) != numbers[kind]:
                return False
            if kind in texts and value.decode(errors="replace") not in texts[kind]:
                return False
        return True


@dataclass(frozen=True)
class Route:
    """One next hop of a prefix, as fib/list and rib/list report it."""

    face_id: int
    origin: int
    cost: int
    flags: int = CHILD_INHERIT
    expiration_ms: int | None = None


def decode_face_query(wire: bytes) -> dict[int, bytes]:
    return _fields(wire, FACE_QUERY_FILTER)


def encode_general_status(version: str, numbers: dict[str, int]) -> bytes:
    """status/general. A table that the router does not have counts as empty."""
    known = {kind: numbers.get(key, 0) for key, kind in _GENERAL_NUMBERS.items()}
    return tlv.encode(_ENTRY, version.encode()) + _numbers(known)


def encode_cs_info(capacity: int, flags: int, entries: int, hits: int, misses: int) -> bytes:
    values = (capacity, flags, entries, hits, misses)
    return tlv.encode(_ENTRY, _numbers(dict(zip(_CS_NUMBERS.values(), values, strict=True))))


def encode_channel(local_uri: str) -> bytes:
    return tlv.encode(_CHANNEL_STATUS, tlv.encode(_LOCAL_URI, local_uri.encode(errors="replace")))


def encode_strategy_choice(prefix: bytes, strategy: str) -> bytes:
    name = STRATEGIES + names.generic(strategy)
    choice = tlv.encode(tlv.NAME, prefix) + tlv.encode(STRATEGY, tlv.encode(tlv.NAME, name))
    return tlv.encode(_ENTRY, choice)


def encode_fib_entry(prefix: bytes, routes: Iterable[Route]) -> bytes:
    """One record of fib/list: each face once, at the cost of its cheapest route."""
    costs: dict[int, int] = {}
    for route in sorted(routes, key=lambda route: route.cost):
        costs.setdefault(route.face_id, route.cost)
    return _entry(prefix, [{FACE_ID: face_id, COST: cost} for face_id, cost in costs.items()])


def encode_rib_entry(prefix: bytes, routes: Iterable[Route]) -> bytes:
    hops = [
        {FACE_ID: route.face_id, ORIGIN: route.origin, COST: route.cost, FLAGS: route.flags}
        | ({} if route.expiration_ms is None else {EXPIRATION_PERIOD: route.expiration_ms})
        for route in routes
    ]
    return _entry(prefix, hops)


def make_command(
    command: bytes, parameters: ControlParameters, nonce: int, time_ms: int, lifetime_ms: int
) -> Interest:
    """A command such as /localhost/nfd/rib/register, as an Interest signed with DigestSha256."""
    name = command + tlv.encode(tlv.GENERIC, parameters.encode())
    info = (
        tlv.encode_integer(tlv.SIGNATURE_TYPE, DIGEST_SHA256)
        + tlv.encode(tlv.SIGNATURE_NONCE, nonce.to_bytes(8, "big"))
        + tlv.encode_integer(_SIGNATURE_TIME, time_ms)
    )
    tail = tlv.encode(tlv.APPLICATION_PARAMETERS, b"")
    tail += tlv.encode(tlv.INTEREST_SIGNATURE_INFO, info)
    tail += tlv.encode(tlv.INTEREST_SIGNATURE_VALUE, sha256(name + tail).digest())
    name += tlv.encode(tlv.PARAMETERS_DIGEST, sha256(tail).digest())
    wire = tlv.encode(
        tlv.INTEREST,
        tlv.encode(tlv.NAME, name)
        + tlv.encode(tlv.NONCE, (nonce & 0xFFFFFFFF).to_bytes(4, "big"))
        + tlv.encode_integer(tlv.INTEREST_LIFETIME, lifetime_ms)
        + tail,
    )
    if len(wire) > tlv.MAX_PACKET_BYTES:
        raise InputError("the prefix is too long for a command")
    return decode_interest(wire)


def _entry(prefix: bytes, hops: list[dict[int, int]]) -> bytes:
    records = b"".join([tlv.encode(_NEXT_HOP, _numbers(hop)) for hop in hops])
    return tlv.encode(_ENTRY, tlv.encode(tlv.NAME, prefix) + records)


def _numbers(fields: dict[int, int]) -> bytes:
    return b"".join([tlv.encode_integer(kind, value) for kind, value in fields.items()])


def _fields(wire: bytes, expected: int) -> dict[int, bytes]:
    kind, start, end = tlv.read(wire, 0, len(wire))
    if kind != expected:
        raise DecodeError(f"expected element {expected}, found {kind}")
    return dict(tlv.elements(wire[start:end]))
