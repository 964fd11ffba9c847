"""A variant's entry in `summary.json`, from what was counted."""

from typing import Final

from ndnlite.apps.load import Origin, Provider, Tally
from ndnlite.lab.backends.counts import RouterCounts
from ndnlite.lab.summary import Summary
from ndnlite.notices import Notice

_FAILED: Final = (
    "{failed} requests failed, {unreachable} of them with no way to an origin; "
    "the hit ratio counts those that reached no origin as hits"
)


def quantile_ms(tally: Tally, share: float) -> float:
    left = share * sum(tally.delivered)
    for tenths, count in sorted(tally.latencies.items()):
        left -= count
        if left <= 0:
            return tenths / 10
    return 0.0


def summarise(
    tally: Tally, counts: RouterCounts, origins: dict[str, Origin], stored: dict[str, list[bytes]]
) -> Summary:
    requests, delivered = sum(tally.requests), sum(tally.delivered)
    origin_requests, unreachable = sum(tally.origin_requests), sum(tally.unreachable)
    by_kind = counts.messages_by_kind()
    warnings = []
    if failed := requests - delivered:
        warnings.append(Notice("requests-failed", _FAILED, failed=failed, unreachable=unreachable))
    if tally.corrupt:
        wording = "{packets} Data packets had the wrong content"
        warnings.append(Notice("wrong-content", wording, packets=tally.corrupt))
    return {
        "requests": requests,
        "delivered": delivered,
        "failed": failed,
        "origin_requests": origin_requests,
        "hit_ratio": 1 - origin_requests / requests if requests else 0.0,
        "diversity": len({name for held in stored.values() for name in held}),
        "messages": sum(by_kind.values()),
        "latency_ms": {
            "mean": round(1000 * sum(tally.latency_s) / max(delivered, 1), 4),
            "p50": quantile_ms(tally, 0.5),
            "p99": quantile_ms(tally, 0.99),
        },
        "messages_by_kind": by_kind,
        "origins": {name: origin.requests for name, origin in origins.items()},
        "unreachable": unreachable,
        "merged": tally.merged + counts.total("counters", "aggregated"),
        "retransmissions": tally.retransmissions,
        "warnings": warnings,
    }


def by_provider(tally: Tally) -> dict[str, Summary]:
    return {key: _provider(own) for key, own in tally.providers.items()}


def _provider(own: Provider) -> Summary:
    return {
        "requests": own.requests,
        "delivered": own.delivered,
        "origin_requests": own.origin_requests,
        "hit_ratio": 1 - own.origin_requests / own.requests if own.requests else 0.0,
        "latency_ms": {"mean": round(1000 * own.latency_s / max(own.delivered, 1), 4)},
    }
