import pytest
from support.bench import Bench, data, interest

from ndnlite.forwarder.strategy import Strategy
from ndnlite.protocol import names, tlv
from ndnlite.protocol.header import VIA, Header, Leg
from ndnlite.protocol.packets import (
    NACK_CONGESTION,
    NACK_DUPLICATE,
    NACK_NO_ROUTE,
    Nack,
    decode,
    make_interest,
)


@pytest.fixture
def r():
    return Bench()


def reasons(out):
    return [(face, packet.reason) for face, packet in out]


def test_interests_are_aggregated_and_data_keeps_its_bytes(r):
    answer = data("/x")
    assert r.faces_after(r.a, interest("/x")) == [r.up]
    assert r.send(r.b, interest("/x")) == []
    assert r.send(r.up, answer) == [(r.a, answer), (r.b, answer)]
    assert r.router.forwarder.pit.size == 0
    assert r.send(r.b, interest("/x")) == [(r.b, answer)]


def test_a_retransmission_goes_upstream_unless_it_comes_at_once(r):
    r.send(r.a, interest("/x"))
    assert r.send(r.a, interest("/x")) == []
    r.wait(0.2)
    assert r.faces_after(r.a, interest("/x")) == [r.up]
    assert r.faces_after(r.up, data("/x")) == [r.a]


def test_a_retransmission_tries_another_route(r):
    spare = r.face(local=False)
    r.route("/", spare, cost=5)
    assert r.faces_after(r.a, interest("/x")) == [r.up]
    r.wait(0.2)
    assert r.faces_after(r.a, interest("/x")) == [spare]


def test_each_request_expires_with_its_own_lifetime(r):
    r.send(r.a, interest("/x", lifetime_ms=100))
    r.send(r.b, interest("/x", lifetime_ms=1000))
    r.send(r.a, interest("/y", lifetime_ms=100))
    r.wait(0.5)
    assert r.faces_after(r.up, data("/x")) == [r.b]
    assert r.send(r.up, data("/y")) == []
    assert r.router.forwarder.counters.unsatisfied == 1


def test_a_request_does_not_wait_for_one_that_upstream_has_forgotten(r):
    r.send(r.a, interest("/x", lifetime_ms=100))
    r.now += 0.1  # The table has yet to be swept.
    assert r.faces_after(r.b, interest("/x")) == [r.up]


def test_a_loop_is_found_in_the_pit_and_then_in_the_dead_nonce_list(r):
    looping = interest("/x", lifetime_ms=100)
    r.send(r.a, looping)
    assert reasons(r.send(r.b, looping)) == [(r.b, NACK_DUPLICATE)]
    r.wait(1)
    assert reasons(r.send(r.b, looping)) == [(r.b, NACK_DUPLICATE)]
    assert r.drops == {"loop": 2}
    r.wait(10)
    assert r.faces_after(r.b, looping) == [r.up]


def test_the_longest_prefix_wins_by_whole_components(r):
    near = r.face()
    r.route("/a/b", near)
    assert r.faces_after(r.a, interest("/a/b/c")) == [near]
    assert r.faces_after(r.a, interest("/a/bc")) == [r.up]
    r.router.remove_face(near, 0.0)
    assert r.faces_after(r.a, interest("/a/b/d")) == [r.up]


def test_no_route_and_no_turning_back(r):
    assert reasons(r.send(r.up, interest("/x"))) == [(r.up, NACK_NO_ROUTE)]
    assert r.drops == {"no_route": 1}
    assert r.router.forwarder.pit.size == 0


def test_a_nack_moves_on_to_the_next_route_and_then_downstream(r):
    spare, asked = r.face(), interest("/x")
    r.route("/", spare, cost=5)
    r.send(r.a, asked)
    assert r.send(r.up, Nack(interest("/x"), NACK_NO_ROUTE)) == []  # Another nonce.
    assert r.faces_after(r.up, Nack(asked, NACK_NO_ROUTE)) == [spare]
    assert reasons(r.send(spare, Nack(asked, NACK_CONGESTION))) == [(r.a, NACK_CONGESTION)]


def test_a_request_behind_a_duplicate_is_sent_itself(r):
    first, second = interest("/x"), interest("/x")
    r.send(r.a, first)
    r.send(r.b, second)
    out = r.send(r.up, Nack(first, NACK_DUPLICATE))
    assert out[0][0] is r.a and out[1] == (r.up, second)


def test_multicast_asks_every_face_and_answers_once():
    r = Bench(forwarding="multicast")
    other = r.face()
    r.route("/", other, cost=5)
    assert r.faces_after(r.a, interest("/x")) == [r.up, other]
    assert r.faces_after(other, data("/x")) == [r.a]
    assert r.send(r.up, data("/x")) == []


def test_hop_limit(r):
    ((_, sent),) = r.send(r.a, interest("/x", hop_limit=5))
    assert decode(sent.wire).hop_limit == 4
    assert r.send(r.a, interest("/y", hop_limit=0)) == []
    assert r.faces_after(r.a, interest("/z", hop_limit=1)) == [r.a]
    assert r.drops == {"hop_limit": 2}
    r.route("/app", r.b)
    assert r.faces_after(r.a, interest("/app", hop_limit=1)) == [r.b]


def test_a_missing_nonce_is_added_and_unknown_fields_stay(r):
    unknown = tlv.encode(200, b"keep")
    body = tlv.encode(tlv.NAME, names.from_uri("/x")) + b"\x22\x01\x09" + unknown
    ((_, sent),) = r.send(r.a, decode(tlv.encode(tlv.INTEREST, body)))
    assert decode(sent.wire).nonce >= 0 and sent.wire.endswith(b"\x22\x01\x08" + unknown)


def test_parameters_pass_unchanged(r):
    asked = interest("/x", parameters=b"hello")
    assert r.send(r.a, asked)[0][1].wire == asked.wire


def test_a_forwarding_hint_steers_until_its_region():
    hinted = interest("/x", hint=(names.from_uri("/far"),))
    r = Bench()
    r.route("/far", r.b)
    assert r.send(r.a, hinted) == [(r.b, hinted)]
    r = Bench(regions=["/far/site"])
    r.route("/far", r.b)
    ((face, sent),) = r.send(r.a, hinted)
    assert face is r.up and decode(sent.wire).hint == ()


def test_can_be_prefix_in_the_pit_and_in_the_store(r):
    r.send(r.a, interest("/x", can_be_prefix=True))
    r.send(r.b, interest("/x"))
    assert r.faces_after(r.up, data("/x/1")) == [r.a]
    assert r.faces_after(r.a, interest("/x", can_be_prefix=True)) == [r.a]
    assert r.faces_after(r.a, interest("/w", can_be_prefix=True)) == [r.up]


def test_must_be_fresh(r):
    r.fetch("/x/1")
    r.fetch("/x/2", freshness_ms=1000)
    fresh = {"can_be_prefix": True, "must_be_fresh": True}
    assert r.send(r.a, interest("/x", **fresh))[0][1].name == names.from_uri("/x/2")
    r.wait(1.5)
    assert r.faces_after(r.a, interest("/x", **fresh)) == [r.up]
    assert r.fetch("/x/2")


def test_an_implicit_digest_names_one_packet(r):
    right, wrong = data("/x", b"right"), data("/x", b"wrong")
    r.send(r.a, make_interest(right.full_name(), 1))
    assert r.send(r.up, wrong) == []
    assert r.send(r.up, right) == [(r.a, right)]
    assert r.send(r.b, make_interest(right.full_name(), 2)) == [(r.b, right)]
    assert r.faces_after(r.b, make_interest(wrong.full_name(), 3)) == [r.up]


def test_data_that_was_not_asked_of_its_face_is_neither_passed_nor_stored(r):
    r.send(r.up, data("/never"))
    r.send(r.a, interest("/x"))
    assert r.send(r.b, data("/x")) == []
    assert r.stored() == [] and r.drops == {"unsolicited": 2}
    assert r.faces_after(r.up, data("/x")) == [r.a]


def test_pit_tokens_return_to_their_own_face(r):
    r.send(r.a, interest("/x"), Header(b"token", None, ()))
    assert r.headers == [None]
    r.send(r.b, interest("/x"))
    r.send(r.up, data("/x"))
    assert r.headers[0].token == b"token" and r.headers[1] is None


def test_scopes(r):
    remote = r.face(local=False)
    r.route("/localhost/app", r.b)
    r.route("/localhop/app", r.b)
    assert r.faces_after(r.a, interest("/localhost/app")) == [r.b]
    assert r.send(remote, interest("/localhost/app/2")) == []
    assert r.faces_after(r.a, interest("/localhost/other")) == [r.a]
    assert r.faces_after(r.a, interest("/localhop/other")) == [r.up]
    assert r.faces_after(remote, interest("/localhop/app")) == [r.b]
    assert r.faces_after(remote, interest("/localhop/beyond")) == [remote]


@pytest.mark.parametrize(
    "uri",
    [
        "/localhop/ndnlite/update",
        "/ndnlite.isp/r/content_available/x/video/seg=0",
        "/ndnlite.isp/other/CCS_inconsistent/video/seg=0",
        "/ndnlite.isp/r/label/12345678/%00",
    ],
)
def test_control_messages_are_for_neighbours_only(r, uri):
    assert r.send(r.a, interest(uri)) == []
    assert r.drops == {"not_neighbour": 1}


def test_only_neighbours_may_steer(r):
    assert r.faces_after(r.a, interest("/x"), Header(b"", Leg(VIA, "other"), (1,))) == [r.up]
    assert r.headers == [None]


def test_a_face_past_its_share_of_the_pit_does_not_shut_out_others():
    r = Bench(limits={"pit": 5, "pit_per_face": 3})
    out = [r.faces_after(r.a, interest(f"/a/{i}")) for i in range(4)]
    assert out == [[r.up]] * 3 + [[r.a]]
    out = [r.send(r.b, interest(f"/b/{i}"))[0] for i in range(3)]
    assert [face for face, _ in out] == [r.up, r.up, r.b] and out[2][1].reason == NACK_CONGESTION
    assert r.drops == {"pit_full": 2}
    r.wait(5)
    assert r.router.forwarder.pit.size == r.a.pending == r.b.pending == 0


def test_a_strategy_may_tell_its_own_router(r):
    heard = []

    class Echo(Strategy):
        def on_message(self, message):
            return message + b"!"

        def on_reply(self, router, message, content):
            heard.append((router, content))

    r.router.forwarder.strategy = Echo(r.router.view)
    r.router.view.tell("r", b"hello")
    r.wait(0.1)
    assert heard == [("r", b"hello!")]
