"""Who holds what: each router keeps the part of the answer for the names that hash to it."""

import math
from collections import OrderedDict
from typing import Final

from msgspec import Struct

from ndnlite.forwarder.strategy import RouterView
from ndnlite.policies.name_table import NameTable
from ndnlite.policies.order import Order
from ndnlite.protocol import control

MAX_NAMES: Final = 1_000_000  # In one directory, and waiting to be reported to one.
MAX_NAME_BYTES: Final = 2000  # Copies with longer names are found only on the way to the origin.

_BATCH_BYTES: Final = 2500
_PATIENCE_S: Final = 4.5  # By then the PITs on the way have forgotten the last attempt.


class Report(Struct, array_like=True):
    """A message that tells a directory which names a router has stored or evicted."""

    holder: str
    serial: int  # Equal messages would merge in a PIT.
    changes: list[tuple[bytes, bool]]  # Each name, and whether it is held.


class Directory:
    """The holders of each name. When it is full, it forgets the name that it heard of first."""

    def __init__(self) -> None:
        self._holders: NameTable[list[str]] = NameTable()
        self._order = Order()

    def __len__(self) -> int:
        return len(self._holders)

    def holders(self, name: bytes) -> list[str]:
        return self._holders.get(name) or []

    def note(self, name: bytes, holder: str, holds: bool) -> None:
        holders = [other for other in self.holders(name) if other != holder]
        if holds:
            holders.append(holder)
        if not holders:
            if self._holders.pop(name):
                self._order.remove(name)
            return
        if name not in self._order:
            self._order.put(name)
        self._holders.put(name, holders)
        if len(self._holders) > MAX_NAMES:
            self._holders.remove(oldest := self._order.oldest())
            self._order.remove(oldest)

    def entries(self) -> list[tuple[bytes, str]]:
        return [(name, holder) for name in self._order for holder in self._holders[name]]


class Reporter:
    """Tells directories of this router's changes. Each has one report under way, which is sent
    until it is acknowledged, so changes arrive in order and a busy router sends them in batches."""

    def __init__(self, router: RouterView, own: Directory) -> None:
        self._router = router
        self._own = own
        self._waiting: dict[str, OrderedDict[bytes, bool]] = {}
        self._sent: dict[str, tuple[bytes, float]] = {}  # The report, and when to repeat it.

    def report(self, directory: str, name: bytes, holds: bool) -> None:
        if directory == self._router.name:
            return self._own.note(name, directory, holds)
        waiting = self._waiting.setdefault(directory, OrderedDict())
        waiting[name] = holds
        if len(waiting) > MAX_NAMES:
            waiting.popitem(last=False)
        if directory not in self._sent:
            self._send_next(directory)

    def _send_next(self, directory: str) -> None:
        waiting, changes, size = self._waiting[directory], [], 0
        while waiting and size < _BATCH_BYTES:
            changes.append(waiting.popitem(last=False))
            size += len(changes[-1][0]) + 5
        if changes:
            report = Report(self._router.name, self._router.rng.getrandbits(32), changes)
            self._send(directory, control.pack(report))

    def _send(self, directory: str, message: bytes) -> None:
        router = self._router
        self._sent[directory] = message, router.now + _PATIENCE_S
        router.alarm = min(router.alarm, router.now + _PATIENCE_S)
        router.tell(directory, message)

    def on_reply(self, directory: str, message: bytes) -> None:
        if directory in self._sent and self._sent[directory][0] == message:
            del self._sent[directory]
            self._send_next(directory)

    def on_alarm(self) -> None:
        for directory, (message, due) in list(self._sent.items()):
            if due <= self._router.now:
                self._send(directory, message)
        self._router.alarm = min([due for _, due in self._sent.values()], default=math.inf)

    def forget_the_unreachable(self) -> None:
        for directory in self._waiting.keys() - self._router.links.keys():
            del self._waiting[directory]
            self._sent.pop(directory, None)
