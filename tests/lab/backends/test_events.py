import heapq
import math
from random import Random

from ndnlite.lab.backends.sim.events import Events


def test_events_come_out_by_time_and_then_in_the_order_they_were_added():
    rng, events, expected = Random(1), Events(), []
    for number in range(5000):
        if expected and rng.random() < (0.4 if number % 1000 < 500 else 0.7):
            event = events.take()
            assert (event.time, event.target) == heapq.heappop(expected)
        else:
            time = float(rng.randrange(8))
            events.add(time, number)
            heapq.heappush(expected, (time, number))
        assert events.next_at == (expected[0][0] if expected else math.inf)
        assert events.size == len(expected)
