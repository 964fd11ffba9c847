"""Players, popularity that moves, and sizes, in the synthetic workloads."""

import hashlib
import json
import pickle
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path
from random import Random

import numpy as np
import pytest
from scipy import stats
from support.scenarios import load_workload

from ndnlite.errors import InputError
from ndnlite.lab.inputs.workloads.audience import measure
from ndnlite.lab.inputs.workloads.player import Player, PlayerSettings
from ndnlite.protocol import names

LIVELY = {
    "kind": "vod", "users": 60, "warmup_minutes": 3, "minutes": 10, "segment_s": 6, "burst": 2,
    "buffer_s": 30, "seeks_per_hour": 6, "pauses_per_hour": 4, "bitrates_mbps": [1, 3, 6],
    "switches_per_hour": 20, "plateau": 5, "half_life_hours": 1, "shift_at": [0.5],
}  # fmt: skip


def load(raw, seed=1):
    return load_workload(raw, "x.toml", Path(), list("abcde"), seed)


def stream_of(raw, seed=1):
    return load(raw, seed)._streams[0]


def viewing(watched, end, **settings):
    return list(Player(PlayerSettings(**settings)).view(Random(1), 0.0, watched, end))


@pytest.mark.parametrize(
    ("raw", "digest"),
    [
        ({"kind": "vod", "users": 99, "daily_pattern": True, "shift_at": [0.5]}, "aab7ef7b7c66"),
        ({"kind": "zipf", "requests": 2000, "shift_at": [0.5]}, "cda46e66bad2"),
        ({"kind": "catchup", "minutes": 30}, "fa7b39f61292"),
    ],
)
def test_defaults_give_the_requests_of_the_last_release(raw, digest):
    for extra in ({}, {"size": "1MB", "size_sigma": 1}):
        requests = [(round(t, 6), e, n) for t, e, n in load(raw | extra).requests()]
        assert hashlib.sha256(repr(requests).encode()).hexdigest()[:12] == digest
    assert not {"size", "plateau", "segment_s", "burst"} & set(load(raw).settings[0])


@pytest.mark.parametrize(
    "raw",
    [
        LIVELY,
        {"kind": "vod", "users": 200, "minutes": 90, "burst": 2, "daily_pattern": True},
        {"kind": "catchup", "minutes": 5, "segment_s": 4, "bitrates_mbps": [1, 2]},
        {"kind": "zipf", "warmup_requests": 99, "half_life_hours": "10min", "requests": 999},
    ],
)
def test_requests_are_ordered_repeatable_and_as_many_as_expected(raw):
    workload = load(raw)
    requests = list(workload.requests())
    times = [time_s for time_s, _, _ in requests]
    assert times == sorted(times) and times[0] >= 0 and times[-1] < workload.end_s
    assert tuple(map(type, requests[0])) == (float, int, bytes)
    assert len(requests) == pytest.approx(workload.expected_requests, rel=0.1)
    assert requests != list(load(raw, seed=2).requests())
    assert list(load(json.loads(json.dumps(workload.settings))).requests()) == requests
    assert list(pickle.loads(pickle.dumps(workload)).requests()) == requests


@pytest.mark.parametrize(
    ("settings", "times"),
    [
        ({"segment_s": 4}, [0, 4, 8, 12, 16]),
        ({"burst": 2}, [0, 0.3, 120, 120.3, 240, 240.3]),
        ({"segment_s": 4, "buffer_s": 12, "burst_gap_s": 1}, [0, 1, 2, 4, 8, 12, 16]),
        ({"segment_s": 4, "buffer_s": 12, "burst": 2}, [0, 0.3, 0.6, 8, 8.3, 16, 16.3]),
        ({"segment_s": 4, "buffer_s": 999, "burst_gap_s": 3}, [0, 3, 6, 9, 12, 15, 18]),
    ],
)
def test_buffers_and_bursts_in_five_segments_of_viewing(settings, times):
    requests = viewing(5, 100, **settings)
    assert [time_s for time_s, _, _ in requests] == pytest.approx(times)
    assert [segment for _, segment, _ in requests] == list(range(len(times)))
    assert len(viewing(5, 3, **settings)) == 3


def test_seeks_pauses_and_switches_come_at_their_rates():
    hours = 100
    played = viewing(360 * hours, 10**6, segment_s=10, seeks_per_hour=12, seek_s=200)
    jumps = np.array([b[1] - a[1] - 1 for a, b in pairwise(played) if b[1] != a[1] + 1])
    assert len(jumps) == pytest.approx(12 * hours, rel=0.1)
    assert np.mean(jumps < 0) == pytest.approx(0.25, abs=0.04)
    assert np.mean(abs(jumps)) == pytest.approx(20, rel=0.1)
    pausing = Player(PlayerSettings(segment_s=10, pauses_per_hour=6, pause_s=100))
    _, end_s = measure(pausing.view(Random(1), 0.0, 360 * hours, 10**6))
    assert end_s / hours == pytest.approx(3600 + 600, rel=0.02)
    ladder = {"bitrates_mbps": [1, 2], "bitrate_shares": [1, 3], "segment_s": 10}
    rates = [rate for _, _, rate in viewing(360 * hours, 10**6, switches_per_hour=60, **ladder)]
    assert np.mean(rates) == pytest.approx(0.75, abs=0.02)
    assert np.count_nonzero(np.diff(rates)) == pytest.approx(60 * hours * 2 * 3 / 16, rel=0.1)
    assert len({rate for _, _, rate in viewing(100, 100, **ladder)}) == 1


def test_short_segments_keep_the_minutes_of_videos_and_sessions():
    workload = load({"kind": "vod", "users": 1500, "minutes": 4, "segment_s": 10})
    assert workload.settings[0]["max_segments"] == 720
    requests = list(workload.requests())
    assert len(requests) == 1500 * 4 * 6
    plain = load({"kind": "vod", "users": 20_000, "minutes": 1}).requests()
    expected = np.mean([names.segment_index(name) + 0.5 for _, _, name in plain])
    for part in (requests[:1500], requests[-1500:]):
        minutes = np.mean([names.segment_index(name) / 6 for _, _, name in part])
        assert minutes == pytest.approx(expected, rel=0.08)


def test_a_plateau_gives_mandelbrots_law():
    workload = load({"kind": "zipf", "objects": 8, "alpha": 2, "plateau": 4, "requests": 40_000})
    counts = sorted(Counter(name for _, _, name in workload.requests()).values(), reverse=True)
    law = (np.arange(1, 9) + 4.0) ** -2
    assert stats.chisquare(counts, law / law.sum() * 40_000).pvalue > 0.001


def test_objects_are_born_and_fade():
    raw = {"kind": "zipf", "objects": 20, "alpha": 0, "rate": 1, "requests": 108_000}
    lives = defaultdict(list)
    for time_s, _, name in load(raw | {"half_life_hours": 1}).requests():
        lives[name].append(time_s / 3600)
    born = [np.array(times) - times[0] for times in lives.values() if 10 < times[0] < 20]
    assert len(born) == pytest.approx(20 * 10, abs=5)
    assert np.percentile(np.concatenate(born), [29.3, 50, 75]) == pytest.approx([0.5, 1, 2], 0.05)


def test_new_videos_keep_their_rank_as_their_group():
    workload = load({"kind": "vod", "videos": 2, "users": 50, "half_life_hours": 0.25})
    asked = [name for _, _, name in workload.requests()]
    assert {workload.group(name) for name in asked} == {"/vod/video_1", "/vod/video_2"}
    assert len({names.parent(name) for name in asked}) > 10


def test_bit_rates_name_and_size_the_segments():
    stream = stream_of(LIVELY)
    asked = {name for _, _, block in stream.blocks() for name in block}
    found = {(names.to_uri(name).split("/")[-2], stream.size_of(name)) for name in asked}
    assert found == {("1000kbps", 750_000), ("3000kbps", 2_250_000), ("6000kbps", 4_500_000)}
    assert stream.sized and stream.size_of(names.from_uri("/other/seg=1")) == 0


def test_a_distribution_of_sizes_is_log_normal_and_seeded():
    raw = {"kind": "zipf", "size": "1MB", "size_sigma": 1.5}
    objects = [names.from_uri(f"/zipf/object_{n}") for n in range(3000)]
    sizes = list(map(stream_of(raw).size_of, objects))
    assert stats.kstest(sizes, stats.lognorm(1.5, scale=1e6 / np.exp(1.125)).cdf).pvalue > 0.001
    assert sizes == list(map(stream_of(raw).size_of, objects))
    assert sizes != list(map(stream_of(raw, seed=2).size_of, objects))


@pytest.mark.parametrize(
    "media",
    [
        {},
        {"size": 500},
        {"size": "2kB", "size_sigma": 1},
        {"bitrates_mbps": [1, 2], "segment_s": 30},
    ],
)
@pytest.mark.parametrize(
    "raw",
    [
        {"kind": "zipf", "objects": 30, "requests": 3000},
        {"kind": "vod", "videos": 4, "min_segments": 2, "max_segments": 9, "users": 40},
    ],
)
def test_the_catalogue_is_what_a_long_run_asks_for(raw, media):
    stream = stream_of(raw | media)
    asked = {name for _, _, block in stream.blocks() for name in block}
    assert stream.catalogue() == (len(asked), sum(map(stream.size_of, asked)))
    assert stream.sized == bool(media)


def test_large_catalogues_are_counted_without_listing_them():
    assert stream_of(
        {"kind": "zipf", "objects": 10**7, "size": 9, "size_sigma": 1}
    ).catalogue() == (
        10**7,
        9 * 10**7,
    )
    segments = 20 * 112 * 90 * 30
    catchup = stream_of({"kind": "catchup", "segment_s": 2, "bitrates_mbps": [4, 8]})
    assert catchup.catalogue() == (2 * segments, 3 * 10**6 * segments)


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        ({"size": "4 parsecs"}, "size: unknown unit"),
        ({"size": 0}, "not from 1 byte"),
        ({"size": 1, "bitrates_mbps": 1}, "not both"),
        ({"size_sigma": 1}, "needs size"),
        ({"bitrates_mbps": [1, "1000kbps"]}, "twice"),
        ({"bitrates_mbps": [1, 2], "bitrate_shares": [1]}, "one share for each of 2"),
        ({"burst": 2, "burst_gap_s": 60}, "playback stalls"),
        ({"seeks_per_hour": 61}, "more than one a segment"),
        ({"pause_s": 5}, "nothing without pauses_per_hour"),
        ({"kind": "zipf", "bitrates_mbps": 1}, "only together"),
    ],
)
def test_faults(raw, message):
    with pytest.raises(InputError, match=f"^x.toml: workload: .*{message}"):
        load({"kind": "vod"} | raw)
