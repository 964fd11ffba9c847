import gc
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import brentq
from support.scenarios import ROOT, outcomes, scenario, summaries

from ndnlite.lab.analysis.bound import clairvoyant
from ndnlite.lab.backends.sim.backend import Simulation
from ndnlite.lab.study.variants import prepare

EVERY = [
    *({"name": s, "strategy": s} for s in ("none", "lce", "lcd", "edge", "bernoulli")),
    *({"name": s, "strategy": s} for s in ("probcache", "cl4m", "hash")),
    *({"name": s, "strategy": s, "k": 3} for s in ("coop", "tiered")),
]


def zipf(objects, warmup_requests, requests, alpha=1.0):
    return {"kind": "zipf"} | locals()


def test_without_caches_the_figures_are_those_of_the_map(tmp_path):
    (tmp_path / "line.map").write_text("a b 3\nb c 4\n")
    topology = {"source": str(tmp_path / "line.map"), "origins": ["a"], "edges": ["c"]}
    workload = zipf(10**6, 50, 200, alpha=0.0)
    (found,) = summaries(scenario(topology=topology, workload=workload, variant=EVERY[:1])).values()
    counts = [found[key] for key in ("requests", "delivered", "origin_requests", "messages")]
    assert counts == [200, 200, 200, 800] and found["hit_ratio"] == found["diversity"] == 0
    assert found["latency_ms"] == {"mean": 114.0, "p50": 114.0, "p99": 114.0}


@pytest.mark.parametrize("variant", EVERY, ids=lambda variant: variant["name"])
def test_encoding_every_frame_changes_no_result(variant):
    built = scenario(variant=[variant])
    plain, framed = (
        Simulation(prepare(built, built.variants[0], "sim"), on).run(print) for on in (False, True)
    )
    assert plain == framed and plain.summary["delivered"] == 600


def test_precomputed_routes_and_labels_give_the_same_caching():
    coop = [{"name": "v", "strategy": "coop", "k": 4}]
    found = [
        outcomes(scenario(variant=coop, routing={"precomputed": on}))["v"] for on in (False, True)
    ]
    assert found[0].summary == found[1].summary and found[0].stored == found[1].stored


@pytest.mark.parametrize("slots, reference", [(100, 0.319), (1000, 0.555)])
@pytest.mark.slow
def test_one_lru_cache_agrees_with_che(tmp_path, slots, reference):
    share = 1 / np.arange(1, 45_001)
    share /= share.sum()
    lifetime = brentq(lambda t: (1 - np.exp(-share * t)).sum() - slots, 1, 1e6)
    che = (share * (1 - np.exp(-share * lifetime))).sum()
    assert che == pytest.approx(reference, abs=0.001)
    (tmp_path / "pair.map").write_text("a b 1\n")
    built = scenario(
        topology={"source": str(tmp_path / "pair.map"), "origins": ["a"], "edges": ["a"]},
        cache={"capacity": slots},
        workload=zipf(45_000, 10_000, 50_000),
    )
    assert summaries(built)["lru"]["hit_ratio"] == pytest.approx(che, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "strategy, policy, icarus, points",
    [
        ("lce", "lru", 0.134, 1.5),
        ("lce", "fifo", 0.130, 1.5),
        ("lcd", "lru", 0.233, 1.5),
        ("edge", "lru", 0.090, 1.5),
        ("probcache", "lru", 0.227, 3),
        ("cl4m", "lru", 0.231, 3),
        ("hash", "lru", 0.442, 1.5),
    ],
)
def test_hit_ratios_agree_with_icarus(shared, strategy, policy, icarus, points):
    variant = {"name": "v", "strategy": strategy, "policy": policy}
    found = summaries(scenario(shared / "cases" / "zipf-ebone.toml", variant=[variant]))["v"]
    print(strategy, policy, found["hit_ratio"])
    assert found["delivered"] == 300_000
    assert found["hit_ratio"] == pytest.approx(icarus, abs=points / 100)


@pytest.mark.slow
def test_the_vod_case_loads_unchanged_and_cooperation_grows_with_k(shared):
    case = shared / "cases" / "vod-ebone.toml"
    assert scenario(case).workload.expected_requests == 1_200_000
    smaller = {"videos": 250, "users": 250, "warmup_minutes": 20, "minutes": 20}
    found = summaries(scenario(case, workload=smaller, cache={"capacity": 50})).values()
    origin_requests = [one["origin_requests"] for one in found]
    assert origin_requests == sorted(set(origin_requests), reverse=True)


@pytest.mark.parametrize(
    "file",
    [
        "Geant2012.graphml",
        "ebone-1755.latencies.intra",
        "ebone-40.map",
        "minindn-geant.conf",
        "minindn-ucla.conf",
        "sprint-1239.latencies.intra",
    ],
)
def test_every_sample_topology_runs_a_scenario(shared, file):
    topology = {"source": str(shared / "data" / "topologies" / file), "origins": 2}
    coop = [{"name": "v", "strategy": "coop", "k": 3}]
    found = summaries(scenario(topology=topology, variant=coop))["v"]
    assert found["delivered"] == 600 and 0 < found["hit_ratio"] < 1


def test_a_links_loss_and_bandwidth_are_honoured(tmp_path):
    def run(loss, bandwidth_mbps):
        path = tmp_path / "link.csv"
        path.write_text(
            f"source,target,delay_ms,loss,bandwidth_mbps\nx,y,1,{loss},{bandwidth_mbps}\n"
        )
        topology = {"source": str(path), "origins": ["x"], "edges": ["y"]}
        built = scenario(topology=topology, run={"payload_bytes": 8000}, variant=EVERY[:1])
        return summaries(built)["none"]

    clean, lossy, slow = run(0, 10_000), run("20%", 10_000), run(0, 4)
    assert clean["retransmissions"] == 0 and lossy["delivered"] == 600
    assert lossy["retransmissions"] == pytest.approx(600 * (1 / 0.8**2 - 1), rel=0.25)
    assert slow["latency_ms"]["p50"] - clean["latency_ms"]["p50"] == pytest.approx(16.2, abs=0.3)


@pytest.mark.parametrize("strategy", ["coop", "tiered"])
@pytest.mark.slow
def test_four_of_40_routers_die_and_return(strategy):
    variant = [{"name": "v", "strategy": strategy, "k": 4}]
    found = outcomes(scenario(ROOT / "emulation" / "faults-germany.toml", variant=variant))["v"]
    assert found.summary["failed"] == found.summary["unreachable"] > 0
    assert found.summary["retransmissions"] > 0
    routers = found.details["routers"].values()
    assert all(router["label"] == router["first_label"] is not None for router in routers)


def test_requests_fail_as_unreachable_only_while_their_edge_is_cut_off(tmp_path):
    (tmp_path / "line.map").write_text("a b 1\nb c 1\n")
    events = [
        {"kind": "link_down", "at_minutes": 2, "link": ["b", "c"]},
        {"kind": "link_up", "at_minutes": 4, "link": ["c", "b"]},
        {"kind": "link_loss", "at_minutes": 6, "link": ["a", "b"], "loss": 0.1},
    ]
    topology = {"source": str(tmp_path / "line.map"), "origins": ["a"], "edges": ["c"]}
    found = outcomes(scenario(topology=topology, event=events, run={"periods": 5}))["lru"]
    timeline = found.details["timeline"]
    assert timeline["delivered"][2:] == [120] * 3
    stored = timeline["delivered"][1]
    assert 0 < stored < 30 and timeline["origin_requests"][1] == 0
    assert (
        found.summary["failed"]
        == found.summary["unreachable"]
        == pytest.approx(120 - stored, abs=1)
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_clairvoyant_bound_is_the_optimum_by_brute_force(seed):
    built = scenario(seed=seed, workload=zipf(6, 4, 14, alpha=0.3))
    asked = [name for _, _, name in built.workload.requests()]

    @cache
    def fewest(at, held):
        if at == len(asked):
            return 0
        choices = sorted({*held, asked[at]})
        kept = combinations(choices, min(2, len(choices)))
        return (at >= 4 and asked[at] not in held) + min(fewest(at + 1, some) for some in kept)

    assert clairvoyant(built, 2)["origin_requests"] == fewest(0, ())


def test_a_run_leaves_no_network_for_the_next_one_to_freeze():
    built = scenario(variant=[{"name": "tiered", "strategy": "tiered", "k": 12}])
    gc.collect()
    outcomes(built)
    assert gc.collect() < 100
