"""`flood` and `ccnd`. The expected orders and times are those of ccnd.c in CCNx 0.6.0."""

import pytest
from support.bench import Bench, data, interest
from support.network import Domain, segment

from ndnlite.forwarder.face import MESSAGE_KINDS
from ndnlite.forwarder.forwarding import ccnd, flooding
from ndnlite.lab.inputs.maps.topology import Link
from ndnlite.protocol import names
from ndnlite.protocol.header import PROBE, Header, Leg
from ndnlite.protocol.packets import NACK_NO_ROUTE, Interest, Nack

MESH = [Link(f"r{a}", f"r{b}", 1) for a in range(5) for b in range(a + 1, 5)]


def sent(domain, kind):
    return sum(face.sent[MESSAGE_KINDS.index(kind)] for face in domain.faces.values())


def test_a_flood_leaves_each_router_once_by_every_other_link():
    domain = Domain(MESH, forwarding="flood").start_all()
    producers = [domain.producer("r3"), domain.producer("r4")]
    domain.settle()
    assert domain.fetch(domain.consumer("r0"), segment(1))
    assert [producer.asked for producer in producers] == [[segment(1)]] * 2
    assert sent(domain, "interest") == 4 + 4 * 3
    assert (sent(domain, "data"), sent(domain, "nack")) == (2, 0)
    drops = [domain.router(name).forwarder.counters.drops for name in domain.routers]
    assert sum(counts.get("loop", 0) for counts in drops) == 4 * 3


@pytest.mark.parametrize("way", ["flood", "ccnd"])
def test_no_request_waits_behind_a_copy_that_was_dropped(way):
    domain = Domain(MESH, forwarding=way, strategy="none").start_all()
    domain.producer("r4", 50)
    domain.settle()
    for router in domain.routers:  # Each finds the entries that the floods before it have left.
        assert domain.fetch(domain.consumer(router), segment(1))


@pytest.mark.parametrize("way", ["flood", "ccnd"])
def test_an_owner_that_a_flood_has_passed_still_pulls_its_segment(way):
    labels = {f"r{i}": i for i in range(5)}
    domain = Domain(MESH, labels=labels, forwarding=way, strategy="coop", k=5).start_all()
    producer = domain.producer("r4", 50)
    consumer = domain.settle().consumer("r0")
    assert domain.fetch(consumer, segment(2)) and domain.stored("r2") == [2]
    flooded = sent(domain, "interest")
    assert domain.fetch(consumer, segment(2))
    assert sent(domain, "interest") == flooded and len(producer.asked) == 1


def test_a_name_that_nobody_announces_is_refused_and_not_flooded():
    domain = Domain(MESH, forwarding="flood").start_all()
    domain.producer("r4")
    consumer = domain.settle().consumer("r0")
    assert not domain.fetch(consumer, names.from_uri("/elsewhere"))
    assert [nack.reason for nack in consumer.nacks] == [NACK_NO_ROUTE]
    assert sent(domain, "interest") == 0


class Hub(Bench):
    """A router with four neighbours, in a domain where /v is announced."""

    def __init__(self, **settings):
        super().__init__(**settings)
        self.router.remove_route(b"", self.up, 0.0)
        self.route("/v", self.up)
        self.wait(0.1)
        self.n = [self.face(local=False, neighbour=True) for _ in range(4)]
        self.wait(0.1)
        self.router.view.neighbour_faces = {f"n{i}": [face] for i, face in enumerate(self.n)}

    def turns(self, uri, seconds=0.1, **fields):
        """The faces that a consumer's Interest is sent to, and the milliseconds before each."""
        assert self.send(self.a, interest(uri, **fields)) == []
        return self.watch(seconds)

    def watch(self, seconds):
        faces, gaps, last, end = [], [], self.now, self.now + seconds
        while self.now < end:
            for face, packet in self.wait(min(self.router.deadline(), end) - self.now + 1e-9):
                if isinstance(packet, Interest) and packet.name.startswith(names.from_uri("/v")):
                    faces.append(face)
                    gaps.append((self.now - last) * 1000)
                    last = self.now
        return faces, gaps

    def answer(self, uri, face):
        assert self.faces_after(face, data(uri)) == [self.a]


def test_ccnd_without_history_asks_each_face_in_turn():
    r = Hub(forwarding="ccnd")
    firsts, others = [], []
    for title in range(60):
        faces, gaps = r.turns(f"/v/{title}/0")
        assert faces == [r.up, *r.n]
        firsts.append(gaps[0])
        others += gaps[1:]
    assert 3.5 < max(firsts) < 4.1
    assert 0.5 <= min(others) < 1 and 8 < max(others) < 8.7


def test_ccnd_stops_at_the_answer_and_skips_a_face_that_has_the_interest():
    r = Hub(forwarding="ccnd")
    r.send(r.a, interest("/v/a/0", 7))
    assert r.send(r.n[1], interest("/v/a/0", 7)) == []
    assert r.watch(0.1)[0] == [r.up, r.n[0], r.n[2], r.n[3]]
    asked = r.turns("/v/b/0", 0.0041)[0]
    r.answer("/v/b/0", asked[0])
    assert r.watch(0.1)[0] == []


def test_ccnd_starts_with_the_last_two_sources_of_a_title_and_forgets_them():
    r = Hub(forwarding="ccnd")
    for index, source in enumerate([r.n[1], r.n[3]]):
        r.turns(f"/v/a/{index}")
        r.answer(f"/v/a/{index}", source)
    faces, gaps = r.turns("/v/a/2")
    assert faces == [r.n[3], r.n[1], r.up, r.n[0], r.n[2]]
    assert gaps[0] < 0.257 and 8.192 * 9 / 8 < gaps[1] < 12.288 * 9 / 8
    assert r.turns("/v/b/0")[0][0] is r.up
    r.wait(8)
    assert r.turns("/v/a/3")[0][:2] == [r.n[3], r.up]
    r.wait(8)
    assert r.turns("/v/a/4")[0] == [r.up, *r.n]


def test_ccnd_waits_an_eighth_longer_after_a_late_answer_and_a_128th_less_after_any():
    r = Hub(forwarding="ccnd")
    r.turns("/v/a/0")
    r.answer("/v/a/0", r.n[2])
    first = r.turns("/v/a/1")[1][1]
    second = r.turns("/v/a/2")[1][1]
    r.answer("/v/a/2", r.n[2])
    third = r.turns("/v/a/3")[1][1]
    assert second == pytest.approx(first * 9 / 8, rel=1e-4)
    assert third == pytest.approx(second * 9 / 8 * 127 / 128, rel=1e-4)


def test_a_nack_does_not_end_a_search_that_has_faces_left():
    r = Hub(forwarding="ccnd")
    asked = interest("/v/a/0")
    r.send(r.a, asked)
    assert r.watch(r.router.forwarder.pacer.deadline - r.now)[0] == [r.up]
    assert r.send(r.up, Nack(asked, NACK_NO_ROUTE)) == []
    assert r.watch(0.1)[0] == r.n


def test_one_prefix_can_be_flooded_and_the_others_not():
    r = Hub(forward=[{"prefix": "/v/a", "forwarding": "flood"}])
    assert r.faces_after(r.n[0], interest("/v/a/0")) == [r.up, *r.n[1:]]
    assert r.faces_after(r.n[0], interest("/v/b/0")) == [r.up]


def test_a_nonce_is_remembered_after_its_answer_but_not_for_ever():
    r = Hub(forwarding="flood", strategy="none")
    r.send(r.n[0], interest("/v/a/0", 7))
    assert r.faces_after(r.up, data("/v/a/0")) == [r.n[0]]
    r.wait(flooding.REMEMBER_S - 0.01)
    assert r.send(r.n[1], interest("/v/a/0", 7)) == [] and r.drops["loop"] == 1
    r.wait(2 * flooding.REMEMBER_S)
    assert r.up in r.faces_after(r.n[1], interest("/v/a/0", 7))


def test_with_too_many_searches_ccnd_floods_at_once():
    r = Hub(forwarding="ccnd", limits={"pit": 100_000, "pit_per_face": 100_000})
    for number in range(ccnd.MAX_SEARCHES):
        r.router.receive(r.a, interest(f"/v/{number}"), None, r.now)
    assert r.faces_after(r.a, interest("/v/a/0")) == [r.up, *r.n]


@pytest.mark.parametrize("way, answered", [("flood", 2), ("best-route", 1)])
def test_two_routers_that_one_flood_reached_may_probe_the_same_store(way, answered):
    r = Hub(forwarding=way)
    r.router.view.fib.routers = {"owner": r.n[3]}
    probe = Header(b"", Leg(PROBE, "owner"), ())
    assert r.faces_after(r.n[0], interest("/v/a/0", 7), probe) == [r.n[3]]
    r.send(r.n[1], interest("/v/a/0", 7), probe)
    assert r.faces_after(r.n[3], data("/v/a/0")) == r.n[:answered]
