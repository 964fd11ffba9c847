"""The figures of a summary, from counts that are small enough to check by hand."""

from random import Random

import numpy as np
import pytest
from support.scenarios import outcomes, scenario

from ndnlite.apps.load import Origin, Provider, Tally
from ndnlite.lab.backends.counts import RouterCounts
from ndnlite.lab.backends.rollout import COUNTS
from ndnlite.lab.backends.summary import by_provider, summarise


def status(label=None, aggregated=0, **sent):
    """`b={"data": 2}` is a face to neighbour b that has sent two Data, of 100 bytes each."""
    faces = [
        {"neighbour": other, "sent": kinds, "sent_bytes": 100 * sum(kinds.values())}
        for other, kinds in sent.items()
    ]
    counters = {"aggregated": aggregated}
    return {"label": label, "counters": counters, "drops": {}, "tables": {}, "faces": [{}, *faces]}


def test_latency_quantiles_are_those_of_numpy():
    rng, tally = Random(1), Tally(2)
    latencies_ms = [rng.randrange(1, 9000) / 10 for _ in range(400)]
    for number, latency_ms in enumerate(latencies_ms):
        tally.on_delivery(number % 2, latency_ms / 1000)
    p50, p99 = np.quantile(latencies_ms, [0.5, 0.99], method="inverted_cdf")
    found = summarise(tally, RouterCounts([]), {}, {})["latency_ms"]
    assert found == {"mean": pytest.approx(np.mean(latencies_ms), abs=1e-4), "p50": p50, "p99": p99}


def test_the_load_of_a_link_counts_both_directions_and_no_other_link():
    counts = RouterCounts("abc")
    counts.retire("a", status(b={"interest": 1, "routing": 2}, c={"data": 100}))
    counts.retire("b", status(a={"data": 10, "nack": 20}))
    assert [counts.crossings(*link) for link in ("ab", "ba", "ac", "bc")] == [33, 33, 100, 0]


def test_the_loads_of_a_runs_links_add_up_to_its_messages():
    (outcome,) = outcomes(scenario()).values()
    loads = [link["messages"] for link in outcome.details["links"]]
    assert sum(loads) == outcome.summary["messages"] > 0


def test_counts_leave_out_the_warm_up_and_run_on_across_a_restart():
    counts = RouterCounts("ab")
    counts.begin({"a": status(2, aggregated=1, b={"data": 10})})
    counts.retire("a", status(aggregated=4, b={"data": 30}))
    counts.retire("a", status(aggregated=5, b={"data": 7}))
    assert counts.total("counters", "aggregated") == 8 and counts.first_labels == {"a": 2}
    assert counts.messages_by_kind()["data"] == 27
    assert (counts.bytes_sent("a", "b"), counts.bytes_sent("b", "a")) == (2700, 0)


def test_the_counts_of_a_plan_are_taken_from_the_routers_that_have_them():
    counts = RouterCounts("ab")
    counts.retire("a", status() | {"tables": {COUNTS[0]: 4}})
    counts.retire("b", status())
    assert [counts.total("plan", key) for key in COUNTS[:2]] == [4, 0]


def test_two_faces_to_one_neighbour_add_up():
    counts, twice = RouterCounts("ab"), status(b={"data": 3})
    counts.retire("a", twice | {"faces": twice["faces"] * 2})
    assert (counts.crossings("a", "b"), counts.bytes_sent("a", "b")) == (6, 600)


def test_a_lost_router_counts_for_nothing_and_not_for_less():
    counts = RouterCounts("ab")
    counts.begin({"a": status(b={"data": 10})})
    counts.lose("a")
    counts.retire("a", status(b={"data": 30}))
    assert counts.crossings("a", "b") == 0


def test_a_summary_with_failures():
    tally, counts = Tally(2), RouterCounts("ab")
    tally.requests, tally.origin_requests, tally.unreachable = [6, 4], [1, 2], [0, 5]
    tally.outcomes, tally.retransmissions, tally.corrupt = [0, 1, 0, 9], 8, 2
    tally.on_delivery(1, 0.007)
    counts.retire("a", status(aggregated=3, b={"data": 4, "interest": 5}))
    origin = Origin(tally, 1)
    origin.requests = 3
    found = summarise(tally, counts, {"a": origin}, {"a": [b"x", b"y"], "b": [b"y", b"z"]})
    expected = {"requests": 10, "delivered": 1, "failed": 9, "unreachable": 5, "hit_ratio": 1 - 0.9}
    expected |= {"origin_requests": 3, "origins": {"a": 3}, "diversity": 3, "messages": 9}
    expected |= {"merged": 1, "retransmissions": 8}
    assert {key: found[key] for key in expected} == expected
    assert found["latency_ms"]["mean"] == 7 and found["messages_by_kind"]["data"] == 4
    failed, corrupt = map(str, found["warnings"])
    assert failed.startswith("9 requests failed, 5 of them") and corrupt.startswith("2 Data")


def test_a_summary_of_nothing_claims_nothing():
    found = summarise(Tally(1), RouterCounts([]), {}, {})
    assert found["hit_ratio"] == max(found["latency_ms"].values()) == 0 and not found["warnings"]


def test_each_provider_has_its_own_figures():
    tally, busy = Tally(1), Provider(b"")
    busy.requests, busy.delivered, busy.origin_requests, busy.latency_s = 8, 4, 2, 0.1
    busy.misses = 1
    tally.providers = {"busy": busy, "idle": Provider(b"")}
    found = by_provider(tally)
    expected = {"requests": 8, "delivered": 4, "origin_requests": 2, "hit_ratio": 3 / 8}
    assert found["busy"].items() >= (expected | {"latency_ms": {"mean": 25.0}}).items()
    assert found["idle"]["hit_ratio"] == found["idle"]["latency_ms"]["mean"] == 0
