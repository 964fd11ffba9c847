"""Expiry by age, erasing and resizing."""

import tracemalloc
from itertools import pairwise
from random import Random

from hypothesis import given
from hypothesis import strategies as st

from ndnlite.forwarder.tables.cs import SLICE
from ndnlite.node.config import CacheConfig
from ndnlite.node.stores import build_store, limits
from ndnlite.protocol.names import from_uri, segment, to_uri
from ndnlite.protocol.packets import make_data, make_interest


def store_of(**settings):
    return build_store(CacheConfig(**settings), Random(0))


def put(store, uri, now=0.0, size=-1, reserved=False):
    return store.insert(make_data(from_uri(uri), b"", stands_for=size), now, reserved)


def has(store, uri, now=0.0):
    return store.find(make_interest(from_uri(uri), 1), now) is not None


def held(store):
    return sorted(map(to_uri, store.names()))


def test_hits_do_not_prolong_an_age_and_the_expired_leave_first():
    store = store_of(capacity=2, max_age_s=10)
    put(store, "/a", 0.0)
    put(store, "/b", 5.0)
    assert has(store, "/a", 9.9)
    put(store, "/c", 10.0)
    assert held(store) == ["/b", "/c"] and not has(store, "/b", 15.0) and has(store, "/c", 15.0)


def test_a_packet_keeps_its_age_when_it_becomes_reserved():
    store = store_of(capacity=4, max_age_s=10)
    store.reserve(0.5)
    put(store, "/a", 0.0)
    put(store, "/b", 5.0)
    store.make_reserved(from_uri("/a"), 6.0)
    assert has(store, "/a", 9.0) and not has(store, "/a", 10.0) and has(store, "/b", 10.0)


def test_erasing_stops_at_its_limit_and_its_prefix():
    store = store_of(capacity=9)
    for uri in ("/a", "/a/1", "/a/2", "/ab"):
        put(store, uri)
    assert [store.erase(from_uri("/a"), 2) for _ in range(3)] == [2, 1, 0]
    assert held(store) == ["/ab"]


def test_shrinking_evicts_by_the_policy_and_growing_makes_room():
    store = store_of(capacity=3)
    for uri in ("/a", "/b", "/c"):
        put(store, uri)
    has(store, "/a")
    store.resize(limits(CacheConfig(capacity=1)))
    assert held(store) == ["/a"]
    store.resize(limits(CacheConfig(capacity=2)))
    assert put(store, "/d") and held(store) == ["/a", "/d"] and store.capacity == 2


def test_a_refused_object_evicts_nothing():
    store = store_of(capacity="100B", stand_ins=True, admission="frequency")
    for uri, asked in (("/cold", 1), ("/hot", 5), ("/new", 1)):
        for _ in range(asked):
            has(store, uri)
    put(store, "/cold", size=50)
    put(store, "/hot", size=50)
    assert not put(store, "/new", size=60) and not put(store, "/huge", size=101)
    assert held(store) == ["/cold", "/hot"]


@given(st.lists(st.tuples(st.integers(0, 120), st.booleans()), max_size=30))
def test_bytes_stay_within_the_capacity_and_neither_share_is_robbed(offers):
    store = store_of(capacity="100B", stand_ins=True)
    store.reserve(0.7)
    (part,) = store.partitions
    for at, (size, reserved) in enumerate(offers):
        other = part.ordinary if reserved else part.reserved
        before = other.used
        put(store, f"/{at}", size=size, reserved=reserved)
        assert store.used == sum(max(1, offers[int(uri[1:])][0]) for uri in held(store)) <= 100
        assert before > other.quota or other.used == before


def test_no_step_of_a_large_store_works_on_all_of_it():
    """The memory that a step takes shows whether it has built or copied a whole table."""
    count = 22_000  # A dict is copied at 21,846 entries.
    store = store_of(capacity=count, max_age_s=100)
    packets = [make_data(b"\x08\x01%d%b" % (n % 2, segment(n)), b"") for n in range(count)]
    for packet in packets[:21_800]:
        store.insert(packet, 0.0)
    tracemalloc.start()
    try:
        for packet in packets[21_800:]:
            store.insert(packet, 0.0)
        assert store.find(make_interest(from_uri("/1"), 1, can_be_prefix=True), 0.0) is packets[-1]
        assert tracemalloc.get_traced_memory()[1] < 400_000
    finally:
        tracemalloc.stop()

    def steps():
        sizes = [len(store)]
        while store.is_sweeping():
            store.sweep_on()
            sizes.append(len(store))
        return max(before - after for before, after in pairwise(sizes))

    store.purge(from_uri("/0"))
    assert not has(store, "/0/seg=0") and put(store, "/0/seg=2") and len(store) > count - 5
    assert steps() <= SLICE and len(store) == count // 2 + 1 and has(store, "/0/seg=2")
    store.resize(limits(CacheConfig(capacity=2000)))
    assert steps() <= SLICE and len(store) == 2000
    assert not has(store, "/0/seg=2", 100.0) and len(store) >= 2000 - SLICE - 1
