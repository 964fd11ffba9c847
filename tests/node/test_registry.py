"""Some tests run on every registered scheme. These keep such a list from shrinking unnoticed."""

from ndnlite.lab.analysis.labels.algorithms import ALGORITHMS
from ndnlite.node import schemes


def test_every_released_name_is_registered():
    strategies = "none lce lcd edge bernoulli probcache cl4m hash planned coop tiered"
    assert set(strategies.split()) <= set(schemes.STRATEGIES)
    assert {"lru", "fifo", "random", "slru", "lfu", "lrfu"} <= set(schemes.POLICIES)
    assert {"random", "approx", "domatic", "intuitive", "fair", "local-search", "exact"} <= set(
        ALGORITHMS
    )
