import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from support import studies

import ndnlite
from ndnlite.cli.main import cli
from ndnlite.lab.sampling import choice
from ndnlite.lab.study import compare

ZIPF = {"kind": "zipf", "objects": 2000, "alpha": 1.0, "warmup_requests": 2000, "requests": 6000}
SIZED = ZIPF | {"size": "10kB", "size_sigma": 0.8}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pair.map").write_text("a b 5\n")


@pytest.fixture
def undrawn(monkeypatch):
    studies.skip_report(monkeypatch)


def study(workload=ZIPF, capacity=150, **more):
    topology = {"source": "pair.map", "origins": ["a"], "edges": ["b"]}
    parts = {"topology": topology, "cache": {"capacity": capacity}, "workload": workload}
    return parts | {"variant": [{"name": "lru"}]} | more


def write_log(rows):
    ranks = np.random.default_rng(1).zipf(1.1, rows) % 3000
    lines = (f"{at},/o{rank},{900 + rank % 200}\n" for at, rank in enumerate(ranks))
    Path("log.csv").write_text("time,name,bytes\n" + "".join(lines))


@pytest.mark.parametrize("workload, capacity", [(ZIPF, 150), (SIZED, "1.5MB")])
def test_the_intervals_are_narrow_and_hold_the_whole_run(undrawn, workload, capacity):
    (whole,) = ndnlite.run(study(workload, capacity))["variants"].values()
    (own,) = ndnlite.run(study(workload, capacity), sample=0.2)["variants"].values()
    assert own["estimate"]["simulated"]["requests"] < 0.4 * own["requests"]
    for key in ("requests", "delivered", "failed", "bytes"):
        assert own[key] == whole[key]
    assert own["hit_ratio"] == 1 - own["origin_requests"] / own["requests"]
    truth = whole | {"latency_mean_ms": whole["latency_ms"]["mean"]}
    truth |= {"origin_gbps": whole.get("gbps", {}).get("origin")}
    for key, ends in own["estimate"]["intervals"].items():
        assert ends["low"] <= truth[key] <= ends["high"] <= ends["low"] + 0.35 * truth[key], key
    assert own["diversity"] is own["messages"] is own["latency_ms"]["p99"] is None
    assert {"messages", "latency_ms.p99"} <= {*own["estimate"]["not_estimated"]}


def test_without_caching_the_estimate_has_no_hits_whichever_objects_it_holds(undrawn):
    uncached = study(variant=[{"name": "none", "strategy": "none"}], run={"sample": 0.05})
    own = ndnlite.run(uncached | {"workload": ZIPF | {"rate": 0.01}})["variants"]["none"]
    assert abs(own["estimate"]["simulated"]["requests"] / 0.05 / own["requests"] - 1) > 0.05
    assert own["hit_ratio"] == pytest.approx(0, abs=0.005)
    assert own["latency_ms"]["mean"] == pytest.approx(110, abs=0.5)


def test_failures_are_estimated_too(undrawn):
    cut = [{"kind": "link_down", "link": ["a", "b"], "at_s": 150}]
    broken = study(ZIPF | {"rate": 20}, event=cut)
    own = ndnlite.run(broken, sample=0.2)["variants"]["lru"]
    whole = ndnlite.run(broken)["variants"]["lru"]
    assert own["failed"] == own["unreachable"] > 0
    for key in ("failed", "hit_ratio", "byte_hit_ratio"):
        ends = own["estimate"]["intervals"][key]
        assert ends["low"] <= whole[key] <= ends["high"] < 2 * whole[key], key


def test_a_sample_of_one_is_the_whole_run(undrawn):
    short = study(ZIPF | {"warmup_requests": 0, "requests": 200})
    ndnlite.run(short, out="whole")
    ndnlite.run(short | {"run": {"sample": 0.5}}, out="one", sample="100%")
    assert studies.contents(Path("whole")) == studies.contents(Path("one"))


@pytest.mark.parametrize(
    "changes, share, message",
    [
        ({}, 0.01, "too small: one in variant 'lru' would hold 1.5 .* at least 0.034"),
        ({"cache": {"capacity": 4}}, 0.5, "too small.*simulate all objects"),
        ({"workload": SIZED, "cache": {"capacity": "100kB"}}, 0.1, "too small"),
        ({"workload": ZIPF | {"objects": 30}}, 0.1, "leaves 3 of the titles"),
        ({"variant": [{"name": "p", "strategy": "planned", "planner": "delay"}]}, 0.5, "a plan"),
        ({"run": {"sample": 2}}, None, "run.sample"),
        *(({}, share, "--sample: expected a share") for share in (0, 10, "nan", "half", "1%%")),
    ],
)
def test_refusals(changes, share, message):
    with pytest.raises(ndnlite.InputError, match=message):
        ndnlite.run(study(**changes), sample=share)
    assert not Path("results").exists()


def test_a_sweep_may_mix_samples_with_whole_runs(undrawn):
    short = ZIPF | {"warmup_requests": 0, "requests": 1000}
    swept = study(short, sweep={"run.sample": [0.2, 1]}, run={"bound": True})
    summary = ndnlite.run(swept, out="out")
    part, whole = (point["variants"]["lru"] for point in summary["sweep"]["points"])
    assert part["hit_ratio"]["low"] < whole["hit_ratio"]["mean"] < part["hit_ratio"]["high"]
    assert part["messages"] is None and whole["hit_ratio"]["low"] is None
    rows = ndnlite.load_results("out").rows()
    assert [row.get("sample") for row in rows] == [0.2, None, None, None]
    assert rows[1]["hit_ratio"] == rows[3]["hit_ratio"]  # The bound is always of all objects.
    assert "20%" in summary["estimates"]


def test_compare_samples_a_big_log_and_every_output_says_so(monkeypatch):
    for module in (choice, compare):
        monkeypatch.setattr(module, "WHOLE_REQUESTS", 2000)
    monkeypatch.setattr(choice, "WANTED_REQUESTS", 400)
    write_log(4000)
    result = CliRunner().invoke(cli, ["compare", "log.csv", "--topology=pair.map", "--out=out"])
    assert result.exit_code == 0, result.output
    summary = json.loads(Path("out/summary.json").read_text())
    share = summary["variants"]["tiered"]["estimate"]["sample"]
    assert 0.1 <= share < 0.2 and f"sample = {share}" in Path("out/scenario.toml").read_text()
    assert f"a sample of {share:.0%} of its objects" in result.stderr
    assert result.stdout.startswith("These are estimates") and "±" in result.stdout
    assert summary["estimates"] in Path("out/report.html").read_text()
    assert "hit_ratio_low" in Path("out/results.csv").read_text()
    assert "Estimated from a sample" in Path("out/figures/comparison.svg").read_text()
    for capacity, sample in ((None, "1"), ("8", None)):
        whole = compare.prepare({"file": "log.csv"}, "pair.map", capacity, Path("out"), sample)
        assert "sample" not in whole.text
    assert "all of it is simulated" in whole.remarks[-1]


@pytest.mark.network
def test_real_routers_take_a_sample_too(undrawn):
    short = study(ZIPF | {"warmup_requests": 0, "requests": 1000, "rate": 500}, run={"sample": 0.2})
    simulated, real = (ndnlite.run(short, end)["variants"]["lru"] for end in ("sim", "local"))
    assert real["hit_ratio"] == pytest.approx(simulated["hit_ratio"], abs=0.02)
    assert "timing" in real


def test_stores_without_room_put_no_limit_on_a_sample(undrawn):
    own = ndnlite.run(study(capacity=0), sample=0.02)["variants"]["lru"]
    assert own["hit_ratio"] == pytest.approx(0, abs=0.02)


def test_objects_too_large_for_the_samples_stores_are_reported(undrawn):
    lines = (f"{at},/o{at % 500},{5000 if at % 500 < 20 else 100}\n" for at in range(3000))
    Path("log.csv").write_text("time,name,bytes\n" + "".join(lines))
    logged = study({"kind": "trace", "file": "log.csv"}, "20kB")
    (warning,) = ndnlite.run(logged, sample=0.2)["variants"]["lru"]["warnings"]
    assert warning.startswith("3.3% of the requests") and "not the sample's" in warning


def test_the_interval_allows_for_the_room_that_such_objects_take_in_a_real_store(undrawn):
    ranks = np.random.default_rng(1).integers(0, 1000, 6000)
    rows = (
        f"{at},/o{rank},100\n" if at % 200 else f"{at},/big{at},20000\n"
        for at, rank in enumerate(ranks)
    )
    Path("log.csv").write_text("time,name,bytes\n" + "".join(rows))
    logged = study({"kind": "trace", "file": "log.csv"}, "60kB")
    whole = ndnlite.run(logged)["variants"]["lru"]["hit_ratio"]
    own = ndnlite.run(logged, sample=0.2)["variants"]["lru"]
    assert own["estimate"]["intervals"]["hit_ratio"]["low"] < whole < own["hit_ratio"] - 0.1
