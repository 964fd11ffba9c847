"""The part of NFD's management that stock applications and nfdc need. No I/O."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Final, Protocol

from ndnlite.errors import NdnliteError
from ndnlite.protocol import names, nfd, tlv
from ndnlite.protocol.nfd import ControlParameters, ControlResponse
from ndnlite.protocol.packets import Data, Interest, make_data
from ndnlite.protocol.tlv import DecodeError

MAX_SNAPSHOTS: Final = 16
MAX_SNAPSHOT_BYTES: Final = 32 << 20  # In all; the newest snapshot is kept whatever its size.
SNAPSHOT_IDLE_S: Final = 10.0
MAX_REQUEST_NAME_BYTES: Final = 4000  # An answer repeats the name, and a command's prefix too.
MAX_PREFIX_COMPONENTS: Final = 32  # As in NFD.

_SEGMENT_AND_NAME_BYTES: Final = 8000
_FRESHNESS_MS: Final = 1  # Above 0, or some clients refuse it for a MustBeFresh Interest.
_FOREVER_MS: Final = (1 << 63) - 1


class Host(Protocol):
    """What management needs of a router."""

    def add_route(
        self, prefix: bytes, face_id: int, cost: int, origin: int, lifetime_s: float | None
    ) -> None:
        """Raises KeyError if there is no such face, JobError if a table is full."""

    def remove_route(self, prefix: bytes, face_id: int, origin: int) -> None: ...

    def unix_time_ms(self) -> int: ...

    def status(self) -> dict[str, Any]:
        """What `ndnlite status --json` prints."""


@dataclass
class _Snapshot:
    content: bytes
    expires: float


class Datasets:
    """Serves <prefix>/v=/seg= from snapshots, so that a reader sees one moment's state."""

    def __init__(self) -> None:
        self._snapshots: dict[bytes, _Snapshot] = {}  # The least recently read comes first.
        self._version = 0

    def serve(
        self, interest: Interest, prefix: bytes, produce: Callable[[], bytes], now: float
    ) -> Data | None:
        """Segment 0 of a new snapshot for `prefix` itself, else a segment of an earlier one."""
        snapshots = self._snapshots
        for name in [name for name, old in snapshots.items() if old.expires <= now]:
            del snapshots[name]
        if not interest.name.startswith(prefix) or len(prefix) > MAX_REQUEST_NAME_BYTES:
            return None
        if interest.name == prefix:
            if not interest.can_be_prefix:
                return None
            self._version = max(self._version + 1, int(now * 1000))
            versioned, number, content = prefix + names.version(self._version), 0, produce()
        else:
            versioned, number = names.parent(interest.name), names.segment_index(interest.name)
            if versioned not in snapshots or number < 0:
                return None
            content = snapshots[versioned].content
        size = _SEGMENT_AND_NAME_BYTES - len(versioned)
        last = max(0, len(content) - 1) // size
        if number > last:
            return None
        if last:
            self._keep(versioned, _Snapshot(content, now + SNAPSHOT_IDLE_S))
        piece = content[number * size : (number + 1) * size]
        name = versioned + names.segment(number)
        data = make_data(name, piece, _FRESHNESS_MS, names.segment(last))
        return data if interest.matches(data) else None

    def _keep(self, versioned: bytes, snapshot: _Snapshot) -> None:
        snapshots = self._snapshots
        snapshots.pop(versioned, None)
        snapshots[versioned] = snapshot
        while len(snapshots) > MAX_SNAPSHOTS or (
            len(snapshots) > 1
            and sum(len(kept.content) for kept in snapshots.values()) > MAX_SNAPSHOT_BYTES
        ):
            del snapshots[next(iter(snapshots))]


class NfdManagement:
    """Answers /localhost/nfd, and /localhop/nfd, which clients use when they connect over UDP.

    Signatures are not verified: the caller lets only local faces reach this.
    """

    def __init__(self, host: Host) -> None:
        self._host = host
        self._datasets = Datasets()
        self._lists: dict[bytes, Callable[[], bytes]] = {
            names.from_uri("/status/general"): self._general,
            names.from_uri("/faces/list"): lambda: self._faces({}),
            names.from_uri("/faces/channels"): self._channels,
            names.from_uri("/cs/info"): self._content_store,
            names.from_uri("/strategy-choice/list"): self._strategies,
            names.from_uri("/fib/list"): lambda: self._routes(nfd.encode_fib_entry),
            names.from_uri("/rib/list"): lambda: self._routes(nfd.encode_rib_entry),
        }
        self._commands = {
            names.from_uri("/rib/register"): self._register,
            names.from_uri("/rib/unregister"): self._unregister,
        }

    def handle(self, interest: Interest, face_id: int, now: float) -> Data | None:
        name = interest.name
        if not name.startswith((nfd.LOCALHOST_PREFIX, nfd.LOCALHOP_PREFIX)):
            return None
        if len(name) > MAX_REQUEST_NAME_BYTES:
            return None
        parts = names.split(name)
        verb = b"".join(parts[2:4])
        if verb in self._lists:
            return self._datasets.serve(interest, b"".join(parts[:4]), self._lists[verb], now)
        if verb == _FACE_EVENTS:
            return None  # Subscribers expect silence while there is no event.
        # Both command formats carry the parameters here, and differ only in what follows.
        argument = tlv.elements(parts[4])[0][1] if len(parts) > 4 else b""
        try:
            if verb == _FACE_QUERY:
                query = nfd.decode_face_query(argument)
                prefix = b"".join(parts[:5])
                return self._datasets.serve(interest, prefix, lambda: self._faces(query), now)
            if verb in self._commands:
                response = self._commands[verb](ControlParameters.decode(argument), face_id)
            else:
                response = ControlResponse(501, "ndnlite does not support this request")
        except DecodeError as error:
            response = ControlResponse(400, f"malformed request: {error}")
        return make_data(name, response.encode(), _FRESHNESS_MS)

    def _register(self, asked: ControlParameters, incoming_face_id: int) -> ControlResponse:
        if asked.name is None:
            return ControlResponse(400, "the command names no prefix")
        if len(names.split(asked.name)) > MAX_PREFIX_COMPONENTS:
            return ControlResponse(414, f"a prefix has at most {MAX_PREFIX_COMPONENTS} components")
        face_id, origin, cost = (
            asked.face_id or incoming_face_id,
            asked.origin or 0,
            asked.cost or 0,
        )
        expiration_ms = asked.expiration_ms
        forever = expiration_ms is None or expiration_ms >= _FOREVER_MS
        lifetime_s = None if forever else (expiration_ms or 0) / 1000
        try:
            self._host.add_route(asked.name, face_id, cost, origin, lifetime_s)
        except KeyError:
            return ControlResponse(410, f"there is no face {face_id}")
        except NdnliteError as error:
            return ControlResponse(503, str(error)[:200])
        flags = nfd.CHILD_INHERIT if asked.flags is None else asked.flags
        done = ControlParameters(asked.name, face_id, origin, cost, flags, expiration_ms)
        return ControlResponse(nfd.OK, "OK", done)

    def _unregister(self, asked: ControlParameters, incoming_face_id: int) -> ControlResponse:
        if asked.name is None:
            return ControlResponse(400, "the command names no prefix")
        face_id, origin = asked.face_id or incoming_face_id, asked.origin or 0
        self._host.remove_route(asked.name, face_id, origin)
        return ControlResponse(nfd.OK, "OK", ControlParameters(asked.name, face_id, origin))

    def _general(self) -> bytes:
        status = self._host.status()
        times = {"started_ms": status["started_ms"], "now_ms": self._host.unix_time_ms()}
        numbers = status["tables"] | status["counters"] | times
        return nfd.encode_general_status(status["version"], numbers)

    def _channels(self) -> bytes:
        listen = self._host.status()["listen"]
        return b"".join([nfd.encode_channel(_canonical(uri)) for uri in listen])

    def _content_store(self) -> bytes:
        status = self._host.status()
        tables, counters = status["tables"], status["counters"]
        return nfd.encode_cs_info(
            tables["cs_capacity"], tables["cs"], counters["cs_hits"], counters["cs_misses"]
        )

    def _strategies(self) -> bytes:
        return nfd.encode_strategy_choice(b"", self._host.status()["forwarding"])

    def _faces(self, query: dict[int, bytes]) -> bytes:
        faces = [
            nfd.FaceStatus(
                face["id"],
                _canonical(face["uri"]),
                _canonical(face["local_uri"]),
                face["local"],
                face["persistent"],
                face["mtu"],
                {key: face[key] for key in nfd.FACE_COUNTERS},
            )
            for face in self._host.status()["faces"]
        ]
        return b"".join([face.encode() for face in faces if face.passes(query)])

    def _routes(self, encode: Callable[[bytes, list[nfd.Route]], bytes]) -> bytes:
        table: dict[bytes, list[nfd.Route]] = {}
        for route in self._host.status()["routes"]:
            routes = table.setdefault(names.from_uri(route["prefix"]), [])
            cost, expires_ms = round(route["cost"]), route.get("expires_ms")
            routes.append(nfd.Route(route["face"], route["origin"], cost, expires_ms))
        return b"".join([encode(prefix, table[prefix]) for prefix in sorted(table)])


_FACE_QUERY: Final = names.from_uri("/faces/query")
_FACE_EVENTS: Final = names.from_uri("/faces/events")


def _canonical(uri: str) -> str:
    """NFD's spelling of a face URI, by which nfdc looks faces up."""
    return re.sub(r"^(udp|tcp)(?=://)", r"\g<1>6" if "[" in uri else r"\g<1>4", uri)
