import pytest

from ndnlite.lab.results import statistics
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
