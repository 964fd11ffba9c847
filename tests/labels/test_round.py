"""Algorithms 1 and 9 on distances alone, without a network."""

from random import Random

import pytest

from ndnlite.labels import rules
from ndnlite.labels.approx import approx
from ndnlite.labels.round import FINAL, Round


def on_a_line(**places):
    return {a: {b: abs(places[a] - places[b]) for b in places} for a in places}


def play(distance, k, rng, fixed=None):
    """Answer the routers' questions in a random order. Returns the labels, and what was asked."""
    fixed, asked = fixed or {}, set()
    rounds = {name: Round(name, distance, k, fixed) for name in distance if name not in fixed}
    while open_questions := [
        (name, other, topic)
        for name, own in rounds.items()
        for other, topic in own.waiting
        if topic in rounds[other].said
    ]:
        name, other, topic = rng.choice(open_questions)
        rounds[name].on_answer((other, topic), dict(rounds[other].said[topic]))
        asked.add((name, other))
    return {name: own.said[FINAL][name] for name, own in rounds.items()}, asked


def test_algorithm_1_by_hand():
    """x and y are closest, so they go first. c then completes its group, and a follows c."""
    distance = on_a_line(a=0, c=6, y=10, x=11)
    assert approx(distance, 2) == {"x": 0, "y": 1, "c": 0, "a": 1}


def test_a_router_comes_before_others_at_no_distance():
    distance = on_a_line(a=0, b=0, c=0)
    assert rules.by_distance("c", distance["c"]) == ["c", "a", "b"]
    assert rules.owners("c", distance["c"], {"a": 0, "b": 1, "c": 0}, 3) == ["c", "b", ""]


@pytest.mark.parametrize("k", [2, 3, 5, 8])
def test_every_router_finds_its_central_label(k):
    rng = Random(k)
    for _ in range(15):
        points = {
            f"r{i}": (rng.randrange(6), rng.randrange(6)) for i in range(rng.randint(k, 3 * k))
        }
        distance = {
            a: {b: abs(x - u) + abs(y - v) for b, (u, v) in points.items()}
            for a, (x, y) in points.items()
        }
        assert play(distance, k, rng)[0] == approx(distance, k)


def test_routers_whose_groups_do_not_meet_do_not_wait_for_each_other():
    _, asked = play(on_a_line(a=0, b=1, y=50, z=52), 2, Random(1))
    assert asked == {("b", "a"), ("z", "y")}


def test_a_newcomer_between_equal_labels_takes_the_label_that_is_farthest():
    fixed = {"a": 0, "b": 0, "c": 2, "d": 1}
    labels, asked = play(on_a_line(a=0, new=1, b=2, c=5, d=9), 3, Random(1), fixed)
    assert labels == {"new": 1} and not asked
