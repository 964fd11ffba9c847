"""Lifetimes, Nacks and silent upstreams."""

import pytest
from support.bench import Bench, data, interest

from ndnlite.forwarder.forwarding import upstreams
from ndnlite.protocol.header import ONWARD, Header, Leg
from ndnlite.protocol.packets import NACK_CONGESTION, NACK_DUPLICATE, NACK_NO_ROUTE, NACK_NONE, Nack


@pytest.fixture
def r():
    """Three routes to everything: `up`, then `second`, then `third`."""
    bench = Bench()
    bench.second, bench.third = bench.face(), bench.face()
    bench.route("/", bench.second, cost=5)
    bench.route("/", bench.third, cost=9)
    return bench


def nonces(out):
    return [(face, packet.nonce) for face, packet in out]


def test_a_longer_lifetime_is_sent_on_when_the_first_expires(r):
    patient = interest("/x", lifetime_ms=10_000)
    r.send(r.a, interest("/x", lifetime_ms=1000))
    assert r.send(r.b, patient) == []
    assert r.wait(0.99) == []
    ((face, sent),) = r.wait(0.05)
    assert (face, sent.nonce, sent.lifetime_ms) == (r.up, patient.nonce, 9000)
    assert r.wait(5) == []
    assert r.faces_after(r.up, data("/x")) == [r.b]


def test_the_longest_waiting_request_is_the_one_sent_on(r):
    asked = [interest("/x", lifetime_ms=ms) for ms in (1000, 2000, 9000, 3000)]
    for packet in asked:
        r.send(r.face(), packet)
    assert nonces(r.wait(20)) == [(r.up, asked[2].nonce)]


def test_a_request_with_a_moment_left_is_not_sent_on(r):
    r.send(r.a, interest("/x", lifetime_ms=1000))
    r.send(r.b, interest("/x", lifetime_ms=1040))
    assert r.wait(2) == []


def test_a_request_is_sent_on_by_a_new_route_if_the_old_one_is_gone(r):
    patient = interest("/x")
    r.send(r.a, interest("/x", lifetime_ms=100))
    r.send(r.b, patient)
    r.router.remove_face(r.up, r.now)
    assert nonces(r.wait(0.2)) == [(r.second, patient.nonce)]


def test_the_first_upstream_is_kept_asked_after_a_retransmission_moved_on(r):
    again = interest("/x", lifetime_ms=1000)
    r.send(r.a, interest("/x", lifetime_ms=1000))
    r.wait(0.5)
    assert r.faces_after(r.a, again) == [r.second]
    assert nonces(r.wait(0.6)) == [(r.up, again.nonce)]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
@pytest.mark.parametrize(
    "reasons, passed",
    [
        ((NACK_NO_ROUTE, NACK_CONGESTION), NACK_CONGESTION),
        ((NACK_DUPLICATE, NACK_NO_ROUTE), NACK_DUPLICATE),
        ((NACK_NONE, NACK_NO_ROUTE), NACK_NO_ROUTE),
        ((NACK_NONE, NACK_NONE), NACK_NONE),
    ],
)
def test_the_nacks_of_both_routes_end_in_the_least_severe(r, order, reasons, passed):
    r.router.remove_face(r.third, r.now)
    asked, faces = [interest("/x"), interest("/x")], [r.up, r.second]
    for packet, face in zip(asked, faces, strict=True):
        assert r.faces_after(r.a, packet) == [face]
        r.wait(0.1)
    first, last = order
    assert r.send(faces[first], Nack(asked[first], reasons[first])) == []
    ((face, nack),) = r.send(faces[last], Nack(asked[last], reasons[last]))
    assert (face, nack.reason, nack.interest) == (r.a, passed, asked[1])
    assert r.router.forwarder.pit.size == 0


def test_a_nack_moves_on_while_an_earlier_upstream_is_silent(r):
    again = interest("/x")
    r.send(r.a, interest("/x"))
    r.wait(0.1)
    r.send(r.a, again)
    assert r.faces_after(r.second, Nack(again, NACK_NO_ROUTE)) == [r.third]
    assert r.send(r.third, Nack(again, NACK_NO_ROUTE)) == []
    assert r.send(r.third, data("/x")) == []
    assert r.faces_after(r.up, data("/x")) == [r.a]


def test_retransmissions_take_the_routes_in_turn(r):
    asked = []
    for _ in range(7):
        asked += r.faces_after(r.a, interest("/x"))
        r.wait(0.1)
    assert asked == [r.up, r.second, r.third] * 2 + [r.up]


def test_asking_again_after_a_timeout_adds_the_next_route(r):
    for count in (1, 2, 3, 3):
        asked = r.faces_after(r.a, interest("/x", lifetime_ms=100))
        assert asked == [r.up, r.second, r.third][:count]
        r.wait(0.2)
    r.wait(upstreams.SILENCE_S)
    assert r.faces_after(r.a, interest("/x")) == [r.up]


@pytest.mark.parametrize("lifetime_ms", [100, 4000])
@pytest.mark.parametrize("wakes", [True, False])
def test_a_silent_upstream_is_not_waited_for_until_it_answers_or_for_a_while(r, lifetime_ms, wakes):
    r.send(r.a, interest("/1", lifetime_ms=lifetime_ms))
    r.wait(0.2)
    assert r.second in r.faces_after(r.a, interest("/1"))
    r.send(r.second, data("/1"))
    for name in ("/2", "/3"):
        assert r.faces_after(r.a, interest(name)) == [r.up, r.second]
        r.send(r.up if wakes and name == "/3" else r.second, data(name))
    r.wait(0 if wakes else upstreams.SILENCE_S)
    assert r.faces_after(r.a, interest("/4")) == [r.up]


def test_the_memory_of_timeouts_is_bounded(r):
    for number in range(upstreams.MAX_LAPSED + 1):
        r.send(r.b if number % 2 else r.a, interest(f"/{number}", lifetime_ms=100))
    r.wait(1)
    assert r.faces_after(r.a, interest("/0")) == [r.up]
    assert r.faces_after(r.a, interest("/1")) == [r.up, r.second]


def test_a_replaced_nonce_that_comes_round_is_a_loop(r):
    first = interest("/x")
    r.send(r.a, first)
    r.wait(0.02)
    r.send(r.a, interest("/x"))
    assert r.send(r.b, first)[0][1].reason == NACK_DUPLICATE
    r.wait(5)
    assert r.send(r.b, first)[0][1].reason == NACK_DUPLICATE


def test_one_nack_answers_the_legs_that_share_an_upstream():
    r = Bench()
    neighbour, latest = r.face(local=False, neighbour=True), interest("/x")
    r.send(r.a, interest("/x"))
    assert r.up in r.faces_after(neighbour, latest, Header(b"", Leg(ONWARD), ()))
    assert r.faces_after(r.up, Nack(latest, NACK_NO_ROUTE)) == [r.a, neighbour]


def test_a_face_gets_one_copy_of_data_that_answers_two_of_its_interests(r):
    r.send(r.a, interest("/x", can_be_prefix=True))
    r.send(r.a, interest("/x/1"))
    assert r.faces_after(r.up, data("/x/1")) == [r.a]
    r.send(r.a, interest("/y", can_be_prefix=True), Header(b"1", None, ()))
    r.send(r.a, interest("/y/1"), Header(b"2", None, ()))
    r.send(r.up, data("/y/1"))
    assert sorted(header.token for header in r.headers) == [b"1", b"2"]
