"""One adjacency, with its clock turned by hand."""

import math

import pytest

from ndnlite.forwarder.face import Face
from ndnlite.routing.database import MAX_COST_US
from ndnlite.routing.neighbour import Hello, Neighbour

HELLO = Hello("other", 1)
RESTARTED = Hello("other", 2)


def neighbour(cost_us=1000, interval_s=2.0):
    return Neighbour(Face("test://", False, True), cost_us, interval_s)


def greet(peer, now, rtt_s=0.0, hello=HELLO):
    peer.on_hello_sent(b"hello", now - rtt_s)
    return peer.on_reply(b"hello", hello, now)


def test_a_silent_neighbour_is_greeted_ever_more_slowly_down_to_once_a_second():
    peer, gaps = neighbour(), []
    for _ in range(10):
        now = peer.hello_at
        assert not peer.on_hello_due(now)
        gaps.append(round(peer.hello_at - now, 9))
    assert gaps == sorted(gaps) and gaps[:2] == [0.1, 0.15] and gaps[-2:] == [1, 1]
    assert not peer.on_hello(HELLO, now) and peer.hello_at == now + 0.01


def test_only_the_answer_to_a_recent_hello_counts_and_only_once():
    peer = neighbour()
    for number in range(33):
        peer.on_hello_sent(b"%d" % number, 0.0)
    assert not peer.on_reply(b"0", HELLO, 1.0) and not peer.up
    assert peer.on_reply(b"1", HELLO, 1.0) and (peer.up, peer.name) == (True, "other")
    assert not peer.on_reply(b"1", RESTARTED, 1.0) and not peer.on_reply(b"2", HELLO, 1.0)


@pytest.mark.parametrize(("rtt_s", "dead_at"), [(0, 104), (0.75, 105)])
def test_a_neighbour_is_dead_after_two_quiet_intervals_and_a_round_trip(rtt_s, dead_at):
    peer = neighbour()
    assert greet(peer, 100.0, rtt_s) and peer.hello_at == 102
    peer.on_update_sent({("a", 0): None}, [("b", 0)], 100.0)
    while not peer.on_hello_due(now := peer.hello_at):
        assert now < 110
    assert now == dead_at and not peer.up
    assert not peer.owed and not peer.unacknowledged and peer.update_at == math.inf


def test_any_packet_is_a_sign_of_life():
    peer = neighbour()
    greet(peer, 0.0)
    for now in range(2, 20, 2):
        peer.face.data_in += 1
        assert not peer.on_hello_due(now) and peer.hello_at == now + 2
    assert not peer.on_hello_due(21.9) and peer.on_hello_due(22)


@pytest.mark.parametrize(("interval_s", "hello_at"), [(0, math.inf), (2, 2)])
def test_without_an_interval_there_are_no_keep_alives(interval_s, hello_at):
    greeted, assumed = neighbour(interval_s=interval_s), neighbour(interval_s=interval_s)
    greet(greeted, 0.0)
    assumed.assume_up(HELLO.router, HELLO.boot)
    assert greeted.hello_at == assumed.hello_at == hello_at
    assert assumed.up and not assumed.on_hello(HELLO, 0.0)


def test_a_restart_shows_in_a_hello_or_in_an_answer():
    peer = neighbour()
    greet(peer, 0.0)
    assert not peer.on_hello(HELLO, 1.0) and peer.up and peer.hello_at == 2
    assert peer.on_hello(RESTARTED, 1.0) and not peer.up and peer.hello_at == 1.01
    assert greet(peer, 1.5, hello=RESTARTED) and greet(peer, 1.6)


@pytest.mark.parametrize(("scale", "cost_us"), [(0.001, 1500), (1e6, MAX_COST_US)])
def test_a_measured_cost_is_half_the_least_of_five_round_trips_and_then_stays(scale, cost_us):
    peer = neighbour(None)
    came_up = [greet(peer, 10.0, scale * rtt) for rtt in (9, 3, 8, 4, 7, 1)]
    assert came_up == [False] * 4 + [True, False] and peer.cost_us == cost_us


def test_an_unacknowledged_update_backs_off_within_a_bound():
    peer, waits = neighbour(), []
    greet(peer, 0.0, 0.2)
    for _ in range(12):
        peer.on_update_sent({}, [("a", 0)], 0.0)
        waits.append(peer.update_at)
    assert waits == pytest.approx([0.5 * 1.3 ** min(resends, 8) for resends in range(12)])
    peer.on_update_sent({}, [], 0.0)
    assert peer.update_at == math.inf
    peer.on_update_sent({}, [("a", 0)], 7.0)
    assert peer.update_at == 7.5
