"""A variant's `details.json`: its figures by router, link, video and period."""

from collections import Counter
from typing import Any, Final

from ndnlite.apps.load import Tally
from ndnlite.lab.backends.contract import Status
from ndnlite.lab.backends.counts import RouterCounts
from ndnlite.lab.backends.summary import quantile_ms
from ndnlite.lab.inputs.workloads import Workload
from ndnlite.lab.scenario.model import Scenario

MAX_GROUPS: Final = 100


def details(
    scenario: Scenario,
    tally: Tally,
    counts: RouterCounts,
    statuses: dict[str, Status],
    stored: dict[str, list[bytes]],
) -> dict[str, Any]:
    return {
        "routers": {
            router: _router(counts, router, statuses.get(router), stored.get(router, []))
            for router in counts.of
        },
        "links": [
            {
                "a": link.a,
                "b": link.b,
                "messages": counts.crossings(link.a, link.b),
                "bytes": [
                    counts.bytes_carried(link.a, link.b),
                    counts.bytes_carried(link.b, link.a),
                ],
                "dropped_bytes": [
                    counts.bytes_dropped(link.a, link.b),
                    counts.bytes_dropped(link.b, link.a),
                ],
            }
            for link in scenario.topology.links
        ],
        "groups": _groups(scenario.workload, stored),
        "latency_ms": {str(q): quantile_ms(tally, q / 100) for q in range(101)},
        "timeline": _timeline(scenario.workload, tally),
    }


def _router(
    counts: RouterCounts, router: str, status: Status | None, held: list[bytes]
) -> dict[str, Any]:
    own = counts.of[router]
    hits, misses = own["counters", "cs_hits"], own["counters", "cs_misses"]
    return {
        "alive": status is not None,
        "label": None if status is None else status["label"],
        "first_label": counts.first_labels.get(router),
        "stored": len(held),
        "cs_hits": hits,
        "cs_misses": misses,
        "hit_ratio": hits / (hits + misses) if hits + misses else None,
        "drops": {key[1]: n for key, n in sorted(own.items()) if key[0] == "drops" and n},
    }


def _groups(workload: Workload, stored: dict[str, list[bytes]]) -> dict[str, int]:
    """Stored segments, copies included, of the most popular videos or channels."""
    groups = Counter(workload.group(name) for held in stored.values() for name in held)
    ranked = sorted((workload.group_order(group), group) for group in groups if group)
    return {group: groups[group] for _, group in ranked[:MAX_GROUPS]}


def _timeline(workload: Workload, tally: Tally) -> dict[str, Any]:
    return {
        "period_s": (workload.end_s - workload.warmup_s) / len(tally.requests),
        "requests": tally.requests,
        "delivered": tally.delivered,
        "unreachable": tally.unreachable,
        "origin_requests": tally.origin_requests,
        "latency_ms": [
            round(1000 * total / count, 4) if count else None
            for total, count in zip(tally.latency_s, tally.delivered, strict=True)
        ],
    }
