import itertools
import json
import random
from collections import OrderedDict
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from support.scenarios import scenario, summaries
from support.studies import skip_report

from ndnlite.cli.main import cli
from ndnlite.forwarder.prices import MONTH_S, Prices
from ndnlite.lab.analysis import curves
from ndnlite.lab.analysis.observed import model_of_today
from ndnlite.lab.analysis.stack import room_between
from ndnlite.lab.study.advice import reasons, trials
from ndnlite.lab.study.advice.options import DesignSpace, best_of_each, cheapest
from ndnlite.lab.study.advice.survey import survey
from ndnlite.lab.study.compare import read_capacities

SITES = ["HAM", "BRE", "MUC", "NUE"]
MB = 10**6


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skip_report(monkeypatch)


def write_log(count, seed=1, objects=150, alpha=0.9, more=lambda rng, n: None):
    """A day of requests, with the verdicts of an LRU cache of 20 MB at each site."""
    rng = random.Random(seed)
    sizes = [rng.randint(MB // 2, 2 * MB) for _ in range(objects)]
    weights = [(rank + 1) ** -alpha for rank in range(objects)]
    caches, rows = {site: OrderedDict() for site in SITES}, []
    for n, item in enumerate(rng.choices(range(objects), weights, k=count)):
        site = rng.choices(SITES, [3, 1, 2, 2])[0]
        url, size, ttl = more(rng, n) or (f"/img/{item}.jpg", sizes[item], "max-age=999999")
        cache, verdict = caches[site], "MISS"
        if url.startswith("/img"):
            verdict, cache[url] = "HIT" if cache.pop(url, 0) else "MISS", size
            while sum(cache.values()) > 20 * MB:
                cache.popitem(last=False)
        rows.append(f"{n * 86400 / count},{site},{url},{size},{verdict},{ttl}\n")
    Path("log.csv").write_text("time,pop,url,bytes,cache_status,cache_control\n" + "".join(rows))


def on_sites(prices, variants=({"name": "-"},), warmup_s=21600):
    return scenario(
        topology={"source": "sites", "origins": 1, "edges": None},
        workload={"kind": "trace", "file": "log.csv", "warmup_s": warmup_s},
        prices=dict(zip(Prices.__struct_fields__, prices, strict=True)),
        variant=list(variants),
    )


def surveyed(built):
    own = curves.Curves(built.workload.traces[0], len(built.edges))
    network = DesignSpace(built, dict(zip(built.edges, own.traffic(), strict=True)))
    return network, survey(network, own, built.settings.prices, lambda _: None)


def command(*arguments):
    result = CliRunner().invoke(cli, [*map(str, arguments), "--out", "out"])
    assert result.exit_code == 0, result.output
    return result, json.loads(Path("out/summary.json").read_text())


def test_stack_distances_are_those_of_a_list():
    rng = np.random.default_rng(1)
    keys, sizes = rng.integers(40, size=600).astype(np.uint64), rng.integers(1, 1000, size=40)
    stack, expected = [], []
    for key in keys.tolist():
        expected.append(sizes[stack[: stack.index(key)]].sum() if key in stack else np.inf)
        stack = [key, *(other for other in stack if other != key)]
    assert room_between(keys, sizes[keys].astype(float)).tolist() == expected


def test_the_curves_give_the_bill_that_a_simulation_does():
    write_log(1000, more=lambda rng, n: None if n % 10 else ("/api", MB, "no-store"))
    built = on_sites((1, 0.2, 20))
    network, bills = surveyed(built)
    best = best_of_each(bills)
    assert list(best) == ["edges", "shield", "hierarchy"]
    runs = trials.Trials(network, built, None, list(best.values()))
    for option in best.values():
        assert runs.run(option) == pytest.approx(bills[option], rel=0.02), option


@pytest.mark.slow
def test_curves_from_a_sample_stay_close(monkeypatch):
    write_log(12_000, objects=3000)
    built = on_sites((1, 0.2, 10))
    whole = min(bill.total for bill in surveyed(built)[1].values())
    monkeypatch.setattr(curves, "WANTED_ROWS", 4000)
    assert len(curves.Curves(built.workload.traces[0], 4).rows) < 8000
    assert min(b.total for b in surveyed(built)[1].values()) == pytest.approx(whole, rel=0.08)


def test_dearer_storage_buys_less_and_the_break_even_says_when():
    write_log(1000)
    chosen = {price: surveyed(on_sites((1, 0.2, price)))[1] for price in (0.1, 10, 100, 10_000)}
    totals = [cheapest(bills).total for bills in chosen.values()]
    assert totals[0] > totals[1] > totals[2] > totals[3] == 0
    prices = Prices(origin_per_gb=1, link_per_gb=0.2, storage_per_gb_month=10)
    turns = reasons.break_even(chosen[10], cheapest(chosen[10]), prices)
    (turn,) = [t for t in turns if (t["price"][0], t["direction"]) == ("s", "above")]
    assert cheapest(surveyed(on_sites((1, 0.2, turn["value"] * 1.1)))[1]).total < totals[1] / 2
    assert cheapest(surveyed(on_sites((1, 0.2, turn["value"] / 2)))[1]).total >= totals[1] / 2


def test_the_model_of_today_finds_the_caches_that_wrote_the_log():
    write_log(3000)
    (trace,) = on_sites((1, 0, 0)).workload.traces
    today = model_of_today(trace, 4)
    assert today.capacity == pytest.approx(20 * MB, rel=0.03)
    assert (today.hit_ratio, today.byte_hit_ratio) == pytest.approx(
        trace.log.observed(21600), abs=0.005
    )


def test_each_costly_url_has_its_reason():
    def more(rng, n):
        return [
            ("/api/me", 9 * MB, "no-store"),
            (f"/live/ch{rng.randrange(2)}.m3u8", 8 * MB, "max-age=2"),
            (f"/tmp/{n}.bin", 7 * MB, "max-age=999999"),
            (f"/film.mp4?viewer=v{n}", 6 * MB, "max-age=999999"),
            None,
        ][n % 5]

    write_log(400, more=more)
    (trace,) = on_sites((1, 0, 0)).workload.traces
    found = reasons.costliest(trace, True, Prices(origin_per_gb=1))
    assert [(row["url"], row["reason"], row["origin_bytes"] // 60) for row in found[:4]] == [
        ("/api/me", "not storable", 9 * MB),
        ("/live/ch*.m3u8", "too short a lifetime", 8 * MB),
        ("/tmp/*.bin", "asked for once", 7 * MB),
        ("/film.mp4?viewer=*", "tokens in the name", 6 * MB),
    ]


def test_advise_prints_the_answer_and_keeps_to_a_budget(monkeypatch):
    monkeypatch.setattr(trials, "MAX_TRIALS", 5)
    write_log(300, objects=40)
    result, summary = command("advise", "log.csv", "--budget", "30MB")
    advice, variants = summary["advice"], summary["variants"]
    assert summary["recommended"] == "shield" and "origin shield" in result.stdout.split("\n")[0]
    assert "origin=0.08" in result.stderr and advice["default_prices"]
    assert 20 * MB < sum(advice["storage_bytes"].values()) <= 30 * MB
    for key, name in (("recommended", "shield"), ("today", "today")):
        monthly = variants[name]["cost"]["total"] * MONTH_S / (86400 - 288 - 21600)
        assert advice["monthly"][key] == pytest.approx(monthly, rel=1e-6)
    assert advice["rest"]["from_s"] == advice["chosen_on"]["to_s"] == 64800
    rates = advice["origin_gbps"]
    assert rates["mean"] < rates["p95"] <= rates["peak"]
    assert variants["today"]["hit_ratio"] == pytest.approx(
        summary["observed"]["hit_ratio"], abs=0.02
    )
    assert summary["sites"] == {"origin": "origin", "placed": sorted(SITES), "unplaced": []}
    assert command("run", "out/scenario.toml", "--jobs", 1)[1]["variants"] == variants


@pytest.mark.parametrize(
    ("log", "options", "cause"),
    [
        ("time,url\n1,/a\n2,/a\n3,/a\n4,/a\n5,/a\n", [], "needs the objects' sizes"),
        ("time,url,bytes\n1,/a,5\n1,/a,5\n", [], "too short"),
        ("time,url,bytes\n1,/a,5\n", ["--budget", "lots"], "--budget: expected"),
        ("time,url,bytes\n1,/a,5\n", ["--budget", "-1"], "--budget: expected"),
    ],
)
def test_what_cannot_be_advised_on_is_refused(log, options, cause):
    Path("log.csv").write_text(log)
    result = CliRunner().invoke(cli, ["advise", "log.csv", *options])
    assert result.exit_code == 2 and cause in result.stderr


@pytest.mark.parametrize(
    ("row", "options", "answer"),
    [
        ("/{0},1000,", [], "Run plain edge caches"),
        ("/{0},1000,,a.b {1}", ["--prices", "origin=1,storage=9"], "origin shield"),
        ("/{0},1000,", ["--topology", "sndlib/abilene"], "origin shield"),
        ("/{0},1000,no-store,{1}", [], "Run no cache"),
        ("/{2},1000,,{1}", [], "Run no cache"),
        ("/{0},1000,,{1}", ["--budget", "0"], "Run no cache"),
        ("/{0},1000,,{1}", ["--prices", "origin=0"], "Run no cache"),
    ],
)
def test_advice_on_odd_logs_and_prices(monkeypatch, row, options, answer):
    monkeypatch.setattr(trials, "MAX_TRIALS", 3)
    head = "time,url,bytes,cache_control" + ",pop" * ("{1}" in row)
    rows = (f"{n},{row.format(n % 5, 'xyz'[n % 3], n)}" for n in range(24))
    Path("log.csv").write_text("\n".join([head, *rows]))
    summary = command("advise", "log.csv", *options)[1]
    assert answer in summary["advice"]["answer"][0] and summary["advice"]["today"] == "no-cache"


def test_advice_from_a_sample(monkeypatch):
    monkeypatch.setattr(trials, "MAX_TRIALS", 9)
    write_log(1200, objects=400, alpha=0.6)
    summary = command("advise", "log.csv", "--sample", "0.2")[1]
    advice, best = summary["advice"], summary["variants"][summary["recommended"]]
    assert summary["recommended"] == "shield" and best["estimate"]["sample"] == 0.2
    whole = command("run", "out/scenario.toml", "--sample", 1, "--jobs", 1)[1]["variants"]["shield"]
    assert advice["origin_gbps"]["estimated"]
    for key in ("p95", "peak"):
        assert advice["origin_gbps"][key] == pytest.approx(whole["gbps"][f"origin_{key}"], rel=0.15)


def test_capacity_takes_a_list():
    assert read_capacities(["1,5GB"]) == ["1,5GB"]
    assert read_capacities(["100,200", "1 GB, 2%", "100"]) == [100, 200, "1 GB", "2%"]
    write_log(40)
    variants = command("compare", "log.csv", "--capacity", "1kB,1GB")[1]["variants"]
    small, large = (variants[f"shield [cache.capacity={c}]"] for c in ("1kB", "1GB"))
    assert small["hit_ratio"] == 0 < large["hit_ratio"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "prices"), [(1, (1, 0.05, 0.02)), (2, (1, 0.2, 30)), (3, (0.1, 1, 20))]
)
def test_the_recommendation_is_as_cheap_as_the_best_of_a_grid(seed, prices):
    write_log(2000, seed)
    given = "origin={},link={},storage={}".format(*prices)
    summary = command("advise", "log.csv", "--prices", given)[1]
    ours = summary["variants"][summary["recommended"]]["cost"]["total"]
    designs = [{"strategy": "edges"}, {"strategy": "hierarchy"}, {"strategy": "tiered", "k": 5}]
    designs += [{"strategy": "shield", "shield_share": share} for share in (0.2, 0.5, 0.8, 1)]
    totals, policies = (50, 100, 200, 300, 450, 700, 1000), ("lru", "s3fifo", "lfu")
    grid = [
        {"name": f"{design} {total} {policy}", "total_capacity": f"{total}MB", "policy": policy}
        | design
        for design, total, policy in itertools.product(designs, totals, policies)
        if policy == "lru" or design["strategy"] != "tiered"
    ]
    costs = {name: own["cost"]["total"] for name, own in summaries(on_sites(prices, grid)).items()}
    best = min(costs, key=costs.get)
    print(summary["advice"]["answer"], f"{ours / costs[best]:.4f} of {best}")
    assert ours <= 1.02 * costs[best]


@pytest.mark.slow
def test_on_a_cdn_s_log(shared):
    log = shared / "cases/logs/cdn.csv.gz"
    summary = command("compare", log, "--capacity", "1TB")[1]
    observed = summary["observed"]
    for name, own in summary["variants"].items():
        assert own["hit_ratio"] <= observed["max_hit_ratio"] + 1e-9, name
        assert own["byte_hit_ratio"] <= observed["max_byte_hit_ratio"] + 1e-9, name
    fitted = scenario(
        topology={"source": "sites", "origins": 1, "edges": None},
        workload={"kind": "trace", "file": str(log), "warmup_s": 5401.941552},
        variant=[{"name": "edges", "strategy": "edges"}],
        cache={"capacity": f"{observed['model']['capacity_bytes'] * 6 // 7}B"},
    )
    assert summaries(fitted)["edges"]["hit_ratio"] == pytest.approx(observed["hit_ratio"], abs=0.02)
