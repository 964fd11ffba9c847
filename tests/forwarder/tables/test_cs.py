from random import Random

import pytest
from support.bench import Bench, data, interest

from ndnlite.forwarder.tables.prefix_index import PrefixIndex
from ndnlite.node.config import CacheConfig
from ndnlite.node.stores import build_store
from ndnlite.protocol import names
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import decode


def test_the_store_is_bounded_in_bytes():
    r = Bench(cache={"capacity": 100, "max_bytes": 3500})
    for i in range(10):
        r.fetch(f"/{i}", content=bytes(1000))
    r.fetch("/huge", content=bytes(4000))
    assert r.stored() == ["/7", "/8", "/9"]


def test_a_store_of_no_slots_still_forwards():
    r = Bench(cache={"capacity": 0})
    assert not r.fetch("/x") and not r.fetch("/x")


def test_partitions_do_not_evict_each_other():
    r = Bench(cache={"capacity": 4, "partition": [{"prefix": "/tv", "capacity": 2}]})
    for uri in ["/tv/1", "/tv/2", *(f"/web/{i}" for i in range(9)), "/tv/3"]:
        r.fetch(uri)
    assert r.stored() == ["/tv/2", "/tv/3", "/web/7", "/web/8"]


def test_a_reserved_share_is_lent_while_unused_and_then_taken_back():
    store = build_store(CacheConfig(capacity=10), Random(1))
    store.reserve(0.7)

    def fill(prefix, reserved):
        for i in range(20):
            store.insert(data(f"/{prefix}/{i}"), 0.0, reserved)
        return sum(prefix.encode() in name for name in store.names())

    assert [fill("plain", False), fill("stream", True), fill("again", False)] == [10, 7, 3]


def test_the_admission_filter_keeps_popular_packets_through_a_scan():
    r = Bench(cache={"capacity": 3, "admission": "frequency"})
    for uri in ["/a", "/b", "/c"] * 3 + [f"/once/{i}" for i in range(50)]:
        r.fetch(uri)
    assert r.stored() == ["/a", "/b", "/c"]
    assert [r.fetch("/new") for _ in range(5)] == [False] * 4 + [True]


def test_prefix_lookups_follow_evictions():
    r = Bench(cache={"capacity": 1})
    r.fetch("/a/1")
    assert r.faces_after(r.a, interest("/a", can_be_prefix=True)) == [r.a]
    r.fetch("/b/1")
    assert r.faces_after(r.a, interest("/a", can_be_prefix=True)) == [r.up]
    assert r.faces_after(r.a, interest("/b", can_be_prefix=True)) == [r.a]


def test_a_packet_that_the_policy_fails_on_takes_no_slot(tmp_path):
    (tmp_path / "own.py").write_text(
        "from ndnlite.policies.queues import Lru\n"
        "class Picky(Lru):\n"
        "    def insert(self, key, now):\n"
        "        assert b'odd' not in key\n"
        "        super().insert(key, now)\n"
    )
    r = Bench(cache={"capacity": 1, "policy": f"{tmp_path}/own.py:Picky"})
    with pytest.raises(AssertionError):
        r.fetch("/odd")
    assert [r.fetch("/plain"), r.fetch("/plain")] == [False, True]


def test_the_prefix_index_agrees_with_a_scan():
    """Enough names come, and then go, for pages to be cut and to vanish."""
    rng, stored, index = Random(1), set(), PrefixIndex()
    index.split_at = 2500
    every = [names.from_uri(f"/{a}/{b}/seg={c}") for a in "abc" for b in "xy" for c in range(1200)]
    rng.shuffle(every)
    for step, changed in enumerate(every + sorted(every)[1500:] + every[:2000]):
        stored ^= {changed}
        index.add(changed, step) if changed in stored else index.remove(changed)
        assert index.get(changed) == (step if changed in stored else None)
        if step % 300 == 0:
            assert set(index.names()) == stored and len(index) == len(stored)
            prefix = b"".join(names.split(rng.choice(every))[: rng.randint(0, 3)])
            expected = sorted((held for held in stored if held.startswith(prefix)), reverse=True)
            first = index.under(prefix, 700)
            rest = index.under(prefix, 9999, first[-1]) if first else []
            assert first == expected[:700] and first + rest == expected


def test_a_prefix_finds_a_fresh_copy_behind_a_stale_one():
    r = Bench()
    r.fetch("/a/v=1", freshness_ms=5000)
    r.fetch("/a/v=2", freshness_ms=1000)
    r.now = 2.0
    for fresh, version in ((False, 2), (True, 1)):
        ((_, found),) = r.send(r.a, interest("/a", can_be_prefix=True, must_be_fresh=fresh))
        assert found.name == names.from_uri(f"/a/v={version}")


def test_a_rejected_copy_goes_only_if_it_is_damaged_or_upstream_has_another():
    r, good = Bench(), data("/x", b"good")
    for bad, is_damaged in (
        (decode(good.wire.replace(b"good", b"go0d")), True),
        (data("/x"), False),
    ):
        r.router.view.store.insert(bad, r.now)
        assert r.faces_after(r.a, interest("/x").rejecting(bad)) == [r.up]
        assert r.stored() == ([] if is_damaged else ["/x"])
        assert r.send(r.up, bad, Header(b"", None, (), age_ms=5)) == []  # Another store's.
        r.router.view.store.admit = False
        assert r.faces_after(r.up, good) == [r.a] and r.stored() == []
        r.router.view.store.admit = True
    assert not r.fetch("/x") and r.faces_after(r.a, interest("/x").rejecting(good)) == [r.a]
