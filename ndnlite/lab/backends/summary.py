"""A variant's entry in `summary.json`, from what was counted."""

from typing import Final

from ndnlite.apps.load import FAILED, HIT, MERGED, ORIGIN, OUTCOMES, Origin, Provider, Tally
from ndnlite.lab.backends.counts import RouterCounts
from ndnlite.lab.backends.durations import quantile
from ndnlite.lab.summary import Summary
from ndnlite.notices import Notice

_FAILED: Final = "{failed} requests failed, {unreachable} of them with no way to an origin"


def hit_ratio(asked: int, missed: int) -> float:
    """A scheme that fetches ahead can miss more than was asked for."""
    return max(0.0, 1 - missed / asked) if asked else 0.0


def tell_hits_from_merges(tally: Tally, counts: RouterCounts) -> None:
    """For a run that could not see which Interests the stores answered.

    The routers' count of merges tells how many were not hits, and bytes go by the mean size.
    """
    either, size = tally.outcomes[MERGED], tally.outcome_bytes[MERGED]
    merged = tally.shared + counts.total("counters", "aggregated")
    hits = max(0, min(either - merged, counts.total("counters", "cs_hits")))
    hit_bytes = size * hits // max(either, 1)
    tally.outcomes[HIT], tally.outcomes[MERGED] = hits, either - hits
    tally.outcome_bytes[HIT], tally.outcome_bytes[MERGED] = hit_bytes, size - hit_bytes


def quantile_ms(tally: Tally, share: float) -> float:
    return quantile(tally.latencies, share) / 10


def summarise(
    tally: Tally, counts: RouterCounts, origins: dict[str, Origin], stored: dict[str, list[bytes]]
) -> Summary:
    requests, delivered = sum(tally.requests), sum(tally.delivered)
    origin_requests, unreachable = sum(tally.origin_requests), sum(tally.unreachable)
    by_kind = counts.messages_by_kind()
    outcomes = tally.outcomes
    warnings = []
    if failed := outcomes[FAILED]:
        warnings.append(Notice("requests-failed", _FAILED, failed=failed, unreachable=unreachable))
    if tally.corrupt:
        wording = "{packets} Data packets had the wrong content"
        warnings.append(Notice("wrong-content", wording, packets=tally.corrupt))
    return {
        "requests": requests,
        "delivered": delivered,
        "failed": failed,
        "origin_requests": origin_requests,
        "hit_ratio": hit_ratio(requests, outcomes[ORIGIN] + failed + tally.extra),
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
        "merged": outcomes[MERGED],
        "outcomes": dict(zip(OUTCOMES, outcomes, strict=True)),
        "extra_origin_requests": tally.extra,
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
        "hit_ratio": hit_ratio(own.requests, own.requests - own.delivered + own.misses),
        "latency_ms": {"mean": round(1000 * own.latency_s / max(own.delivered, 1), 4)},
    }
