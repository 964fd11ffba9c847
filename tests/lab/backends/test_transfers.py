"""How long objects take over links with rates, and what viewers make of it."""

import asyncio
import math
import time
from random import Random

import numpy as np
import pytest
from scipy.optimize import linprog
from support.daemons import Lab
from support.scenarios import outcomes, scenario, summaries

from ndnlite.apps.fetch import Fetch, FetchOptions
from ndnlite.client.transfer import run_fetch
from ndnlite.lab.backends.sim import flows, transfers
from ndnlite.lab.backends.sim.flows import Flows, Pipe
from ndnlite.protocol import names

MB = 1_000_000


@pytest.fixture
def study(tmp_path):
    """From links (a, b, Mbit/s) and requests (time, edge, name, bytes). The origin is at `o`."""

    def built(links, requests, strategy="none", delay_ms=0, **changes):
        rows = "".join(f"{a},{b},{delay_ms},{rate}\n" for a, b, rate in links)
        (tmp_path / "map.csv").write_text("source,target,delay_ms,bandwidth_mbps\n" + rows)
        topology = {"source": str(tmp_path / "map.csv"), "origins": ["o"], "origin_delay_ms": 0}
        if isinstance(workload := requests, list):
            rows = "".join(",".join(map(str, request)) + "\n" for request in requests)
            (tmp_path / "log.csv").write_text("time,router,name,size\n" + rows)
            workload = {"kind": "trace", "file": str(tmp_path / "log.csv")}
        topology["edges"] = sorted({b for _, b, _ in links} - {a for a, _, _ in links})
        variant = [{"name": "v", "strategy": strategy}]
        return scenario(topology=topology, workload=workload, variant=variant, **changes)

    return built


@pytest.fixture
def durations(monkeypatch):
    """Each request's seconds in a scenario, in the order of the requests."""

    def measure(built):
        found, complete = [], transfers.Transfers._complete

        def noting(self, waits, now):
            found.extend((wait.since, now - wait.since) for wait in waits)
            complete(self, waits, now)

        with monkeypatch.context() as patch:
            patch.setattr(transfers.Transfers, "_complete", noting)
            outcomes(built)
        return [seconds for _, seconds in sorted(found)]

    return measure


@pytest.mark.parametrize("routing", [{}, {"authenticate": True}], ids=["objects", "frames"])
@pytest.mark.parametrize("links", [[("o", "a", 8)], [("o", "x", 8), ("x", "y", ""), ("y", "a", 9)]])
def test_2_mb_over_8_mbit_per_s_take_2_s_however_many_links_follow(study, links, routing):
    found = summaries(study(links, [(0, "a", "/f", 2 * MB)], routing=routing))["v"]
    assert found["completion_ms"] == pytest.approx({"mean": 2000, "p50": 2000, "p99": 2000}, abs=3)
    assert found["latency_ms"]["mean"] < 3


def test_without_rates_an_object_is_complete_when_its_packet_comes(study):
    found = summaries(study([("o", "a", "")], [(0, "a", "/f", 2 * MB)], delay_ms=5))["v"]
    assert found["completion_ms"] == found["latency_ms"] == {"mean": 10, "p50": 10, "p99": 10}


FORK = [("o", "x", 8), ("x", "a", 2), ("x", "b", 80)]


@pytest.mark.parametrize(
    "requests, strategy, expected",
    [
        # The second shares the link from 1 s to 3 s.
        ([(0, "b", "/f", 3 * MB), (1, "b", "/g", MB)], "none", [4, 2]),
        # What the slow one cannot use of its half goes to the other.
        ([(0, "a", "/f", MB), (0.001, "b", "/g", 1_500_000)], "none", [4, 2]),
        # A store cannot serve what has not yet come, and later serves at once.
        (
            [(0, "b", "/f", 2 * MB), (0.5, "b", "/f", 2 * MB), (9, "b", "/f", 2 * MB)],
            "lce",
            [2, 1.5, 0],
        ),
        # A slow link beyond the store does not hold up another who asks there.
        ([(0, "a", "/f", MB), (0.1, "b", "/f", MB)], "lce", [4, 1]),
        # A hit crosses only the links below its store.
        ([(0, "a", "/f", MB), (9, "b", "/f", MB)], "lce", [4, 0.1]),
    ],
)
def test_transfers_share_links(study, durations, requests, strategy, expected):
    assert durations(study(FORK, requests, strategy)) == pytest.approx(expected, abs=0.01)


def test_merged_requests_cross_a_link_once(study, durations):
    links = [("o", "x", 8), ("x", "a", 80), ("x", "b", 80)]
    requests = [(0, "a", "/f", 2 * MB), (0.001, "b", "/f", 2 * MB), (0.002, "b", "/f", 2 * MB)]
    assert durations(study(links, requests, delay_ms=5)) == pytest.approx([2.02] * 3, abs=0.01)


def fair_rates(paths, capacities):
    """Max-min fairness by its definition: raise the least rate, fix those that cannot exceed it."""
    use = np.array([[link in path for path in paths] for link in range(len(capacities))], float)
    count, fixed = len(paths), {}
    while len(fixed) < count:
        free = [at for at in range(count) if at not in fixed]
        bounds = [(fixed.get(at, 0), fixed.get(at)) for at in range(count)]
        rows = np.block(
            [[use, np.zeros((len(use), 1))], [-np.eye(count)[free], np.ones((len(free), 1))]]
        )
        limits = [*capacities, *[0] * len(free)]
        least = -linprog([0] * count + [-1], rows, limits, bounds=[*bounds, (0, None)]).fun
        floors = [(fixed.get(at, least - 1e-9), fixed.get(at)) for at in range(count)]
        for at in free:
            if -linprog(-np.eye(count)[at], use, capacities, bounds=floors).fun < least + 1e-6:
                fixed[at] = least
    return np.array([fixed[at] for at in range(count)])


def ends_of(capacities, starts):
    pipes, model, ends = [Pipe(rate) for rate in capacities], Flows(), {}
    for number, (at, path, size) in enumerate(starts):
        path = tuple(pipes[link] for link in path)
        model.start(path, size, at, lambda now, _, own=number: ends.update({own: now}))
    model.advance(math.inf)
    return np.array([ends[number] for number in range(len(starts))])


@pytest.mark.parametrize("seed", range(3))
def test_flows_end_when_linear_programs_say(seed):
    rng = Random(seed)
    capacities = [rng.uniform(1, 5) for _ in range(4)]
    paths = [rng.sample(range(4), rng.randint(1, 3)) for _ in range(5)]
    paths.append(paths[0])
    left = {number: rng.uniform(1, 9) for number in range(len(paths))}
    found = ends_of(capacities, [(0, paths[number], size) for number, size in left.items()])
    now = 0
    while left:
        rates = dict(zip(left, fair_rates([paths[own] for own in left], capacities), strict=True))
        first = min(left, key=lambda own: left[own] / rates[own])
        step = left[first] / rates[first]
        now, left = (
            now + step,
            {n: size - step * rates[n] for n, size in left.items() if n != first},
        )
        assert found[first] == pytest.approx(now, rel=1e-4)


def test_putting_off_the_sharing_among_many_flows_changes_times_little(monkeypatch):
    rng = Random(1)
    starts = [(at / 20, rng.sample(range(12), 3), rng.uniform(0.1, 1)) for at in range(400)]
    began = np.array([at for at, *_ in starts])
    quick = ends_of([1.5] * 12, starts) - began
    monkeypatch.setattr(flows, "EXACT_BUNDLES", 10**9)
    exact = ends_of([1.5] * 12, starts) - began
    assert 0 < np.mean(abs(quick / exact - 1)) < 0.03


@pytest.mark.parametrize(
    "mbps, startup_s, stalls, stalled_s", [(8, 1, 0, 0), (2, 4, 0, 0), (1, 14, 1, 4)]
)
def test_a_viewer_waits_for_the_first_segment_and_for_late_ones(
    study, mbps, startup_s, stalls, stalled_s
):
    """At 1 Mbit/s they end at 14 s, 22 s and 24 s: the second is 4 s late, the third in time."""
    requests = [(4 * at, "a", f"/v/film/seg={at}", MB) for at in range(3)]
    found = summaries(study([("o", "a", mbps)], requests, run={"segment_s": 4}))["v"]
    assert found["video"]["starts"] == 1
    assert found["startup_ms"]["mean"] == pytest.approx(1000 * startup_s, abs=10)
    assert found["video"]["stalls"] == stalls
    assert found["video"]["stalled_s"] == pytest.approx(stalled_s, abs=0.01)
    assert found["video"]["stall_ratio"] == pytest.approx(stalled_s / (12 + stalled_s), abs=0.001)


def test_a_pause_is_no_stall_and_a_lost_segment_is(study):
    requests = [(time_s, "a", f"/v/film/seg={at}", MB) for at, time_s in enumerate((0, 4, 60, 64))]
    built = study([("o", "a", 8)], requests, run={"segment_s": 4})
    assert summaries(built)["v"]["video"] == {
        "starts": 1,
        "stalls": 0,
        "stalled_s": 0,
        "stall_ratio": 0,
    }
    cut = [{"kind": "link_down", "at_s": 63, "link": ["o", "a"]}]
    built = study([("o", "a", 8)], requests, run={"segment_s": 4}, event=cut)
    assert summaries(built)["v"]["video"]["stalls"] == 1


def test_a_buffer_rides_out_what_stalls_a_player_without_one(study):
    vod = {"kind": "vod", "videos": 50, "users": 12, "minutes": 5, "warmup_minutes": 1}
    vod |= {"segment_s": 4, "bitrates_mbps": 2, "size_sigma": 0.5}
    bare, buffered = (
        summaries(study([("o", "a", 60)], vod | more))["v"]["video"]
        for more in ({}, {"buffer_s": 20})
    )
    assert bare["stalls"] > 3 * buffered["stalls"] and bare["starts"] < 15


def test_a_link_that_is_overloaded_only_at_its_peak_is_pointed_out(study):
    requests = [(at, "a", f"/f{at}x", 50 * MB) for at in range(10)] + [(9000, "a", "/g", 1)]
    (warning,) = (w for w in summaries(study([("o", "a", 8)], requests))["v"]["warnings"])
    assert "from o to a is asked for 13.33 Mbit/s in its busiest five minutes" in warning


@pytest.mark.peer
@pytest.mark.network
def test_times_are_within_a_tenth_of_real_transfers(study, durations):
    """Three transfers share a trunk, and a slower link holds one of them back.

    The window covers the path. An unbounded one overshoots, and sends some segments twice.
    """
    links = [("o", "x", 6), ("x", "a", 1.5), ("x", "b", 15)]
    requests = [(0, "a", "/f/a", 2 * MB), (1, "b", "/f/b", 2 * MB), (1.001, "b", "/f/c", 2 * MB)]
    requests += [(13, "b", "/f/d", 3 * MB)]
    simulated = durations(study(links, requests, delay_ms=5))

    async def timed(at, uri, name):
        await asyncio.sleep(at)
        began, fetch = (
            time.monotonic(),
            Fetch(
                names.from_uri(name),
                Random(name),
                FetchOptions(max_window=8),
            ),
        )
        await run_fetch(fetch, uri, len, asyncio.Future())
        return time.monotonic() - began

    async def everything(jobs):
        return await asyncio.gather(*(timed(*job) for job in jobs))

    with Lab() as lab:
        routers = {name: lab.daemon(name, strategy="none") for name in "oxab"}
        for a, b, mbps in links:
            lab.connect(routers[a], routers[b], delay_ms=5, bandwidth_mbps=mbps)
        for router in routers.values():
            router.start()
        jobs = []
        for at, edge, name, size in requests:
            (path := lab.folder / name[-1]).write_bytes(bytes(size))
            jobs.append(
                (at, routers[edge].unix, lab.publish(name, path, routers["o"].unix).published)
            )
        for router in routers.values():
            router.wait_until_ready()
        real = asyncio.run(everything(jobs))
    assert simulated == pytest.approx(real, rel=0.1)
