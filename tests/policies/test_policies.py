import math
from collections import Counter
from random import Random

import cachetools
import pytest

from ndnlite.node import schemes
from ndnlite.policies.sketch import REQUESTS_PER_SLOT, FrequencySketch


def make(name, capacity, **parameters):
    policy = schemes.find("policy", name)(capacity, Random(1))
    schemes.set_up(policy, "policy", name, parameters)
    return policy


def trace(count=3000):
    rng = Random(7)
    return [b"%d" % int(60 ** rng.random()) for _ in range(count)]


def hits(policy, keys, step_s=1.0):
    held, found = set(), []
    for at, key in enumerate(keys):
        found.append(key in held)
        if key in held:
            policy.touch(key, at * step_s)
            continue
        if len(held) == policy.capacity:
            victim = policy.victim()
            policy.remove(victim)
            held.remove(victim)
        policy.insert(key, at * step_s)
        held.add(key)
    return found


@pytest.mark.parametrize(
    "name, peer", [("lru", cachetools.LRUCache), ("fifo", cachetools.FIFOCache)]
)
def test_as_cachetools(name, peer):
    cache, expected = peer(10), []
    for key in trace():
        expected.append(cache.get(key, False))
        cache.setdefault(key, True)
    assert hits(make(name, 10), trace()) == expected


def by_definition(gamma, keys, capacity=10):
    """LRFU as equation 6.1 has it, with every CRF recomputed from its accesses."""
    accesses, found = {}, []
    for now, key in enumerate(keys):
        found.append(key in accesses)
        if key not in accesses and len(accesses) == capacity:
            crf = {
                held: (sum(math.exp(-gamma * (now - t)) for t in times), times[-1])
                for held, times in accesses.items()
            }
            del accesses[min(crf, key=crf.get)]
        accesses.setdefault(key, []).append(now)
    return found


@pytest.mark.parametrize("gamma", [0, 0.003, 0.05, 0.5])
def test_lrfu_follows_its_equation(gamma):
    assert hits(make("lrfu", 10, gamma=gamma), trace(1500)) == by_definition(gamma, trace(1500))


def test_the_ends_of_lrfu_are_lfu_and_lru():
    assert hits(make("lfu", 10), trace()) == hits(make("lrfu", 10, gamma=0), trace())
    assert hits(make("lru", 10), trace()) == hits(make("lrfu", 10, gamma=0.7), trace())


def test_the_clock_of_lrfu_sets_the_unit_of_gamma():
    by_minutes = make("lrfu", 10, gamma=0.05, clock="minutes")
    assert hits(by_minutes, trace(), 60.0) == hits(make("lrfu", 10, gamma=0.05), trace())


def test_slru_keeps_what_was_hit_through_a_scan():
    keys = [b"a", b"a", *(b"%d" % i for i in range(20)), b"a"]
    assert hits(make("slru", 5), keys)[-1] and not hits(make("lru", 5), keys)[-1]


def test_random_evicts_evenly():
    policy = make("random", 4)
    hits(policy, [b"a", b"b", b"c", b"d"])
    counts = Counter(policy.victim() for _ in range(4000))
    assert len(counts) == 4 and min(counts.values()) > 900


@pytest.mark.parametrize("name", schemes.POLICIES)
def test_a_removed_key_is_never_the_victim(name):
    rng, policy, held = Random(3), make(name, 50), set()
    for step in range(3000):
        key = b"%d" % rng.randrange(50)
        if key not in held:
            policy.insert(key, step)
            held.add(key)
        elif rng.random() < 0.5:
            policy.touch(key, step)
        else:
            policy.remove(key)
            held.remove(key)
        assert not held or policy.victim() in held


def test_the_sketch_never_counts_too_few_and_forgets_by_half():
    sketch, keys = FrequencySketch(100), trace(1000)
    for key in keys:
        sketch.add(key, 0.0)
    assert all(sketch.count(key) >= min(count, 255) for key, count in Counter(keys).items())
    before = sketch.count(b"2")
    for _ in range(100 * REQUESTS_PER_SLOT - len(keys)):
        sketch.add(b"other", 0.0)
    assert sketch.count(b"2") == before // 2


@pytest.mark.parametrize("name", ["sieve", "s3fifo", "lfu", "lrfu"])
@pytest.mark.parametrize(("max_spared", "finds_it"), [(50, False), (1000, True)])
def test_a_bounded_search_for_a_victim_gives_up_and_then_stands_by_its_choice(
    name, max_spared, finds_it
):
    policy, keys = make(name, 200), [b"%d" % number for number in range(200)]
    policy.store_scale.max_spared = max_spared
    for key in keys:
        policy.insert(key, 0.0)
    for key in 3 * [key for key in keys if key != b"150"]:
        policy.touch(key, 0.0)
    victim = policy.victim()
    assert (victim == b"150") == finds_it
    assert policy.victim() == victim
    while keys:
        keys.remove(victim := policy.victim())
        policy.remove(victim)
