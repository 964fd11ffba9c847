"""What a back end measures for one variant, and the figures that follow from it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random
from typing import Any

from ndnlite.apps.load import Consumers, Origin, Provider, Tally
from ndnlite.experiment.plans.rollout import COUNTS, Rollout
from ndnlite.experiment.prosimu.load import EdgeNonces, ServerLoad
from ndnlite.experiment.scenario import Scenario
from ndnlite.forwarder.face import MESSAGE_KINDS
from ndnlite.protocol import names

MAX_GROUPS = 100

Status = dict[str, Any]
Progress = Callable[[str, float], None]  # What is going on, and how far it is from 0 to 1.


@dataclass
class Outcome:
    """One variant's results. `summary` and `details` are plain data."""

    summary: dict[str, Any]
    details: dict[str, Any]
    statuses: dict[str, Status]  # Of the routers alive at the end.
    stored: dict[str, list[bytes]]
    logs: dict[str, str] = field(default_factory=dict)


def _counts(status: Status) -> Counter[tuple[str, ...]]:
    counts: Counter[tuple[str, ...]] = Counter()
    for table in ("counters", "drops"):
        counts.update({(table, key): value for key, value in status[table].items()})
    counts.update({("plan", key): status["tables"].get(key, 0) for key in COUNTS})
    for face in status["faces"]:
        for kind, sent in face.get("sent", {}).items():
            counts["sent", face["neighbour"], kind] += sent
    return counts


def _provider(own: Provider) -> dict[str, Any]:
    return {
        "requests": own.requests,
        "delivered": own.delivered,
        "origin_requests": own.origin_requests,
        "hit_ratio": 1 - own.origin_requests / own.requests if own.requests else 0.0,
        "latency_ms": {"mean": round(1000 * own.latency_s / max(own.delivered, 1), 4)},
    }


def converged(statuses: list[Status], prefixes: list[str], routers: int) -> bool:
    """Whether all routers agree on one map, and have their routes and their final CRTs."""
    return len({status["routing"]["database"] for status in statuses}) == 1 and all(
        status["ready"]
        and status["routing"]["routers"] == routers
        and (not status["k"] or status["routing"]["labelled"] == routers)
        and set(prefixes) <= {route["prefix"] for route in status["routes"]}
        for status in statuses
    )


class Measurement:
    """Holds the consumers and the origins, and the routers' counts across their restarts."""

    def __init__(self, scenario: Scenario, rollout: Rollout | None = None) -> None:
        run, retry_s = scenario.settings.run, scenario.retry_s()
        rng = Random(f"{scenario.settings.seed} consumers")
        self.tally = Tally(run.periods)
        self.rollout = rollout
        providers = run.providers or (rollout.plan.file.providers if rollout else {})
        self.tally.providers = {key: Provider(names.from_uri(p)) for key, p in providers.items()}
        self.origins = {name: Origin(self.tally, run.payload_bytes) for name in scenario.origins}
        edges, watched = len(scenario.edges), scenario.catalogues is not None
        nonces = [EdgeNonces(rng, edge, edges) if watched else rng for edge in range(edges)]
        self.consumers = [Consumers(self.tally, run.payload_bytes, retry_s, own) for own in nonces]
        self.server_load = ServerLoad(self.consumers) if watched else None
        self.period_s = (scenario.workload.end_s - scenario.workload.warmup_s) / run.periods
        self._scenario = scenario
        self._counts: dict[str, Counter[tuple[str, ...]]] = {
            router: Counter() for router in scenario.topology.routers
        }
        self._first_labels: dict[str, int | None] = {}
        self._lost: set[str] = set()

    def is_idle(self) -> bool:
        return not any(consumers.waiting for consumers in self.consumers)

    def unmeasured_origin_requests(self) -> int:
        return sum(origin.unmeasured for origin in self.origins.values())

    def begin(self, statuses: dict[str, Status]) -> None:
        """The warm-up is over, and none of its requests is under way."""
        self.tally.period = 0
        for router, status in statuses.items():
            self._counts[router].subtract(_counts(status))
            self._first_labels[router] = status["label"]

    def retire(self, router: str, status: Status) -> None:
        """A router is about to be killed; its successor counts from zero."""
        if router not in self._lost:
            self._counts[router].update(_counts(status))

    def lose(self, router: str) -> None:
        """A router has gone without a last status, so nothing is known of its counts."""
        self._counts[router].clear()
        self._lost.add(router)

    def cut_off(self, edges: frozenset[str]) -> None:
        for edge, consumers in zip(self._scenario.edges, self.consumers, strict=True):
            consumers.set_cut_off(edge in edges)

    def finish(self, statuses: dict[str, Status], stored: dict[str, list[bytes]]) -> Outcome:
        for router, status in statuses.items():
            self.retire(router, status)
        details = {
            "routers": {
                router: self._router(router, statuses.get(router), stored.get(router, []))
                for router in self._counts
            },
            "links": [
                {"a": link.a, "b": link.b, "messages": self._crossings(link.a, link.b)}
                for link in self._scenario.topology.links
            ],
            "groups": self._groups(stored),
            "latency_ms": {str(q): self._quantile_ms(q / 100) for q in range(101)},
            "timeline": self._timeline(),
        }
        summary = self._summary(stored)
        if load := self.server_load:
            summary["servers"] = {at: load.figures(at, n) for at, n in summary["origins"].items()}
        if self.tally.providers:
            summary["providers"] = {key: _provider(p) for key, p in self.tally.providers.items()}
        if self.rollout is not None:
            counts = {key: sum(c["plan", key] for c in self._counts.values()) for key in COUNTS}
            self.rollout.report(summary, statuses, counts)
        return Outcome(summary, details, statuses, stored)

    def _summary(self, stored: dict[str, list[bytes]]) -> dict[str, Any]:
        tally = self.tally
        requests, delivered = sum(tally.requests), sum(tally.delivered)
        origin_requests, unreachable = sum(tally.origin_requests), sum(tally.unreachable)
        by_kind = dict.fromkeys(MESSAGE_KINDS, 0)
        for counts in self._counts.values():
            for key, count in counts.items():
                if key[0] == "sent":
                    by_kind[key[2]] += count
        warnings = []
        if delivered < requests:
            warnings.append(
                f"{requests - delivered} requests failed, {unreachable} of them with no way to "
                "an origin; the hit ratio counts those that reached no origin as hits"
            )
        if tally.corrupt:
            warnings.append(f"{tally.corrupt} Data packets had the wrong content")
        return {
            "requests": requests,
            "delivered": delivered,
            "failed": requests - delivered,
            "origin_requests": origin_requests,
            "hit_ratio": 1 - origin_requests / requests if requests else 0.0,
            "diversity": len({name for held in stored.values() for name in held}),
            "messages": sum(by_kind.values()),
            "latency_ms": {
                "mean": round(1000 * sum(tally.latency_s) / max(delivered, 1), 4),
                "p50": self._quantile_ms(0.5),
                "p99": self._quantile_ms(0.99),
            },
            "messages_by_kind": by_kind,
            "origins": {name: origin.requests for name, origin in self.origins.items()},
            "unreachable": unreachable,
            "merged": tally.merged
            + sum(c["counters", "aggregated"] for c in self._counts.values()),
            "retransmissions": tally.retransmissions,
            "warnings": warnings,
        }

    def _quantile_ms(self, share: float) -> float:
        left = share * sum(self.tally.delivered)
        for tenths, count in sorted(self.tally.latencies.items()):
            left -= count
            if left <= 0:
                return tenths / 10
        return 0.0

    def _crossings(self, a: str, b: str) -> int:
        there, back = self._counts[a], self._counts[b]
        return sum(there["sent", b, kind] + back["sent", a, kind] for kind in MESSAGE_KINDS)

    def _router(self, router: str, status: Status | None, held: list[bytes]) -> dict[str, Any]:
        counts = self._counts[router]
        hits, misses = counts["counters", "cs_hits"], counts["counters", "cs_misses"]
        return {
            "alive": status is not None,
            "label": None if status is None else status["label"],
            "first_label": self._first_labels.get(router),
            "stored": len(held),
            "cs_hits": hits,
            "cs_misses": misses,
            "hit_ratio": hits / (hits + misses) if hits + misses else None,
            "drops": {key[1]: n for key, n in sorted(counts.items()) if key[0] == "drops" and n},
        }

    def _groups(self, stored: dict[str, list[bytes]]) -> dict[str, int]:
        """Stored segments, copies included, of the most popular videos or channels."""
        workload = self._scenario.workload
        groups = Counter(workload.group(name) for held in stored.values() for name in held)
        ranked = sorted((workload.group_order(group), group) for group in groups if group)
        return {group: groups[group] for _, group in ranked[:MAX_GROUPS]}

    def _timeline(self) -> dict[str, Any]:
        tally = self.tally
        return {
            "period_s": self.period_s,
            "requests": tally.requests,
            "delivered": tally.delivered,
            "unreachable": tally.unreachable,
            "origin_requests": tally.origin_requests,
            "latency_ms": [
                round(1000 * total / count, 4) if count else None
                for total, count in zip(tally.latency_s, tally.delivered, strict=True)
            ],
        }
