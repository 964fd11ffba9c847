"""How fast scenario time may run on this machine."""

import statistics
from typing import Final

from ndnlite.lab.summary import Summary
from ndnlite.notices import Notice

TARGET_REQUESTS_PER_S: Final = 400.0
PROBES_PER_STEP: Final = 20
BUSY_S: Final = 0.004  # Well above what waking an idle process takes, which no pace can cure.
SLOWEST_SHARE: Final = 0.1
TOLERATED_SHARE: Final = 0.15
TOLERATED_MERGES: Final = 0.05
TOLERATED_SLOWING: Final = 0.25

# By code: the wording of a warning about timing, and the format of its one figure.
DISTORTIONS: Final = {
    "machine-latency": (
        "about {} ms of the mean latency is this machine's own, spent in waking daemons; "
        "take latency from sim",
        ".1f",
    ),
    "machine-behind": (
        "{} requests were sent again on links without loss: the machine fell behind, "
        "and counts may be too high",
        "",
    ),
    "time-compressed": (
        "{} of requests met another in flight, which compressed time makes likelier: "
        "the hit ratio may be up to that much too high; lower run.speed",
        ".0%",
    ),
    "pace-changed": (
        "the run slowed down by up to {}, so copies that were stored before expired too early; "
        "lower run.speed",
        ".0%",
    ),
}


def _distortion(code: str, figure: float) -> Notice:
    wording, form = DISTORTIONS[code]
    return Notice(code, wording.format(f"{{figure:{form}}}"), figure=figure)


class Pacer:
    """Slows down while daemons are slow to answer a local ping, and keeps what it saw.

    `speed` is in scenario seconds for each real second.
    """

    def __init__(self, target_speed: float, warmup_speed: float | None = None) -> None:
        self._measured_target = self._slowest = target_speed
        self.speed = self._target = warmup_speed or target_speed
        self._recent: list[float] = []
        self._total_s = 0.0
        self._probes = 0

    def measured_speed(self) -> float:
        """A machine that cannot keep up in the warm-up goes on at its pace, if that is lower."""
        slowed = self.speed < self._target
        return min(self.speed, self._measured_target) if slowed else self._measured_target

    def end_warmup(self) -> None:
        self.speed, self._target = self.measured_speed(), self._measured_target

    def on_probe(self, round_trip_s: float, measured: bool) -> None:
        if measured:
            self._total_s += round_trip_s
            self._probes += 1
        self._recent.append(round_trip_s)
        if len(self._recent) == PROBES_PER_STEP:
            busy = statistics.median(self._recent) > BUSY_S
            speed = self.speed * (0.8 if busy else 1.1)
            self.speed = min(self._target, max(self._target * SLOWEST_SHARE, speed))
            self._slowest = min(self._slowest, self.speed)
            self._recent.clear()

    def judge(self, summary: Summary, lossless: bool, expires: bool = False) -> None:
        """Add `timing` to a variant's summary, and a warning for each distorted figure."""
        kinds = summary["messages_by_kind"]
        crossings = sum(kinds[kind] for kind in ("interest", "data", "redirect", "p_interest"))
        crossings = min(crossings, 2 * kinds["data"])  # A flood's copies delay no request.
        # A ping waits for two processes to be scheduled, and so does a delayed hop.
        hops = 2 + crossings / max(summary["requests"], 1)
        added_ms = 1000 * hops * self._total_s / max(self._probes, 1)
        warnings = []
        if added_ms > TOLERATED_SHARE * summary["latency_ms"]["mean"]:
            warnings.append(_distortion("machine-latency", added_ms))
        if lossless and summary["retransmissions"]:
            warnings.append(_distortion("machine-behind", summary["retransmissions"]))
        merged = summary["merged"] / max(summary["requests"], 1)
        if self._slowest > 1 and merged > TOLERATED_MERGES:
            warnings.append(_distortion("time-compressed", merged))
        if expires and (slowed := 1 - self._slowest / self._target) > TOLERATED_SLOWING:
            warnings.append(_distortion("pace-changed", slowed))
        summary["warnings"] += warnings
        summary["timing"] = {
            "sound": not warnings,
            "target_speed": self._target,
            "slowest_speed": self._slowest,
            "machine_latency_ms": round(added_ms, 3),
        }
