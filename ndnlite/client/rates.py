"""What a router did between two readings of its status."""

from dataclasses import dataclass
from typing import Any, Final, Self

from ndnlite.forwarder.request import OWN_FACE

INTERVAL_S: Final = 1.0


Status = dict[str, Any]

FLOWS: Final = ("interests_in", "interests_out", "data_in", "data_out", "nacks_in", "nacks_out")


def hit_ratio(counts: dict[str, Any]) -> float | None:
    asked = counts["cs_hits"] + counts["cs_misses"]
    return counts["cs_hits"] / asked if asked else None


def _totals(status: Status) -> dict[str, int]:
    """Without management's commands, each of which passes two faces; watching is one."""
    totals = dict(status["counters"])
    for face in status["faces"]:
        if face["uri"] == OWN_FACE:
            for key in ("interests_in", "interests_out"):
                totals[key] -= face["interests_out"]
            for key in ("data_in", "data_out"):
                totals[key] -= face["data_in"]
    return totals


def _per_second(before: Status, after: Status, seconds: float, keys: Any) -> dict[str, float]:
    return {key: max(0, after[key] - before.get(key, 0)) / seconds for key in keys}


@dataclass(frozen=True)
class Rates:
    """A router's traffic between two readings of its status.

    Per second. `faces` is by number, and has bytes too; `drops` has only what was dropped.
    """

    counters: dict[str, float]
    drops: dict[str, float]
    faces: dict[int, dict[str, float]]

    @classmethod
    def between(cls, before: Status, after: Status, seconds: float) -> Self:
        drops = _per_second(before["drops"], after["drops"], seconds, after["drops"])
        known = {face["id"]: face for face in before["faces"]}
        keys = (*FLOWS, "bytes_in", "bytes_out")
        return cls(
            _per_second(_totals(before), _totals(after), seconds, after["counters"]),
            {reason: rate for reason, rate in drops.items() if rate},
            {
                face["id"]: _per_second(known.get(face["id"], {}), face, seconds, keys)
                for face in after["faces"]
                if face["uri"] != OWN_FACE
            },
        )
