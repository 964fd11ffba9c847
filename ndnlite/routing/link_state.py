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
from ndnlite.routing.announcements import Announcements
from ndnlite.routing.database import (
    MAX_ADVERT_BYTES,
    MAX_CAPACITY,
    MAX_PAGES_IN_ALL,
    MAX_ROUTERS,
    Advert,
    Database,
    Key,
    Page,
)
from ndnlite.routing.neighbour import Hello, Neighbour

HELLO: Final = LINK_CONTROL + names.generic("hello")
UPDATE: Final = LINK_CONTROL + names.generic("update")
PAGES: Final = LINK_CONTROL + names.generic("pages")

# An advertisement with a label outranks all without one. A restarted router therefore cannot
# overwrite its old one before it has been sent it, and read its label there.
_LABELLED: Final = 1 << 32
_BATCH_S: Final = 0.005
MAX_NAME_BYTES: Final = 128
# After a restart, a router meets a few advertisements in its name. A namesake never stops.
_NAMESAKE_AFTER: Final = 4
_NAMESAKE_GAP_S: Final = 2.0
_NAMESAKE_GONE_S: Final = 60.0
_NO_PURGES: Final = "neighbour %r is of an earlier release: it passes on no ages and no purges"
_OTHER_DOMAIN: Final = "neighbour %r has the domain %s, not %s: give all routers the same"

_log: Final = logging.getLogger("ndnlite.routing")


class LinkState:
    """Keeps `database` the same as the neighbours' own. Sets `changed` when it changes."""

    def __init__(
        self, name: str, k: int, hello_interval_s: float, rng: Random, domain: bytes = b""
    ) -> None:
        self.name = name
        self.database = Database()
        self.neighbours: dict[int, Neighbour] = {}
        self.outbox: list[tuple[Face, Packet]] = []
        self.changed = True
        self.remembered: Advert | None = None  # What an earlier run of this router advertised.
        self.hello = Hello(name, rng.getrandbits(62), True, domain, True)
        self._hello_interval_s = hello_interval_s
        self._rng = rng
        self._announced = Announcements()
        self._own = self.database.adverts[name] = Advert(name, 0, {}, False, [], k, -1, b"")
        self._label, self._view = -1, b""
        self._store = 0, False
        self._advertise_at = 0.0
        self._outbid: dict[int, int] = {}  # The sequences of an earlier run's pages.
        self._is_full = False
        self._clashes = 0
        self._clashed_at = 0.0

    def add_neighbour(self, face: Face, cost_us: int | None) -> None:
        self.neighbours[face.id] = Neighbour(face, cost_us, self._hello_interval_s)

    def remove_neighbour(self, face: Face, now: float) -> None:
        del self.neighbours[face.id]
        self._advertise(now)

    def set_cost(self, face: Face, cost_us: int, now: float) -> None:
        if self.neighbours[face.id].cost_us != cost_us:
            self.neighbours[face.id].cost_us = cost_us
            self._plan_advert(now)

    def announce(self, prefix: bytes, wanted: bool, now: float) -> None:
        """Raises JobError if there is no room for one more."""
        if wanted == (prefix in self._announced):
            return
        if wanted:
            self._announced.add(prefix)
        else:
            self._announced.remove(prefix)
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

    def question(self, verb: bytes, parameters: bytes) -> Interest:
        """An Interest for a neighbour, with a name of its own."""
        nonce = self._rng.getrandbits(32)
        return make_interest(verb + names.version(nonce), nonce, parameters=parameters)

    def _ask(self, neighbour: Neighbour, verb: bytes, parameters: bytes) -> bytes:
        interest = self.question(verb, parameters)
        self.outbox.append((neighbour.face, interest))
        return interest.name

    def on_packet(self, face: Face, packet: Packet, now: float) -> None:
        """Take a /localhop/ndnlite packet from a neighbour. Raises DecodeError."""
        neighbour = self.neighbours[face.id]
        if len(packet.name) > MAX_NAME_BYTES:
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
        if interest.name.startswith(UPDATE):
            for advert in control.unpack(interest.parameters, list[Advert]):
                self._on_advert(neighbour, advert, now)
        elif interest.name.startswith(PAGES):
            for page in control.unpack(interest.parameters, list[Page]):
                self._on_page(neighbour, page, now)
        else:
            raise DecodeError("unknown routing message")
        return control.pack(True)

    def _on_hello_reply(self, neighbour: Neighbour, data: Data, now: float) -> None:
        hello = control.unpack(data.content, Hello)
        if hello.router == self.name:
            self._on_name_clash(now)
            raise DecodeError("a neighbour has this router's name")
        if neighbour.on_reply(data.name, hello, now):
            _log.info("neighbour %r is up", neighbour.name)
            if not hello.takes_purges:
                _log.warning(_NO_PURGES, neighbour.name)
            if hello.domain and hello.domain != self.hello.domain:
                domains = names.to_uri(hello.domain), names.to_uri(self.hello.domain)
                _log.error(_OTHER_DOMAIN, neighbour.name, *domains)
            self._plan_advert(now)
            # Its own comes first, so that after a restart it has its label before it has a map.
            for router in [neighbour.name, *self.database.adverts]:
                self._owe(neighbour, (router, 0), now)
            for key in self.database.pages:
                self._owe(neighbour, key, now)

    def _on_advert(self, source: Neighbour, advert: Advert, now: float) -> None:
        known = self.database.adverts.get(advert.router)
        if advert == known:
            source.owed.pop((advert.router, 0), None)
        elif known is not None and _rank(advert) < _rank(known):
            self._owe(source, (advert.router, 0), now)
        elif advert.router == self.name:
            # Two routers of one name would outbid each other as fast as they can flood.
            if advert != self.remembered:
                self._on_name_clash(now)
            self.remembered = advert
            self._own = replace(self._own, sequence=advert.sequence)
            self._plan_to_outbid(now)
            self.changed = True
        elif len(control.pack(advert)) > MAX_ADVERT_BYTES:
            raise DecodeError("an advertisement is too large")
        elif known is not None or self._make_room():
            self._install(advert, source, now)

    def _on_page(self, source: Neighbour, page: Page, now: float) -> None:
        key = page.router, page.number
        known = self.database.pages.get(key)
        if page == known:
            source.owed.pop(key, None)
        elif known and (page.sequence, page.prefixes) < (known.sequence, known.prefixes):
            self._owe(source, key, now)
        elif page.router == self.name:
            self._outbid[page.number] = max(page.sequence, self._outbid.get(page.number, 0))
            self._announced.touch(page.number)
            self._plan_to_outbid(now)
        elif len(control.pack(page)) > MAX_ADVERT_BYTES:
            raise DecodeError("a page of prefixes is too large")
        elif known is not None or self._make_room_for_page():
            self._install(page, source, now)

    def _plan_to_outbid(self, now: float) -> None:
        self._plan_advert(now + (_NAMESAKE_GAP_S if self._clashes >= _NAMESAKE_AFTER else 0))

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

    def _make_room_for_page(self) -> bool:
        database = self.database
        if len(database.pages) >= MAX_PAGES_IN_ALL:
            alive = paths.tree(database.links(), [self.name])
            database.pages = {key: page for key, page in database.pages.items() if key[0] in alive}
        was_full, self._is_full = self._is_full, len(database.pages) >= MAX_PAGES_IN_ALL
        if self._is_full and not was_full:
            _log.error("the domain announces over %d pages of prefixes", MAX_PAGES_IN_ALL)
        return not self._is_full

    def _install(self, news: Advert | Page, source: Neighbour | None, now: float) -> None:
        if isinstance(news, Page):
            key = news.router, news.number
            self.database.pages[key] = news
        else:
            key = news.router, 0
            self.database.adverts[news.router] = news
        self.changed = True
        for neighbour in self.neighbours.values():
            if neighbour is not source:
                self._owe(neighbour, key, now)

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
        own.prefixes.extend(self._announced.for_advert(room))
        self._own = own
        self._install(own, None, now)
        for number, prefixes in self._announced.changed_pages():
            known = self.database.pages.get((self.name, number))
            sequence = max(known.sequence if known else 0, self._outbid.pop(number, 0)) + 1
            self._install(Page(self.name, sequence, number, prefixes), None, now)

    def _owe(self, neighbour: Neighbour, key: Key, now: float) -> None:
        if neighbour.up and (neighbour.takes_pages or not key[1]):
            neighbour.owed[key] = None
            if not neighbour.unacknowledged:
                neighbour.update_at = min(neighbour.update_at, now + _BATCH_S)

    def _send_update(self, neighbour: Neighbour, now: float) -> None:
        """Send one packet, and send again until it is acknowledged."""
        owed = dict.fromkeys(neighbour.unacknowledged) | neighbour.owed
        owed = {key: None for key in owed if self.database.get(key) is not None}
        adverts = [key for key in owed if not key[1]]
        batch: dict[Key, Advert | Page | None] = {}
        room = MAX_ADVERT_BYTES
        # Pages and advertisements take turns, so that a stream of either cannot starve the other.
        pages = [key for key in owed if key[1]]
        pages_next = pages and (not adverts or neighbour.update_name.startswith(UPDATE))
        for key in pages if pages_next else adverts:
            room -= len(control.pack(self.database.get(key)))
            if room < 0 and batch:
                break
            batch[key] = self.database.get(key)
            del owed[key]
        neighbour.on_update_sent(owed, list(batch), now)
        if batch:
            verb = PAGES if pages_next else UPDATE
            neighbour.update_name = self._ask(neighbour, verb, control.pack(list(batch.values())))


def _rank(advert: Advert) -> tuple[int, bytes, bool, bytes]:
    # Two runs of a router may use the same number; all routers must prefer the same one.
    # Release 0.1 compares only the fields that it knows, and cuts the rest off its copies.
    cut = control.pack(replace(advert, capacity=None, counts_bytes=False))
    return advert.sequence, cut, advert.capacity is not None, control.pack(advert)
