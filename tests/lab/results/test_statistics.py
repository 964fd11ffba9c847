import pytest
from scipy import stats

from ndnlite.lab.results import metrics, statistics
from ndnlite.lab.study.sweep import PointRuns

# Seeds differ a hundredfold, and on each of them the scheme saves just a quarter.
BASELINES = [{"origin_requests": count} for count in (40, 400, 4000)]
RUNS = [{"origin_requests": count} for count in (30, 300, 3000)]
A_QUARTER = {"n": 3, "mean": 0.25, "low": 0.25, "high": 0.25}


def test_a_run_is_compared_with_the_baseline_of_its_own_seed():
    assert statistics.intervals(RUNS, BASELINES)["saving"] == A_QUARTER
    with pytest.raises(ValueError):
        statistics.intervals(RUNS, BASELINES[:2])


def test_a_sweep_pairs_runs_by_seed_whatever_their_keys_and_whenever_they_finish():
    keys = {"lru": ["z", "a", "m"], "coop": ["b", "y", "c"]}
    runs = zip(keys["lru"] + keys["coop"], BASELINES + RUNS, strict=True)
    found = PointRuns({}, keys, bound=keys["coop"]).summary(dict(sorted(runs)))
    assert found["variants"]["coop"]["saving"] == found["bound"]["saving"] == A_QUARTER
    assert found["variants"]["lru"]["saving"]["high"] == 0


@pytest.mark.parametrize("samples", [[3, 8], [0.1, 0.4, 0.2], [5, -1, 7, 7, 2, 30]])
def test_an_interval_is_that_of_scipys_t_test(samples):
    low, high = stats.ttest_1samp(samples, 0).confidence_interval(0.95)
    expected = {"n": len(samples), "mean": sum(samples) / len(samples), "low": low, "high": high}
    assert statistics.interval(samples) == pytest.approx(expected)


def test_a_seed_whose_baseline_asked_no_origin_has_no_saving():
    silent = {"origin_requests": 0}
    found = statistics.intervals([silent, RUNS[0]], [silent, BASELINES[0]])
    assert found["saving"] == {"n": 1, "mean": 0.25, "low": None, "high": None}
    assert statistics.intervals([silent], [silent])["saving"] is None


def test_a_row_has_every_figure_and_compares_each_with_its_like():
    flat = {"origin_requests": 30, "hit_ratio": 0.7, "bytes": 900}
    flat |= {"origin_bytes": 100, "link_bytes": 3000}
    nested = {"latency_ms": {"p99": 9.0}, "messages_by_kind": {"data": 4}, "gbps": {"origin": 2.0}}
    baseline = {"origin_requests": 40, "origin_bytes": 800, "link_bytes": 2000}
    derived = {"latency_p99_ms": 9.0, "messages_data": 4, "origin_gbps": 2.0}
    derived |= {"saving": 0.25, "byte_saving": 0.875, "link_rise": 0.5}
    assert metrics.row(flat | nested, baseline) == flat | derived


def test_averaging_takes_means_at_any_depth_and_keeps_each_seeds_warnings():
    runs = [
        {"n": 7, "how": "face", "timing": {"sound": True, "ms": 1}, "warnings": []},
        {"n": 7, "how": "face", "timing": {"sound": False, "ms": 2, "own": 5}, "warnings": ["w"]},
    ]
    found = statistics.averaged(runs, [4, 9])
    timing = {"sound": False, "ms": 1.5, "own": 5}
    assert found == {"n": 7, "how": "face", "timing": timing, "warnings": ["seed 9: w"]}
    assert isinstance(found["n"], int)
