import csv
import gzip
from random import Random

import pytest
from support.network import Domain, line, segment
from support.scenarios import outcomes, scenario, summaries

from ndnlite.coop.hot import HotNames
from ndnlite.coop.viewing import MAX_VIEWERS, Habits, Title
from ndnlite.policies.shifts import ShiftDetector

S3FIFO = {"name": "hash", "strategy": "hash", "policy": "s3fifo"}
VOD = {"kind": "vod", "videos": 80, "users": 80, "warmup_minutes": 40, "minutes": 30}
ZIPF = {"kind": "zipf", "objects": 1500, "alpha": 0.8, "warmup_requests": 1500, "requests": 500}
SMALL = {"capacity": 30}


def tiered(name="tiered", k=12, **parameters):
    return {"name": name, "strategy": "tiered", "k": k, **parameters}


def test_with_bursts_it_makes_fewer_origin_requests_and_messages_than_hash_with_s3fifo():
    built = scenario(workload=VOD | {"burst": 2}, cache=SMALL, variant=[S3FIFO, tiered()])
    theirs, ours = summaries(built).values()
    assert ours["origin_requests"] < 0.95 * theirs["origin_requests"]
    assert ours["messages"] < theirs["messages"]
    assert ours["messages_by_kind"]["c_interest"] == 0


def test_a_forecast_still_beats_plain_replacement():
    variants = [tiered(keep, keep=keep) for keep in ("forecast", "always")]
    workload = VOD | {"warmup_minutes": 20, "minutes": 20}
    found = summaries(scenario(workload=workload, cache={"capacity": 15}, variant=variants))
    assert found["forecast"]["origin_requests"] < 0.95 * found["always"]["origin_requests"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {"buffer_s": 240},
        {"seeks_per_hour": 6},
        {"pauses_per_hour": 4},
        {"bitrates_mbps": [1, 3, 6], "switches_per_hour": 20},
        {"shift_at": [0.25]},
    ],
)
def test_it_beats_hash_with_s3fifo_whatever_the_players_do(change):
    workload = VOD | {"videos": 150, "users": 150, "minutes": 50} | change
    theirs, ours = summaries(scenario(workload=workload, variant=[S3FIFO, tiered()])).values()
    assert ours["origin_requests"] < theirs["origin_requests"]


def test_the_edge_tier_keeps_to_its_share_and_shrinks_where_it_does_not_pay():
    variants = [tiered("fixed", adaptive=False), tiered("adaptive"), tiered("off", edge_share=0)]
    built = scenario(workload=ZIPF, cache={"capacity": 20}, variant=variants)
    sizes = {
        name: [outcome.statuses[edge]["tables"]["edge_tier"] for edge in built.edges]
        for name, outcome in outcomes(built).items()
    }
    assert sizes["fixed"] == [2] * 6 and sizes["off"] == [0] * 6
    assert sum(sizes["adaptive"]) < 12


def test_a_very_hot_name_is_served_by_the_edges():
    # With so small an edge_worth, no copy pays for itself.
    variants = [tiered(edge_worth=1e-6, hot_from=0.7), tiered("off", edge_share=0)]
    built = scenario(workload=ZIPF | {"alpha": 1.3}, cache={"capacity": 10}, variant=variants)
    busiest = {}
    for name, outcome in outcomes(built).items():
        hits = [router["cs_hits"] for router in outcome.details["routers"].values()]
        busiest[name] = max(hits) * len(hits) / sum(hits)
    assert busiest["tiered"] < 3 < busiest["off"]


def test_a_video_is_dealt_in_turn_to_several_owners():
    domain = Domain(line(8), capacity=100, strategy="tiered", k=8, parameters={"edge_share": 0})
    domain.start_all().producer("r0")
    viewer = domain.settle().consumer("r7")
    assert all(domain.fetch(viewer, segment(index)) for index in range(32))
    held = [set(domain.stored(router)) for router in domain.routers]
    assert sum(map(len, held)) == 32 and max(map(len, held)) <= 12
    assert all((index + 8) % 32 in own for own in held for index in own)


def test_hot_names_take_bounded_room_and_cool_down():
    hot = HotNames(10)
    for step in range(2000):
        hot.add(b"hot" if step % 5 == 0 else b"warm" if step % 31 == 0 else b"%d" % step)
    assert hot.is_hot(b"hot") and not hot.is_hot(b"warm")
    for step in range(2000):
        hot.add(b"other %d" % step)
    assert not hot.is_hot(b"hot") and len(hot._counts) <= 640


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


@pytest.mark.slow
@pytest.mark.parametrize(("slots", "allowed"), [(80, 1.01), (920, 1.0)])
def test_on_steady_popularity_it_keeps_up_with_the_best_fixed_policy(shared, slots, allowed):
    """The references are libcachesim's policies in 40 stores behind hash routing."""
    traces = shared / "data/traces"
    with gzip.open(traces / "movielens.csv.gz", "rt") as file:
        times = [float(row["time"]) for row in csv.DictReader(file)]
    with (traces / "reference.tsv").open() as file:
        best = min(
            float(ratio)
            for trace, total, scheme, ratio in csv.reader(file, delimiter="\t")
            if (trace, total) == ("movielens", str(slots)) and scheme.startswith("shard40")
        )
    workload = {"kind": "trace", "file": str(traces / "movielens.csv.gz")}
    workload |= {"warmup_s": times[len(times) // 4] - times[0], "unknown_routers": "spread"}
    ebone = {"source": str(shared / "data/topologies/ebone-40.map"), "origins": 1, "edges": 20}
    built = scenario(
        topology=ebone, cache={"capacity": slots // 40}, workload=workload, variant=[tiered(k=40)]
    )
    found = summaries(built)["tiered"]
    assert found["origin_requests"] / found["requests"] <= allowed * best
