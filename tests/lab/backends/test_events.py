import heapq
import math
from random import Random

from ndnlite.lab.backends.sim.engine import Actor, Engine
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


class Sleeper(Actor):
    def __init__(self, engine, rung):
        super().__init__(engine)
        self.rung = rung
        self.deadline = math.inf

    def on_timer(self, now):
        if self.deadline <= now:
            self.rung.append((now, id(self)))
            self.deadline = math.inf
        self.engine.wake(self, self.deadline)


def test_each_deadline_that_stands_rings_at_its_time_however_often_it_was_moved():
    rng, engine, rung, expected = Random(2), Engine(), [], []
    sleepers = [Sleeper(engine, rung) for _ in range(12)]
    for _ in range(3000):
        sleeper = rng.choice(sleepers)
        sleeper.deadline = engine.now + rng.choice([0.2, 1, 4, math.inf]) * rng.uniform(0.5, 1)
        engine.wake(sleeper, sleeper.deadline)
        end = rng.choice([engine.now + rng.expovariate(4), min(sleeper.deadline, engine.now + 1)])
        expected += sorted((own.deadline, id(own)) for own in sleepers if own.deadline <= end)
        engine.run_until(end)
        assert len(rung) == len(expected)
    assert rung == expected and len(rung) > 1000
