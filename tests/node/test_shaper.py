from random import Random

import pytest

from ndnlite.forwarder.counters import Counters
from ndnlite.node.shaper import Shaper


@pytest.mark.parametrize(("threshold_bytes", "calm"), [(10_500, 10), (10**9, 249)])
def test_a_link_is_congested_past_a_threshold_or_half_its_queue(threshold_bytes, calm):
    shaper, counters = Shaper(20, 0, 8, Random(1)), Counters()  # 1,001 bytes take just over 1 ms.
    states = []
    for _ in range(300):
        shaper.arrival(1001, 5.0, counters)
        states.append(shaper.is_congested(5.0, threshold_bytes))
    assert states == [False] * calm + [True] * (300 - calm)
    assert not shaper.is_congested(5.3, threshold_bytes)


def test_a_link_without_a_rate_is_never_congested():
    shaper = Shaper(20, 0, 0, Random(1))
    assert shaper.arrival(8000, 5.0, Counters()) == 5.02 and not shaper.is_congested(5.0, 1)
