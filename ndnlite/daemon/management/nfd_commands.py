"""NFD's control commands, carried out on a router. No I/O."""

import ipaddress
import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Final, Protocol, TypeVar, get_args

from ndnlite.client import commands
from ndnlite.client.address import parse_address
from ndnlite.errors import InputError, NdnliteError
from ndnlite.forwarder.scopes import LINK_CONTROL
from ndnlite.forwarder.tables.cs import ContentStore
from ndnlite.node.config import Forwarding
from ndnlite.node.router import Router
from ndnlite.protocol import names, nfd
from ndnlite.protocol.link import MIN_MTU
from ndnlite.protocol.nfd import ControlParameters, ControlResponse
from ndnlite.protocol.tlv import MAX_PACKET_BYTES

MAX_PREFIX_COMPONENTS: Final = 32  # As in NFD.
MAX_ERASED: Final = 256  # For one command, as in NFD; nfdc repeats it until nothing is left.
MAX_CAPACITY: Final = 1 << 32

_FOREVER_MS: Final = (1 << 63) - 1
_MAX_TEXT: Final = 200
_MANAGEMENT: Final = (nfd.LOCALHOST_PREFIX, nfd.LOCALHOP_PREFIX, commands.PREFIX, LINK_CONTROL)
_UNSUPPORTED_FACE_FEATURES: Final = {1: "local fields", 2: "link reliability"}

_Value = TypeVar("_Value")


class Rights(IntEnum):
    """What a face may ask of management."""

    NONE = 0
    REGISTER = 1  # To add and remove routes to itself.
    ALL = 2


class Host(Protocol):
    """What management needs of a daemon. A method that cannot comply raises NdnliteError."""

    router: Router

    def add_route(
        self,
        prefix: bytes,
        face_id: int,
        cost: int,
        origin: int,
        lifetime_s: float | None,
        flags: int,
    ) -> None: ...

    def remove_route(self, prefix: bytes, face_id: int, origin: int) -> None: ...

    def create_face(self, uri: str, mtu: int) -> int:
        """The number of a face that stays until it is destroyed."""

    def destroy_face(self, face_id: int) -> None: ...

    def set_capacity(self, packets: int) -> None: ...

    def unix_time_ms(self) -> int: ...

    def status(self) -> dict[str, Any]:
        """What `ndnlite status --json` prints."""

    def summary(self) -> dict[str, Any]:
        """The status without its routes, which may be many."""


class _Refusal(Exception):
    def __init__(self, code: int, text: str, body: ControlParameters | None = None) -> None:
        self.response = ControlResponse(code, text[:_MAX_TEXT], body)


@dataclass(frozen=True)
class _Caller:
    face_id: int
    rights: Rights
    now: float


class Commands:
    """Carries out NFD's control commands, such as rib/register.

    Each verb returns the body of its response, or raises a refusal.
    """

    def __init__(self, host: Host) -> None:
        self._host = host
        self._permanent: set[int] = set()  # Faces that differ from persistent ones only in name.
        verbs = {
            "rib/register": (self._register, Rights.REGISTER),
            "rib/unregister": (self._unregister, Rights.REGISTER),
            "faces/create": (self._create_face, Rights.ALL),
            "faces/destroy": (self._destroy_face, Rights.ALL),
            "cs/config": (self._configure_store, Rights.ALL),
            "cs/erase": (self._erase, Rights.ALL),
            "strategy-choice/set": (self._set_strategy, Rights.ALL),
            "strategy-choice/unset": (self._unset_strategy, Rights.ALL),
        }
        self._verbs: dict[
            bytes, tuple[Callable[[ControlParameters, _Caller], ControlParameters], Rights]
        ] = {names.from_uri(verb): entry for verb, entry in verbs.items()}

    def run(
        self, verb: bytes, argument: bytes, face_id: int, rights: Rights, now: float
    ) -> ControlResponse:
        """Raises DecodeError if the argument is malformed."""
        if verb not in self._verbs:
            return ControlResponse(501, "ndnlite does not support this request")
        carry_out, needed = self._verbs[verb]
        if rights < needed:
            return ControlResponse(403, "this face may not give this command")
        try:
            body = carry_out(ControlParameters.decode(argument), _Caller(face_id, rights, now))
        except _Refusal as refusal:
            return refusal.response
        except NdnliteError as error:
            code = 400 if isinstance(error, InputError) else 503
            return ControlResponse(code, str(error)[:_MAX_TEXT])
        return ControlResponse(nfd.OK, "OK", body)

    def _register(self, asked: ControlParameters, caller: _Caller) -> ControlParameters:
        prefix, face_id = _prefix(asked), _route_face(asked, caller)
        if caller.rights < Rights.ALL and prefix.startswith(_MANAGEMENT):
            raise _Refusal(403, "this face may not take over the router's management")
        if face_id not in self._host.router.faces:
            raise _Refusal(410, f"there is no face {face_id}")
        origin, cost, expiration_ms = asked.origin or 0, asked.cost or 0, asked.expiration_ms
        forever = expiration_ms is None or expiration_ms >= _FOREVER_MS
        lifetime_s = None if forever else (expiration_ms or 0) / 1000
        flags = nfd.CHILD_INHERIT if asked.flags is None else asked.flags
        flags &= nfd.CHILD_INHERIT | nfd.CAPTURE  # python-ndn cannot list a route with others.
        self._host.add_route(prefix, face_id, cost, origin, lifetime_s, flags)
        return ControlParameters(prefix, face_id, origin, cost, flags, expiration_ms)

    def _unregister(self, asked: ControlParameters, caller: _Caller) -> ControlParameters:
        prefix, face_id = _required(asked.name, "Name"), _route_face(asked, caller)
        self._host.remove_route(prefix, face_id, asked.origin or 0)
        return ControlParameters(prefix, face_id, asked.origin or 0)

    def faces(self) -> list[nfd.FaceStatus]:
        self._permanent &= self._host.router.faces.keys()
        return [
            nfd.FaceStatus(
                face["id"],
                canonical_uri(face["uri"]),
                canonical_uri(face["local_uri"]),
                face["local"],
                self._persistency(face),
                face["mtu"],
                {key: face[key] for key in nfd.FACE_COUNTERS},
            )
            for face in self._host.summary()["faces"]
        ]

    def _persistency(self, face: dict[str, Any]) -> int:
        if face["id"] in self._permanent:
            return nfd.PERMANENT
        return nfd.PERSISTENT if face["persistent"] else nfd.ON_DEMAND

    def _create_face(self, asked: ControlParameters, _: _Caller) -> ControlParameters:
        uri = _unicast_uri(_required(asked.uri, "Uri"))
        _check_face_properties(asked, uri)
        if uri in map(canonical_uri, self._host.summary()["listen"]):
            raise _Refusal(406, f"{uri} is this router's own address")
        for face in self.faces():
            # An on-demand UDP face is taken over: the far end has merely spoken first.
            if face.uri == uri and (face.persistency != nfd.ON_DEMAND or uri.startswith("tcp")):
                raise _Refusal(409, "a face to this address exists", _described(face))
        try:
            face_id = self._host.create_face(uri, min(asked.mtu or 1 << 16, MAX_PACKET_BYTES))
        except (NdnliteError, OSError) as error:
            raise _Refusal(504, f"cannot create the face: {error}") from None
        if asked.persistency == nfd.PERMANENT:
            self._permanent.add(face_id)
        return next(_described(face) for face in self.faces() if face.face_id == face_id)

    def _destroy_face(self, asked: ControlParameters, _: _Caller) -> ControlParameters:
        face_id = _required(asked.face_id or None, "FaceId")
        try:
            self._host.destroy_face(face_id)
        except NdnliteError as error:
            raise _Refusal(403, str(error)) from None
        return ControlParameters(face_id=face_id)

    def _configure_store(self, asked: ControlParameters, _: _Caller) -> ControlParameters:
        store = self._host.router.view.store
        if (asked.flags is None) != (asked.mask is None):
            raise _Refusal(400, "Flags and Mask go together")
        if asked.capacity is not None:
            if store.in_bytes:
                raise _Refusal(409, "this store counts bytes; change cache.capacity and reload")
            if asked.capacity > MAX_CAPACITY:
                raise _Refusal(400, f"a store holds at most {MAX_CAPACITY} packets")
            self._host.set_capacity(asked.capacity)
        if (admit := asked.flag(nfd.CS_ADMIT)) is not None:
            store.admit = admit
        if (serve := asked.flag(nfd.CS_SERVE)) is not None:
            store.serve = serve
        return ControlParameters(capacity=store.slots, flags=store_flags(store))

    def _erase(self, asked: ControlParameters, _: _Caller) -> ControlParameters:
        prefix = _required(asked.name, "Name")
        if asked.count == 0:
            raise _Refusal(400, "Count must be positive")
        wanted = asked.count or MAX_ERASED + 1
        erased = self._host.router.view.store.erase(prefix, min(wanted, MAX_ERASED))
        cut_short = erased == MAX_ERASED < wanted  # Capacity then tells the client to go on.
        return ControlParameters(prefix, count=erased, capacity=MAX_ERASED if cut_short else None)

    def _set_strategy(self, asked: ControlParameters, caller: _Caller) -> ControlParameters:
        prefix, strategy = _prefix(asked), _required(asked.strategy, "Strategy")
        for known in get_args(Forwarding):
            name = nfd.STRATEGIES + names.generic(known)
            if strategy.startswith(name):
                if len(names.split(strategy[len(name) :])) > 1:  # One is its version.
                    raise _Refusal(409, f"{known} takes no parameters here")
                self._host.router.set_forwarding(prefix, known, caller.now)
                return ControlParameters(prefix, strategy=name)
        raise _Refusal(404, f"the strategies here are {', '.join(get_args(Forwarding))}")

    def _unset_strategy(self, asked: ControlParameters, caller: _Caller) -> ControlParameters:
        prefix = _required(asked.name, "Name")
        if not prefix:
            raise _Refusal(400, "the strategy of / can be changed but not unset")
        self._host.router.unset_forwarding(prefix, caller.now)
        return ControlParameters(prefix)


def store_flags(store: ContentStore) -> int:
    return nfd.CS_ADMIT * store.admit | nfd.CS_SERVE * store.serve


def canonical_uri(uri: str) -> str:
    """NFD's spelling of a face URI, by which nfdc looks faces up."""
    return re.sub(r"^(udp|tcp)(?=://)", r"\g<1>6" if "[" in uri else r"\g<1>4", uri)


def _required(value: _Value | None, field: str) -> _Value:
    if value is None:
        raise _Refusal(400, f"the command needs a {field}")
    return value


def _prefix(asked: ControlParameters) -> bytes:
    prefix = _required(asked.name, "Name")
    if len(names.split(prefix)) > MAX_PREFIX_COMPONENTS:
        raise _Refusal(414, f"a prefix has at most {MAX_PREFIX_COMPONENTS} components")
    return prefix


def _route_face(asked: ControlParameters, caller: _Caller) -> int:
    face_id = asked.face_id or caller.face_id
    if caller.rights < Rights.ALL and face_id != caller.face_id:
        raise _Refusal(403, "this face may change only the routes to itself")
    return face_id


def _unicast_uri(uri: str) -> str:
    """The canonical form. As in NFD a host's name is refused: looking it up would stall packets."""
    if "://" in uri and not re.match(r"(?i)(udp|tcp)[46]?://", uri):
        raise _Refusal(406, "only UDP and TCP faces can be created")
    address = parse_address(uri)
    try:
        host = ipaddress.ip_address(address.host)
    except ValueError:
        raise _Refusal(400, f"give an IP address in place of {address.host!r}") from None
    if uri[3] not in f":{host.version}":
        raise _Refusal(400, f"{host} is not an IPv{uri[3]} address")
    if host.is_multicast or host.is_unspecified or not address.port:
        raise _Refusal(406, "a face needs one host's address and a port")
    spelled = f"[{host}]" if host.version == 6 else host
    return f"{uri[:3].lower()}{host.version}://{spelled}:{address.port}"


def _check_face_properties(asked: ControlParameters, uri: str) -> None:
    if asked.local_uri is not None:
        raise _Refusal(406, "a face's local address cannot be chosen")
    if asked.persistency not in (None, nfd.PERSISTENT, nfd.PERMANENT):
        raise _Refusal(406, "a created face is persistent or permanent")
    if asked.mtu is not None and (asked.mtu < MIN_MTU or uri.startswith("tcp")):
        raise _Refusal(406, f"only a UDP face has an MTU, of at least {MIN_MTU}")
    for bit, feature in _UNSUPPORTED_FACE_FEATURES.items():
        if asked.flag(bit):
            raise _Refusal(406, f"ndnlite has no {feature}")
    if asked.flag(nfd.CONGESTION_MARKING) is False:
        raise _Refusal(406, "congestion marking is always on")


def _described(face: nfd.FaceStatus) -> ControlParameters:
    return ControlParameters(
        face_id=face.face_id,
        uri=face.uri,
        local_uri=face.local_uri,
        persistency=face.persistency,
        mtu=face.mtu,
        flags=nfd.CONGESTION_MARKING,
    )
