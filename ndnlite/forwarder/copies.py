"""Which Data a router takes in: not what is stale, rejected by its consumer, or purged."""

from collections import OrderedDict
from typing import Final

from ndnlite.forwarder.counters import Counters
from ndnlite.forwarder.face import Face
from ndnlite.forwarder.tables.cs import ContentStore
from ndnlite.forwarder.tables.pit import Pit, PitEntry
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import Data, Interest

SERIALS_PER_RUN: Final = 1 << 32  # Above these, a purge stamp tells a router's runs apart.
MAX_LATE_NAMES: Final = 4096
MAX_LATE_ANSWERS: Final = 8  # For one name.
LATE_S: Final = 4.0


class _Late:
    """The answers that a producer may still send for a name, to Interests from before a moment."""

    def __init__(self, count: int, purge_serial: int, until: float) -> None:
        self.count = count
        self.purge_serial = purge_serial
        self.until = until


class CopyChecks:
    """Judges each arriving Data packet, whatever the strategy, and dates those that pass.

    Data under a purged prefix is taken from a neighbour only if that had carried out the purge
    when it sent it, and from a producer only if it answers an Interest from after the purge.
    """

    def __init__(self, store: ContentStore, pit: Pit, counters: Counters) -> None:
        self._store = store
        self._purged = store.purged
        self._pit = pit
        self._counters = counters
        self._late: OrderedDict[bytes, _Late] = OrderedDict()

    def is_simple(self, entry: PitEntry, header: Header | None) -> bool:
        """Whether `answered` has nothing to say about the one entry that a packet matches."""
        interest = entry.interest
        if entry.sends > 1 or self._purged.serial or len(interest.rejects):
            return False
        return header is None or not header.age_ms or not interest.must_be_fresh

    def dated(
        self, entry: PitEntry, face: Face, data: Data, header: Header | None, now: float
    ) -> Data:
        """A store told its copy's age at some time after it was asked, so the age counts from the
        asking. So it does for an answer that is overdue, since this router may have been frozen."""
        age_ms = 0 if header is None else header.age_ms
        record = entry.asked(face)
        if record is not None and (age_ms or record.expires < now):
            now = record.sent_at - float(age_ms) / 1000
        return data.dated(now, self._purged.serial)

    def answered(
        self, entries: list[PitEntry], face: Face, data: Data, header: Header | None, now: float
    ) -> list[PitEntry]:
        """Those of the matching entries that the packet may satisfy."""
        if header is not None and header.no_cache:
            return entries
        if self._may_be_purged(entries, face, data, header, now):
            self._counters.drop("purged", data.name)
            for entry in entries:
                self._ask_again(entry, face, now)
            return []
        age_ms = 0 if header is None else header.age_ms
        served = []
        for entry in entries:
            interest = entry.interest
            if len(interest.rejects) and interest.rejects != data.digest():
                self._remove_rejected(data.name, interest.rejects)
            elif age_ms and len(interest.rejects):
                continue  # A store's answer to another Interest. This one's is still to come.
            if not interest.must_be_fresh or age_ms <= data.freshness_ms:
                served.append(entry)
        return served

    def on_rejection(self, interest: Interest) -> None:
        """A consumer's word alone removes nothing: a copy goes if it is plainly damaged, or once
        the answer from upstream turns out to differ."""
        name = interest.name
        for stored in self._store.names_under(name, 1) if interest.can_be_prefix else [name]:
            copy = self._store.peek(stored)
            if copy is not None and copy.is_damaged():
                self._remove_rejected(stored, interest.rejects)

    def _remove_rejected(self, name: bytes, digest: bytes) -> None:
        copy = self._store.peek(name)
        if copy is not None and copy.digest() == digest:
            self._store.remove(name)
            self._counters.drop("bad_copy", name)

    def _may_be_purged(
        self, entries: list[PitEntry], face: Face, data: Data, header: Header | None, now: float
    ) -> bool:
        latest = self._purged.latest(data.name) if self._purged.serial else 0
        if face.takes_purges:
            ahead = (0 if header is None else header.purge_stamp) - face.purge_stamp
            return latest > face.purge_serial or (latest > 0 and not 0 <= ahead < SERIALS_PER_RUN)
        # A producer's answers do not say which Interest they are for, so they are counted.
        before = after = 0
        late = self._late.pop(data.name, None)
        if late is not None and late.until > now:
            if late.purge_serial < latest:
                before = late.count
            else:
                after = late.count
        for entry in entries:
            if entry.purge_serial < latest:
                before, entry.sends = before + entry.sends, 0
                entry.purge_serial = self._purged.serial
            else:
                after += entry.sends
        if before:
            self._expect(data.name, before - 1, 0, now)
        else:
            self._expect(data.name, after - 1, self._purged.serial, now)
        return before > 0

    def _expect(self, name: bytes, count: int, purge_serial: int, now: float) -> None:
        if count > 0:
            self._late[name] = _Late(min(count, MAX_LATE_ANSWERS), purge_serial, now + LATE_S)
            if len(self._late) > MAX_LATE_NAMES:
                self._late.popitem(last=False)

    def on_unsolicited(self, data: Data) -> None:
        late = self._late.get(data.name)
        if late is not None:
            late.count -= 1
            if not late.count:
                del self._late[data.name]

    def _ask_again(self, entry: PitEntry, face: Face, now: float) -> None:
        """The upstream has forgotten the Interest, so the PIT's next sweep sends it again."""
        record = entry.asked(face)
        if record is not None:
            record.expires, entry.refused_copy = now, True
            self._pit.sweep_soon(now)
