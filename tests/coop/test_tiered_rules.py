"""The rules of strategy `tiered` and of its forecast, on cases small enough to follow."""

from random import Random

import pytest
from support import network
from support.network import Domain, line, segment

from ndnlite.coop.forecast import ViewerForecast, locate
from ndnlite.coop.hot import HotNames
from ndnlite.coop.viewing import BLOCK, Habits, Title
from ndnlite.errors import InputError
from ndnlite.protocol import names
from ndnlite.protocol.packets import make_data

ROUTERS = ["r0", "r1", "r2"]
OBJECTS = [names.from_uri(f"/video/o{i}") for i in range(12)]


def chain(capacity=40, **parameters):
    """origin - r0 - r1 - r2, with the viewer at r2."""
    labels = {name: label for label, name in enumerate(ROUTERS)}
    settings = {"strategy": "tiered", "k": 3, "parameters": parameters}
    domain = Domain(line(3), capacity=capacity, labels=labels, **settings).start_all()
    domain.origin, domain.viewer = domain.producer("r0"), domain.consumer("r2")
    return domain.settle()


def holders(domain, name):
    return [router for router in ROUTERS if name in domain.router(router).view.store]


@pytest.mark.parametrize("keep", ["learned", "forecast", "frequency", "always"])
def test_without_an_edge_tier_one_owner_keeps_a_name_for_every_edge(keep):
    domain = chain(keep=keep, edge_share=0)
    for viewer in (domain.viewer, domain.consumer("r0")):
        assert all(domain.fetch(viewer, name) for name in OBJECTS)
    assert domain.origin.asked == OBJECTS
    assert {tuple(holders(domain, name)) for name in OBJECTS} == {("r0",), ("r1",), ("r2",)}


def test_the_edge_keeps_a_copy_and_the_routers_on_the_way_do_not():
    domain = chain(keep="always")
    assert all(domain.fetch(domain.viewer, name) for name in OBJECTS)
    found = [holders(domain, name) for name in OBJECTS]
    assert set(map(tuple, found)) == {("r0", "r2"), ("r1", "r2"), ("r2",)}
    tiers = [domain.statuses()[router]["tables"]["edge_tier"] for router in ROUTERS]
    assert tiers == [0, 0, len(OBJECTS) - found.count(["r2"])]


def test_names_outside_the_streams_are_cached_on_the_way():
    domain = chain(streams=["/video/v1"])
    assert domain.fetch(domain.viewer, segment(0)) and holders(domain, segment(0)) == ROUTERS


@pytest.mark.parametrize(("keep", "owners"), [("forecast", 1), ("always", 3)])
def test_a_forecast_gives_a_block_of_a_video_to_one_owner(keep, owners):
    domain = chain(keep=keep, edge_share=0)
    assert all(domain.fetch(domain.viewer, segment(i)) for i in range(12))
    assert sum(bool(domain.stored(router)) for router in ROUTERS) == owners


@pytest.mark.parametrize("keep", ["frequency", "forecast", "always"])
def test_only_an_owner_that_keeps_always_loses_a_favourite_to_a_scan(keep):
    domain, favourite = chain(1, keep=keep, edge_share=0), names.from_uri("/video/favourite")
    assert all(domain.fetch(domain.viewer, name) for name in [favourite] * 8 + OBJECTS)
    assert bool(holders(domain, favourite)) == (keep != "always")


@pytest.mark.parametrize(
    "parameters",
    [
        {"keep": "x"},
        {"edge_share": -0.1},
        {"edge_share": 1.1},
        {"edge_worth": 0},
        {"edge_worth": 1.1},
    ],
)
def test_bad_parameters_are_refused(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        chain(**parameters)


def test_a_name_is_hot_from_seven_tenths_of_an_owners_requests_and_eight_of_its_own():
    hot, states = HotNames(7), []
    for _ in range(8):
        hot.add(b"x")
        states.append(hot.is_hot(b"x"))
    assert states == [False] * 7 + [True]
    for number in range(73):
        assert hot.is_hot(b"x")
        hot.add(b"%d" % number)
    assert not hot.is_hot(b"x") and not hot.is_hot(b"never asked for")


def test_a_segment_has_a_block_and_a_place_and_another_name_has_neither():
    first, last, beyond = (locate(segment(i)) for i in (0, BLOCK - 1, BLOCK))
    assert first[0] == last[0] != beyond[0] != locate(segment(BLOCK, 1))[0]
    assert [first[1], last[1], beyond[1]] == [0, BLOCK - 1, 0]
    assert [locate(name) for name in (OBJECTS[0], b"")] == [(OBJECTS[0], -1), (b"", -1)]


def test_a_forecast_evicts_what_is_behind_a_viewer_and_then_what_is_farthest_ahead():
    policy = ViewerForecast(100, Random(1))
    for index in range(10):
        policy.observe(segment(index), 5.0 * index)
    for index in (11, 3, 40, 20):
        policy.insert(segment(index), 45.0)
    assert policy.admits(segment(10), 45.0) and not policy.admits(segment(5, 1), 45.0)
    order = []
    for _ in range(4):
        policy.remove(victim := policy.victim())
        order.append(names.segment_index(victim))
    assert order == [3, 40, 20, 11]


def test_a_request_goes_to_the_viewer_who_is_due_and_a_late_one_starts_anew():
    habits, title = Habits(), Title()
    requests = [(0, 0), (1, 10), (0, 11), (0, 18), (1, 21)]
    assert [habits.follow(title, *each) for each in requests] == [False, True, False, False, True]
    assert [(viewer.position, viewer.seen_at) for viewer in title.viewers][1:] == [(1, 21), (0, 18)]
    assert not habits.follow(title, 2, 70) and len(title.viewers) == 1


def test_a_request_counts_towards_admission_at_its_edge_and_its_owner_only():
    domain = chain(keep="frequency", edge_share=0)
    assert all(domain.fetch(domain.viewer, name) for name in OBJECTS)
    for name in OBJECTS:
        sketches = {r: domain.router(r).view.store.partition_of(name).sketch for r in ROUTERS}
        counted = {router for router, sketch in sketches.items() if sketch.count(name)}
        assert counted == {"r2", *holders(domain, name)}


@pytest.mark.parametrize("adaptive", [True, False])
def test_an_adaptive_edge_tier_gives_way_when_its_copies_are_worth_less_than_the_owners(adaptive):
    domain = chain(8, keep="forecast", edge_share=0.5, adaptive=adaptive)
    rng, objects = Random(1), [names.from_uri(f"/video/o{i}") for i in range(40)]
    assert all(domain.fetch(domain.viewer, rng.choice(objects)) for _ in range(150))
    assert domain.statuses()["r2"]["tables"]["edge_tier"] == (0 if adaptive else 4)


def test_the_time_to_a_place_counts_only_the_viewers_who_get_there():
    habits, now = Habits(), 0.0
    for viewing in range(40):
        title = Title()
        for position in range(2 + viewing % 4):
            habits.follow(title, position, now := now + 1)
        habits.dismiss(title, now + 100)
    # They watch 2 to 5 segments, 3.5 on average, and all see the first two.
    assert habits.watched[2] == pytest.approx(2, abs=0.15)
    assert habits.watched[5] == pytest.approx(3.5, abs=0.5)


def test_of_two_objects_that_are_asked_for_alike_the_edge_keeps_only_the_small_one(monkeypatch):
    domain, rng = chain("40kB", edge_share=0.5, edge_worth=0.05, hot_from=100), Random(1)
    others = [names.from_uri(f"/video/other{i}") for i in range(300)]
    strategy = domain.router("r2").forwarder.strategy
    small, large = [name for name in OBJECTS if strategy._owner(name) != "r2"][:2]
    sizes = {small: 100, large: 8000}
    monkeypatch.setattr(network, "signed", lambda n: make_data(n, bytes(sizes.get(n, 400))))
    for name in rng.choices(others, k=600):
        assert domain.fetch(domain.viewer, name)
    for _ in range(30):
        assert all(domain.fetch(domain.viewer, n) for n in [small, large, *rng.sample(others, 20)])
    assert "r2" in holders(domain, small) and "r2" not in holders(domain, large)
