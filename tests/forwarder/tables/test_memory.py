"""A store's memory follows what it holds, and stays near its capacity."""

import tracemalloc
from random import Random

import pytest

from ndnlite.node.assembly import build_forwarder
from ndnlite.node.config import CacheConfig, RouterConfig
from ndnlite.policies.sketch import FIRST_COUNTERS, FrequencySketch
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_data, make_interest


def grown_by(count, config):
    """The bytes that a router takes once its store was asked for so many small packets."""
    build_forwarder(RouterConfig(cache=CacheConfig(policy=config.cache.policy)), Random(1))
    tracemalloc.start()
    try:
        store = build_forwarder(config, Random(1)).view.store
        for number in range(count):
            name = names.generic("pages") + names.generic(str(number))
            store.find(make_interest(name, 1), number)
            store.insert(make_data(name, bytes(40)), number)
        return tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("cache", "scheme"),
    [
        ({}, {"strategy": "tiered", "k": 2}),
        ({}, {"strategy": "tiered", "k": 2, "parameters": {"keep": "forecast"}}),
        ({"admission": "frequency"}, {}),
        ({"policy": "wtinylfu"}, {}),
    ],
)
def test_a_large_store_that_holds_little_takes_little(cache, scheme):
    config = RouterConfig(cache=CacheConfig(capacity="10GB", **cache), **scheme)
    assert grown_by(200, config) < 2_000_000


@pytest.mark.parametrize("policy", ["lru", "learned"])
def test_small_packets_take_at_most_five_times_the_capacity(policy):
    config = RouterConfig(cache=CacheConfig(capacity="1MB", policy=policy))
    assert grown_by(11_000, config) < 5_000_000


def test_a_sketch_keeps_its_counts_as_it_grows():
    sketch, keys = FrequencySketch(100_000), [b"%d" % number for number in range(20_000)]
    for key in keys[:100] * 2 + keys:
        sketch.add(key, 0.0)
    assert len(sketch._counts) > 2 * FIRST_COUNTERS
    assert {sketch.count(key) for key in keys[:100]} == {3}
