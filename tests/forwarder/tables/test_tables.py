"""The bounds and the bookkeeping of a router's tables."""

from random import Random

import pytest
from support.bench import Bench, data, interest

from ndnlite.errors import JobError
from ndnlite.forwarder.face import MESSAGE_KINDS, Face
from ndnlite.forwarder.forwarding.next_hops import Reach, Route
from ndnlite.forwarder.request import Request
from ndnlite.forwarder.tables import dead_nonces, fib, pit
from ndnlite.forwarder.tables.dead_nonces import LIFETIME_S, DeadNonces
from ndnlite.protocol import names
from ndnlite.protocol.header import ANNOUNCER, ONWARD, PROBE, VIA, Leg
from ndnlite.protocol.packets import NACK_CONGESTION, NACK_NO_ROUTE, Data, Nack


def test_a_dead_nonce_is_one_name_on_one_leg_for_a_while():
    dead, asked, leg = DeadNonces(), interest("/x", 7), Leg(VIA, "a")
    assert not dead.has(asked, leg, 0.0)
    dead.add(asked.name, 7, leg, 10.0)
    dead.add(asked.name, 9, None, 11.0)
    others = [(asked, None), (asked, Leg(PROBE, "a")), (interest("/y", 7), leg)]
    assert not any(dead.has(*other, 11.0) for other in [*others, (interest("/x", 8), leg)])
    assert dead.has(asked, leg, 9.99 + LIFETIME_S) and not dead.has(asked, leg, 10 + LIFETIME_S)


def test_the_way_to_the_origin_is_one_leg_whoever_owns_the_interest():
    dead, asked = DeadNonces(), interest("/x", 7)
    dead.add(asked.name, 7, Leg(ONWARD, "a"), 0.0)
    dead.add(asked.name, 7, Leg(VIA, "a"), 0.0)
    assert dead.has(asked, Leg(ONWARD), 1.0) and pit.same_leg(Leg(ONWARD, "a"), Leg(ONWARD))
    assert not dead.has(asked, Leg(VIA, "b"), 1.0)
    assert not any(pit.same_leg(Leg(VIA, "a"), leg) for leg in (Leg(VIA, "b"), Leg(PROBE, "a")))


def test_a_full_list_of_dead_nonces_forgets_the_one_seen_longest_ago(monkeypatch):
    monkeypatch.setattr(dead_nonces, "CAPACITY", 3)
    dead = DeadNonces()
    for nonce in (1, 2, 3, 1, 4):
        dead.add(names.from_uri("/x"), nonce, None, 0.0)
    assert [n for n in range(1, 5) if dead.has(interest("/x", n), None, 0.0)] == [1, 3, 4]


def test_an_entry_has_one_record_for_each_upstream_and_the_latest_last():
    rng, request = Random(1), Request(interest("/x"), Face("down", True, False), 4.0)
    legs = [None, Leg(ANNOUNCER, "a"), Leg(ANNOUNCER, "b")]
    upstreams = [(face, leg) for face in [Face(uri, False, True) for uri in "ab"] for leg in legs]
    entry, expected = pit.PitEntry(request, None), []
    for now in range(60):
        upstream = rng.choice(upstreams)
        entry.note_sent(request, *upstream, float(now))
        expected = [row for row in expected if row[:2] != upstream] + [(*upstream, now)]
        assert [(own.face, own.announcer, own.sent_at) for own in entry.sent] == expected
        assert all(entry.record_of(face, leg).sent_at == at for face, leg, at in expected)


def test_the_pit_takes_just_its_limit_whether_requests_join_or_not():
    r = Bench(limits={"pit": 3})
    asked = [(r.a, "/1"), (r.a, "/2"), (r.b, "/1"), (r.b, "/2"), (r.b, "/3")]
    out = [r.send(face, interest(uri)) for face, uri in asked]
    assert [len(packets) for packets in out[:3]] == [1, 1, 0] and r.drops == {"pit_full": 2}
    assert [(face, nack.reason) for ((face, nack),) in out[3:]] == [(r.b, NACK_CONGESTION)] * 2
    r.send(r.up, data("/1"))
    assert [r.faces_after(r.b, interest(f"/{n}")) for n in (4, 5, 6)] == [[r.up], [r.up], [r.b]]


def test_one_name_has_a_bounded_number_of_entries_and_each_can_leave(monkeypatch):
    monkeypatch.setattr(pit, "MAX_ENTRIES_PER_NAME", 3)
    r = Bench()
    kinds = [{"can_be_prefix": p, "must_be_fresh": f} for p in (False, True) for f in (False, True)]
    asked = [interest("/x", **kind) for kind in kinds]
    assert [r.faces_after(r.a, each) for each in asked] == [[r.up]] * 3 + [[r.a]]
    for number in (2, 0, 1):
        ((_, nack),) = r.send(r.up, Nack(asked[number], NACK_NO_ROUTE))
        assert nack.interest.nonce == asked[number].nonce
    assert not r.router.view.is_pending(names.from_uri("/x"))


@pytest.mark.parametrize("seed", range(4))
def test_in_any_traffic_the_counters_tell_what_happened_and_the_pit_empties(seed):
    rng, r, seen = Random(seed), Bench(cache={"capacity": 2}), {}
    for _ in range(150):
        uri, face = f"/{rng.randrange(6)}", rng.choice([r.a, r.b, r.up])
        if face is r.up:
            packet = data(uri + rng.choice(["", "/more"]))
        else:
            packet = interest(uri, can_be_prefix=rng.random() < 0.3, lifetime_ms=1000)
        crossings = [(face, packet, "in"), *((*out, "out") for out in r.send(face, packet))]
        for where, what, way in crossings:
            key = where, f"{'data' if isinstance(what, Data) else 'interests'}_{way}"
            seen[key] = seen.get(key, 0) + 1
        r.now += 0.001
    r.wait(2)
    faces, counters = (r.a, r.b, r.up), r.router.forwarder.counters.as_dict()
    assert {(face, k): n for face in faces for k, n in face.counters().items() if n} == seen
    assert r.a.sent[MESSAGE_KINDS.index("data")] == r.a.data_out
    assert r.up.sent[MESSAGE_KINDS.index("interest")] == r.up.interests_out
    assert counters["cs_hits"] + counters["cs_misses"] == r.a.packets_in() + r.b.packets_in()
    assert counters["cs_misses"] - counters["aggregated"] == r.up.interests_out
    entries = counters["satisfied"] + counters["unsatisfied"]
    assert entries == r.up.interests_out - counters["retransmitted"]
    assert r.router.forwarder.pit.size == r.a.pending == r.b.pending == 0


def test_a_nack_is_counted_on_both_its_faces():
    r, asked = Bench(), interest("/x")
    r.send(r.a, asked)
    ((_, nack),) = r.send(r.up, Nack(asked, NACK_NO_ROUTE))
    assert r.headers == [None]
    assert (r.up.counters()["nacks_in"], r.a.counters()["nacks_out"], r.up.packets_in()) == (1,) * 3
    assert r.a.sent[MESSAGE_KINDS.index("nack")] == 1 and nack.reason == NACK_NO_ROUTE


def test_the_bytes_of_every_kind_of_packet_to_a_neighbour_are_counted():
    r, refused = Bench(), interest("/refused")
    peer = r.face(False, True)
    r.route("/there", peer)
    steps = [(r.a, interest("/there")), (peer, interest("/x")), (r.up, data("/x"))]
    steps += [(peer, refused), (r.up, Nack(refused, NACK_NO_ROUTE))]
    sent = [packet for step in steps for face, packet in r.send(*step) if face is peer]
    assert len(sent) == 3 and peer.sent_bytes == sum(len(packet.wire) for packet in sent)


def test_the_same_packet_again_is_fresh_again_and_another_takes_its_place():
    r = Bench()
    r.fetch("/x", freshness_ms=1000)
    for content in (b"x", b"new"):
        r.wait(1)
        assert r.faces_after(r.a, interest("/x", must_be_fresh=True)) == [r.up]
        r.send(r.up, data("/x", content, freshness_ms=1000))
        ((_, found),) = r.send(r.a, interest("/x", must_be_fresh=True))
        assert found.content == content and r.router.view.store.size_bytes == len(found.wire)


def test_the_fib_agrees_with_a_list_of_its_routes():
    rng, table, routes = Random(1), fib.Fib(), {}
    faces = [Face("test://", True, False) for _ in range(3)]
    for number, face in enumerate(faces):
        face.id = number
    for cost in rng.sample(range(400), 400):
        prefix, face = names.from_uri(rng.choice(["/", "/a", "/a/b"])), rng.choice(faces)
        origin, action = rng.choice([fib.APP, fib.STATIC]), rng.random()
        through = [key for key in routes if key[1] is face]
        if action < 0.6:
            table.add(prefix, face, cost, origin)
            routes[prefix, face, origin] = cost
        elif action < 0.9:
            assert table.remove(prefix, face, origin) == ((prefix, face, origin) in routes)
            routes.pop((prefix, face, origin), None)
        else:
            assert sorted(table.remove_face(face)) == sorted({key[0] for key in through})
            routes = {key: routes[key] for key in routes if key not in through}
        listed = [(p, r) for p, own in table.prefixes.items() for r in own]
        assert {(p, r.face, r.origin): r.cost for p, r in listed} == routes
        assert len(table) == len({key[0] for key in routes})
        assert table.uses(face) == any(key[1] is face for key in routes)
        best = max(routes, key=lambda key: (len(key[0]), -routes[key]), default=None)
        found = table.longest_match(names.from_uri("/a/b/c"))
        assert [route.cost for route in found[:1]] == ([routes[best]] if best else [])


def test_a_full_fib_takes_routes_only_to_prefixes_that_it_has(monkeypatch):
    monkeypatch.setattr(fib, "MAX_PREFIXES", 2)
    r = Bench()
    r.route("/a", r.a)
    r.route("/a", r.b)
    with pytest.raises(JobError, match="FIB is full"):
        r.route("/b", r.b)


def test_what_routing_has_learned_outlasts_a_route_of_this_router():
    table, prefix, reach = fib.Fib(), names.from_uri("/a"), Reach()
    producer, neighbour = Face("test://", True, False), Face("test://", False, True)
    reach.others, reach.downhill = 1, [Route(neighbour, 5, fib.ROUTING)]
    table.learn(prefix, reach)
    table.add(prefix, producer, 9, fib.APP)
    assert table.has_producer(prefix, producer) and not table.has_producer(prefix, neighbour)
    assert table.remove(prefix, producer) and table.longest_match(prefix) == reach.downhill
