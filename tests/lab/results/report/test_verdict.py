"""The headline, from figures that can be checked by hand."""

import pytest

from ndnlite.lab.results import statistics
from ndnlite.lab.results.report.verdict import headline

GB = 10**9


def run(origin_gb, link_gb, origin_requests=None, failed=0, prices=None):
    origin_requests = origin_requests or origin_gb * 10
    figures = {"requests": 1000, "failed": failed, "unreachable": 0, "bytes": 100 * GB}
    figures |= {"origin_requests": origin_requests, "hit_ratio": 1 - origin_requests / 1000}
    figures |= {"origin_bytes": origin_gb * GB, "byte_hit_ratio": 1 - origin_gb / 100}
    figures |= {"link_bytes": link_gb * GB, "gbps": {"origin": 1}, "latency_ms": {"mean": 9}}
    if prices:
        cost = {"origin": prices[0] * origin_gb, "link": prices[1] * link_gb, "storage": 0}
        figures["cost"] = cost | {"total": sum(cost.values())}
    return figures


def told(**variants):
    return headline({"variants": variants})


@pytest.mark.parametrize("hash_gb", [40, 39.9])
def test_a_tie_goes_to_the_variant_with_less_traffic_on_the_links(hash_gb):
    first, why, tie, price = told(lru=run(50, 60), hash=run(hash_gb, 140), tiered=run(40, 110))
    assert first == "tiered is the best choice."
    assert "saves 10 GB, or 20.0%" in why
    assert tie.startswith("hash has") and "110 GB against 140 GB" in tie
    assert "adds 50 GB" in price and "less than 0.2 times" in price


def test_without_sizes_a_tie_goes_to_fewer_messages():
    counts = {"lru": (500, 10), "hash": (400, 30), "tiered": (400, 20)}
    common = {"failed": 0, "unreachable": 0, "origin_bytes": 1, "link_bytes": 1}
    variants = {k: common | {"origin_requests": n, "messages": m} for k, (n, m) in counts.items()}
    first, why, tie = told(**variants)
    assert first.startswith("tiered") and "saves 100, or 20.0%" in why and "20 against 30" in tie


def test_prices_choose_by_the_bill_and_say_what_outweighs_the_origin():
    def at(*prices):
        loads = {"edges": (50, 60), "shield": (42, 70), "hash": (30, 240)}
        return told(**{name: run(*load, prices=prices) for name, load in loads.items()})

    assert at(1, 0.01)[0].startswith("hash is")
    first, why, rival, saved = at(1, 0.1)
    assert first.startswith("shield is") and "49.00, against 56.00" in why
    assert rival.startswith("hash takes fewer") and "internal traffic" in rival
    assert "8 GB less" in saved
    assert at(1, 1)[0] == "No variant beats the baseline, edges."


@pytest.mark.parametrize("other", [run(51, 10), run(50, 60), run(49.9, 90)])
def test_it_says_when_no_variant_beats_the_baseline(other):
    assert told(lru=run(50, 60), coop=other)[0] == "No variant beats the baseline, lru."


def test_a_variant_that_only_spares_the_links_is_named_as_that():
    first, tie = told(lru=run(50, 60), edge=run(50, 30))
    assert first.startswith("No variant beats the baseline, lru, in origin bytes")
    assert "edge, which is ahead in internal traffic: 30 GB against 60 GB" in tie


def test_a_variant_does_not_win_by_failing_requests():
    said = told(lru=run(50, 60), lossy=run(10, 10, failed=300), coop=run(45, 60))
    assert said[0].startswith("coop is") and said[-1].endswith("requests failed: lossy.")
    assert told(lru=run(10, 10, failed=300), coop=run(45, 60))[0].startswith("coop is")


def test_bytes_and_requests_that_disagree_are_explained_by_the_size_of_the_misses():
    said = told(lru=run(50, 60), gdsf=run(60, 60, 200), tiered=run(40, 60))
    assert said[0].startswith("tiered is")
    assert "gdsf makes fewer origin requests than tiered" in said[-1]
    assert "300 MB on average against 100 MB" in said[-1]
    said = told(lru=run(80, 60, 500), coop=run(60, 60, 200))
    assert "80.0% of the requests but 40.0% of the bytes" in said[-1]
    assert "larger: 300 MB on average, against 50 MB" in said[-1]


def swept(points):
    """`points` has, for each capacity and k, the origin's GB under each seed of each variant."""
    summary = {"variants": {}, "sweep": {"points": []}}
    for (capacity, k), variants in points.items():
        runs = {name: [run(gb, 60) for gb in seeds] for name, seeds in variants.items()}
        rows = {name: statistics.intervals(own, runs["lru"]) for name, own in runs.items()}
        values = {"cache.capacity": capacity, "variant.coop.k": k}
        summary["sweep"]["points"].append({"values": values, "variants": rows})
        summary["variants"] |= {f"{name} {values}": own[0] for name, own in runs.items()}
    return headline(summary)


def test_a_sweep_says_where_each_variant_is_best_by_the_key_that_decides():
    good, bad = ({"lru": [50], "coop": [gb]} for gb in (40, 55))
    said = swept({(10, 2): bad, (10, 4): bad, (99, 2): good, (99, 4): good})
    assert said[1] == "Nothing beats the baseline, lru, at capacity of a store = 10."
    assert said[2] == "coop is best at capacity of a store = 99."
    assert swept({(10, 2): good, (99, 2): good})[0].startswith("coop is the best choice at every")
    assert swept({(10, 2): bad, (99, 2): bad})[0].startswith("No variant beats")


def test_a_saving_whose_interval_includes_zero_may_be_chance():
    assert "chance" in " ".join(swept({(1, 1): {"lru": [50, 50], "coop": [40, 52]}}))
    assert "chance" not in " ".join(swept({(1, 1): {"lru": [50, 50], "coop": [40, 40.1]}}))
