"""A variant's entry in `summary.json`. docs/results.md says what each key means.

A key is missing where a run has nothing to say, or an earlier release wrote the file. It is None
where a sample cannot estimate it. The means of a sweep's seeds have the same shape.
"""

from typing import Any, TypedDict

from ndnlite.notices import Notice


class Guarantee(TypedDict):
    """Whether a provider's limit on delay held, and the edge that came closest to breaking it."""

    max_delay_ms: float
    delay_ms: float
    edge: str | None
    kept: bool


class Timing(TypedDict):
    """How well the machine kept up with a run on real daemons."""

    sound: bool
    target_speed: float
    slowest_speed: float
    machine_latency_ms: float


class Estimate(TypedDict):
    """The sample behind estimated figures, their intervals, and what the sample itself counted."""

    sample: float
    objects: int
    of_objects: int
    intervals: dict[str, dict[str, float]]
    not_estimated: list[str]
    simulated: "Summary"


class Summary(TypedDict, total=False):
    """The figures of one variant, or of the clairvoyant bound, over the measured period."""

    requests: float
    delivered: float
    failed: float
    unreachable: float
    merged: float
    outcomes: dict[str, int]
    extra_origin_requests: float
    retransmissions: float
    origin_requests: float
    origins: dict[str, int]
    hit_ratio: float
    diversity: float | None
    messages: float | None
    messages_by_kind: dict[str, int]
    latency_ms: dict[str, Any]
    hops: dict[str, float]
    path_stretch: float
    own: dict[str, float]  # What schemes have counted for themselves.
    bytes: float
    origin_bytes: float
    byte_hit_ratio: float
    outcome_bytes: dict[str, int]
    link_bytes: float
    completion_ms: dict[str, float]
    startup_ms: dict[str, float]
    video: dict[str, float]
    busiest_link: list[str] | None
    gbps: dict[str, float]
    cost: dict[str, float]  # With prices: origin, link, storage and total.
    warnings: list[Notice]  # Stored as sentences, and as data under `notices`.
    providers: dict[str, "Summary"]
    guarantee: Guarantee  # Of a provider.
    servers: dict[str, dict[str, Any]]
    plan: dict[str, Any]
    estimate: Estimate
    timing: Timing
    link_emulation: str
    machines: dict[str, dict[str, Any]]
    machines_lost: int
    capacity: int  # This and the next are of the bound.
    capacity_bytes: int


def as_stored(summary: Summary) -> dict[str, Any]:
    """Plain data, in which each warning is a sentence."""
    stored: dict[str, Any] = dict(summary)
    if warnings := summary.get("warnings"):
        stored["warnings"] = list(map(str, warnings))
        stored["notices"] = [dict(vars(notice)) for notice in warnings]
    if estimate := summary.get("estimate"):
        stored["estimate"] = {**estimate, "simulated": as_stored(estimate["simulated"])}
    return stored


def stored_warnings(stored: dict[str, Any]) -> list[Notice]:
    """Those of a stored run, which may have only the sentences."""
    if "notices" in stored:
        return [Notice(own["code"], own["wording"], **own["values"]) for own in stored["notices"]]
    return [Notice("stored", "{text}", text=text) for text in stored["warnings"]]
