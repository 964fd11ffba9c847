"""Spreading purges through a domain, also to routers that were away.

Each run of a router numbers the purges that it issues. A router carries out an issuer's purges in
order, so one number for each issuer says what it has. Neighbours compare those numbers whenever
either changes or their link comes up. No clocks are compared.
"""

import math
from collections import OrderedDict
from collections.abc import Callable
from typing import Annotated, Final

from msgspec import Meta, Struct

from ndnlite.errors import InputError
from ndnlite.forwarder.copies import SERIALS_PER_RUN
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.scopes import LINK_CONTROL
from ndnlite.forwarder.tables.cs import ContentStore
from ndnlite.protocol import control, names, tlv
from ndnlite.protocol.packets import Data, Interest, Packet, make_data
from ndnlite.protocol.tlv import DecodeError
from ndnlite.routing.link_state import MAX_NAME_BYTES, LinkState
from ndnlite.routing.neighbour import Neighbour

PURGES: Final = LINK_CONTROL + names.generic("purges")
MAX_PURGES = 4096  # Not Final, so that a test may lower it.
MAX_ISSUERS: Final = 8192
MAX_PREFIX_BYTES: Final = 4000

_MESSAGE_BYTES: Final = 7000
_SERIES_BYTES: Final = 40  # What a series takes in a message, beside its prefixes.
_PREFIX_BYTES: Final = 24  # Counted for each, which also bounds the work that one message makes.
_RETRY_S: Final = 0.1

Number = Annotated[int, Meta(ge=0, lt=1 << 62)]
PurgeId = tuple[int, int]  # The issuer, and its number for the purge.


def checked_prefix(prefix: bytes) -> bytes:
    """Raises InputError or DecodeError for what cannot be purged."""
    if len(prefix) > MAX_PREFIX_BYTES:
        raise InputError(f"a prefix to purge has at most {MAX_PREFIX_BYTES} bytes")
    if any(kind == tlv.IMPLICIT_DIGEST for kind, _ in tlv.elements(prefix)):
        raise InputError("leave sha256digest out: a purge takes every packet under its prefix")
    return names.canonical(prefix)


class Series(Struct, array_like=True):
    """Consecutive purges of one issuer, from number `first`. The sender no longer knows the
    prefixes of those up to `forgotten`."""

    issuer: Number
    forgotten: Number
    first: Number
    prefixes: list[Annotated[bytes, Meta(max_length=MAX_PREFIX_BYTES)]]


class Receipt(Struct, array_like=True):
    """A neighbour's answer: its purge stamp, and its last number for each series that was sent."""

    stamp: Number
    latest: list[Number]


class _Link:
    """What one run of a neighbour is known to have, and the message that it has yet to answer."""

    def __init__(self, boot: int) -> None:
        self.boot = boot
        self.latest: dict[int, int] = {}
        self.asked: Interest | None = None
        self.sent: list[Series] = []
        self.brings_to = 0  # The serial that the message brings it to, if it holds all that lacks.
        self.retry_at = 0.0


class Purges:
    """A router's record of the domain's purges, which it keeps the same as its neighbours'.

    The record has the last MAX_PURGES prefixes. A router that has missed an earlier one cannot be
    told which prefix that was, and purges everything.
    """

    def __init__(self, store: ContentStore, link_state: LinkState) -> None:
        self.on_purge: Callable[[], object] = lambda: None
        self._store = store
        self._state = link_state
        self._latest: dict[int, int] = {}  # By issuer, the least recently heard of first.
        self._forgotten: dict[int, int] = {}
        self._record: OrderedDict[PurgeId, tuple[bytes, int]] = OrderedDict()  # With the serial.
        self._links: dict[int, _Link] = {}

    def next_id(self) -> PurgeId:
        """What the next purge that this router issues will be known by."""
        issuer = self._state.hello.boot
        return issuer, self._latest.get(issuer, 0) + 1

    def issue(self, prefix: bytes) -> None:
        self._carry_out(*self.next_id(), prefix)

    def has(self, purge: PurgeId) -> bool:
        return self._latest.get(purge[0], 0) >= purge[1]

    def _carry_out(self, issuer: int, number: int, prefix: bytes) -> None:
        purged, serial = self._store.purged, self._store.purge(prefix)
        purged.stamp = self._state.hello.boot % (1 << 28) * SERIALS_PER_RUN + serial
        self.on_purge()
        self._latest.pop(issuer, None)
        self._latest[issuer] = number
        self._record[issuer, number] = prefix, serial
        if len(self._record) > MAX_PURGES:
            (issuer, number), oldest = self._record.popitem(last=False)
            self._forgotten[issuer] = max(number, self._forgotten.get(issuer, 0))
            purged.forget(*oldest)
        if len(self._latest) > MAX_ISSUERS:  # None of the first one's purges is in the record.
            issuer = next(iter(self._latest))
            for table in (self._latest, self._forgotten, *(n.latest for n in self._links.values())):
                table.pop(issuer, None)

    def send(self, now: float) -> float:
        """Tell each neighbour what it lacks. Returns when a message may need repeating."""
        due, serial = math.inf, self._store.purged.serial
        if not serial:
            return due
        neighbours = self._state.neighbours
        self._links = {key: link for key, link in self._links.items() if key in neighbours}
        for key, neighbour in neighbours.items():
            face, link = neighbour.face, self._links.get(key)
            if link is None or link.boot != neighbour.boot:
                link = self._links[key] = _Link(neighbour.boot)
                face.purge_serial = 0
            if neighbour.up and face.takes_purges and face.purge_serial < serial:
                if link.retry_at <= now:
                    self._send(neighbour, link, now)
                due = min(due, link.retry_at)
        return due

    def _send(self, neighbour: Neighbour, link: _Link, now: float) -> None:
        # A message is repeated as it was, so that a late receipt counts too.
        if link.asked is None:
            link.sent, is_all = self._lacking(link)
            link.brings_to = self._store.purged.serial if is_all else 0
            link.asked = self._state.question(PURGES, control.pack(link.sent))
        self._state.outbox.append((neighbour.face, link.asked))
        link.retry_at = now + _RETRY_S + 2 * neighbour.rtt_s

    def _lacking(self, link: _Link) -> tuple[list[Series], bool]:
        """A message for a neighbour, and whether all had room in it."""
        message: list[Series] = []
        room = _MESSAGE_BYTES
        for issuer, latest in self._latest.items():
            has = link.latest.get(issuer, latest - 1)  # Its receipt corrects a wrong guess.
            if has >= latest:
                continue
            forgotten = self._forgotten.get(issuer, 0)
            message.append(Series(issuer, forgotten, max(has, forgotten) + 1, []))
            room -= _SERIES_BYTES
            for number in range(message[-1].first, latest + 1):
                prefix = self._record[issuer, number][0]
                room -= len(prefix) + _PREFIX_BYTES
                if room < 0:
                    break
                message[-1].prefixes.append(prefix)
            if room < 0:
                return message, False
        return message, True

    def on_packet(self, face: Face, packet: Packet) -> None:
        """Take a packet under PURGES from a neighbour. Raises DecodeError."""
        if isinstance(packet, Interest):
            message = control.unpack(packet.parameters, list[Series])
            if (
                len(packet.name) > MAX_NAME_BYTES
                or len(message) > _MESSAGE_BYTES // _SERIES_BYTES + 1
            ):
                raise DecodeError("a list of purges, or its name, is too long")
            latest = [self._on_series(series) for series in message]
            content = control.pack(Receipt(self._store.purged.stamp, latest))
            return self._state.outbox.append((face, make_data(packet.name, content)))
        link = self._links.get(face.id)
        if link and link.asked and packet.name == link.asked.name and isinstance(packet, Data):
            self._on_receipt(face, link, control.unpack(packet.content, Receipt))

    def _on_series(self, series: Series) -> int:
        issuer = series.issuer
        for prefix in series.prefixes:
            if names.canonical(prefix) != prefix:
                raise DecodeError("a purged prefix is not in its shortest form")
        if self._latest.get(issuer, 0) < series.forgotten:
            self._carry_out(issuer, series.forgotten, b"")
            self._forgotten[issuer] = series.forgotten
        for number, prefix in enumerate(series.prefixes, series.first):
            if number == self._latest.get(issuer, 0) + 1:
                self._carry_out(issuer, number, prefix)
        return self._latest.get(issuer, 0)

    def _on_receipt(self, face: Face, link: _Link, receipt: Receipt) -> None:
        if len(receipt.latest) != len(link.sent):
            raise DecodeError("a receipt does not match the purges that were sent")
        took_all = True
        for series, latest in zip(link.sent, receipt.latest, strict=True):
            link.latest[series.issuer] = latest
            took_all &= latest >= series.first + len(series.prefixes) - 1
        if took_all and link.brings_to:
            face.purge_serial, face.purge_stamp = link.brings_to, receipt.stamp
        link.asked, link.retry_at = None, 0.0
