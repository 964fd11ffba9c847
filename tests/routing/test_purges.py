"""Purges in simulated domains."""

from random import Random

import pytest
from support.bench import Bench, data, interest
from support.copies import SCHEMES, World
from support.network import random_links

from ndnlite.protocol import control, names
from ndnlite.protocol.header import Header
from ndnlite.protocol.packets import make_interest
from ndnlite.routing import purges

A, B = "/video/a/seg=0", "/video/b/seg=0"


def made_at(world, router, uri):
    """When the answer that a router gives now was made."""
    del world.answers[:]
    world.ask(router, uri)
    world.run(0.3)
    (answer,) = world.answers
    return answer.made_at


def cut(world, router, loss):
    for link in world.links:
        if router in (link.a, link.b):
            world.set_loss(link.a, link.b, loss)


def test_a_purge_takes_its_prefix_from_every_router_and_leaves_the_rest():
    world = World("lce")
    old_a, old_b = made_at(world, "r0", A), made_at(world, "r0", B)
    survey = world.purge("r1", "/video/a")
    world.run(0.3)
    assert sorted(survey.answers) == world.routers and not survey.waiting
    assert all(world.router(r).view.store.names() == [names.from_uri(B)] for r in world.routers)
    new_a = made_at(world, "r0", A)
    assert new_a > old_a and (made_at(world, "r0", A), made_at(world, "r0", B)) == (new_a, old_b)


@pytest.mark.parametrize("missed", [0, 6])
def test_a_router_that_was_cut_off_catches_up_even_beyond_the_record(monkeypatch, missed):
    monkeypatch.setattr(purges, "MAX_PURGES", 4)
    world = World("lce")
    old_a, old_b = made_at(world, "r0", A), made_at(world, "r0", B)
    cut(world, "r0", 1.0)
    survey = world.purge("r2", "/video/a", 1.0)
    for number in range(missed):
        world.run(0.05)
        world.purge("r2", f"/video/other{number}", 0)
    world.run(5)
    assert list(survey.waiting) == ["r0"]
    world.kill("r2")  # The others remember for the issuer.
    world.start("r2")
    cut(world, "r0", 0.0)
    world.settle()
    assert made_at(world, "r0", A) > old_a
    # Only a router that has missed more than the record holds loses what was not purged.
    assert bool(world.router("r0").view.store.peek(names.from_uri(B))) == (not missed)
    assert made_at(world, "r1", B) == old_b
    assert all(len(world.router(r).control.purges._record) <= 4 for r in world.routers)


def test_a_burst_of_long_prefixes_crosses_in_several_messages():
    world = World("lce")
    old = made_at(world, "r0", A)
    for number in range(20):
        world.purge("r3", f"/video/{number}{'x' * 3000}", 0)
    survey = world.purge("r3", "/video/a")
    world.run(1)
    assert not survey.waiting and made_at(world, "r0", A) > old


def test_answers_to_interests_from_before_a_purge_are_refused_and_asked_for_again():
    r = Bench()
    r.send(r.a, interest("/x/1"))
    r.now = 0.2
    ((_, repeated),) = r.send(r.a, interest("/x/1"))
    r.router.control.purge(names.from_uri("/x"), 0, r.now)
    for _ in range(2):
        assert r.send(r.up, data("/x/1", b"old")) == []
        ((face, again),) = r.wait(0.05)
        assert face is r.up and again.name == repeated.name and again.nonce != repeated.nonce
    assert r.faces_after(r.up, data("/x/1", b"new")) == [r.a] and r.drops == {"purged": 2}


def test_so_is_the_second_answer_to_a_request_that_the_first_satisfied():
    r = Bench()
    r.send(r.a, interest("/x/1"))
    r.now = 0.2
    r.send(r.a, interest("/x/1"))
    assert r.faces_after(r.up, data("/x/1", b"old")) == [r.a]
    r.router.control.purge(names.from_uri("/x"), 0, r.now)
    assert r.faces_after(r.b, interest("/x/1")) == [r.up]
    assert r.send(r.up, data("/x/1", b"old")) == []
    assert r.faces_after(r.up, data("/x/1", b"new")) == [r.b]


def test_a_neighbours_data_from_before_its_receipt_is_refused_however_late_it_comes():
    world = World("lce")
    world.purge("r0", "/video/a")
    world.run(1)
    r0, face = world.router("r0"), world.faces["r0", "r1"]
    stamp = world.router("r1").view.store.purged.stamp
    world.ask("r0", A)
    for late in (None, Header(b"", None, (), purge_stamp=stamp - 1)):
        r0.receive(face, data(A), late, world.engine.now)
    assert r0.forwarder.counters.drops["purged"] == 2 and not len(r0.view.store)


@pytest.mark.parametrize("message", [7, [[1, 0, 1, [b"\x08\x09cut"]]], [[1, 0, 1, []]] * 500])
def test_a_bad_list_of_purges_is_counted_and_purges_nothing(message):
    r = Bench()
    bad = make_interest(purges.PURGES, 1, parameters=control.pack(message))
    r.send(r.face(local=False, neighbour=True), bad)
    assert r.drops == {"bad_control": 1} and not r.router.view.store.purged.serial


def play(scheme, seed):
    """Random requests, purges, partitions and restarts, on links that lose and reorder."""
    rng = Random(f"{scheme} {seed}")
    world = World(scheme, random_links(rng, 5), seed, freshness_ms=600)
    world.disorder(0.01)
    uris = [f"/video/{title}/seg={number}" for title in "ab" for number in range(3)]
    issued, confirmed, away = [], [], set()
    for _ in range(400):
        router, chance = rng.choice(world.routers), rng.random()
        if chance < 0.04:
            prefix = rng.choice(["/", "/video/a", "/video/b", *uris])
            issued.append((names.from_uri(prefix), world.engine.now, world.purge(router, prefix)))
        elif chance < 0.07:
            away ^= {router} if not away else set(away)
            for one in world.routers:
                cut(world, one, 0.0)
            world.disorder(0.01)
            for one in away:
                cut(world, one, 1.0)
        elif chance < 0.08:
            world.kill(router)
            world.start(router)
        else:
            for one in rng.sample(world.routers, 2):
                world.ask(one, rng.choice(uris), rng.random() < 0.3)
        world.run(rng.choice([0.001, 0.004, 0.02, 0.15]))
        # A confirmation is that of one run of a router.
        for prefix, at, survey in issued:
            for name in survey.answers:
                if survey.answers[name]:
                    survey.answers[name] = b""
                    confirmed.append((world.router(name), prefix, at, world.engine.now))
    return world, confirmed


def check(scheme, seed):
    world, confirmed = play(scheme, seed)
    guarded = 0
    for answer in world.answers:
        assert not answer.must_be_fresh or answer.at - answer.made_at < 0.6 + 0.1, answer
        for run, prefix, issued_at, confirmed_at in confirmed:
            if answer.run is run and answer.at > confirmed_at and answer.name.startswith(prefix):
                assert answer.made_at >= issued_at, (answer, prefix, issued_at)
                guarded += 1
    assert guarded > 100
    assert (
        scheme == "none" or sum(answer.at - answer.made_at > 0.1 for answer in world.answers) > 20
    )


@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_purged_copy_from_a_router_that_confirmed_and_no_stale_one_as_fresh(monkeypatch, scheme):
    monkeypatch.setattr(purges, "MAX_PURGES", 3)
    check(scheme, 0)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("record", [2, 4096])
def test_the_same_for_many_seeds(monkeypatch, scheme, record):
    monkeypatch.setattr(purges, "MAX_PURGES", record)
    for seed in range(1, 6):
        check(scheme, seed)
