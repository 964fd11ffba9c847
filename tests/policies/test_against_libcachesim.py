"""The policies in a store: beside libcachesim on real traces, and under everything a store does."""

from functools import cache
from random import Random

import pytest
from support.bench import data, interest
from support.replay import Replay

from ndnlite.errors import InputError
from ndnlite.node import schemes
from ndnlite.node.config import CacheConfig
from ndnlite.node.stores import build_store, limits
from ndnlite.policies import weighted

NEW = ["s3fifo", "sieve", "arc", "wtinylfu"]
replay_of = cache(Replay)


def check(shared, trace, sized, policy, slots, limit=None):
    replay = replay_of(shared / f"data/traces/{trace}.csv.gz", sized, limit)
    points = 0.5 if policy == "wtinylfu" else 0.05  # Its sketch hashes differently.
    peer = replay.theirs(policy, slots)
    assert replay.ours(policy, slots) == pytest.approx(peer, abs=points / 100)


@pytest.mark.parametrize("sized", [False, True])
@pytest.mark.parametrize("policy", ["fifo", *NEW])
def test_the_start_of_a_trace(shared, policy, sized):
    check(shared, "tweetings", sized, policy, 300, 12_000)


@pytest.mark.slow
@pytest.mark.parametrize("sized", [False, True])
@pytest.mark.parametrize("trace, slots", [("nasa", 200), ("web07", 2040), ("youtube", 640)])
@pytest.mark.parametrize("policy", NEW)
def test_whole_traces(shared, policy, trace, slots, sized):
    check(shared, trace, sized, policy, slots)


def ask(store, number, size=100, reserved=False):
    if store.find(interest(f"/{number}"), 0.0) is not None:
        return True
    store.insert(data(f"/{number}", stands_for=size), 0.0, reserved)
    return False


def store_of(policy, capacity, **more):
    cache = CacheConfig(capacity=capacity, policy=policy, stand_ins=True, typical_bytes=100, **more)
    return build_store(cache, Random(1))


@pytest.mark.parametrize("admission", ["always", "frequency"])
@pytest.mark.parametrize("policy", schemes.POLICIES)
def test_a_store_of_bytes_stays_whole_through_removals_shares_and_resizes(policy, admission):
    rng, store = Random(5), store_of(policy, "3000B", admission=admission)
    store.reserve(0.7)
    sizes = [int(700 ** rng.random()) for _ in range(150)]
    for step in range(1500):
        number = int(150 ** rng.random())
        ask(store, number, sizes[number], reserved=number % 3 > 0)
        if step % 17 == 0 and len(store):
            store.remove(rng.choice(store.names()))
        if step % 250 == 249:
            store.resize(
                limits(CacheConfig(capacity=rng.choice(["90B", "1kB", "5kB"]), stand_ins=True))
            )
        assert store.used <= store.capacity
    assert store.used == sum(sizes[int(name[2:])] for name in store.names()) > 0
    store.resize({b"": (0, 0)})
    assert len(store) == 0


@pytest.mark.parametrize("capacity", [1, 2, 5, 40, "150B", "550B"])
@pytest.mark.parametrize("policy", NEW)
def test_a_store_too_small_for_libcachesim_still_takes_what_turns_popular(policy, capacity):
    store = store_of(policy, capacity)
    for number in range(100):
        ask(store, number)
    assert [ask(store, "hot", 110) for _ in range(3)] == [False, True, True]


@pytest.mark.parametrize("policy", ["s3fifo", "arc"])  # W-TinyLFU's sketch is sized for the store.
def test_a_share_of_a_store_behaves_as_a_store_of_that_size(policy):
    def hits(owned):
        rng, store = Random(4), store_of(policy, owned + 100)
        store.reserve(owned / (owned + 100))
        for number in range(owned):
            ask(store, f"owned/{number}", reserved=True)
        # Objects fade, so that recency and frequency both count.
        return sum(ask(store, step // 8 - int(900 ** rng.random())) for step in range(4000))

    assert hits(900) == pytest.approx(hits(0), rel=0.05)


def test_arc_adapts_in_a_store_of_bytes_if_it_steps_by_size():
    def hits(capacity, **parameters):
        rng, store = Random(2), store_of("arc", capacity, policy_parameters=parameters)
        return [ask(store, step // 4 - rng.randrange(30), 1000) for step in range(2000)]

    assert hits("20000B", step="size") == hits(20) != hits("20000B")


@pytest.mark.parametrize("policy", ["s3fifo", "arc"])
def test_ghosts_are_bounded(policy):
    store = store_of(policy, 20)
    for number in range(2000):
        ask(store, number // 2 if number % 6 < 2 else -number)
    own = store.partitions[0].ordinary.policy
    queues = [getattr(own, name) for name in dir(own) if name.endswith("ghosts")]
    assert all(isinstance(queue, weighted.WeightedQueue) for queue in queues)
    assert 0 < sum(len(queue.keys) for queue in queues) <= 20


@pytest.mark.parametrize(
    "policy, parameters",
    [
        ("s3fifo", {"small": 1}),
        ("s3fifo", {"promote_after": 4}),
        ("arc", {"step": "two"}),
        ("wtinylfu", {"window": 0}),
        ("wtinylfu", {"sketch": "exact"}),
    ],
)
def test_a_bad_parameter_is_named(policy, parameters):
    with pytest.raises(InputError, match=f"{policy}.*{next(iter(parameters))}"):
        store_of(policy, 10, policy_parameters=parameters)
