"""The link-state protocol: hellos and reliable flooding, in Interests and Data."""

import logging
import math
from random import Random
from typing import Final

from msgspec.structs import replace

from ndnlite.forwarder.face import Face
from ndnlite.forwarder.scopes import LINK_CONTROL
from ndnlite.protocol import control, names
from ndnlite.protocol.packets import Data, Interest, Packet, make_data, make_interest
from ndnlite.protocol.tlv import DecodeError
from ndnlite.routing import paths
from ndnlite.routing.database import MAX_ADVERT_BYTES, MAX_CAPACITY, MAX_ROUTERS, Advert, Database
from ndnlite.routing.neighbour import Hello, Neighbour

HELLO: Final = LINK_CONTROL + names.generic("hello")
UPDATE: Final = LINK_CONTROL + names.generic("update")

# An advertisement with a label outranks all without one. A restarted router therefore cannot
# overwrite its old one before it has been sent it, and read its label there.
_LABELLED: Final = 1 << 32
_BATCH_S: Final = 0.005
_MAX_NAME_BYTES: Final = 128
# After a restart, a router meets a few advertisements in its name. A namesake never stops.
_NAMESAKE_AFTER: Final = 4
_NAMESAKE_GAP_S: Final = 2.0
_NAMESAKE_GONE_S: Final = 60.0

_log: Final = logging.getLogger("ndnlite.routing")


class LinkState:
    """Keeps `database` the same as the neighbours' own. Sets `changed` when it changes."""

    def __init__(self, name: str, k: int, hello_interval_s: float, rng: Random) -> None:
        self.name = name
        self.database = Database()
        self.neighbours: dict[int, Neighbour] = {}
        self.outbox: list[tuple[Face, Packet]] = []
        self.changed = True
        self.remembered: Advert | None = None  # What an earlier run of this router advertised.
        self.unannounced = 0
        self.hello = Hello(name, rng.getrandbits(62))
        self._hello_interval_s = hello_interval_s
        self._rng = rng
        self._prefixes: dict[bytes, None] = {}
        self._own = self.database.adverts[name] = Advert(name, 0, {}, False, [], k, -1, b"")
        self._label, self._view = -1, b""
        self._store = 0, False
        self._advertise_at = 0.0
        self._clashes = 0
        self._clashed_at = 0.0

    def add_neighbour(self, face: Face, cost_us: int | None) -> None:
        self.neighbours[face.id] = Neighbour(face, cost_us, self._hello_interval_s)

    def announce(self, prefix: bytes, wanted: bool, now: float) -> None:
        if wanted == (prefix in self._prefixes):
            return
        if wanted:
            self._prefixes[prefix] = None
        else:
            del self._prefixes[prefix]
        self._plan_advert(now)

    def set_label(self, label: int, view: bytes, now: float) -> None:
        if (label, view) != (self._label, self._view):
            self._label, self._view = label, view
            self._plan_advert(now)

    def set_store(self, capacity: int, counts_bytes: bool, now: float) -> None:
        store = min(capacity, MAX_CAPACITY), counts_bytes
        if store != self._store:
            self._store = store
            self._plan_advert(now)

    def preload(self, peers: dict[int, "LinkState"]) -> Advert:
        """Take the neighbours on these faces as up, and return the advertisement that follows."""
        for face_id, peer in peers.items():
            self.neighbours[face_id].assume_up(peer.name, peer.hello.boot)
        self._advertise(0.0)
        for neighbour in self.neighbours.values():
            neighbour.forget_updates()
        return self._own

    def deadline(self) -> float:
        due = self._advertise_at
        for neighbour in self.neighbours.values():
            due = min(due, neighbour.hello_at, neighbour.update_at)
        return due

    def is_settled(self) -> bool:
        return self._advertise_at == math.inf and all(
            neighbour.update_at == math.inf for neighbour in self.neighbours.values()
        )

    def on_timer(self, now: float) -> None:
        for neighbour in self.neighbours.values():
            if neighbour.hello_at <= now:
                if neighbour.on_hello_due(now):
                    _log.warning("neighbour %r is down", neighbour.name)
                    self._plan_advert(now)
                neighbour.on_hello_sent(self._ask(neighbour, HELLO, control.pack(self.hello)), now)
        if self._advertise_at <= now:
            self._advertise(now)
        for neighbour in self.neighbours.values():
            if neighbour.update_at <= now:
                self._send_update(neighbour, now)

    def _ask(self, neighbour: Neighbour, verb: bytes, parameters: bytes) -> bytes:
        nonce = self._rng.getrandbits(32)
        interest = make_interest(verb + names.version(nonce), nonce, parameters=parameters)
        self.outbox.append((neighbour.face, interest))
        return interest.name

    def on_packet(self, face: Face, packet: Packet, now: float) -> None:
        """Take a /localhop/ndnlite packet from a neighbour. Raises DecodeError."""
        neighbour = self.neighbours[face.id]
        if len(packet.name) > _MAX_NAME_BYTES:
            raise DecodeError("a routing message has too long a name")
        if isinstance(packet, Interest):
            self.outbox.append((face, make_data(packet.name, self._answer(neighbour, packet, now))))
        elif isinstance(packet, Data) and packet.name.startswith(HELLO):
            self._on_hello_reply(neighbour, packet, now)
        elif packet.name == neighbour.update_name and neighbour.unacknowledged:
            neighbour.unacknowledged = []
            neighbour.update_at = now if neighbour.owed else math.inf

    def _answer(self, neighbour: Neighbour, interest: Interest, now: float) -> bytes:
        if interest.name.startswith(HELLO):
            if neighbour.on_hello(control.unpack(interest.parameters, Hello), now):
                self._plan_advert(now)
            return control.pack(self.hello)
        if not interest.name.startswith(UPDATE):
            raise DecodeError("unknown routing message")
        for advert in control.unpack(interest.parameters, list[Advert]):
            self._on_advert(neighbour, advert, now)
        return control.pack(True)

    def _on_hello_reply(self, neighbour: Neighbour, data: Data, now: float) -> None:
        hello = control.unpack(data.content, Hello)
        if hello.router == self.name:
            self._on_name_clash(now)
            raise DecodeError("a neighbour has this router's name")
        if neighbour.on_reply(data.name, hello, now):
            _log.info("neighbour %r is up", neighbour.name)
            self._plan_advert(now)
            # Its own comes first, so that after a restart it has its label before it has a map.
            for router in [neighbour.name, *self.database.adverts]:
                self._owe(neighbour, router, now)

    def _on_advert(self, source: Neighbour, advert: Advert, now: float) -> None:
        known = self.database.adverts.get(advert.router)
        if advert == known:
            source.owed.pop(advert.router, None)
        elif known is not None and _rank(advert) < _rank(known):
            self._owe(source, advert.router, now)
        elif advert.router == self.name:
            # Two routers of one name would outbid each other as fast as they can flood.
            if advert != self.remembered:
                self._on_name_clash(now)
            self.remembered = advert
            self._own = replace(self._own, sequence=advert.sequence)
            self._plan_advert(now + (_NAMESAKE_GAP_S if self._clashes >= _NAMESAKE_AFTER else 0))
            self.changed = True
        elif len(control.pack(advert)) > MAX_ADVERT_BYTES:
            raise DecodeError("an advertisement is too large")
        elif known is not None or self._make_room():
            self._install(advert, source, now)

    def _on_name_clash(self, now: float) -> None:
        self._clashes = self._clashes + 1 if now - self._clashed_at < _NAMESAKE_GONE_S else 1
        self._clashed_at = now
        if self._clashes == _NAMESAKE_AFTER:
            _log.error("another router is named %r: give each its own `name`", self.name)

    def _make_room(self) -> bool:
        adverts = self.database.adverts
        if len(adverts) >= MAX_ROUTERS:
            alive = paths.tree(self.database.links(), [self.name])
            self.database.adverts = {name: adverts[name] for name in adverts if name in alive}
        return len(self.database.adverts) < MAX_ROUTERS

    def _install(self, advert: Advert, source: Neighbour | None, now: float) -> None:
        self.database.adverts[advert.router] = advert
        self.changed = True
        for neighbour in self.neighbours.values():
            if neighbour is not source:
                self._owe(neighbour, advert.router, now)

    def _plan_advert(self, now: float) -> None:
        self._advertise_at = min(self._advertise_at, now + _BATCH_S)

    def _advertise(self, now: float) -> None:
        self._advertise_at = math.inf
        links: dict[str, int] = {}
        for neighbour in self.neighbours.values():
            if neighbour.up and neighbour.cost_us is not None:
                links[neighbour.name] = min(neighbour.cost_us, links.get(neighbour.name, 1 << 62))
        complete = all(neighbour.up for neighbour in self.neighbours.values())
        own = self._own
        sequence = max(own.sequence + 1, _LABELLED if self._label >= 0 else 0)
        own = Advert(
            self.name, sequence, links, complete, [], own.k, self._label, self._view, *self._store
        )
        room = MAX_ADVERT_BYTES - len(control.pack(own)) - 8
        for prefix in self._prefixes:
            room -= len(prefix) + 3
            if room < 0:
                break
            own.prefixes.append(prefix)
        if len(self._prefixes) - len(own.prefixes) > self.unannounced:
            _log.warning("too many prefixes: only the first %d are announced", len(own.prefixes))
        self.unannounced = len(self._prefixes) - len(own.prefixes)
        self._own = own
        self._install(own, None, now)

    def _owe(self, neighbour: Neighbour, router: str, now: float) -> None:
        if neighbour.up:
            neighbour.owed[router] = None
            if not neighbour.unacknowledged:
                neighbour.update_at = min(neighbour.update_at, now + _BATCH_S)

    def _send_update(self, neighbour: Neighbour, now: float) -> None:
        """Send one packet of advertisements, and send again until it is acknowledged."""
        owed = dict.fromkeys(neighbour.unacknowledged) | neighbour.owed
        batch: list[Advert] = []
        room = MAX_ADVERT_BYTES
        for router in list(owed):
            advert = self.database.adverts.get(router)
            if advert is not None:
                room -= len(control.pack(advert))
                if room < 0 and batch:
                    break
                batch.append(advert)
            del owed[router]
        neighbour.on_update_sent(owed, [advert.router for advert in batch], now)
        if batch:
            neighbour.update_name = self._ask(neighbour, UPDATE, control.pack(batch))


def _rank(advert: Advert) -> tuple[int, bytes, bool, bytes]:
    # Two runs of a router may use the same number; all routers must prefer the same one.
    # Release 0.1 compares only the fields that it knows, and cuts the rest off its copies.
    cut = control.pack(replace(advert, capacity=None, counts_bytes=False))
    return advert.sequence, cut, advert.capacity is not None, control.pack(advert)
