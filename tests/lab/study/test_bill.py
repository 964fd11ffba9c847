"""Prices, from where users write them to the bill."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from support import studies
from support.scenarios import scenario, summaries

import ndnlite
from ndnlite.cli.main import cli
from ndnlite.errors import InputError
from ndnlite.forwarder.prices import Prices, read_prices
from ndnlite.lab.inputs.maps.formats.writers import write_topology
from ndnlite.lab.inputs.maps.load import load_topology

PRICES = {"origin_per_gb": 2, "link_per_gb": 0.1, "storage_per_gb_month": 3}
DAY_S = 86_400


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.csv").write_text("source,target,delay_ms,price\na,b,1,\nb,c,1,0.5\n")
    rows = [(0, "x", 1), (3 * DAY_S, "y", 3), (4 * DAY_S, "x", 1), (6 * DAY_S, "z", 2)]
    lines = (f"{at},c,/{name},{gb * 10**9}\n" for at, name, gb in rows)
    Path("log.csv").write_text("time,router,name,size\n" + "".join(lines))


def on_line(capacity="10GB", **more):
    workload = {"kind": "trace", "file": "log.csv", "warmup_s": 3 * DAY_S}
    topology = {"source": "line.csv", "origins": ["a"], "edges": ["c"]}
    built = scenario(topology=topology, workload=workload, cache={"capacity": capacity}, **more)
    return summaries(built)["lru"]


@pytest.mark.parametrize("capacity", ["10GB", 5])
def test_a_bill_that_was_worked_out_by_hand(capacity):
    # After the warm-up, 5 GB come from the origin over both links. 30 GB of room last three days.
    expected = {"origin": 10, "link": 0.5 + 2.5, "storage": 9, "total": 22}
    assert on_line(capacity, prices=PRICES)["cost"] == pytest.approx(expected, rel=1e-4)


def test_without_prices_there_is_no_bill():
    assert "cost" not in on_line()


def test_the_option_changes_the_prices_that_it_names_and_the_page_shows_the_bill(tmp_path):
    path = studies.write(tmp_path, text=studies.SCENARIO + "\n[prices]\norigin_per_gb = 1e6\n")
    result = CliRunner().invoke(cli, ["run", str(path), "--prices", "link=2e6", "--out", "out"])
    assert result.exit_code == 0, result.output
    own, _ = json.loads(Path("out/summary.json").read_text())["variants"].values()
    total = (own["origin_bytes"] + 2 * own["link_bytes"]) / 1000
    assert own["cost"]["total"] == pytest.approx(total) and total > 10
    assert f"{total:,.2f}" in result.stdout
    assert f">{total:,.2f}</td>" in Path("out/report.html").read_text()
    assert "cost_total" in Path("out/results.csv").read_text()


def test_compare_writes_the_prices_into_its_scenario(monkeypatch):
    studies.skip_report(monkeypatch)
    options = ["--topology", "line.csv", "--prices", "origin=1,storage=0.02", "--out", "out"]
    assert CliRunner().invoke(cli, ["compare", "log.csv", *options]).exit_code == 0
    assert "storage_per_gb_month = 0.02" in Path("out/scenario.toml").read_text()
    variants = json.loads(Path("out/summary.json").read_text())["variants"].values()
    assert all(own["cost"]["storage"] > 0 for own in variants)


def test_a_sample_estimates_the_bill(monkeypatch):
    studies.skip_report(monkeypatch)
    workload = {"kind": "zipf", "objects": 2000, "alpha": 1.0, "size": "10kB", "requests": 6000}
    study = {
        "topology": {"source": "line.csv", "origins": ["a"], "edges": ["b", "c"]},
        "cache": {"capacity": "1.5MB"},
        "workload": workload | {"warmup_requests": 2000},
        "prices": PRICES,
        "variant": [{"name": "v", "strategy": "hash"}],
    }
    whole, own = (ndnlite.run(study, sample=share)["variants"]["v"] for share in (1, 0.2))
    assert own["cost"] == pytest.approx(whole["cost"], rel=0.15)
    ends = own["estimate"]["intervals"]["cost_total"]
    assert ends["low"] < whole["cost"]["total"] < ends["high"] < 2 * ends["low"]


@pytest.mark.parametrize(
    "text", ["origin=1,link=0.05", " Origin = 1; link_per_gb=0,05,", "link=5e-2 origin=1.0"]
)
def test_prices_as_people_write_them(text):
    assert read_prices(text) == Prices(origin_per_gb=1, link_per_gb=0.05)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected such as"),
        ("1,0.05", "expected such as"),
        ("orign=1", "did you mean 'origin'"),
        ("link=1,link=2", "given twice"),
        ("link=-1", "from 0 to"),
        ("origin=nan", "expected a number"),
        ("origin=1,link", "expected a number"),
    ],
)
def test_bad_prices_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_prices(text)


@pytest.mark.parametrize(
    ("heading", "price"),
    [("Price (EUR/GB)", 0.5), ("cost_per_gb", 0.5), ("cost", None), ("price per month", None)],
)
def test_a_links_price_is_known_by_its_heading(heading, price):
    Path("own.csv").write_text(f"source,target,delay,{heading}\na,b,1,€0.5\n")
    assert load_topology("own.csv").links[0].price_per_gb == price


@pytest.mark.parametrize("ending", ["csv", "json", "gml", "graphml"])
def test_a_converted_map_keeps_its_prices(ending):
    write_topology(load_topology("line.csv"), Path(f"copy.{ending}"))
    assert [link.price_per_gb for link in load_topology(f"copy.{ending}").links] == [None, 0.5]


def test_a_negative_price_names_its_line():
    Path("own.csv").write_text("source,target,delay,price\na,b,1,1\nb,c,1,-1\n")
    with pytest.raises(InputError, match="line 3: price must be"):
        load_topology("own.csv")
