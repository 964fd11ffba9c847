"""A variant's plan, as every back end carries it out: which share is due when, and its cost."""

import math
from typing import Any, Final

from ndnlite.errors import JobError
from ndnlite.lab.summary import Summary
from ndnlite.node.plan_file import Plan
from ndnlite.notices import Notice
from ndnlite.strategies.shares import Share

STALL_S: Final = 60.0
MAX_SURPRISE: Final = 0.1  # Between the predicted hit ratio and the measured one.
COUNTS: Final = ("plan_peer_fetches", "plan_origin_fetches")  # In a router's tables.
_OFF: Final = (
    "the hit ratio is {measured:.1%}, but the plan predicted {predicted:.1%}: "
    "the requests are not those that it was made for"
)

Statuses = dict[str, dict[str, Any]]


def _total(statuses: Statuses, key: str) -> int:
    return sum(status["tables"][key] for status in statuses.values())


def _messages(statuses: Statuses) -> int:
    """Without keep-alives, which flow whether or not anything is pushed."""
    sent = [face.get("sent", {}) for status in statuses.values() for face in status["faces"]]
    return sum(count for kinds in sent for kind, count in kinds.items() if kind != "routing")


class Rollout:
    """`now` is the routers' time throughout, which on real back ends is not the scenario's."""

    def __init__(self, plan: Plan, warmup_s: float, stall_s: float, reactive: bool) -> None:
        self.plan = plan
        self._reactive = reactive
        self.period = 1
        self._starts_s = [warmup_s + period.start_s for period in plan.file.periods]
        self._stall_s = stall_s
        self._missing = -1
        self._changed_at = math.inf
        self._began = 0.0, 0
        self._fill: dict[str, Any] = {}

    def share(self, router: str) -> Share:
        return self.plan.share(router, self.period)

    @property
    def next_start_s(self) -> float:
        """The time in the workload at which to call `advance`, and hand out the shares again."""
        return self._starts_s[self.period] if self.period < len(self._starts_s) else math.inf

    def advance(self) -> None:
        self.period += 1
        self._missing = -1

    def is_fetching(self, statuses: Statuses, now: float) -> bool:
        """Whether packets are missing, and some have come lately."""
        missing = _total(statuses, "plan_missing")
        if missing != self._missing:
            self._missing, self._changed_at = missing, now
        return missing > 0 and now - self._changed_at < self._stall_s

    def begin_fill(self, statuses: Statuses, now: float) -> None:
        self._began = now, _messages(statuses)

    def end_fill(self, statuses: Statuses, now: float, origin_requests: int) -> None:
        for router, status in statuses.items():
            if refused := status["tables"]["plan_refused"]:
                raise JobError(
                    f"{self.plan.source}: {refused:,} packets of the plan do not fit in the "
                    f"max_bytes of router {router!r}, or in its capacity"
                )
            if missing := status["tables"]["plan_missing"]:
                raise JobError(
                    f"{self.plan.source}: router {router!r} still lacks {missing:,} packets of "
                    f"the plan, and none has come for {self._stall_s:.0f} s"
                )
        self._fill = {
            "packets": _total(statuses, "plan_pinned"),
            "origin_requests": origin_requests,
            "messages": _messages(statuses) - self._began[1],
            "duration_s": round(now - self._began[0], 2),
        }

    def report(self, summary: Summary, statuses: Statuses, counts: dict[str, int]) -> None:
        """Add to a variant's summary. `counts` are the strategy's, over the measured time."""
        summary["plan"] = {
            "periods": self.period,
            "predicted_hit_ratio": self.plan.file.predicted_hit_ratio,
            "fill": self._fill,
            "migration": {
                "peer_fetches": counts["plan_peer_fetches"],
                "origin_fetches": counts["plan_origin_fetches"],
            },
        }
        warnings = summary["warnings"]
        warnings += self.plan.notes
        predicted, measured = self.plan.file.predicted_hit_ratio, summary["hit_ratio"]
        surprise = 0.0 if predicted is None else predicted - measured
        if (surprise if self._reactive else abs(surprise)) > MAX_SURPRISE:  # Caching adds hits.
            warnings.append(Notice("plan-off", _OFF, measured=measured, predicted=predicted))
        for provider in self.plan.file.max_delay_ms:
            if not (verdict := summary["providers"][provider]["guarantee"])["kept"]:
                wording = "the guarantee of {max_delay_ms:g} ms to {provider} was not kept"
                warnings.append(Notice("guarantee-broken", wording, provider=provider, **verdict))
        if lacking := _total(statuses, "plan_missing") + _total(statuses, "plan_refused"):
            wording = "{packets:,} planned packets were not in place at the end"
            warnings.append(Notice("plan-incomplete", wording, packets=lacking))
        if self.period < (periods := len(self._starts_s)):
            wording = "the workload ended in period {period} of the plan's {periods}"
            warnings.append(Notice("plan-unfinished", wording, period=self.period, periods=periods))
