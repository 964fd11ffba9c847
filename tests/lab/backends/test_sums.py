"""Whatever the map, the scheme and the faults, the figures add up."""

from collections import Counter
from random import Random

import pytest
from support.scenarios import outcomes, scenario

from ndnlite.lab.backends.sim.backend import Simulation
from ndnlite.lab.study.variants import prepare
from ndnlite.node.router import Router
from ndnlite.protocol.packets import Data

SCHEMES = ["none", "lce", "lcd", "hash", "hash-multicast", "nrr", "coop", "tiered"]


def random_scenario(seed, folder, faults):
    rng = Random(seed)
    count = rng.randint(3, 7)
    pairs = {(rng.randrange(b), b) for b in range(1, count)}
    pairs |= {tuple(sorted(rng.sample(range(count), 2))) for _ in range(rng.randrange(3))}
    rates = ["", "", 0.05, 100] if faults else [""]
    rows = [f"r{a},r{b},{rng.randint(1, 40)},{rng.choice(rates)}\n" for a, b in sorted(pairs)]
    (folder / "map.csv").write_text("source,target,delay_ms,bandwidth_mbps\n" + "".join(rows))
    events = []
    for kind in rng.choices(["link_loss", "link_down", "router_down"], k=2 * faults):
        start_s, link = rng.uniform(0, 4), [f"r{end}" for end in rng.choice(sorted(pairs))]
        if kind == "link_loss":
            events.append({"kind": kind, "at_s": start_s, "link": link, "loss": rng.random() / 2})
        elif not any(event["kind"] == kind for event in events):
            place = {"link": link} if kind == "link_down" else {"router": link[0]}
            events.append({"kind": kind, "at_s": start_s} | place)
            events.append({"kind": kind.replace("down", "up"), "at_s": start_s + 3} | place)
    strategy = SCHEMES[seed % len(SCHEMES)]
    variant = {"name": "v", "strategy": strategy, "k": 2 * (strategy in ("coop", "tiered"))}
    workload = {"kind": "zipf", "objects": 30, "rate": 25, "warmup_requests": 30, "requests": 200}
    origins = {"origins": rng.randint(1, 2), "content": rng.choice(["all", "split"])}
    return scenario(
        seed=seed,
        forwarding=rng.choice(["best-route", "best-route", "flood"]),
        topology={"source": str(folder / "map.csv"), "edges": ["r1", "r2"]} | origins,
        cache={"capacity": rng.randint(1, 8)},
        workload=workload | rng.choice([{}, {"size": "20kB", "size_sigma": 1}]),
        run={"providers": {"all": "/zipf"}},
        event=events,
        variant=[variant],
    )


def simulation_of(built):
    return Simulation(prepare(built, built.variants[0], "sim"))


@pytest.mark.parametrize("seed", range(24))
def test_every_request_has_one_outcome_and_ratios_stay_within_bounds(seed, tmp_path):
    outcome = simulation_of(random_scenario(seed, tmp_path, True)).run(lambda *_: None)
    found, each = outcome.summary, outcome.summary["outcomes"]
    assert sum(each.values()) == found["requests"] == 200
    assert sum(found["outcome_bytes"].values()) == found["bytes"]
    assert found["unreachable"] <= each["failed"] == 200 - found["delivered"]
    assert each["origin"] + found["extra_origin_requests"] <= found["origin_requests"]
    routers = outcome.details["routers"].values()
    assert each["hit"] <= sum(router["cs_hits"] for router in routers)
    assert 0 <= found["hit_ratio"] <= (each["hit"] + each["merged"]) / 200 + 1e-12
    assert found["providers"]["all"]["hit_ratio"] == found["hit_ratio"]
    assert all(0 <= (own["hit_ratio"] or 0) <= 1 for own in routers)
    assert 0 <= found["byte_hit_ratio"] <= 1


@pytest.mark.parametrize("seed", range(8))
def test_without_faults_the_hit_ratio_is_what_the_origins_are_spared(seed, tmp_path):
    found = simulation_of(random_scenario(seed, tmp_path, False)).run(lambda *_: None).summary
    assert found["hit_ratio"] == max(0, 1 - found["origin_requests"] / found["requests"])
    assert found["byte_hit_ratio"] == max(0, 1 - found["origin_bytes"] / found["bytes"])


@pytest.mark.skipif(not hasattr(Router.receive, "__code__"), reason="patches the router")
@pytest.mark.parametrize("seed", range(100, 112))
def test_every_byte_that_enters_a_link_leaves_it_or_is_dropped(seed, tmp_path, monkeypatch):
    """What leaves is counted here, at the far end. The routers count at the near one."""
    simulation = simulation_of(random_scenario(seed, tmp_path, True))
    engine, arrived, packets = simulation.network.engine, Counter(), Counter()
    schedule = engine.schedule

    def counting(at, face, packet, header):
        if face.neighbour and simulation.measurement.tally.period >= 0:
            size = packet.stands_for() if isinstance(packet, Data) else -1
            arrived[face.uri, face.node.router.view.name] += len(packet.wire) if size < 0 else size
            packets[frozenset((face.uri, face.node.router.view.name))] += 1
        return schedule(at, face, packet, header)

    monkeypatch.setattr(engine, "schedule", counting)
    outcome = simulation.run(lambda *_: None)
    counts = simulation.measurement.counts
    for link in outcome.details["links"]:
        ways = (link["a"], link["b"]), (link["b"], link["a"])
        assert link["bytes"] == [arrived[way] for way in ways]
        assert link["messages"] == packets[frozenset(ways[0])]
        for way, dropped in zip(ways, link["dropped_bytes"], strict=True):
            assert counts.bytes_sent(*way) == arrived[way] + dropped
    assert outcome.summary["link_bytes"] == arrived.total()


@pytest.mark.network
def test_real_daemons_count_drops_follow_the_split_and_serve_when_cut_off(tmp_path):
    (tmp_path / "map.csv").write_text("source,target,delay_ms\na,e,1\ne,b,1\n")
    topology = {"source": str(tmp_path / "map.csv"), "origins": ["a", "b"], "edges": ["e"]}
    built = scenario(
        topology=topology | {"content": "split"},
        workload={
            "kind": "zipf",
            "objects": 60,
            "rate": 50,
            "warmup_requests": 50,
            "requests": 100,
        },
        event=[{"kind": "link_down", "at_s": 0, "link": ["e", "b"]}],
        run={"speed": 1},
    )
    real, simulated = (outcomes(built, backend)["lru"] for backend in ("local", "sim"))
    for key in ("failed", "unreachable", "hit_ratio", "origins"):
        assert real.summary[key] == simulated.summary[key], key
    assert sum(real.summary["outcomes"].values()) == 100 and real.summary["outcomes"]["hit"] > 30
    (cut,) = (link for link in real.details["links"] if "b" in (link["a"], link["b"]))
    assert sum(cut["bytes"]) < sum(cut["dropped_bytes"])
