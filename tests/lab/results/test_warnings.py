"""Each warning is said once."""

from ndnlite.lab.backends.real.pacing import Pacer
from ndnlite.lab.results.warnings import said_once
from ndnlite.lab.summary import as_stored
from ndnlite.notices import Notice


def judged(round_trip_s, *warnings):
    kinds = dict.fromkeys(("interest", "data", "redirect", "p_interest"), 0)
    summary = {"messages_by_kind": kinds, "requests": 10, "retransmissions": 0, "merged": 1}
    summary |= {
        "latency_ms": {"mean": 1.0},
        "warnings": [Notice("other", "{text}", text=t) for t in warnings],
    }
    pacer = Pacer(10.0)
    pacer.on_probe(round_trip_s, True)
    pacer.judge(summary, True)
    return as_stored(summary)


def test_variants_share_a_warning_with_the_range_of_its_figure():
    variants = {"a": judged(0.006, "x {}", "line 3"), "b": judged(0.001, "x {}", "line 4")}
    (latency, merged), others = said_once({"variants": variants}, None)
    assert latency.startswith("a, b: about 2.0 to 12.0 ms of the mean latency")
    assert merged.startswith("a, b: 10% of requests")
    assert others == ["a, b: x {}", "a: line 3", "b: line 4"]


def test_seeds_share_one_too():
    runs = [{"warnings": ["x"]}, {"warnings": []}, {"warnings": ["x", "y"]}]
    sweep = {"seeds": [1, 2, 3], "points": [{"runs": {"a": [0, 1, 2]}}]}
    summary = {"variants": {"a": {"warnings": ["seed 1: x"]}}, "sweep": sweep}
    assert said_once(summary, runs.__getitem__) == ([], ["a (seeds 1, 3): x", "a (seed 3): y"])
