"""The figures of a summary, from counts that are small enough to check by hand."""

from random import Random

import numpy as np
import pytest
from support.scenarios import outcomes, scenario

from ndnlite.apps.load import Tally
from ndnlite.lab.backends.counts import RouterCounts
from ndnlite.lab.backends.summary import summarise


def status(label=None, aggregated=0, **sent):
    """`b={"data": 2}` is a face to neighbour b that has sent two Data."""
    faces = [{"neighbour": other, "sent": kinds, "sent_bytes": 0} for other, kinds in sent.items()]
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
