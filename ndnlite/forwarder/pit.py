"""The Pending Interest Table."""

import math
from typing import Final

from ndnlite.forwarder.face import Face
from ndnlite.forwarder.request import Request
from ndnlite.protocol import tlv
from ndnlite.protocol.header import Leg
from ndnlite.protocol.packets import Data, Interest

MAX_ENTRIES_PER_NAME: Final = 64

_MIN_SWEEP_GAP_S: Final = 0.02
_SWEEP_GAP_PER_REQUEST_S: Final = 5e-6


def same_leg(a: Leg | None, b: Leg | None) -> bool:
    if a is None or b is None:
        return a is b
    return a.key == b.key


class PitEntry:
    """The requests that wait for one Interest, sent on one leg."""

    __slots__ = ("asked", "expires", "interest", "leg", "refused", "requests", "sent_at", "sibling")

    def __init__(self, request: Request, leg: Leg | None) -> None:
        self.interest = request.interest  # As last sent upstream.
        self.leg = leg
        self.requests = [request]
        self.asked: list[Face] = []
        self.refused: tuple[Face, ...] = ()
        self.sent_at = 0.0
        self.expires = 0.0  # When upstream forgets the Interest.
        self.sibling: PitEntry | None = None  # The next entry with the same name.


class Pit:
    """At most `capacity` requests, of which at most `per_face` come from one face.

    There is no timer per Interest. `deadline` is no later than the first expiry, but sweeps are
    spaced so that they take a bounded share of the time however full the table is.
    """

    def __init__(self, capacity: int, per_face: int) -> None:
        self.capacity = capacity
        self.per_face = per_face
        self.size = 0
        self.deadline = math.inf
        self._entries: dict[bytes, PitEntry] = {}
        self._inexact = 0
        self._rest_until = 0.0

    def __contains__(self, name: bytes) -> bool:
        return name in self._entries

    def find(self, interest: Interest, leg: Leg | None) -> PitEntry | None:
        entry = self._entries.get(interest.name)
        while entry is not None:
            other = entry.interest
            if (
                same_leg(entry.leg, leg)
                and other.can_be_prefix == interest.can_be_prefix
                and other.must_be_fresh == interest.must_be_fresh
                and other.hint == interest.hint
            ):
                return entry
            entry = entry.sibling
        return None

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
            if count >= MAX_ENTRIES_PER_NAME:
                return None
            first.sibling = entry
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
        first = self._entries.pop(interest.name)
        if first is not entry:
            self._entries[interest.name] = first
            while first.sibling is not entry and first.sibling is not None:
                first = first.sibling
            first.sibling = entry.sibling
        elif entry.sibling is not None:
            self._entries[interest.name] = entry.sibling
        if interest.can_be_prefix or interest.has_digest:
            self._inexact -= 1
        for request in entry.requests:
            self._release(request)
        if not self.size:
            self.deadline = math.inf

    def answered_by(self, data: Data, face: Face) -> list[PitEntry]:
        """The entries that `data` matches and that asked `face`."""
        found: list[PitEntry] = []
        name = data.name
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
            if (not as_prefix or entry.interest.can_be_prefix) and face in entry.asked:
                found.append(entry)
            entry = entry.sibling

    def sweep(self, now: float) -> list[PitEntry]:
        """Forget expired requests, and remove and return the entries that have none left."""
        emptied = []
        earliest = math.inf
        for first in self._entries.values():
            entry: PitEntry | None = first
            while entry is not None:
                for request in entry.requests[:]:
                    if request.expires <= now:
                        self.leave(entry, request)
                    elif request.expires < earliest:
                        earliest = request.expires
                if not entry.requests:
                    emptied.append(entry)
                entry = entry.sibling
        for dead in emptied:
            self.remove(dead)
        self._rest_until = now + max(_MIN_SWEEP_GAP_S, self.size * _SWEEP_GAP_PER_REQUEST_S)
        self.deadline = max(earliest, self._rest_until)
        return emptied
