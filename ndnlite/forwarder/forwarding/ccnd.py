"""The order and the times at which the CCNx daemon asks its faces.

The rules and numbers are those of `csrc/ccnd/ccnd.c` in CCNx 0.6.0 (April 2012), the release that
the thesis' platform deploys. Each names the function that has it there.
"""

import math
from heapq import heappop, heappush
from random import Random
from typing import Final

from ndnlite.forwarder.face import Face
from ndnlite.forwarder.forwarding.next_hops import Route
from ndnlite.forwarder.request import Request
from ndnlite.forwarder.tables.pit import Pit, PitEntry
from ndnlite.protocol import names

MAX_SEARCHES: Final = 16384
MAX_PREFIXES: Final = 16384
AGE_S: Final = 8.0  # reap

_START_S: Final = 0.004096  # propagate_interest: the longest wait before the first face,
_START_KNOWN_S: Final = 0.000256  # and the same when that face is the source.
_GAP_S: Final = 0.0005  # do_propagate: the shortest wait between two faces,
_GAP_SPREAD_S: Final = 0.008192  # and how much longer it can be.
_GUESS_S: Final = 0.008192  # nameprefix_seek: the shortest first prediction,
_GUESS_SPREAD_S: Final = 0.004096  # and how much longer it can be.
_MIN_PREDICTED_S: Final = 0.000127  # adjust_npe_predicted_response
_MAX_PREDICTED_S: Final = 1.0


class _History:
    """Where the Data under one prefix has come from, and how long it is expected to take."""

    __slots__ = ("former", "predicted_s", "source", "used")

    def __init__(self, predicted_s: float) -> None:
        self.source: Face | None = None
        self.former: Face | None = None
        self.predicted_s = predicted_s
        self.used = True

    def on_data(self, face: Face) -> None:
        """note_content_from"""
        if face is self.source:
            self.predicted_s = max(self.predicted_s * (127 / 128), _MIN_PREDICTED_S)
        else:
            if self.source is not None:
                self.former = self.source
            self.source = face

    def on_late(self) -> None:
        self.predicted_s = min(self.predicted_s * (9 / 8), _MAX_PREDICTED_S)


class Search:
    """One nonce on its way round the faces."""

    __slots__ = ("awaits_source", "entry", "history", "left", "request", "starts_at_source")

    def __init__(
        self, entry: PitEntry, request: Request, left: list[Face], history: _History
    ) -> None:
        self.entry = entry
        self.request = request
        self.left = left
        self.history = history
        self.starts_at_source = left[0] is history.source
        self.awaits_source = False


class Pacer:
    """Times a flood that asks one face after another, as ccnd did.

    Call `due` once `deadline` has come.
    """

    def __init__(self, pit: Pit, rng: Random) -> None:
        self.deadline = math.inf
        self._pit = pit
        self._rng = rng
        self._order = 0
        self._queue: list[tuple[float, int, Search]] = []
        self._by_nonce: dict[int, Search] = {}
        self._histories: dict[bytes, _History] = {}
        self._age_at = 0.0
        self._guess_s = 0.0  # Drawn on first use, so that other forwardings draw nothing.

    def start(self, entry: PitEntry, request: Request, routes: list[Route], now: float) -> bool:
        """Ask the source first, then the former source, then the rest. False if it has no room."""
        if len(self._queue) >= MAX_SEARCHES:
            return False
        history = self._history(request.name, now)
        left = [route.face for route in routes]
        _promote(left, history.former)
        _promote(left, history.source)
        search = self._by_nonce[request.interest.nonce] = Search(entry, request, left, history)
        longest_s = _START_KNOWN_S if search.starts_at_source else _START_S
        self._schedule(search, now + self._rng.random() * longest_s)
        return True

    def is_searching(self, entry: PitEntry) -> bool:
        """Whether some face has yet to be asked."""
        for request in entry.requests:
            search = self._search_of(request)
            if search is not None and search.entry is entry and search.left:
                return True
        return False

    def on_second_copy(self, request: Request) -> None:
        """is_duplicate_flooded: a face that has sent the Interest need not be sent it."""
        search = self._search_of(request)
        if search is not None and request.face in search.left:
            if request.face is search.left[0]:
                search.starts_at_source = False
            search.left.remove(request.face)

    def on_data(self, name: bytes, face: Face, now: float) -> None:
        self._history(name, now).on_data(face)

    def due(self, now: float) -> list[tuple[Search, Face]]:
        """do_propagate: the faces whose turn has come."""
        turns: list[tuple[Search, Face]] = []
        queue = self._queue
        while queue and queue[0][0] <= now:
            search = heappop(queue)[2]
            face = self._advance(search, now)
            if face is not None:
                turns.append((search, face))
            if face is not None and search.awaits_source:
                self._schedule(search, now + search.history.predicted_s)
            elif face is not None and search.left:
                self._schedule(search, now + _GAP_S + self._rng.random() * _GAP_SPREAD_S)
            elif self._by_nonce.get(search.request.interest.nonce) is search:
                del self._by_nonce[search.request.interest.nonce]
        self.deadline = queue[0][0] if queue else math.inf
        return turns

    def _advance(self, search: Search, now: float) -> Face | None:
        entry = search.entry
        if search.request.expires <= now or self._pit.find(entry.interest, entry.leg) is not entry:
            return None
        if search.awaits_source:
            search.history.on_late()
        search.awaits_source, search.starts_at_source = search.starts_at_source, False
        return search.left.pop(0) if search.left else None

    def _schedule(self, search: Search, at: float) -> None:
        self._order += 1
        heappush(self._queue, (at, self._order, search))
        if at < self.deadline:
            self.deadline = at

    def _search_of(self, request: Request) -> Search | None:
        search = self._by_nonce.get(request.interest.nonce)
        return search if search is not None and search.request.name == request.name else None

    def _history(self, name: bytes, now: float) -> _History:
        """match_interests: Data tells of its name's parent, from which the next name inherits."""
        if now >= self._age_at:
            self._age(now)
        prefix = names.parent(name)
        history = self._histories.get(prefix)
        if history is None:
            if not self._guess_s:
                self._guess_s = _GUESS_S + self._rng.random() * _GUESS_SPREAD_S
            history = _History(self._guess_s)
            if len(self._histories) < MAX_PREFIXES:
                self._histories[prefix] = history
        history.used = True
        return history

    def _age(self, now: float) -> None:
        """check_nameprefix_entries: a source becomes the former one, and is then forgotten."""
        live: dict[bytes, _History] = {}
        if now < self._age_at + AGE_S:
            for prefix, history in self._histories.items():
                if history.used:
                    history.former, history.source, history.used = history.source, None, False
                    live[prefix] = history
        self._histories = live
        self._age_at = (now // AGE_S + 1) * AGE_S


def _promote(faces: list[Face], face: Face | None) -> None:
    if face is not None and face in faces:
        faces.remove(face)
        faces.insert(0, face)
