from random import Random

import pytest
from support.scenarios import outcomes, scenario, summaries

from ndnlite.coop.shifts import ShiftDetector
from ndnlite.coop.viewing import MAX_VIEWERS, Habits, Title

HASH = {"name": "hash", "strategy": "hash"}
VOD = {"kind": "vod", "videos": 150, "users": 150, "warmup_minutes": 50, "minutes": 50}
ZIPF = {"kind": "zipf", "objects": 5000, "alpha": 0.8, "warmup_requests": 8000, "requests": 8000}


def tiered(name="tiered", k=12, **parameters):
    return {"name": name, "strategy": "tiered", "k": k, **parameters}


@pytest.mark.parametrize(
    "workload",
    [
        VOD,
        VOD | {"shift_at": [0.25]},
        ZIPF,
        ZIPF | {"shift_at": [0.25]},
        {"kind": "catchup", "users": 60, "warmup_minutes": 100, "minutes": 150},
    ],
)
def test_it_makes_fewer_origin_requests_than_hash(workload):
    found = summaries(scenario(workload=workload, variant=[HASH, tiered()]))
    assert found["tiered"]["origin_requests"] < found["hash"]["origin_requests"]


def test_it_beats_coop_on_origin_requests_and_messages():
    coop = {"name": "coop", "strategy": "coop", "k": 6}
    found = summaries(scenario(workload=VOD, variant=[coop, tiered(k=6)]))
    assert all(found["tiered"][key] < found["coop"][key] for key in ("origin_requests", "messages"))
    assert found["tiered"]["messages_by_kind"]["c_interest"] == 0


def test_the_edge_tier_keeps_to_its_share_and_shrinks_where_it_does_not_pay():
    variants = [tiered("fixed", adaptive=False), tiered("adaptive"), tiered("off", edge_share=0)]
    built = scenario(workload=ZIPF, variant=variants)
    sizes = {
        name: [outcome.statuses[edge]["tables"]["edge_tier"] for edge in built.edges]
        for name, outcome in outcomes(built).items()
    }
    assert sizes["fixed"] == [4] * 6 and sizes["off"] == [0] * 6
    assert sum(sizes["adaptive"]) < 24


def test_habits_are_learned_from_the_requests_alone():
    habits, now = Habits(), 0.0
    for viewing in range(300):
        title = Title()
        for position in range(5 if viewing % 4 else 20):
            now += 7.0
            assert habits.follow(title, position, now) == (position > 0)
        habits.dismiss(title, now + 100)
    assert habits.step_s == pytest.approx(7, rel=0.05)
    assert habits.reach[4] == pytest.approx(1, abs=0.05)
    assert habits.reach[10] == pytest.approx(0.25, abs=0.05)


def test_a_crowd_takes_bounded_room():
    habits, title = Habits(), Title()
    for _ in range(1000):
        habits.follow(title, 0, 1.0)
    assert len(title.viewers) == MAX_VIEWERS


def test_a_fall_in_hits_is_noticed_soon_and_a_steady_ratio_seldom():
    rng, detector = Random(1), ShiftDetector()
    assert sum(detector.on_request(rng.random() < 0.5) for _ in range(20_000)) <= 3
    assert any(detector.on_request(rng.random() < 0.1) for _ in range(100))
