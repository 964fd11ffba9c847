"""The gateways' counters as Prometheus metrics."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, Final, NamedTuple

from prometheus_client.metrics_core import CounterMetricFamily, GaugeMetricFamily, Metric

from ndnlite.gateway.edge.server import HttpEdge
from ndnlite.gateway.origin.producer import HttpOrigin
from ndnlite.gateway.rules.outcomes import Outcome


class Series(NamedTuple):
    """One metric. With `by_outcome`, it has a value for each of the access log's words."""

    name: str
    text: str
    by_outcome: bool = False


ORIGIN: Final = [
    Series("origin_server_requests_total", "Requests to the web server."),
    Series("origin_server_failures_total", "Those with no answer, or with 500, 502, 503 or 504."),
    Series("origin_server_bytes_total", "Bytes of bodies from the web server."),
    Series("origin_server_up", "0 if the latest request to the web server failed."),
    Series("origin_heads_total", "Heads sent to the routers."),
    Series("origin_segments_total", "Segments sent to the routers."),
    Series("origin_segment_bytes_total", "Bytes of bodies sent to the routers."),
]
EDGE: Final = [
    Series("edge_requests_total", "Requests that have ended.", True),
    Series("edge_body_bytes_total", "Bytes of bodies sent to clients.", True),
    Series("edge_failed_total", "Requests that a gateway refused, or that the edge broke off."),
    Series("edge_incomplete_total", "Answers that were not sent whole, for any cause."),
    Series("edge_segments_total", "Segments from the routers."),
    Series("edge_segment_bytes_total", "Bytes of those segments."),
    Series("edge_retransmissions_total", "Interests for segments that were sent again."),
    Series("edge_connections", "Open connections of clients."),
    Series("edge_memory_bytes", "Bytes of the bodies that the edge holds."),
]
EDGE_VALUES: Final = sum([len(Outcome) if series.by_outcome else 1 for series in EDGE])


def origin_values(origin: HttpOrigin) -> list[float]:
    counters = dataclasses.asdict(origin.counters)
    return [counters[_key(series)] for series in ORIGIN]


def edge_values(edge: HttpEdge) -> list[float]:
    """Flat, so that those of several workers can be added up."""
    counters: dict[str, Any] = vars(edge.counters) | edge.gauges()
    values = []
    for series in EDGE:
        if series.by_outcome:
            values += [counters[f"{_key(series)}_by_outcome"][outcome] for outcome in Outcome]
        else:
            values.append(counters[_key(series)])
    return values


def _key(series: Series) -> str:
    return series.name.partition("_")[2].removesuffix("_total")


def families(table: list[Series], values: Sequence[float]) -> Iterator[Metric]:
    numbers = iter(values)
    for name, text, by_outcome in table:
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        family = kind(f"ndnlite_{name}", text, labels=["cache"] * by_outcome)
        for labels in [[outcome.name.lower()] for outcome in Outcome] if by_outcome else [[]]:
            family.add_metric(labels, next(numbers))
        yield family
