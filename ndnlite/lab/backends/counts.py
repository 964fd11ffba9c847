"""The routers' counters over the measured period, across their restarts."""

from collections import Counter
from collections.abc import Iterable

from ndnlite.forwarder.face import MESSAGE_KINDS
from ndnlite.lab.backends.contract import Status
from ndnlite.lab.backends.rollout import COUNTS


def _counts(status: Status) -> Counter[tuple[str, ...]]:
    counts: Counter[tuple[str, ...]] = Counter()
    for table in ("counters", "drops", "own"):
        counts.update({(table, key): value for key, value in status.get(table, {}).items()})
    counts.update({("plan", key): status["tables"].get(key, 0) for key in COUNTS})
    for face in status["faces"]:
        if "sent_bytes" in face:
            counts["sent_bytes", face["neighbour"]] += face["sent_bytes"]
            counts["dropped_bytes", face["neighbour"]] += face.get("dropped_bytes", 0)
        for kind, sent in face.get("sent", {}).items():
            counts["carried", face["neighbour"], kind] += sent - face.get("dropped", {}).get(
                kind, 0
            )
    return counts


class RouterCounts:
    """What each router counted in the measured period: its last statuses less its first."""

    def __init__(self, routers: Iterable[str]) -> None:
        self.of: dict[str, Counter[tuple[str, ...]]] = {router: Counter() for router in routers}
        self.first_labels: dict[str, int | None] = {}
        self._lost: set[str] = set()

    def begin(self, statuses: dict[str, Status]) -> None:
        for router, status in statuses.items():
            self.of[router].subtract(_counts(status))
            self.first_labels[router] = status["label"]

    def retire(self, router: str, status: Status) -> None:
        """A router is about to stop; its successor counts from zero."""
        if router not in self._lost:
            self.of[router].update(_counts(status))

    def lose(self, router: str) -> None:
        """A router has gone without a last status, so nothing is known of its counts."""
        self.of[router].clear()
        self._lost.add(router)

    def total(self, *key: str) -> int:
        return sum(counts[key] for counts in self.of.values())

    def own(self) -> dict[str, float]:
        """What the routers' schemes have counted for themselves."""
        found = {key[1] for counts in self.of.values() for key in counts if key[0] == "own"}
        return {name: self.total("own", name) for name in sorted(found)}

    def messages_by_kind(self) -> dict[str, int]:
        by_kind = dict.fromkeys(MESSAGE_KINDS, 0)
        for counts in self.of.values():
            for key, count in counts.items():
                if key[0] == "carried":
                    by_kind[key[2]] += count
        return by_kind

    def bytes_sent(self, sender: str, receiver: str) -> int:
        return self.of[sender]["sent_bytes", receiver]

    def bytes_dropped(self, sender: str, receiver: str) -> int:
        return self.of[sender]["dropped_bytes", receiver]

    def bytes_carried(self, sender: str, receiver: str) -> int:
        return self.bytes_sent(sender, receiver) - self.bytes_dropped(sender, receiver)

    def crossings(self, a: str, b: str) -> int:
        """The messages on one link, both ways."""
        there, back = self.of[a], self.of[b]
        return sum(there["carried", b, kind] + back["carried", a, kind] for kind in MESSAGE_KINDS)
