"""The part of NFD's management that stock applications and nfdc need. No I/O."""

from collections.abc import Callable
from typing import Final

from cachetools import TTLCache

from ndnlite.daemon.management.nfd_commands import (
    Commands,
    Host,
    Rights,
    canonical_uri,
    store_flags,
)
from ndnlite.protocol import names, nfd, tlv
from ndnlite.protocol.nfd import ControlResponse
from ndnlite.protocol.packets import CONTENT_TYPE_NACK, Data, Interest, make_data
from ndnlite.protocol.tlv import DecodeError

MAX_SNAPSHOTS: Final = 16
MAX_SNAPSHOT_BYTES: Final = 32 << 20  # In all; the newest snapshot is kept whatever its size.
SNAPSHOT_IDLE_S: Final = 10.0
MAX_REQUEST_NAME_BYTES: Final = 4000  # An answer repeats the name, and a command's prefix too.

_SEGMENT_AND_NAME_BYTES: Final = 8000
_FRESHNESS_MS: Final = 1  # Above 0, or some clients refuse it for a MustBeFresh Interest.
_FACE_QUERY: Final = names.from_uri("/faces/query")
_FACE_EVENTS: Final = names.from_uri("/faces/events")


def _share_of(snapshot: bytes | bytearray) -> int:
    """What a snapshot counts for, so that one limit bounds both their number and their bytes."""
    return min(max(len(snapshot), MAX_SNAPSHOT_BYTES // MAX_SNAPSHOTS), MAX_SNAPSHOT_BYTES)


class Datasets:
    """Serves <prefix>/v=/seg= from snapshots, so that a reader sees one moment's state."""

    def __init__(self) -> None:
        self._now = 0.0
        self._snapshots: TTLCache[bytes, bytes | bytearray] = TTLCache(
            MAX_SNAPSHOT_BYTES, SNAPSHOT_IDLE_S, lambda: self._now, _share_of
        )
        self._version = 0

    def serve(
        self,
        interest: Interest,
        prefix: bytes,
        produce: Callable[[], bytes | bytearray],
        now: float,
    ) -> Data | None:
        """Segment 0 of a new snapshot for `prefix` itself, else a segment of an earlier one.

        A signed Interest has a digest in its name, which only the answer's name repeats.
        """
        asked = interest.name if interest.parameters is None else unsigned(interest.name)
        snapshots, self._now = self._snapshots, now
        snapshots.expire()
        if not asked.startswith(prefix) or len(prefix) > MAX_REQUEST_NAME_BYTES:
            return None
        if asked == prefix:
            if not interest.can_be_prefix:
                return None
            self._version = max(self._version + 1, int(now * 1000))
            versioned, number, content = prefix + names.version(self._version), 0, produce()
            name = interest.name + names.version(self._version) + names.segment(0)
        else:
            versioned, number = names.parent(asked), names.segment_index(asked)
            if versioned not in snapshots or asked != versioned + names.segment(max(number, 0)):
                return None
            name, content = interest.name, snapshots[versioned]
        size = _SEGMENT_AND_NAME_BYTES - len(versioned)
        last = max(0, len(content) - 1) // size
        if number > last:
            return None
        if last:
            snapshots[versioned] = content
        piece = bytes(content[number * size : (number + 1) * size])
        return make_data(name, piece, _FRESHNESS_MS, names.segment(last))


def unsigned(name: bytes) -> bytes:
    return b"".join([part for part in names.split(name) if part[0] != tlv.PARAMETERS_DIGEST])


class NfdManagement:
    """Answers /localhost/nfd, and /localhop/nfd, which clients use over UDP and WebSocket.

    Signatures are not verified: the caller knows from the face what rights a request has.
    """

    def __init__(self, host: Host) -> None:
        self._host = host
        self._datasets = Datasets()
        self._commands = Commands(host)
        self._lists: dict[bytes, Callable[[], bytes]] = {
            names.from_uri("/status/general"): self._general,
            names.from_uri("/faces/list"): lambda: self._faces({}),
            names.from_uri("/faces/channels"): self._channels,
            names.from_uri("/cs/info"): self._content_store,
            names.from_uri("/strategy-choice/list"): self._strategies,
            names.from_uri("/fib/list"): self._fib,
            names.from_uri("/rib/list"): self._rib,
        }

    def handle(
        self, interest: Interest, face_id: int, now: float, rights: Rights = Rights.ALL
    ) -> Data | None:
        name = interest.name
        if not name.startswith((nfd.LOCALHOST_PREFIX, nfd.LOCALHOP_PREFIX)):
            return None
        if len(name) > MAX_REQUEST_NAME_BYTES or interest.has_digest:
            return None
        parts = names.split(unsigned(name))
        verb = b"".join(parts[2:4])
        if verb == _FACE_EVENTS:
            return None  # Subscribers expect silence while there is no event.
        is_dataset = verb in self._lists or verb == _FACE_QUERY
        # Both command formats carry the parameters here, and differ only in what follows.
        argument = tlv.elements(parts[4])[0][1] if len(parts) > 4 else b""
        try:
            if not is_dataset:
                response = self._commands.run(verb, argument, face_id, rights, now)
            elif rights < Rights.ALL:
                response = ControlResponse(403, "this face may not read the router's state")
            elif verb == _FACE_QUERY:
                query = nfd.decode_face_query(argument)
                prefix = b"".join(parts[:5])
                return self._datasets.serve(interest, prefix, lambda: self._faces(query), now)
            else:
                return self._datasets.serve(interest, b"".join(parts[:4]), self._lists[verb], now)
        except DecodeError as error:
            response = ControlResponse(400, f"malformed request: {error}")
        content_type = CONTENT_TYPE_NACK if is_dataset else 0
        return make_data(name, response.encode(), _FRESHNESS_MS, content_type=content_type)

    def _general(self) -> bytes:
        status = self._host.summary()
        times = {"started_ms": status["started_ms"], "now_ms": self._host.unix_time_ms()}
        numbers = status["tables"] | status["counters"] | times
        return nfd.encode_general_status(status["version"], numbers)

    def _channels(self) -> bytes:
        listen = self._host.summary()["listen"]
        return b"".join([nfd.encode_channel(canonical_uri(uri)) for uri in listen])

    def _content_store(self) -> bytes:
        router = self._host.router
        store, counters = router.view.store, router.forwarder.counters
        return nfd.encode_cs_info(
            store.slots, store_flags(store), len(store), counters.cs_hits, counters.cs_misses
        )

    def _strategies(self) -> bytes:
        choices = self._host.router.forwarding_choices().items()
        return b"".join([nfd.encode_strategy_choice(*choice) for choice in choices])

    def _faces(self, query: dict[int, bytes]) -> bytes:
        return b"".join([face.encode() for face in self._commands.faces() if face.passes(query)])

    def _fib(self) -> bytes:
        """Each prefix with the next hops that it inherits, as in NFD."""
        fib = self._host.router.forwarder.fib
        entries = []
        for prefix in sorted(fib.prefixes):
            hops = [nfd.Route(r.face.id, r.origin, r.cost) for r in fib.longest_match(prefix)]
            entries.append(nfd.encode_fib_entry(prefix, hops))
        return b"".join(entries)

    def _rib(self) -> bytes:
        table: dict[bytes, list[nfd.Route]] = {}
        for route in self._host.status()["routes"]:
            routes = table.setdefault(names.from_uri(route["prefix"]), [])
            cost, expires_ms = round(route["cost"]), route.get("expires_ms")
            routes.append(
                nfd.Route(route["face"], route["origin"], cost, route["flags"], expires_ms)
            )
        return b"".join([nfd.encode_rib_entry(prefix, table[prefix]) for prefix in sorted(table)])
