import csv
import gzip
import itertools
import random
import re
from datetime import datetime

import pytest
from support.scenarios import outcomes, scenario, summaries

from ndnlite.lab.analysis.bound import clairvoyant
from ndnlite.lab.inputs.logs import ranges
from ndnlite.lab.study import sampled
from ndnlite.node.schemes import STRATEGIES

MAP = "source,target,delay_ms\ncore,north,2\ncore,south,3\n"
SCHEMES = [
    {"name": name, "strategy": name} | ({"k": 2} if name in ("coop", "tiered") else {})
    for name in [*STRATEGIES, "edges", "shield", "hierarchy"]
    if name not in ("planned", "none")
]
EDGES = [{"name": "edges", "strategy": "edges"}]


def logged(folder, rows, variants=EDGES, capacity="1GB", warmup_s=0, **changes):
    """Each row is a time, a site, a URL, a size, Cache-Control and a range."""
    (folder / "net.csv").write_text(MAP)
    with (folder / "log.csv").open("w") as file:
        table = csv.writer(file)
        table.writerow(["time", "pop", "url", "bytes", "cache_control", "range", "status"])
        table.writerows([*row, *[""] * (6 - len(row)), 206 if row[5:] else 200] for row in rows)
    return scenario(
        topology={"source": str(folder / "net.csv"), "origins": ["core"], "edges": None},
        cache={"capacity": capacity},
        workload={"kind": "trace", "file": str(folder / "log.csv"), "warmup_s": warmup_s},
        variant=variants,
        **changes,
    )


def test_no_scheme_serves_an_expired_copy_or_stores_what_it_may_not(tmp_path):
    rows = [(t, "north", "/v/seg_1.ts", 1000, "max-age=10") for t in (0, 3, 6, 9, 12, 15, 23)]
    rows += [(t, "south", "/v/seg_2.ts", 1, "no-store") for t in (1, 1, 1.01, 5, 8)]
    found = outcomes(logged(tmp_path, sorted(rows), SCHEMES))
    for name, outcome in found.items():
        fetches, unstorable = divmod(outcome.summary["origin_bytes"], 1000)
        assert (outcome.summary["delivered"], unstorable) == (12, 5), name
        assert fetches >= 3 and len({n for own in outcome.stored.values() for n in own}) <= 1, name
    for name in ("lce", "edges", "shield", "hierarchy", "hash", "nrr", "tiered"):
        assert found[name].summary["origin_requests"] == 3 + 5, name


def test_a_planner_places_what_may_be_stored_and_its_copies_expire(tmp_path):
    rows = [(t, "north", "/a", 1000, "max-age=10") for t in range(0, 40, 3)]
    rows += [(t, "south", "/b", 1, "no-store") for t in range(40)]
    rows += [(t, "south", "/f", 20, "", f"bytes={t}-{t + 19}") for t in range(1, 40, 10)]
    planned = {"name": "plan", "strategy": "planned", "planner": "tenants"}
    built = logged(tmp_path, sorted(rows), [planned], planning={"prediction": "perfect"})
    found = summaries(built)["plan"]
    assert (found["failed"], found["origin_bytes"]) == (0, 3 * 1000 + 40)


def test_a_copy_of_a_copy_is_as_old(tmp_path):
    rows = [
        (t, site, "/a", 1, "max-age=10") for t, site in [(0, "north"), (9, "south"), (11, "south")]
    ]
    (found,) = summaries(logged(tmp_path, rows, [{"name": "s", "strategy": "shield"}])).values()
    assert found["outcomes"] == {"hit": 1, "merged": 0, "origin": 2, "failed": 0}


def test_generated_objects_have_lifetimes_and_rules():
    workload = {"kind": "zipf", "objects": 2, "alpha": 0, "requests": 400, "rate": 1}
    workload |= {"lifetime_s": "1min", "rule": [{"match": "/zipf/*_0", "store": False}]}
    built = scenario(topology={"edges": 1}, workload=workload, variant=EDGES)
    expected, fresh_until = 0, 0
    for time_s, _, name in built.workload.requests():
        if name.endswith(b"_0") or time_s >= fresh_until:
            expected, fresh_until = expected + 1, fresh_until if name[-1:] == b"0" else time_s + 60
    assert 190 < expected == summaries(built)["edges"]["origin_requests"] < 230


@pytest.mark.network
def test_real_routers_keep_lifetimes_in_compressed_time(tmp_path):
    rows = [(t, "north", "/a", 1000, "max-age=300") for t in (0, 100, 450, 550)]
    rows += [(t, "south", "/b", 1, "private") for t in (10, 10, 200)]
    built = logged(tmp_path, sorted(rows), run={"speed": 150, "periods": 1})
    found = summaries(built, "local")["edges"]
    if found["timing"]["slowest_speed"] > 100:
        assert found["origin_bytes"] == 2003
    assert found["origin_bytes"] % 1000 == 3 and found["origin_bytes"] >= 2003


def test_overlapping_ranges_share_their_bytes(tmp_path):
    asked = [(1000, "0-999"), (1000, "500-1499"), (100, "700-799"), (500, "-500"), (200, "2800-")]
    rows = [(t, "north", "/f", size, "", f"bytes={part}") for t, (size, part) in enumerate(asked)]
    built = logged(tmp_path, [*rows, (9, "north", "/f", 3000), (10, "north", "/f", 3000)])
    found = summaries(built)["edges"]
    assert (found["requests"], found["origin_requests"], found["hit_ratio"]) == (7, 4, 1 - 4 / 7)
    assert (found["bytes"], found["origin_bytes"]) == (8800, 3000)
    assert built.workload.traces[0].log.ideal() == (3 / 7, 5800 / 8800)


def test_many_ranges_are_cut_at_round_places_and_keep_their_bytes(tmp_path):
    draw = random.Random(1).randrange
    spans = [(first, first + draw(10**6, 10**7)) for first in (draw(10**7) for _ in range(500))]
    rows = [(t, "north", "/f", b - a, "", f"bytes={a}-{b - 1}") for t, (a, b) in enumerate(spans)]
    workload = logged(tmp_path, rows).workload
    pieces = [p for *_, name in workload.requests() for p in workload.object_of(name).pieces]
    assert len(pieces) <= ranges.MEAN_PIECES * len(rows)
    sizes = {piece: workload.object_of(piece).size for piece in pieces}
    assert sum(map(sizes.get, pieces)) == pytest.approx(sum(b - a for a, b in spans), rel=0.01)
    assert sum(sizes.values()) == pytest.approx(max(b for _, b in spans), rel=0.02)


def fewest_misses(rows, lifetimes, capacity):
    """By trying every choice of what to keep."""
    states = {frozenset(): 0}
    for time_s, name in rows:
        following = {}
        for held, misses in states.items():
            fresh = {(own, until) for own, until in held if until > time_s}
            if name not in dict(fresh):
                fresh, misses = fresh | {(name, time_s + lifetimes[name])}, misses + 1
            for size in range(capacity + 1):
                for stay in map(frozenset, itertools.combinations(fresh, size)):
                    following[stay] = min(following.get(stay, misses), misses)
        states = following
    return min(states.values())


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_counts_expiry_and_stays_below_the_optimum(tmp_path, seed):
    rng = random.Random(seed)
    lifetimes = {"/a": 3, "/b": 7, "/c": 1000, "/d": 0, "/e": 1000}
    rows = list(enumerate(rng.choices(list(lifetimes), k=60)))
    built = logged(tmp_path, [(t, "north", n, 1, f"max-age={lifetimes[n]}") for t, n in rows])
    unlimited = fewest_misses(rows, lifetimes, 5)
    assert clairvoyant(built, 5)["origin_requests"] == unlimited
    for capacity in (1, 2):
        found = clairvoyant(built, capacity)["origin_requests"]
        assert unlimited <= found <= fewest_misses(rows, lifetimes, capacity)


def test_a_sample_counts_popular_objects_that_expire_or_are_not_stored(tmp_path):
    rng = random.Random(2)
    kinds = [
        lambda: ("/api/me", 100, "no-store"),
        lambda: (f"/live/{rng.randrange(2)}.m3u8", 100, "max-age=8"),
        lambda: (f"/news/{rng.randrange(40)}.html", 100, "max-age=200"),
        lambda: (f"/img/{rng.randrange(300)}.jpg", 100, "max-age=86400"),
    ]
    rows = [(t / 2, rng.choice(["north", "south"]), *rng.choice(kinds)()) for t in range(6000)]
    variants = [*EDGES, {"name": "shield", "strategy": "shield"}]
    built = logged(tmp_path, rows, variants, "100kB", 500, run={"sample": 0.2})
    sample = sampled.sample_of(built)
    for variant, whole in zip(built.variants, summaries(built).values(), strict=True):
        found = sampled.measure(built, variant, sample, "sim", lambda *_: None).summary
        assert found["hit_ratio"] == pytest.approx(whole["hit_ratio"], abs=0.02)


def test_a_cache_without_limit_at_each_site_equals_a_replay_of_the_log(shared):
    path = shared / "cases/logs/cdn.csv.gz"
    fresh_until, held, misses = {}, {}, 0
    with gzip.open(path, "rt") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        now, copy = (
            datetime.fromisoformat(row["timestamp"]).timestamp(),
            (row["pop"], row["url"].split("?")[0]),
        )
        if row["url"].startswith("/dl/"):  # Asked for in ranges, and outliving the log.
            first = int(re.match(r"(?:bytes=(\d+))?", row["range"])[1] or 0)
            covered = first
            for start, stop in sorted(held.setdefault(copy, [])):
                covered = max(covered, stop) if start <= covered else covered
            misses += covered < first + int(row["bytes"])
            held[copy].append((first, first + int(row["bytes"])))
        elif now >= fresh_until.get(copy, 0):
            misses, fresh_until[copy] = misses + 1, now + int(row["ttl"])
    built = scenario(
        topology={"source": "sites", "origins": 1, "edges": None, "origin_delay_ms": 0},
        cache={"capacity": "1TB"},
        workload={"kind": "trace", "file": str(path)},
        variant=EDGES,
    )
    found = summaries(built)["edges"]
    assert (found["requests"], found["origin_requests"]) == (len(rows), misses)
