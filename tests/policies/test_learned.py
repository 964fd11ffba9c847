from itertools import accumulate
from random import Random

import pytest

from ndnlite.node.config import CacheConfig
from ndnlite.node.stores import build_store
from ndnlite.policies import history, learned
from ndnlite.policies.returns import Returns
from ndnlite.policies.viewers import MAX_VIEWERS, Audience, Title, segment_number, segment_start
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_data, make_interest

LEARNED = "ndnlite.policies.learned:Learned"


def play(policy, capacity, asked, size=lambda name: 0):
    """The miss ratio of one store over the second half of the requests, and its policy."""
    store = build_store(CacheConfig(capacity=capacity, policy=policy), Random(1))
    packets = {
        name: (make_interest(name, 1), make_data(name, bytes(size(name)))) for name in {*asked}
    }
    misses = 0
    for now, name in enumerate(asked):
        interest, data = packets[name]
        if store.find(interest, now) is None:
            misses += 2 * now >= len(asked)
            store.insert(data, now)
    return 2 * misses / len(asked), store.partitions[0].ordinary.policy


def misses(policy, capacity, asked, **more):
    return play(policy, capacity, asked, **more)[0]


def objects(numbers):
    return [names.generic(str(number)) for number in numbers]


def zipf(count, requests, seed=1):
    weights = list(accumulate(1 / rank for rank in range(1, count + 1)))
    return Random(seed).choices(range(count), cum_weights=weights, k=requests)


def segment(video, index):
    return names.generic(str(video)) + names.segment(index)


def viewings(users, minutes, videos):
    """Every user asks for the next segment each minute, and leaves with a chance of 1 in 30."""
    rng, titles = Random(2), iter(zipf(videos, users * minutes))
    players = [[next(titles), 0] for _ in range(users)]
    for _ in range(minutes):
        for player in players:
            yield tuple(player)
            player[:] = [next(titles), 0] if rng.random() < 1 / 30 else [player[0], player[1] + 1]


def test_on_steady_popularity_it_comes_near_the_best_fixed_contents():
    numbers = zipf(500, 6000)
    best = sum(number >= 20 for number in numbers[3000:]) / 3000
    assert misses(LEARNED, 20, objects(numbers)) < best + 0.03 < misses("lru", 20, objects(numbers))


def test_it_keeps_new_names_that_soon_return_rather_than_those_asked_for_most():
    numbers = [number for new in range(1000) for number in (new, new - 2, new - 4)]
    assert misses(LEARNED, 6, objects(numbers)) == pytest.approx(1 / 3, abs=0.01)


def test_it_keeps_part_of_a_loop_that_is_larger_than_the_store():
    loop = objects([*range(40)] * 50)
    assert misses("lru", 20, loop) == 1 and misses(LEARNED, 20, loop) < 0.6


def test_it_recovers_when_popularity_shifts():
    before, after = zipf(500, 3000), [number + 500 for number in zipf(500, 3000, 2)]
    fresh = misses(LEARNED, 30, objects(after[:1000] + after[1000:2000]))
    shifted, _ = play(LEARNED, 30, objects(before + after[:2000] + after[:1000]))
    assert shifted < fresh + 0.04


def test_it_gives_its_bytes_to_what_brings_most_hits_for_them():
    asked = objects(Random(1).choices(range(40), k=2000))

    def size(name):
        return 4000 if name[-1] % 2 else 100

    assert misses(LEARNED, "8kB", asked, size=size) < 0.55
    assert misses("lru", "8kB", asked, size=size) > 0.8


def test_viewers_behind_a_segment_save_misses():
    asked = list(viewings(30, 200, 40))
    as_video = misses(LEARNED, 120, [segment(*one) for one in asked])
    assert as_video < 0.93 * misses(LEARNED, 120, objects(asked))


def test_segment_numbers_that_mean_nothing_lose_their_weight_and_do_no_harm():
    places = [(video, index) for video in range(10) for index in range(60)]
    Random(1).shuffle(places)
    asked = [places[number] for number in zipf(600, 5000)]
    as_video, policy = play(LEARNED, 30, [segment(*one) for one in asked])
    assert policy.history.title_trust < 0.2
    assert as_video < misses(LEARNED, 30, objects(asked)) + 0.02


def test_its_history_is_bounded_whether_or_not_names_are_asked_for():
    policy = learned.Learned(5, Random(1))
    for number in range(8000):
        policy.observe(segment("v" * 500 + str(number), 1), 0.0)
    assert history.MIN_MEMORY <= len(policy.history.records) < 1.5 * history.MIN_MEMORY
    assert len(policy.history._titles) == len(policy.history.records)
    assert max(map(len, policy.history._titles.names() + policy.history._by_key.names())) <= 128
    for name in objects(range(4000)):
        policy.insert(name, 0.0)
        policy.remove(name)
    assert len(policy.history.records) < 2 * history.MIN_MEMORY


def test_one_eviction_values_a_bounded_number_of_names():
    policy = learned.Learned(1000, Random(1))
    for name in objects(range(1000)):
        policy.observe(name, 0.0)
        policy.insert(name, 0.0)
    policy.admits(b"new", 0.0)
    assert 0 < policy._sample_at <= learned.SAMPLE


def test_a_name_that_returns_only_late_is_worth_its_hit_over_the_whole_wait():
    returns = Returns(0.001)
    returns.reach(0, 63)
    for _ in range(20_000):
        returns.add_wait(0, 1.0, 0, 33)
        returns.add_return(0, 1.0, 33)
    returns.refresh(63, 1.0)
    worths = [returns.worth(0, 1.0, age) for age in (0, 8, 16)]
    assert worths == pytest.approx([1 / 33, 1 / 25, 1 / 17], rel=0.05)


def test_a_large_newcomer_must_beat_all_that_it_would_evict():
    # One small name is cold, and ten are hot. The large one is worth more than the cold one only.
    hot, (cold, large) = objects(range(10)), objects(["cold", "large"])
    asked = [cold, *(name for turn in range(200) for name in hot + [large] * (turn % 2))]
    missed = misses(LEARNED, "7kB", asked, size=lambda name: 4000 if name == large else 500)
    assert missed == pytest.approx(1 / 21, abs=0.005)


@pytest.mark.parametrize("gaps", [[100], [1, 199]], ids=["steady", "bursts"])
def test_the_pace_and_the_share_who_stay_are_measured(gaps):
    audience, clock = Audience(32), 0
    for viewing in range(200):
        title = Title(b"")
        for place in range(5 if viewing % 4 else 21):
            clock += gaps[place % len(gaps)]
            audience.follow(title, place, clock)
        audience.refresh(1.0)
    assert audience.pace == pytest.approx(100, rel=0.15)
    assert audience.places[10].reach == pytest.approx(0.25, abs=0.07)
    title = Title(b"")
    audience.follow(title, 6, clock)
    near, far = (audience.promise(title, place, clock) for place in (8, 16))
    assert near > 3 * far > 0 == audience.promise(title, 5, clock)
    assert audience.promise(title, 8, clock + 2000) == 0


def test_a_crowd_takes_bounded_room():
    audience, title = Audience(32), Title(b"")
    for clock in range(100):
        audience.follow(title, 0, clock)
    assert len(title.viewers) == MAX_VIEWERS


@pytest.mark.parametrize("index", [0, 255, 256, 70_000, 2**40])
def test_a_segment_number_is_read_from_the_end_of_a_name(index):
    name = segment("title", index)
    assert segment_number(name, segment_start(name)) == index
    assert segment_start(name + names.generic("12")) == segment_start(b"") == -1
