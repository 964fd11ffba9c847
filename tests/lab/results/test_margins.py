"""The intervals of figures that were estimated from a sample."""

import numpy as np
import pytest

from ndnlite.lab.results import estimates, statistics


def estimated(key, figure, margin, sample=0.1):
    intervals = {key: {"low": figure - margin, "high": figure + margin}}
    return {key: figure, "estimate": {"sample": sample, "intervals": intervals}}


@pytest.mark.parametrize(
    ("key", "saving"), [("origin_requests", "saving"), ("origin_bytes", "byte_saving")]
)
@pytest.mark.parametrize(("own", "theirs"), [(10, 60), (30, 0), (0, 40), (25, 25)])
def test_a_savings_interval_holds_19_of_20_savings_drawn_with_both_errors(key, saving, own, theirs):
    rng = np.random.default_rng(1)
    drawn = 1 - rng.normal(600, own / 1.96, 40_000) / rng.normal(1000, theirs / 1.96, 40_000)
    margin = estimates.margins(estimated(key, 600, own), estimated(key, 1000, theirs))[saving]
    assert np.mean(abs(drawn - 0.4) <= margin) == pytest.approx(0.95, abs=0.005)


def test_no_saving_has_an_interval_against_itself_or_against_nothing():
    figures, silent = estimated("origin_requests", 600, 10), estimated("origin_requests", 0, 0)
    assert estimates.margins(figures, figures) == {"origin_requests": 10}
    assert estimates.margins(figures, silent) == {"origin_requests": 10}


def test_seeds_that_agree_do_not_narrow_a_samples_own_interval():
    runs = [estimated("origin_requests", 600, margin) for margin in (10, 30)]
    found = statistics.intervals(runs, runs)["origin_requests"]
    assert found == {"n": 2, "mean": 600, "low": 580, "high": 620}
    alone = statistics.intervals(runs[:1], runs[:1])["origin_requests"]
    assert (alone["low"], alone["high"]) == (590, 610)


def test_seeds_that_disagree_widen_it():
    runs = [estimated("origin_requests", figure, 1) for figure in (500, 700)]
    assert statistics.intervals(runs, runs)["origin_requests"]["high"] > 1800


def test_a_row_of_the_csv_has_the_share_and_both_ends():
    columns = estimates.columns(estimated("hit_ratio", 0.5, 0.25))
    assert columns == {"sample": 0.1, "hit_ratio_low": 0.25, "hit_ratio_high": 0.75}
    assert estimates.columns({"hit_ratio": 0.5}) == {}


def test_the_reader_is_told_each_share_that_was_sampled():
    runs = [estimated("failed", 0, 0, share) for share in (0.25, 0.005, 0.25)]
    assert "a sample of 0.5% or 25% of the objects" in estimates.statement([*runs, {}])
    assert estimates.statement([{"failed": 0}]) is None
