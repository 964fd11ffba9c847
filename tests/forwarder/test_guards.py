"""What a router does not take on trust: freshness, tags, lifetimes and sizes."""

import pytest
from support.bench import Bench, data, interest

from ndnlite.forwarder.mistakes import tag_fault
from ndnlite.protocol import tlv
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import decode

TEN_MINUTES_S = 600


@pytest.mark.parametrize(
    ("freshness_ms", "age_s", "fresh"),
    [(0, 0, False), (1000, 0.999, True), (1000, 1, False), (1000, 5, False)],
)
def test_an_exact_name_that_must_be_fresh_gets_no_stale_data(freshness_ms, age_s, fresh):
    r = Bench()
    r.fetch("/x", freshness_ms=freshness_ms)
    r.wait(age_s)
    assert r.faces_after(r.a, interest("/x", must_be_fresh=True)) == [r.a if fresh else r.up]
    assert r.faces_after(r.b, interest("/x")) == [r.b]


@pytest.mark.parametrize("neighbour", [True, False])
def test_a_reply_tag_counts_only_from_a_neighbour(tmp_path, neighbour):
    (tmp_path / "own.py").write_text(
        "from ndnlite.forwarder.strategy import Strategy\n"
        "class OnOrder(Strategy):\n"
        "    def on_data(self, request, data):\n"
        "        if request.reply_tag == (7,):\n"
        "            self.cache(data)\n"
    )
    r = Bench(strategy=f"{tmp_path}/own.py:OnOrder")
    above, below = r.face(False, neighbour), r.face(False, True)
    r.route("/x", above)
    assert r.faces_after(below, interest("/x")) == [above]
    r.send(r.a, interest("/x"))
    assert r.faces_after(above, data("/x"), Header(b"", None, (7,))) == [below, r.a]
    assert r.stored() == (["/x"] if neighbour else [])
    assert [header and header.tag for header in r.headers] == [(7,) if neighbour else None, None]


@pytest.mark.parametrize("waited_s", [TEN_MINUTES_S - 1, TEN_MINUTES_S + 1])
def test_no_interest_is_kept_for_more_than_ten_minutes(waited_s):
    r = Bench()
    r.send(r.a, interest("/x", lifetime_ms=86_400_000))
    r.wait(waited_s)
    assert r.faces_after(r.up, data("/x")) == ([r.a] if waited_s < TEN_MINUTES_S else [])


@pytest.mark.parametrize(("spare", "passes"), [(8, True), (7, False)])
def test_an_interest_without_room_for_a_nonce_is_dropped(spare, passes):
    r, size = Bench(), tlv.MAX_PACKET_BYTES - spare
    name = tlv.encode(tlv.NAME, tlv.encode(tlv.GENERIC, bytes(size - 12)))
    bare = decode(tlv.encode(tlv.INTEREST, name))
    assert len(bare.wire) == size
    assert r.faces_after(r.a, bare) == [r.up] * passes
    assert r.drops == ({} if passes else {"too_large": 1})


def test_a_tag_holds_numbers_of_64_bits_with_a_sign():
    assert not tag_fault((-(2**63), 2**63 - 1))
    assert tag_fault((-(2**63) - 1,)) and tag_fault((2**63,))
