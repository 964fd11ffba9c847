"""Algorithm 9 over the wire: when a round may start, and the Interests that carry it."""

import logging
import math
from hashlib import sha256
from typing import Final

from ndnlite.forwarder.scopes import LABEL
from ndnlite.labels import rules
from ndnlite.labels.round import FINAL, Question, Round
from ndnlite.protocol import control, tlv
from ndnlite.protocol.tlv import DecodeError
from ndnlite.routing import paths
from ndnlite.routing.database import Advert

RETRY_S: Final = 0.25
HEIR_WAIT_S: Final = 2.0  # For each router that has a better claim to a vacant label, and one more.

_NO_ROUND: Final = b"none"  # The view of a label that is neither from a round nor configured.

_log: Final = logging.getLogger("ndnlite.labels")


class LabelProtocol:
    """Finds this router's label. A label is kept, unless another is left to no router at all.

    No router knows how many there are. A map is whole when every router on it says that all its
    neighbours are on it too; its digest, the view, names the round.
    """

    def __init__(self, name: str, k: int, label: int, patience_s: float) -> None:
        self.label = label
        self.view = b""  # Empty for a label from the configuration.
        self.deadline = math.inf
        self._name = name
        self._k = k
        self._patience_s = patience_s
        self._round: Round | None = None
        self._round_view = b""
        self._candidate: tuple[dict[str, Advert], paths.Links] | None = None
        self._start_at = math.inf
        self._asked_at: dict[Question, float] = {}
        self._too_few = 0  # The number of routers when that was last logged.
        self._vacancy: tuple[int, list[str]] | None = None  # A label, and who may take it.
        self._move_at = math.inf

    def restore(self, advert: Advert) -> None:
        """Take back the label that this router advertised before it restarted."""
        if self.label < 0 and advert.k == self._k and advert.label >= 0:
            self.label, self.view, self._round = advert.label, advert.view or _NO_ROUND, None

    def on_map(self, adverts: dict[str, Advert], links: paths.Links, now: float) -> None:
        """The map has changed. `adverts` are those of the routers in reach."""
        if self.label >= 0:
            return
        if is_whole(adverts, links):
            self._start_at = now
        elif self._candidate is None or self._candidate[1] != links:  # A prefix is no change.
            self._start_at = now + self._patience_s
        self._candidate = adverts, links
        self.deadline = min(self.deadline, now)

    def on_labels(
        self, taken: set[int], reach: dict[str, Advert], links: paths.Links, now: float
    ) -> None:
        """Plan to take a label that no member has, dead or alive, once all in reach have theirs.

        A retired router or a restart in mid-round can leave one. The heirs take turns, since the
        first may be of a release that never moves.
        """
        vacant = [label for label in range(self._k) if label not in taken]
        vacancy = (vacant[0], self._heirs(reach, links)) if vacant else None
        if vacancy is None or self._name not in vacancy[1]:
            self._vacancy, self._move_at = None, math.inf
            return
        wait_s = HEIR_WAIT_S * (1 + vacancy[1].index(self._name))
        at = now + wait_s + (0 if is_whole(reach, links) else self._patience_s)
        self._move_at = min(at, self._move_at) if vacancy == self._vacancy else at
        self._vacancy = vacancy
        self.deadline = min(self.deadline, self._move_at)

    def _heirs(self, reach: dict[str, Advert], links: paths.Links) -> list[str]:
        labels = {router: advert.label for router, advert in reach.items() if advert.k == self._k}
        if len(labels) < self._k or -1 in labels.values():
            return []
        distance = _distances(links, list(labels))
        return rules.heirs(distance, labels, {j for j in labels if not reach[j].view})

    def _start(self, adverts: dict[str, Advert], links: paths.Links) -> None:
        members = sorted(router for router, advert in adverts.items() if advert.k == self._k)
        shape = members, [(router, links[router]) for router in sorted(adverts)]
        view = sha256(repr(shape).encode()).digest()[:8]
        if len(members) < self._k and len(members) != self._too_few:
            self._too_few = len(members)
            _log.warning("no labels yet: only %d of k = %d routers in reach", len(members), self._k)
        if view == self._round_view or len(members) < self._k:
            return
        distance = _distances(links, members)
        fixed = {
            j: adverts[j].label
            for j in members
            if adverts[j].label >= 0 and adverts[j].view != view
        }
        self._round, self._round_view = Round(self._name, distance, self._k, fixed), view
        self._asked_at = {}

    def on_timer(self, now: float) -> list[tuple[str, bytes]]:
        """The questions to send now: each a router and the message that follows its name."""
        if self.label < 0 and self._candidate and self._start_at <= now:
            self._start(*self._candidate)
            self._candidate, self._start_at = None, math.inf
        if self.label < 0 and self._round and FINAL in self._round.said:
            self.label, self.view = self._round.said[FINAL][self._name], self._round_view
        if self._vacancy is not None and self._move_at <= now:
            _log.warning("no router took label %d: it replaces %d", self._vacancy[0], self.label)
            self.label, self.view, self._round = self._vacancy[0], _NO_ROUND, None
            self._vacancy, self._move_at = None, math.inf
        if self.label >= 0:
            self.deadline = self._move_at
            return []
        waiting = self._round.waiting if self._round else []
        again = {
            question: self._asked_at.get(question, -math.inf) + RETRY_S for question in waiting
        }
        due = [question for question, at in again.items() if at <= now]
        self._asked_at.update(dict.fromkeys(due, now))
        self.deadline = min([self._start_at, *(self._asked_at[q] + RETRY_S for q in waiting)])
        prefix = LABEL + tlv.encode(tlv.GENERIC, self._round_view)
        return [(router, prefix + tlv.encode_integer(tlv.GENERIC, topic)) for router, topic in due]

    def answer(self, message: bytes) -> bytes | None:
        """The content that answers another router's question, or None while it is not known."""
        view, topic = _parse(message)
        if self._round is not None and view == self._round_view:
            said = self._round.said.get(topic)
            return None if said is None else control.pack(said)
        # To a round that it has no part in, a labelled router is simply a fixed point.
        return control.pack({self._name: self.label}) if self.label >= 0 else None

    def on_answer(self, router: str, message: bytes, content: bytes, now: float) -> None:
        view, topic = _parse(message)
        labels = control.unpack(content, dict[str, int])
        if not all(0 <= label < self._k for label in labels.values()):
            raise DecodeError("a label is out of range")
        if self._round is not None and view == self._round_view:
            self._round.on_answer((router, topic), labels)
            self.deadline = now


def is_whole(adverts: dict[str, Advert], links: paths.Links) -> bool:
    return all(
        advert.complete and len(advert.links) == len(links[router])
        for router, advert in adverts.items()
    )


def _distances(links: paths.Links, members: list[str]) -> dict[str, dict[str, int]]:
    rows = {router: paths.distances(links, [router]) for router in members}
    return {i: {j: row[j][0] for j in members} for i, row in rows.items()}


def _parse(message: bytes) -> tuple[bytes, int]:
    parts = [value for _, value in tlv.elements(message)]
    if len(parts) != 3 or len(parts[1]) != 8 or len(parts[2]) != 1 or parts[2][0] > FINAL:
        raise DecodeError("a bad label question")
    return parts[1], parts[2][0]
