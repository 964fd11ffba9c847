"""The Pending Interest Table."""

import math
from typing import Final

from mypy_extensions import mypyc_attr

from ndnlite.forwarder.face import Face
from ndnlite.forwarder.forwarding.next_hops import NextHops
from ndnlite.forwarder.request import Request
from ndnlite.protocol import tlv
from ndnlite.protocol.header import ANNOUNCER, Leg
from ndnlite.protocol.packets import NACK_NONE, Data, Interest

MAX_ENTRIES_PER_NAME = 64  # Not Final, which the compiled build would not let a test lower.
MAX_ANNOUNCERS_PER_NAME: Final = 1024  # A group's Interest has an entry for each member beyond.
MIN_RENEWAL_S: Final = 0.05  # A request with less time left is not worth sending again.

_MIN_SWEEP_GAP_S: Final = 0.02
_SWEEP_GAP_PER_REQUEST_S: Final = 5e-6


def same_leg(a: Leg | None, b: Leg | None) -> bool:
    """Whether Interests for one name may wait for each other on these legs."""
    if a is b or a is None or b is None:
        return a is b
    return a.kind == b.kind and a.destination == b.destination


@mypyc_attr(free_list_len=1)
class OutRecord:
    """The Interest that one upstream was last sent. `announcer` is the leg of its route."""

    __slots__ = ("announcer", "earlier", "expires", "face", "nonce", "reason", "refused", "sent_at")

    def __init__(self, request: Request, face: Face, announcer: Leg | None, now: float) -> None:
        self.face = face
        self.announcer = announcer
        self.nonce = request.interest.nonce
        self.sent_at = now
        self.expires = request.expires  # When the upstream forgets it.
        self.refused = False
        self.reason = NACK_NONE
        self.earlier: OutRecord | None = None  # The entry's record before this one.

    def is_of(self, face: Face, announcer: Leg | None) -> bool:
        return self.face is face and same_leg(self.announcer, announcer)

    def has_lapsed(self, now: float) -> bool:
        return self.expires <= now and not self.refused

    def is_awaited(self, now: float) -> bool:
        return self.expires > now and not self.refused


@mypyc_attr(free_list_len=1)
class PitEntry:
    """The requests that wait for one Interest on one leg, and the upstreams that were asked."""

    __slots__ = (
        "hops",
        "interest",
        "is_first",
        "latest",
        "leg",
        "purge_serial",
        "refused_copy",
        "requests",
        "retried",
        "sends",
        "sibling",
        "to_all",
        "unsure",
    )

    def __init__(self, request: Request, leg: Leg | None) -> None:
        self.interest = request.interest  # As last sent upstream.
        self.leg = leg
        self.requests = [request]
        self.latest: OutRecord | None = None  # A chain: a list would cost two more allocations.
        self.hops: NextHops | None = None  # What they were chosen from, unless a leg chose.
        self.to_all = False
        self.unsure = False  # It only relays floods, which every upstream may have dropped.
        self.retried = False  # Whether an upstream's silence has made it try another.
        self.sends = 0  # Interests that may yet be answered,
        self.purge_serial = 0  # and the router's last purge before the first of them.
        self.refused_copy = False  # Whether an answer was thrown away, so that it must ask again.
        self.sibling: PitEntry | None = None  # The next entry with the same name.
        self.is_first = True  # Of those.

    @property
    def sent(self) -> list[OutRecord]:
        """Every record, the latest last."""
        records, record = [], self.latest
        while record is not None:
            records.append(record)
            record = record.earlier
        records.reverse()
        return records

    def is_for(self, interest: Interest) -> bool:
        """Whether an Interest of the same name asks for the same."""
        own = self.interest
        return (
            own.can_be_prefix == interest.can_be_prefix
            and own.must_be_fresh == interest.must_be_fresh
            and own.hint == interest.hint
            and own.rejects == interest.rejects
        )

    def record_of(self, face: Face, announcer: Leg | None) -> OutRecord | None:
        record = self.latest
        while record is not None and not record.is_of(face, announcer):
            record = record.earlier
        return record

    def note_sent(self, request: Request, face: Face, announcer: Leg | None, now: float) -> None:
        """The new record takes the place of an earlier one for that upstream."""
        later = OutRecord(request, face, announcer, now)
        record = later.earlier = self.latest
        self.latest, self.interest = later, request.interest
        self.sends += 1
        while record is not None:
            if record.is_of(face, announcer):
                later.earlier = record.earlier
                break
            later, record = record, record.earlier

    def asked(self, face: Face) -> OutRecord | None:
        """The latest Interest on a face that Data may still answer."""
        record = self.latest
        while record is not None and (record.face is not face or record.refused):
            record = record.earlier
        return record

    def is_awaited(self, now: float) -> bool:
        """Whether some upstream still holds the Interest."""
        record = self.latest
        while record is not None and not record.is_awaited(now):
            record = record.earlier
        return record is not None

    def least_severe(self) -> int:
        """Of the Nacks' reasons. As in NFD, a lower number is less severe, but none is worst."""
        return min([record.reason for record in self.sent if record.reason], default=NACK_NONE)


class Pit:
    """The Pending Interest Table: the requests that wait for Data.

    At most `capacity` requests, of which at most `per_face` come from one face.

    There is no timer per Interest. `deadline` is no later than the first expiry, but sweeps are
    spaced so that they take a bounded share of the time however full the table is.
    """

    def __init__(self, capacity: int, per_face: int) -> None:
        self.capacity = capacity
        self.per_face = per_face
        self.size = 0
        self.deadline = math.inf
        self.outlived: list[PitEntry] = []  # Found by `sweep`: an upstream forgot them too soon.
        self._entries: dict[bytes, PitEntry] = {}
        self._inexact = 0
        self._rest_until = 0.0

    def __contains__(self, name: bytes) -> bool:
        """Whether Data is expected for the name."""
        entry = self._entries.get(name)
        while entry is not None and entry.unsure:
            entry = entry.sibling
        return entry is not None

    def find(self, interest: Interest, leg: Leg | None) -> PitEntry | None:
        entry = self._entries.get(interest.name) if self.size else None
        while entry is not None:
            if same_leg(entry.leg, leg) and entry.is_for(interest):
                return entry
            entry = entry.sibling
        return None

    def named(self, name: bytes) -> list[PitEntry]:
        found = []
        entry = self._entries.get(name)
        while entry is not None:
            found.append(entry)
            entry = entry.sibling
        return found

    def names(self) -> list[bytes]:
        return list(self._entries)

    def entries(self) -> list[PitEntry]:
        return [entry for name in self._entries for entry in self.named(name)]

    def came_from(self, face: Face, interest: Interest) -> bool:
        """Whether `face` has sent this very Interest, and still waits."""
        for entry in self.named(interest.name):
            for request in entry.requests:
                if request.face is face and request.interest.nonce == interest.nonce:
                    return True
        return False

    def sweep_soon(self, now: float) -> None:
        self.deadline = min(self.deadline, max(now, self._rest_until))

    def has_room(self, face: Face) -> bool:
        return self.size < self.capacity and face.pending < self.per_face

    def create(self, request: Request, leg: Leg | None) -> PitEntry | None:
        """A new entry, or None if a limit forbids it."""
        if not self.has_room(request.face):
            return None
        entry = PitEntry(request, leg)
        first = self._entries.setdefault(request.name, entry)
        if first is not entry:
            count = 1
            while first.sibling is not None:
                first = first.sibling
                count += 1
            to_member = leg is not None and leg.kind == ANNOUNCER
            if count >= (MAX_ANNOUNCERS_PER_NAME if to_member else MAX_ENTRIES_PER_NAME):
                return None
            first.sibling, entry.is_first = entry, False
        if request.interest.can_be_prefix or request.interest.has_digest:
            self._inexact += 1
        self._admit(request)
        return entry

    def join(self, entry: PitEntry, request: Request) -> None:
        entry.requests.append(request)
        self._admit(request)

    def leave(self, entry: PitEntry, request: Request) -> None:
        entry.requests.remove(request)
        self._release(request)

    def _admit(self, request: Request) -> None:
        self.size += 1
        request.face.pending += 1
        if request.expires < self.deadline:
            self.deadline = max(request.expires, self._rest_until)

    def _release(self, request: Request) -> None:
        self.size -= 1
        request.face.pending -= 1

    def remove(self, entry: PitEntry) -> None:
        """Take an entry out. It keeps its requests, for the caller to answer."""
        interest = entry.interest
        if entry.is_first:
            if entry.sibling is None:
                del self._entries[interest.name]
            else:
                self._entries[interest.name] = entry.sibling
                entry.sibling.is_first = True
        else:
            first = self._entries[interest.name]
            while first.sibling is not entry and first.sibling is not None:
                first = first.sibling
            first.sibling = entry.sibling
        if interest.can_be_prefix or interest.has_digest:
            self._inexact -= 1
        for request in entry.requests:
            self._release(request)
        if not self.size:
            self.deadline = math.inf

    def only_answered_by(self, data: Data, face: Face) -> PitEntry | None:
        """The usual case of `answered_by`, in which plainly one entry is; else None."""
        entry = self._entries.get(data.name)
        if entry is None or entry.sibling is not None or self._inexact:
            return None
        return None if entry.asked(face) is None else entry

    def answered_by(self, data: Data, face: Face) -> list[PitEntry]:
        """The entries that `data` matches and that asked `face`."""
        name = data.name
        found: list[PitEntry] = []
        self._collect(name, False, face, found)
        if self._inexact:
            self._collect(data.full_name(), False, face, found)
            at = tlv.read(name, 0, len(name))[2] if name else 0
            while at < len(name):
                self._collect(name[:at], True, face, found)
                at = tlv.read(name, at, len(name))[2]
        return found

    def _collect(self, name: bytes, as_prefix: bool, face: Face, found: list[PitEntry]) -> None:
        entry = self._entries.get(name)
        while entry is not None:
            if (not as_prefix or entry.interest.can_be_prefix) and entry.asked(face) is not None:
                found.append(entry)
            entry = entry.sibling

    def sweep(self, now: float) -> list[PitEntry]:
        """Forget expired requests, and remove and return the entries that have none left."""
        emptied = []
        self.outlived = []
        earliest = math.inf
        for first in self._entries.values():
            entry: PitEntry | None = first
            while entry is not None:
                earliest = min(earliest, self._sweep_entry(entry, now))
                if not entry.requests:
                    emptied.append(entry)
                entry = entry.sibling
        for dead in emptied:
            self.remove(dead)
        self._rest_until = now + max(_MIN_SWEEP_GAP_S, self.size * _SWEEP_GAP_PER_REQUEST_S)
        self.deadline = max(earliest, self._rest_until)
        return emptied

    def _sweep_entry(self, entry: PitEntry, now: float) -> float:
        """Return when the entry is next due."""
        due, last = math.inf, 0.0
        for request in entry.requests[:]:
            if request.expires <= now:
                self.leave(entry, request)
            else:
                due, last = min(due, request.expires), max(last, request.expires)
        if entry.unsure:
            return due
        lapsed = False
        record = entry.latest
        while record is not None:
            if not record.refused and last - max(now, record.expires) >= MIN_RENEWAL_S:
                if record.expires <= now:
                    lapsed = True
                else:
                    due = min(due, record.expires)
            record = record.earlier
        if lapsed:
            self.outlived.append(entry)
        return due
