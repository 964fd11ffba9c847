"""What users stored with commit aaab3d4 still opens whole.

That commit wrote `plain/`, `swept/`, `exported/`, `labels.json`, `daemon.toml` and the figures in
`origin-requests.json`. `patient.*` is its tutorial. Never write them again with a later version.
"""

import csv
import json
import shutil
import tomllib
from pathlib import Path
from random import Random

import msgspec
import pytest
from support import studies

import ndnlite
from ndnlite.lab.results.report.page import rebuild
from ndnlite.node.config import read_config
from ndnlite.node.router import Router


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(Path(__file__).with_name("aaab3d4"), tmp_path / "old")


@pytest.mark.parametrize("name", ["plain", "swept"])
def test_results_load_with_every_figure(old, name):
    rows = ndnlite.load_results(old / name).rows()
    with (old / name / "results.csv").open(newline="") as file:
        stored = [{key: cell for key, cell in row.items() if cell} for row in csv.DictReader(file)]
    assert [{key: str(value) for key, value in row.items()} for row in rows] == stored


@pytest.mark.parametrize("name", ["plain", pytest.param("swept", marks=pytest.mark.slow)])
def test_the_report_is_drawn_from_them_and_changes_none(old, name):
    before = studies.contents(old / name)
    del before["ndnlite-files.txt"]
    page = rebuild(old / name).read_text()
    assert "clairvoyant bound" in page and page.count("<svg") >= 8
    assert before.items() <= studies.contents(old / name).items()


def test_the_scenario_and_its_labels_give_the_same_figures(old, monkeypatch):
    studies.skip_report(monkeypatch)
    before = ndnlite.load_results(old / "plain").summary
    after = ndnlite.run(old / "study.toml", out=old / "plain")
    assert before["bound"].items() <= after["bound"].items()
    for name, figures in before["variants"].items():
        for key in ("requests", "delivered", "origin_requests", "diversity", "latency_ms"):
            assert after["variants"][name][key] == figures[key]
    routers = ndnlite.load_results(old / "plain").details("coop")["routers"]
    labels = json.loads((old / "labels.json").read_text())["labels"]
    assert {name: router["label"] for name, router in routers.items()} == labels


@pytest.mark.parametrize("scenario", ["patient.toml", "exported/scenario.toml"])
def test_the_tutorials_scheme_and_a_plan_run_as_they_did(old, scenario, monkeypatch):
    studies.skip_report(monkeypatch)
    summary = ndnlite.run(old / scenario, out=old / "out")
    found = {name: own["origin_requests"] for name, own in summary["variants"].items()}
    assert found == json.loads((old / "origin-requests.json").read_text())[scenario]


def holds(new, old):
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_a_daemons_configuration_keeps_every_key(old):
    config = read_config(old / "daemon.toml")
    assert holds(msgspec.to_builtins(config), tomllib.loads((old / "daemon.toml").read_text()))
    assert [part.capacity for part in Router(config, Random(0)).view.store.partitions] == [4, 6]
