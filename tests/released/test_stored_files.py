"""What users stored with each release still opens whole.

Each folder is named for the release that wrote its results, its `exported/` plan and the figures in
`origin-requests.json`. `patient.*` and `mpc.*` are those releases' tutorials. The logs are made up.
Never write these files again with a later version.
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

RESULTS = ["aaab3d4/plain", "aaab3d4/swept", "3bd258c/plain", "3bd258c/swept", "3bd258c/sampled"]


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(Path(__file__).parent, tmp_path / "old")


@pytest.mark.parametrize("name", RESULTS)
def test_results_load_with_every_figure(old, name):
    rows = ndnlite.load_results(old / name).rows()
    with (old / name / "results.csv").open(newline="") as file:
        stored = [{key: cell for key, cell in row.items() if cell} for row in csv.DictReader(file)]
    found = [{key: str(value) for key, value in row.items() if value is not None} for row in rows]
    assert found == stored


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[] if "plain" in n else pytest.mark.slow) for n in RESULTS]
)
def test_the_report_is_drawn_from_them_and_changes_none(old, name):
    before = studies.contents(old / name)
    del before["ndnlite-files.txt"]
    page = rebuild(old / name).read_text()
    variants = ndnlite.load_results(old / name).rows()
    assert all(row["variant"] in page for row in variants)
    assert page.count("<svg") >= (8 if name.startswith("aaab3d4") else 4)
    assert before.items() <= studies.contents(old / name).items()


def test_the_scenario_and_its_labels_give_the_same_figures(old, monkeypatch):
    studies.skip_report(monkeypatch)
    old /= "aaab3d4"
    before = ndnlite.load_results(old / "plain").summary
    after = ndnlite.run(old / "study.toml", out=old / "plain")
    assert before["bound"].items() <= after["bound"].items()
    for name, figures in before["variants"].items():
        for key in ("requests", "delivered", "origin_requests", "diversity", "latency_ms"):
            assert after["variants"][name][key] == figures[key]
    routers = ndnlite.load_results(old / "plain").details("coop")["routers"]
    labels = json.loads((old / "labels.json").read_text())["labels"]
    assert {name: router["label"] for name, router in routers.items()} == labels


def origin_requests(folder, scenario):
    """By variant: today's, and the release's."""
    summary = ndnlite.run(folder / scenario, out=folder / "out", jobs=1)
    assert not any(own["failed"] for own in summary["variants"].values())
    found = {name: own["origin_requests"] for name, own in summary["variants"].items()}
    return found, json.loads((folder / "origin-requests.json").read_text())[scenario]


@pytest.mark.parametrize(
    ("release", "scenario"),
    [
        ("aaab3d4", "patient.toml"),
        ("aaab3d4", "exported/scenario.toml"),
        ("3bd258c", "study.toml"),
        ("3bd258c", "sample.toml"),
        ("3bd258c", "mpc.toml"),
        ("3bd258c", "exported/scenario.toml"),
    ],
)
def test_scenarios_schemes_and_plans_run_as_they_did(old, release, scenario, monkeypatch):
    studies.skip_report(monkeypatch)
    found, released = origin_requests(old / release, scenario)
    assert found == released


def test_tiered_takes_every_released_parameter_and_saves_about_as_much(old, monkeypatch):
    studies.skip_report(monkeypatch)
    found, released = origin_requests(old / "3bd258c", "tiered.toml")
    assert found.keys() == released.keys()
    assert all(found[name] <= 1.1 * released[name] for name in released)


def test_a_stored_sweep_runs_again_in_its_own_folder(old, monkeypatch):
    studies.skip_report(monkeypatch)
    folder = old / "3bd258c"
    before = ndnlite.load_results(folder / "swept").rows()
    ndnlite.run(folder / "sweep.toml", out=folder / "swept", jobs=1)
    after = ndnlite.load_results(folder / "swept").rows()
    for key in ("variant", "seed", "requests"):
        assert [row[key] for row in after] == [row[key] for row in before]


def holds(new, old):
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize(
    ("release", "partitions"), [("aaab3d4", [4, 6]), ("3bd258c", [4_000_000, 6_000_000])]
)
def test_a_daemons_configuration_keeps_every_key(old, release, partitions):
    path = old / release / "daemon.toml"
    config = read_config(path)
    assert holds(msgspec.to_builtins(config), tomllib.loads(path.read_text()))
    store = Router(config, Random(0)).view.store
    assert [part.capacity for part in store.partitions] == partitions
