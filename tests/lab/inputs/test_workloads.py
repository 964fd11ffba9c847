import json
import pickle
import tracemalloc
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support.scenarios import load_workload

from ndnlite.errors import InputError
from ndnlite.protocol import names
from ndnlite.reading.settings import read_toml

EDGES = list("abcde")
SMALL = [
    {"kind": "vod", "users": 50, "warmup_minutes": 5, "minutes": 10, "shift_at": [0.5]},
    {"kind": "zipf", "warmup_requests": 100, "requests": 300, "shift_at": [0.5]},
    {"kind": "catchup", "warmup_minutes": 2, "minutes": 10},
]


def load(raw, seed=1):
    return load_workload(raw, "x.toml", Path(), EDGES, seed)


def zipf_law(count, alpha):
    weights = np.arange(1, count + 1) ** -alpha
    return weights / weights.sum()


def whole_sessions(workload, longest):
    """(start, title, length) of sessions that began early enough to end. A phase marks a user."""
    current, sessions = {}, []
    for time_s, edge, name in workload.requests():
        user, segment = round(time_s % 60, 7), names.segment_index(name)
        if segment == 0:
            current[user] = [time_s, names.parent(name), 1, edge]
            sessions.append(current[user])
        elif user in current:
            assert current[user][1:] == [names.parent(name), segment, edge]
            current[user][2] += 1
    return [tuple(s[:3]) for s in sessions if s[0] < workload.end_s - 60 * longest]


@pytest.mark.parametrize("raw", [*SMALL, SMALL], ids=["vod", "zipf", "catchup", "together"])
def test_the_contract(raw):
    workload = load(raw)
    requests = list(workload.requests())
    times, edges, asked = zip(*requests, strict=True)
    assert list(times) == sorted(times) and times[0] >= 0 and times[-1] < workload.end_s
    assert set(edges) == set(range(5))
    assert tuple(map(type, requests[0])) == (float, int, bytes)
    assert all(name.startswith(workload.prefixes) for name in asked)
    assert len(requests) == pytest.approx(workload.expected_requests, rel=0.05)
    assert list(workload.requests()) == requests != list(load(raw, seed=2).requests())
    assert list(load(json.loads(json.dumps(workload.settings))).requests()) == requests
    assert list(pickle.loads(pickle.dumps(workload)).requests()) == requests


def test_workloads_together_are_aligned_and_independent():
    together = load(SMALL)
    assert (together.warmup_s, together.end_s) == (300, 900)
    for raw in SMALL:
        alone = load(raw)
        assert [(t >= alone.warmup_s, e, n) for t, e, n in alone.requests()] == [
            (t >= 300, e, n) for t, e, n in together.requests() if n.startswith(alone.prefixes)
        ]


@pytest.mark.parametrize(
    ("case", "warmup", "measured"), [("vod", 600_000, 600_000), ("zipf", 150_000, 300_000)]
)
def test_reference_cases_have_exact_counts(shared, case, warmup, measured):
    workload = load(read_toml(shared / f"cases/{case}-ebone.toml")["workload"])
    counts = Counter(time_s >= workload.warmup_s for time_s, _, _ in workload.requests())
    assert counts == {False: warmup, True: measured}


def test_zipf_follows_its_laws():
    workload = load({"kind": "zipf", "objects": 20, "alpha": 1.2, "rate": 4, "requests": 100_000})
    times, edges, asked = zip(*workload.requests(), strict=True)
    ranked, counts = zip(*Counter(asked).most_common(), strict=True)
    assert stats.chisquare(counts, zipf_law(20, 1.2) * 100_000).pvalue > 0.001
    assert stats.chisquare(np.bincount(edges)).pvalue > 0.001
    assert stats.kstest(np.diff(times), stats.expon(scale=1 / 4).cdf).pvalue > 0.001
    assert set(ranked) == {names.from_uri(f"/zipf/object_{n}") for n in range(20)}
    assert list(ranked) != sorted(ranked)
    assert workload.group(ranked[0]) is None


def test_vod_follows_the_thesis():
    workload = load({"kind": "vod", "videos": 30, "users": 1000, "minutes": 360})
    _, titles, lengths = zip(*whole_sessions(workload, 120), strict=True)
    for minutes, share in ((5, 0.25), (10, 0.5), (25, 0.75), (50, 0.9), (59, 0.9), (120, 1)):
        assert np.mean(np.array(lengths) <= minutes) == pytest.approx(share, abs=0.015)
    assert len({(t, n) for t, n in zip(titles, lengths, strict=True) if n > 50}) <= 30
    counts = [titles.count(names.from_uri(f"/vod/video_{rank}")) for rank in range(1, 31)]
    assert stats.chisquare(counts, zipf_law(30, 1.0) * len(titles)).pvalue > 0.001


def test_vod_starts_in_its_steady_state():
    # By renewal theory, a share P(length > s) / E[length] of viewers is at segment s.
    raw = {"kind": "vod", "users": 50_000, "minutes": 1, "min_segments": 90, "max_segments": 90}
    survival = np.interp(np.arange(90), [0, 10, 25, 50], [1, 0.5, 0.25, 0.1])
    counts = np.bincount([names.segment_index(name) for _, _, name in load(raw).requests()])
    assert stats.chisquare(counts, survival / survival.sum() * 50_000).pvalue > 0.001


@pytest.mark.parametrize(
    ("raw", "least", "peak"),
    [
        ({"kind": "vod", "users": 200, "daily_pattern": True}, 20, 200),
        ({"kind": "catchup"}, 20, 180),
    ],
)
def test_daily_pattern(raw, least, peak):
    workload = load(raw | {"minutes": 1440, "start_hour": 0})
    audience = np.bincount([int(time_s // 60) for time_s, _, _ in workload.requests()])
    assert audience.max() == audience[20 * 60 + 30] == peak
    assert least == audience.min() <= audience[5 * 60] <= least + 2


@pytest.mark.parametrize(
    "raw",
    [
        {"kind": "vod", "videos": 500, "users": 100, "warmup_minutes": 50, "minutes": 400},
        {"kind": "zipf", "objects": 500, "warmup_requests": 5000, "requests": 20_000},
    ],
)
def test_a_shift_changes_what_is_popular_from_then_on(raw):
    steady, shifted = load(raw | {"alpha": 1.5}), load(raw | {"alpha": 1.5, "shift_at": [0.5]})
    middle = (steady.warmup_s + steady.end_s) / 2
    before = [request for request in shifted.requests() if request[0] < middle]
    assert before == [request for request in steady.requests() if request[0] < middle]
    old = Counter(shifted.group(name) or name for _, _, name in before)
    new = Counter(shifted.group(n) or n for t, _, n in shifted.requests() if t >= middle)
    favourite, count = old.most_common(1)[0]
    assert new[favourite] < count / 4 and max(new.values()) > count / 2


def test_catchup_follows_the_thesis():
    raw = {"kind": "catchup", "users": 200, "daily_pattern": False, "minutes": 500}
    workload = load(raw | {"half_life_hours": 3})
    starts, titles, lengths = map(list, zip(*whole_sessions(workload, 90), strict=True))
    # Sessions per minute: 100 surfers, 80 viewers and 20 leavers, each over its mean stay.
    surfers, viewers, leavers = 100 / 1.5, 80 / 31, 20 / 75.5
    rates = np.histogram(lengths, [1, 3, 61, 91])[0] / 410
    assert rates == pytest.approx([surfers + viewers / 59, viewers * 58 / 59, leavers], rel=0.1)
    ranks = [workload.group_order(workload.group(title)) for title in titles]
    assert stats.chisquare(np.bincount(ranks)[1:], zipf_law(20, 1.0) * len(ranks)).pvalue > 0.001
    # On one channel, the newest programme changes every 90 minutes; two back is half as popular.
    first = [
        (start // 60, names.segment_index(title))
        for start, title, rank in zip(starts, titles, ranks, strict=True)
        if rank == 1
    ]
    ages = max(
        (
            [int((minute + offset) // 90 - number) for minute, number in first]
            for offset in range(90)
        ),
        key=lambda ages: -np.var(ages),
    )
    counts = np.bincount(np.array(ages) - int(np.percentile(ages, 5)) + 1)[1:]
    assert counts[2] / counts[0] == pytest.approx(0.5, abs=0.05)


def test_groups():
    workload = load(SMALL)
    uris = ["/vod/video_12/seg=3", "/tv/channel_2/programme_7/seg=0", "/vod", "/other/video_1"]
    groups = [workload.group(names.from_uri(uri)) for uri in uris]
    assert groups == ["/vod/video_12", "/tv/channel_2", None, None]
    assert [workload.group_order(group) for group in groups[:2]] == [12, 2]


@pytest.mark.parametrize(
    ("kind", "key", "short"), [("vod", "minutes", 15), ("zipf", "requests", 20_000)]
)
def test_memory_does_not_grow_with_the_run(kind, key, short):
    def peak(length):
        tracemalloc.start()
        try:
            sum(1 for _ in load({"kind": kind, key: length}).requests())
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(10 * short) < 1.2 * peak(short)


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        ({}, "workload.kind: is missing"),
        ([], "from 1 to 32"),
        ({"kind": "vdo"}, "did you mean 'vod'"),
        ({"kind": "vod", "user": 1}, "workload.user: unknown key .did you mean 'users'"),
        ({"kind": "vod", "prefix": "/"}, "workload.prefix: a prefix needs a component"),
        ({"kind": "vod", "shift_at": [1]}, "must be below 1"),
        ({"kind": "vod", "max_segments": 10}, "above max_segments"),
        ({"kind": "zipf", "rate": 1e-9}, "at this rate"),
        (
            [{"kind": "vod"}, {"kind": "zipf", "prefix": "/vod/x"}],
            r"workload\[1\].prefix: .*overlaps",
        ),
    ],
)
def test_faults(raw, message):
    with pytest.raises(InputError, match=f"^x.toml: .*{message}"):
        load(raw)


def test_viewing_gives_the_lengths_of_sessions():
    raw = {"kind": "vod", "users": 300, "minutes": 60}
    steps = load(raw | {"viewing": [[0, 2], [0.25, 2], [0.25, 6], [1, 6]]})
    lengths = Counter(length for _, _, length in whole_sessions(steps, 7))
    assert set(lengths) == {3, 7}
    assert lengths[3] / lengths.total() == pytest.approx(0.25, abs=0.03)
    default = load(raw | {"viewing": [[0.5, 10], [0.75, 25], [0.9, 50]]})
    assert list(default.requests()) == list(load(raw).requests())
    with pytest.raises(InputError, match=r"x.toml.*viewing: \[0.75, 5.0\] follows \[0.5, 10.0\]"):
        load(raw | {"viewing": [[0.5, 10], [0.75, 5]]})
